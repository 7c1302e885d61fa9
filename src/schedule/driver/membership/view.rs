//! Who is in the group. A quorum decides each change, so all views of one cluster lie on one line.

use serde::{Deserialize, Serialize};

use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};

/// Tells one start of a member from every other.
///
/// A member that starts with nothing cannot know what it has promised before. Its new life is how the others know that
/// it has forgotten.
#[derive(Debug)]
#[must_use = "a life does nothing until a driver is started with it"]
#[doc(alias = "incarnation")]
pub struct Life(pub(crate) Incarnation);

/// The bytes of a life. They are zero for a member that was started by `first_start`, and never otherwise.
pub(crate) type Incarnation = [u8; 8];

/// The cluster id of a member that has heard of none.
pub(crate) const NO_CLUSTER: u32 = 0;

/// The cluster id of members that were started by `first_start`. No bootstrap gives it.
pub(crate) const FIRST_CLUSTER: u32 = 1;

impl Life {
    /// A life of the caller's choice, who promises that this member has not had it before. Take the number from a
    /// random source, or from a count of boots. Its top bit is ignored.
    pub const fn assume_new(number: u64) -> Self {
        Self((number | 1 << 63).to_be_bytes())
    }

    /// A life of 63 random bits. Feature `std`.
    #[cfg(feature = "std")]
    pub fn random() -> Self {
        Self::assume_new(crate::replica::Identity::random().id().get())
    }
}

pub(crate) struct View<G: Declared> {
    /// Tells one bootstrap of the group from another.
    pub(crate) cluster: u32,
    /// How many changes have been decided.
    pub(crate) epoch: u32,
    pub(crate) seats: Each<G, Seat>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Seat {
    /// The incarnation that votes for this seat. It does so even while it is excluded.
    pub(crate) incarnation: Incarnation,
    /// The epoch of its latest admission, or 0. Every message that it wrote before has an earlier epoch.
    pub(crate) joined: u32,
    /// The epoch of its exclusion since then, or 0.
    pub(crate) excluded: u32,
}

/// A change of the view. Each names a member by its place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Change {
    Exclude(u8),
    /// This is proposed only when every exclusion is final.
    Admit(u8, Incarnation),
}

impl<G: Declared> View<G> {
    pub(crate) fn new(cluster: u32) -> Self {
        Self { cluster, epoch: 0, seats: Each::default() }
    }

    pub(crate) fn seat(&self, member: ReplicaId) -> Seat {
        self.seats.of(member)
    }

    /// The members that are not excluded.
    pub(crate) fn remaining(&self) -> Members {
        self.seats.those(|seat| seat.excluded == 0)
    }

    pub(crate) fn remains(&self, member: ReplicaId) -> bool {
        self.seats.get(member).is_some_and(|seat| seat.excluded == 0)
    }

    /// The epoch of the latest exclusion that is in force, or 0.
    pub(crate) fn latest_exclusion(&self) -> u32 {
        self.seats.values().iter().map(|seat| seat.excluded).fold(0, u32::max)
    }

    /// Whether both are the view after the same changes.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.cluster == other.cluster && self.epoch == other.epoch
    }

    pub(crate) fn after(&self, change: Change) -> Self {
        let mut next = self.clone();
        next.epoch = self.epoch.saturating_add(1);
        let (Change::Exclude(place) | Change::Admit(place, _)) = change;
        let member = ReplicaId::new(place.into());
        let seat = match change {
            Change::Exclude(_) => Seat { excluded: next.epoch, ..self.seat(member) },
            Change::Admit(_, incarnation) => Seat { incarnation, joined: next.epoch, excluded: 0 },
        };
        next.seats.set(member, seat);
        next
    }

    /// Whether some changes could have led to this view.
    pub(crate) fn is_sound(&self) -> bool {
        let is_sound = |seat: &Seat| {
            seat.joined.max(seat.excluded) <= self.epoch && (seat.excluded == 0 || seat.joined < seat.excluded)
        };
        self.seats.values().iter().all(is_sound)
    }
}

impl<G: Declared> Clone for View<G> {
    fn clone(&self) -> Self {
        Self { cluster: self.cluster, epoch: self.epoch, seats: self.seats.clone() }
    }
}
