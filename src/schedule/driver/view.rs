//! Who is in the group. A majority decides each change, so all views of one run lie on one line.

use serde::{Deserialize, Serialize};

use crate::clock::{Declared, ReplicaId, Shape};

/// One `X` for each member.
pub(super) type Each<G, X> = <<G as Declared>::Members as Shape>::Array<X>;

/// Tells one start of a member from every other.
///
/// A member that starts with nothing cannot know what it has promised before. Its new life is how the others know that
/// it has forgotten.
#[derive(Debug)]
#[must_use = "a life does nothing until a driver is started with it"]
pub struct Life(pub(super) LifeId);

/// Zero for a member that was started by `first_start`, and never otherwise.
pub(super) type LifeId = [u8; 8];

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

pub(super) struct View<G: Declared> {
    /// Tells one founding of the group from another. 0 until a member has heard of any.
    pub(super) run: u32,
    /// How many changes have been decided.
    pub(super) epoch: u32,
    pub(super) seats: Each<G, Seat>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Seat {
    /// The life that votes for this seat. It does so even while it is excluded.
    pub(super) life: LifeId,
    /// The epoch of its latest admission, or 0. Every message that it wrote before has an earlier epoch.
    pub(super) joined: u32,
    /// The epoch of its exclusion since then, or 0.
    pub(super) excluded: u32,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Change {
    Exclude(u8),
    /// Proposed only when every exclusion is final.
    Admit(u8, LifeId),
}

impl<G: Declared> View<G> {
    pub(super) fn new(run: u32) -> Self {
        Self { run, epoch: 0, seats: each::<G, _>(Seat::default) }
    }

    pub(super) fn seat(&self, member: ReplicaId) -> Seat {
        self.seats.as_ref().get(member.index()).copied().unwrap_or_default()
    }

    pub(super) fn remains(&self, member: ReplicaId) -> bool {
        self.seats.as_ref().get(member.index()).is_some_and(|seat| seat.excluded == 0)
    }

    pub(super) fn remaining(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        members::<G>().filter(|member| self.remains(*member))
    }

    pub(super) fn after(&self, change: Change) -> Self {
        let mut next = Self { epoch: self.epoch.saturating_add(1), ..self.clone() };
        let (Change::Exclude(place) | Change::Admit(place, _)) = change;
        if let Some(seat) = next.seats.as_mut().get_mut(usize::from(place)) {
            *seat = match change {
                Change::Exclude(_) => Seat { excluded: next.epoch, ..*seat },
                Change::Admit(_, life) => Seat { life, joined: next.epoch, excluded: 0 },
            };
        }
        next
    }

    /// Whether some changes could have led to it.
    pub(super) fn is_sound(&self) -> bool {
        let is_sound = |seat: &Seat| {
            seat.joined.max(seat.excluded) <= self.epoch && (seat.excluded == 0 || seat.joined < seat.excluded)
        };
        self.seats.as_ref().iter().all(is_sound)
    }
}

impl<G: Declared> Clone for View<G> {
    fn clone(&self) -> Self {
        let seats = <G::Members as Shape>::array(|at| self.seat(ReplicaId::at(at)));
        Self { run: self.run, epoch: self.epoch, seats }
    }
}

pub(super) fn each<G: Declared, X>(mut make: impl FnMut() -> X) -> Each<G, X> {
    <G::Members as Shape>::array(|_| make())
}

pub(super) fn members<G: Declared>() -> impl Iterator<Item = ReplicaId> + Clone {
    (0..<G::Members as Shape>::LEN).map(ReplicaId::at)
}

pub(super) const fn majority<G: Declared>() -> usize {
    <G::Members as Shape>::LEN / 2 + 1
}
