//! The state-based counters.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::check_room;
use super::shares::Shares;
use crate::clock::{ReplicaId, Seen, Tag};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::size::{SMALL, WIDE, sequence};
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError};
#[cfg(feature = "alloc")]
use crate::types::Growable;
use crate::types::storage::Backing;
use crate::types::{CounterOp, GrowOnlyOp, Storage};

/// The shares of 2¹⁶ replicas, the most that a document has, add up to less than `i128::MAX`.
const MAX_SHARE: u128 = 1 << 110;

/// The exact sum of natural numbers. Each replica adds to its own share, and a merge keeps the greater of each.
///
/// An update that would take a share past 2¹¹⁰ is refused, so the sum never wraps.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::{Fixed, GrowOnlyOp, lattice::GCounter};
///
/// group!(Gates { North, South });
/// type Visitors = StateReplica<GCounter<Fixed<Gates>>, Gates>;
///
/// let mut north = Visitors::new(DocumentId::DEFAULT, Identity::first_start(North));
/// let mut south = Visitors::new(DocumentId::DEFAULT, Identity::first_start(South));
/// north.update(GrowOnlyOp::Add(3))?;
/// south.update(GrowOnlyOp::Add(4))?;
/// north.merge(south.shared())?;
/// assert_eq!(north.read(), 7); // one number, merged by its maximum, would give 4
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct GCounter<#[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage> {
    shares: Shares<u128, S>,
}

/// The exact sum of integers: one [`GCounter`] of what was added, less another of what was taken away.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::CounterOp;
/// use causeproof::types::lattice::PnCounter;
///
/// let stock = DocumentId::named("stock");
/// let mut depot = StateReplica::<PnCounter>::new(stock, Identity::random());
/// let mut shop = StateReplica::<PnCounter>::new(stock, Identity::random());
/// depot.update(CounterOp::Add(10))?;
/// shop.update(CounterOp::Add(-3))?;
///
/// depot.merge(shop.shared())?;
/// assert_eq!((depot.read(), depot.state().share(shop.id())), (7, -3));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct PnCounter<#[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage> {
    added: GCounter<S>,
    taken: GCounter<S>,
}

impl<S: Storage> GCounter<S> {
    /// The sum.
    pub fn value(&self) -> u128 {
        self.shares.iter().fold(0, |sum, (_, share)| sum.saturating_add(share))
    }

    /// What one replica has added.
    pub fn share(&self, replica: ReplicaId) -> u128 {
        self.shares.get(replica)
    }
}

impl<S: Storage> PnCounter<S> {
    /// The sum.
    pub fn value(&self) -> i128 {
        self.added.value().wrapping_sub(self.taken.value()).cast_signed()
    }

    /// What one replica has added, less what it has taken away.
    pub fn share(&self, replica: ReplicaId) -> i128 {
        self.added.share(replica).wrapping_sub(self.taken.share(replica)).cast_signed()
    }
}

impl<S: Storage> Lattice for GCounter<S> {
    type Op = GrowOnlyOp;
    type View<'a> = u128;
    const TAG: Tag = Tag::named("state g counter").with(S::STORAGE_TAG);
    const MAX_BYTES: usize = sequence(<S::OneEach as Backing>::CAPACITY, &[SMALL, WIDE]);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn bottom() -> Self {
        Self { shares: Shares::new() }
    }

    fn update(&mut self, GrowOnlyOp::Add(amount): GrowOnlyOp, author: Author<'_>) -> Result<(), UpdateError> {
        check_room::<S>(&author, || 0)?;
        let share = self.share(author.id()).saturating_add(amount.into());
        if share > MAX_SHARE {
            return Err(UpdateError::Overflow);
        }
        self.shares.raise(author.id(), share);
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self { shares: self.shares.join(&other.shares)? })
    }

    fn eval(&self) -> u128 {
        self.value()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.shares.validate(updates, |count| u128::from(count).saturating_mul(u64::MAX.into()).min(MAX_SHARE))
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.shares.ahead_of(&other.shares, asked)
    }
}

impl<S: Storage> Lattice for PnCounter<S> {
    type Op = CounterOp;
    type View<'a> = i128;
    const TAG: Tag = Tag::named("state pn counter").with(S::STORAGE_TAG);
    const MAX_BYTES: usize = GCounter::<S>::MAX_BYTES.saturating_mul(2);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn bottom() -> Self {
        Self { added: GCounter::bottom(), taken: GCounter::bottom() }
    }

    fn update(&mut self, CounterOp::Add(amount): CounterOp, author: Author<'_>) -> Result<(), UpdateError> {
        let half = if amount < 0 { &mut self.taken } else { &mut self.added };
        half.update(GrowOnlyOp::Add(amount.unsigned_abs()), author)
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self { added: self.added.join(&other.added)?, taken: self.taken.join(&other.taken)? })
    }

    fn eval(&self) -> i128 {
        self.value()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.added.validate(updates)?;
        self.taken.validate(updates)
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.added.ahead_of(&other.added, asked).or_else(|| self.taken.ahead_of(&other.taken, asked))
    }
}

#[cfg(feature = "alloc")]
impl<S: Storage> DeltaLattice for GCounter<S> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        Self { shares: self.shares.beyond(&base.shares) }
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}

#[cfg(feature = "alloc")]
impl<S: Storage> DeltaLattice for PnCounter<S> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        Self { added: self.added.delta_since(&base.added), taken: self.taken.delta_since(&base.taken) }
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}

impl<S: Storage> fmt::Debug for GCounter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GCounter").field(&self.value()).finish()
    }
}

impl<S: Storage> fmt::Debug for PnCounter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PnCounter").field(&self.value()).finish()
    }
}
