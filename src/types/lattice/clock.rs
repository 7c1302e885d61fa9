//! The vector clock as a lattice.

use serde::{Deserialize, Serialize};

use crate::clock::{Group, ReplicaId, Seen, Tag, VectorClock};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError};

/// An operation on a [`VectorClock`] that is used as a [`Lattice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ClockOp {
    /// Counts one event at this replica.
    Tick,
}

/// The join takes the greater of each count, so the lattice's order is the clock's own.
impl<G: Group> Lattice for VectorClock<G> {
    type Op = ClockOp;
    type View<'a> = &'a Self;
    const TAG: Tag = Tag::named("state vector clock").with(G::GROUP_TAG);
    const MAX_BYTES: usize = crate::crdt::size::clock::<G>();
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn bottom() -> Self {
        Self::new()
    }

    fn update(&mut self, ClockOp::Tick: ClockOp, author: Author<'_>) -> Result<(), UpdateError> {
        if !G::has_member(author.id()) {
            return Err(UpdateError::WrongGroup);
        }
        self.tick(author.id()).map(drop).ok_or(UpdateError::Overflow)
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        let mut joined = self.clone();
        joined.include(other);
        match joined.first_lacking(other) {
            Some(left_out) => Err(Invalid::UnknownReplica(left_out.author())),
            None => Ok(joined),
        }
    }

    fn eval(&self) -> &Self {
        self
    }

    fn is_below(&self, other: &Self) -> bool {
        other.first_lacking(self).is_none()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        let counted = self.iter().all(|(replica, ticks)| ticks <= updates.count(replica));
        if counted { Ok(()) } else { Err(Invalid::UnseenMessage) }
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        other.lacking(self).map(|gap| gap.author()).find(|replica| asked(*replica))
    }
}

#[cfg(feature = "alloc")]
impl<G: Group> DeltaLattice for VectorClock<G> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        Self::of_sorted(self.iter().filter(|(replica, ticks)| *ticks > base.get(*replica)))
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}
