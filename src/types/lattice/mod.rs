//! The state-based data types. Replicas exchange whole states, and a merge
//! [needs no token](crate::crdt::Lattice#why-a-merge-needs-no-token). With an allocator, a `replica::DeltaLink` sends
//! only what has changed.
//!
//! | Type | Concurrent updates | In the [`Fixed`](super::Fixed) form, the quota counts |
//! |---|---|---|
//! | [`GCounter`], [`PnCounter`] | All count | Nothing: each member has one share |
//! | [`LwwRegister`] | The greatest (time, replica) wins | Nothing: it has one form, which needs no allocator |
//! | [`GSet`] | All are kept | The elements that a member brought in |
//! | [`TwoPhaseSet`] | A remove beats every add, for good | The same, removed ones included |
//! | [`AddWinsSet`] | An add beats a remove | A member's adds that still stand |
//! | [`LatticeMap`] | The operations of the value under each key | The keys that a member brought in |
//! | [`VectorClock`](crate::clock::VectorClock) | All count | Nothing: a declared group's needs no allocator |
//! | A [`product!`](crate::product) | The operations of each field | What each field counts |
//!
//! A [`StateReplica`](crate::replica::StateReplica) holds one under an identity. Two states that hold the same updates
//! are `==`, metadata included.
//!
//! # Why a merge always fits
//!
//! A state that holds an update of some member is above that member's own state just after the update. Going up can
//! only take entries away from that member, until its next update. So no state holds more of a member's entries than
//! the member once did, when its quota was checked. A join fills a fresh container with the result alone.

mod add_wins_set;
mod clock;
mod counters;
mod keyed;
mod lww_register;
mod map;
mod pairs;
mod sets;
mod shares;

pub use add_wins_set::AddWinsSet;
pub use clock::ClockOp;
pub use counters::{GCounter, PnCounter};
pub use lww_register::LwwRegister;
pub use map::{LatticeMap, LatticeMapOp};
pub use sets::{GSet, GSetOp, TwoPhaseSet};

/// The iterators over state-based containers. As a read, one equals another that has the same items left.
pub mod iter {
    pub use super::add_wins_set::AddWinsIter;
    pub use super::map::{LatticeMapIter, LatticeMapView};
    pub use super::sets::{GSetIter, TwoPhaseIter};
}

/// The [deltas](crate::crdt::DeltaLattice::Delta) that are not themselves states. Feature `alloc`.
#[cfg(feature = "alloc")]
pub mod deltas {
    pub use super::add_wins_set::AddWinsDelta;
    pub use super::map::LatticeMapDelta;
}

use super::Storage;
use crate::clock::{ReplicaId, Seen};
use crate::crdt::{Author, Invalid, UpdateError};

/// Checks that the author's group fits the storage, and that it may hold `needed()` entries.
fn check_room<S: Storage>(author: &Author<'_>, needed: impl FnOnce() -> usize) -> Result<(), UpdateError> {
    super::storage::check_quota_in::<S>(author.past(), needed)
}

/// Checks that a replica which a state names has made `least` updates or more, and has a place in the storage.
fn check_author<S: Storage>(author: ReplicaId, least: u64, updates: Seen<'_>) -> Result<(), Invalid> {
    if S::QUOTA.is_some() && author.index() >= S::MEMBERS {
        return Err(Invalid::UnknownReplica(author));
    }
    if updates.count(author) < least { Err(Invalid::UnseenMessage) } else { Ok(()) }
}
