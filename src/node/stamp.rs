//! The vector timestamp of one member, stored without the counts that all members share.

use alloc::boxed::Box;

use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Applied, Replica};

/// A stamp with fewer counts than this is not worth shortening.
const SHORT: usize = 16;

/// The vector timestamp just after a member's latest message.
#[derive(Clone)]
pub(super) struct VectorTimestamp<G: Group>(Form<G>);

#[derive(Clone)]
enum Form<G: Group> {
    /// Some of the counts. Each true count is the greater of the one here and the one in the roster's base.
    AboveBase(VectorClock<G>),
    /// All the counts.
    Whole(VectorClock<G>),
    /// All the counts, with the replica's evidence that it has applied those messages.
    Applied {
        applied: Applied<G>,
        /// The same stamp as `AboveBase` would hold it. It is kept once the member has welcomed a newcomer.
        above_base: Option<Box<VectorClock<G>>>,
    },
}

/// The counts that a message's frame lists.
pub(super) enum Listed<'a, G: Group> {
    /// The message's whole stamp.
    Whole(&'a VectorClock<G>),
    /// Only the counts that differ from those of the author's previous message.
    Changes(&'a VectorClock<G>),
}

impl<G: Group> VectorTimestamp<G> {
    pub(super) fn whole(counts: VectorClock<G>) -> Self {
        Self(Form::Whole(counts))
    }

    /// Creates the stamp that shows both `counts` and `base`.
    pub(super) fn above(counts: VectorClock<G>, base: &VectorClock<G>) -> Self {
        if counts.first_lacking(base).is_none() { Self::whole(counts) } else { Self(Form::AboveBase(counts)) }
    }

    #[inline]
    pub(super) fn get(&self, author: ReplicaId, base: &VectorClock<G>) -> u64 {
        if self.is_whole() { self.own(author) } else { self.own(author).max(base.get(author)) }
    }

    /// Returns the stored count of `author`, without looking at the base. It is the true count if that is above the
    /// base's count, and otherwise at most the base's count.
    #[inline]
    pub(super) fn own(&self, author: ReplicaId) -> u64 {
        self.counts().get(author)
    }

    /// Iterates over the stored counts, which include every count that is above the base's.
    pub(super) fn listed(&self) -> impl Iterator<Item = (ReplicaId, u64)> {
        self.counts().iter()
    }

    pub(super) fn len(&self) -> usize {
        self.counts().seen().listed().len()
    }

    pub(super) fn to_clock(&self, base: &VectorClock<G>) -> VectorClock<G> {
        if self.is_whole() { self.counts().clone() } else { self.counts().union(base) }
    }

    /// Returns the counts that are above those of `clock`, which must include the base.
    pub(super) fn beyond(&self, clock: &VectorClock<G>) -> VectorClock<G> {
        beyond(self.counts(), clock)
    }

    pub(super) fn is_within(&self, clock: &VectorClock<G>, base: &VectorClock<G>) -> bool {
        clock.first_lacking(self.counts()).is_none() && (self.is_whole() || clock.first_lacking(base).is_none())
    }

    /// Prepares for a new base, which this stamp must show. A short stamp stays whole.
    pub(super) fn rebase(&mut self, base: &VectorClock<G>) {
        if !self.is_whole() || is_long(self.counts()) {
            self.0 = Form::AboveBase(self.beyond(base));
        }
    }

    /// Returns the stored counts, if they leave out a base that is too long to copy for each newcomer.
    pub(super) fn above_long_base(&self, base: &VectorClock<G>) -> Option<&VectorClock<G>> {
        match &self.0 {
            Form::AboveBase(counts) if is_long(base) => Some(counts),
            _ => None,
        }
    }

    /// Returns the same stamp, for a newcomer that this member has just welcomed. It does not copy a long base.
    pub(super) fn for_newcomer(&mut self, base: &VectorClock<G>) -> Self {
        match &mut self.0 {
            Form::Applied { applied, above_base } if is_long(base) => {
                let counts = above_base.get_or_insert_with(|| Box::new(beyond(applied.clock(), base)));
                Self(Form::AboveBase(VectorClock::clone(counts)))
            }
            _ => self.clone(),
        }
    }

    /// Keeps the messages that both stamps show.
    pub(super) fn meet(&mut self, other: &Self, base: &VectorClock<G>) {
        let both = self.listed().map(|(author, count)| (author, count.min(other.own(author))));
        *self = Self::above(VectorClock::of_sorted(both), base);
    }

    /// Advances the stamp to just after the message `id`, whose frame has the counts `listed`.
    #[inline]
    pub(super) fn record(&mut self, id: MessageId, listed: Listed<'_, G>) {
        match (&mut self.0, listed) {
            // Spending the message's token has raised the evidence already.
            (Form::Applied { applied, above_base }, Listed::Changes(changes)) if applied.clock().contains(id) => {
                if let Some(counts) = above_base {
                    counts.include_many(changes);
                    counts.record(id);
                }
            }
            (Form::Applied { applied, .. }, _) => {
                self.0 = Form::Whole(applied.clock().clone());
                self.record(id, listed);
            }
            (Form::AboveBase(counts) | Form::Whole(counts), Listed::Changes(changes)) => {
                counts.include_many(changes);
                counts.record(id);
            }
            (_, Listed::Whole(past)) => {
                let mut counts = past.clone();
                counts.record(id);
                self.0 = Form::Whole(counts);
            }
        }
    }

    /// Returns the evidence that the replica has applied this stamp's messages, or `None` if it has not. The replica
    /// compares the stamp with its clock once, and then keeps the evidence current.
    #[inline]
    pub(super) fn applied<T: Crdt>(
        &mut self,
        replica: &Replica<T, G>,
        base: &VectorClock<G>,
    ) -> Option<&mut Applied<G>> {
        if !matches!(self.0, Form::Applied { .. }) {
            self.0 = Form::Applied { applied: replica.applied(self.to_clock(base))?, above_base: None };
        }
        if let Form::Applied { applied, .. } = &mut self.0 { Some(applied) } else { None }
    }

    #[inline]
    fn counts(&self) -> &VectorClock<G> {
        match &self.0 {
            Form::AboveBase(counts) | Form::Whole(counts) => counts,
            Form::Applied { applied, .. } => applied.clock(),
        }
    }

    fn is_whole(&self) -> bool {
        !matches!(self.0, Form::AboveBase(_))
    }
}

fn is_long<G: Group>(counts: &VectorClock<G>) -> bool {
    counts.seen().listed().len() >= SHORT
}

/// Returns the counts that are above those of `floor`.
fn beyond<G: Group>(counts: &VectorClock<G>, floor: &VectorClock<G>) -> VectorClock<G> {
    VectorClock::of_sorted(counts.iter().filter(|(author, count)| *count > floor.get(*author)))
}

impl<'a, G: Group> Listed<'a, G> {
    pub(super) fn counts(self) -> &'a VectorClock<G> {
        let (Self::Whole(counts) | Self::Changes(counts)) = self;
        counts
    }
}

impl<G: Group> Clone for Listed<'_, G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<G: Group> Copy for Listed<'_, G> {}
