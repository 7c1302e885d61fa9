//! Who is in the group. A quorum decides each change, so all views of one cluster lie on one line.

use serde::{Deserialize, Serialize};

use crate::clock::{Declared, ReplicaId, Tag};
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

/// Is set in each cluster id from a bootstrap, which so is neither of those.
const BOOTSTRAPPED: u32 = FIRST_CLUSTER << 1;

impl Life {
    /// The life of one boot of one board. `serial` is any id that no other board has, such as its chip's. `boots` must be
    /// greater than at any earlier start of that board, so store it before you start the driver.
    ///
    /// ```
    /// use causeproof::schedule::Life;
    ///
    /// let chip_id: [u8; 12] = *b"0042-0017-A3";
    /// let life = Life::of_boot(&chip_id, 7);
    /// ```
    pub fn of_boot(serial: &[u8], boots: u32) -> Self {
        let board = serial.iter().fold(Tag::named("board"), |hash, byte| hash.with_number((*byte).into()));
        Self::assume_new(board.get().wrapping_add(boots.into()))
    }

    /// A life of the caller's choice, who promises that no board has had it before as this member, in any group that
    /// shares the document's id. Take the number from a random source. Its top bit is ignored.
    ///
    /// A count of boots alone will not do. A replacement board would repeat the lives of the one before, and two vehicles
    /// would found the same run. Use [`of_boot`](Self::of_boot).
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

    /// The first view of a run that begins from a checkpoint. Its founders have been admitted, and the others excluded.
    pub(crate) fn of_cold_start(founders: Members, incarnations: &Each<G, Incarnation>, generation: u32) -> Self {
        let mut view = Self { epoch: 1, ..Self::new(NO_CLUSTER) };
        for (member, seat) in view.seats.iter_mut() {
            if founders.contains(member) {
                *seat = Seat { incarnation: incarnations.of(member), joined: 1, excluded: 0 };
            } else {
                seat.excluded = 1;
            }
        }
        view.name_cluster(Tag::named("cold start").with_number(generation.into()));
        view
    }

    /// Gives a first view its cluster id, which is a hash of its incarnations.
    pub(super) fn name_cluster(&mut self, mut hash: Tag) {
        for seat in self.seats.values() {
            hash = hash.with_number(u64::from_be_bytes(seat.incarnation));
        }
        self.cluster = hash.get() as u32 | BOOTSTRAPPED;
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
