//! Seeded choices.

use core::ops::RangeInclusive;

use crate::clock::Tag;

/// Gives the same numbers for a seed in every release, since a tag's mixing is frozen.
pub(super) struct Random {
    stream: Tag,
    drawn: u64,
}

impl Random {
    /// Each `purpose` has numbers of its own, so that one choice does not shift the others.
    pub(super) fn new(seed: u64, purpose: &str) -> Self {
        Self { stream: Tag::named(purpose).with_number(seed), drawn: 0 }
    }

    pub(super) fn number(&mut self) -> u64 {
        self.drawn += 1;
        self.stream.with_number(self.drawn).get()
    }

    /// A number below `bound`, or 0.
    pub(super) fn below(&mut self, bound: u64) -> u64 {
        self.number() % bound.max(1)
    }

    pub(super) fn within(&mut self, range: RangeInclusive<u64>) -> u64 {
        range.start() + self.below(range.end().saturating_sub(*range.start()) + 1)
    }

    /// A number below `bound`, in which each order of magnitude down to a 64th is about as likely.
    pub(super) fn up_to_any_scale(&mut self, bound: u64) -> u64 {
        let halvings = self.below(6);
        self.below(bound >> halvings)
    }

    pub(super) fn percent(&mut self, chance: u64) -> bool {
        self.below(100) < chance
    }

    /// One of some choices, of which there must be at least one.
    pub(super) fn pick<X: Copy>(&mut self, choices: &[X]) -> X {
        choices[self.below(choices.len() as u64) as usize]
    }
}
