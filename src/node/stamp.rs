//! What one member is shown to have, less what all of them are.

use alloc::vec::Vec;

use crate::clock::{Group, MessageId, ReplicaId, VectorClock};

/// A stamp with fewer counts than this is not worth shortening.
const SHORT: usize = 16;

/// Each count is the greater of the one here and the one in the roster's base.
#[derive(Clone)]
pub(super) struct Stamp<G: Group> {
    counts: VectorClock<G>,
    /// Whether `counts` has all of the base.
    is_whole: bool,
}

/// A whole stamp with some counts raised. They fall back unless it is [kept](Self::keep), even if a data type panics.
pub(super) struct Raised<'a, G: Group> {
    counts: &'a mut VectorClock<G>,
    before: Vec<(ReplicaId, u64)>,
}

impl<G: Group> Stamp<G> {
    pub(super) fn whole(counts: VectorClock<G>) -> Self {
        Self { counts, is_whole: true }
    }

    pub(super) fn above(counts: VectorClock<G>, base: &VectorClock<G>) -> Self {
        Self { is_whole: counts.first_lacking(base).is_none(), counts }
    }

    #[inline]
    pub(super) fn get(&self, author: ReplicaId, base: &VectorClock<G>) -> u64 {
        if self.is_whole { self.own(author) } else { self.own(author).max(base.get(author)) }
    }

    /// The count, if it is above the base's. Otherwise at most that.
    #[inline]
    pub(super) fn own(&self, author: ReplicaId) -> u64 {
        self.counts.get(author)
    }

    /// At least the counts that are above the base's.
    pub(super) fn listed(&self) -> impl Iterator<Item = (ReplicaId, u64)> {
        self.counts.iter()
    }

    pub(super) fn len(&self) -> usize {
        self.counts.seen().listed().len()
    }

    pub(super) fn to_clock(&self, base: &VectorClock<G>) -> VectorClock<G> {
        if self.is_whole { self.counts.clone() } else { self.counts.union(base) }
    }

    /// The counts that are above those of a clock that holds the base.
    pub(super) fn beyond(&self, clock: &VectorClock<G>) -> VectorClock<G> {
        VectorClock::of_sorted(self.listed().filter(|(author, count)| *count > clock.get(*author)))
    }

    #[inline]
    pub(super) fn is_within(&self, clock: &VectorClock<G>, base: &VectorClock<G>) -> bool {
        clock.first_lacking(&self.counts).is_none() && (self.is_whole || clock.first_lacking(base).is_none())
    }

    /// Prepares for a new base, which it shows.
    pub(super) fn rebase(&mut self, base: &VectorClock<G>) {
        if !self.is_whole || self.len() >= SHORT {
            *self = Self { counts: self.beyond(base), is_whole: false };
        }
    }

    /// Keeps the messages that both show.
    pub(super) fn meet(&mut self, other: &Self, base: &VectorClock<G>) {
        let both = self.listed().map(|(author, count)| (author, count.min(other.own(author))));
        *self = Self::above(VectorClock::of_sorted(both), base);
    }

    /// Becomes the stamp just after a message, which lists all or some of its counts.
    #[inline]
    pub(super) fn record(&mut self, id: MessageId, listed: &VectorClock<G>, is_whole: bool) {
        if is_whole {
            self.counts.clone_from(listed);
            self.is_whole = true;
        } else {
            include(&mut self.counts, listed);
        }
        self.counts.record(id);
    }

    /// All its counts, if it holds them itself.
    #[inline]
    pub(super) fn as_whole(&mut self) -> Option<&mut VectorClock<G>> {
        self.is_whole.then_some(&mut self.counts)
    }

    #[inline]
    pub(super) fn raise(&mut self, listed: &VectorClock<G>, base: &VectorClock<G>) -> Raised<'_, G> {
        if !self.is_whole {
            *self = Self::whole(self.to_clock(base));
        }
        let rising = listed.iter().map(|(author, count)| (author, self.own(author), count));
        let before: Vec<_> = rising.filter(|(_, old, new)| old < new).map(|(author, old, _)| (author, old)).collect();
        if !before.is_empty() {
            include(&mut self.counts, listed);
        }
        Raised { counts: &mut self.counts, before }
    }
}

impl<G: Group> Raised<'_, G> {
    #[inline]
    pub(super) fn clock(&self) -> &VectorClock<G> {
        self.counts
    }

    #[inline]
    pub(super) fn keep(mut self) {
        self.before.clear();
    }
}

impl<G: Group> Drop for Raised<'_, G> {
    #[inline]
    fn drop(&mut self) {
        if !self.before.is_empty() {
            let old = |author| self.before.binary_search_by_key(&author, |(id, _)| *id).map(|at| self.before[at].1);
            let counts = self.counts.iter().map(|(author, count)| (author, old(author).unwrap_or(count)));
            *self.counts = VectorClock::of_sorted(counts);
        }
    }
}

/// As [`VectorClock::include`], which moves the later counts for each replica that is new.
#[inline]
pub(super) fn include<G: Group>(clock: &mut VectorClock<G>, other: &VectorClock<G>) {
    if other.seen().listed().len() < SHORT { clock.include(other) } else { *clock = other.union(clock) }
}
