//! What one member is shown to have, less what all of them are.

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
    /// Each count is the greater of the one here and the one in the roster's base.
    AboveBase(VectorClock<G>),
    Whole(VectorClock<G>),
    /// Whole, with the replica's evidence that it has applied all of it.
    Applied(Applied<G>),
}

/// The counts that a message's frame lists.
pub(super) enum Listed<'a, G: Group> {
    Whole(&'a VectorClock<G>),
    /// Only those that differ from the counts of its author's previous message.
    Changes(&'a VectorClock<G>),
}

impl<G: Group> VectorTimestamp<G> {
    pub(super) fn whole(counts: VectorClock<G>) -> Self {
        Self(Form::Whole(counts))
    }

    pub(super) fn above(counts: VectorClock<G>, base: &VectorClock<G>) -> Self {
        if counts.first_lacking(base).is_none() { Self::whole(counts) } else { Self(Form::AboveBase(counts)) }
    }

    #[inline]
    pub(super) fn get(&self, author: ReplicaId, base: &VectorClock<G>) -> u64 {
        if self.is_whole() { self.own(author) } else { self.own(author).max(base.get(author)) }
    }

    /// The count, if it is above the base's. Otherwise at most that.
    #[inline]
    pub(super) fn own(&self, author: ReplicaId) -> u64 {
        self.counts().get(author)
    }

    /// At least the counts that are above the base's.
    pub(super) fn listed(&self) -> impl Iterator<Item = (ReplicaId, u64)> {
        self.counts().iter()
    }

    pub(super) fn len(&self) -> usize {
        self.counts().seen().listed().len()
    }

    pub(super) fn to_clock(&self, base: &VectorClock<G>) -> VectorClock<G> {
        if self.is_whole() { self.counts().clone() } else { self.counts().union(base) }
    }

    /// The counts that are above those of a clock that holds the base.
    pub(super) fn beyond(&self, clock: &VectorClock<G>) -> VectorClock<G> {
        VectorClock::of_sorted(self.listed().filter(|(author, count)| *count > clock.get(*author)))
    }

    pub(super) fn is_within(&self, clock: &VectorClock<G>, base: &VectorClock<G>) -> bool {
        clock.first_lacking(self.counts()).is_none() && (self.is_whole() || clock.first_lacking(base).is_none())
    }

    /// Prepares for a new base, which this stamp shows.
    pub(super) fn rebase(&mut self, base: &VectorClock<G>) {
        if !self.is_whole() || self.len() >= SHORT {
            self.0 = Form::AboveBase(self.beyond(base));
        }
    }

    /// Keeps the messages that both stamps show.
    pub(super) fn meet(&mut self, other: &Self, base: &VectorClock<G>) {
        let both = self.listed().map(|(author, count)| (author, count.min(other.own(author))));
        *self = Self::above(VectorClock::of_sorted(both), base);
    }

    /// Becomes the stamp just after a message.
    #[inline]
    pub(super) fn record(&mut self, id: MessageId, listed: Listed<'_, G>) {
        match (&mut self.0, listed) {
            // Spending the message's token has raised the evidence already.
            (Form::Applied(applied), Listed::Changes(_)) if applied.clock().contains(id) => {}
            (Form::Applied(applied), _) => {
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

    /// The evidence that the replica has applied this stamp. The replica compares it once, and then keeps it current.
    #[inline]
    pub(super) fn applied<T: Crdt>(
        &mut self,
        replica: &Replica<T, G>,
        base: &VectorClock<G>,
    ) -> Option<&mut Applied<G>> {
        if !matches!(self.0, Form::Applied(_)) {
            self.0 = Form::Applied(replica.applied(self.to_clock(base))?);
        }
        if let Form::Applied(applied) = &mut self.0 { Some(applied) } else { None }
    }

    #[inline]
    fn counts(&self) -> &VectorClock<G> {
        match &self.0 {
            Form::AboveBase(counts) | Form::Whole(counts) => counts,
            Form::Applied(applied) => applied.clock(),
        }
    }

    fn is_whole(&self) -> bool {
        !matches!(self.0, Form::AboveBase(_))
    }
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
