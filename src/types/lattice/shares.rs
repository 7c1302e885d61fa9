//! A number for each replica, which only that replica raises.

use serde::{Deserialize, Serialize};

use super::check_author;
use super::pairs::union;
use crate::clock::{ReplicaId, Seen};
use crate::crdt::Invalid;
use crate::types::Storage;
use crate::types::storage::Table;

/// One entry for each replica whose number is not zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound(serialize = "N: Serialize", deserialize = "N: Deserialize<'de>"))]
pub(super) struct Shares<N: Copy, S: Storage>(Table<ReplicaId, N, S::OneEach>);

impl<N: Copy + Default + Ord, S: Storage> Shares<N, S> {
    pub(super) fn new() -> Self {
        Self(Table::new())
    }

    pub(super) fn get(&self, replica: ReplicaId) -> N {
        self.0.get(&replica).copied().unwrap_or_default()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (ReplicaId, N)> + Clone {
        self.0.iter().map(|(replica, share)| (*replica, *share))
    }

    /// The caller has checked that the replica's group fits the storage.
    pub(super) fn raise(&mut self, replica: ReplicaId, share: N) {
        if share > self.get(replica) {
            self.0.set(&replica, share);
        }
    }

    pub(super) fn join(&self, other: &Self) -> Result<Self, Invalid> {
        union(&self.0, &other.0, |left, right| Ok(*left.max(right))).map(Self)
    }

    /// `limit` gives the greatest share that so many updates can reach.
    pub(super) fn validate(&self, updates: Seen<'_>, limit: impl Fn(u64) -> N) -> Result<(), Invalid> {
        for (replica, share) in self.iter() {
            check_author::<S>(replica, 1, updates)?;
            if share == N::default() || share > limit(updates.count(replica)) {
                return Err(Invalid::Inconsistent);
            }
        }
        if self.0.is_unique() { Ok(()) } else { Err(Invalid::Inconsistent) }
    }

    pub(super) fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.iter().find(|(replica, share)| asked(*replica) && *share > other.get(*replica)).map(|(replica, _)| replica)
    }
}

#[cfg(feature = "alloc")]
impl<N: Copy + Default + Ord, S: Storage> Shares<N, S> {
    /// The shares that are greater than those of `base`.
    pub(super) fn beyond(&self, base: &Self) -> Self {
        self.only(|replica| self.get(replica) > base.get(replica))
    }

    /// The shares of some replicas.
    pub(super) fn only(&self, is_kept: impl Fn(ReplicaId) -> bool) -> Self {
        let mut kept = self.clone();
        kept.0.retain(|replica, _| is_kept(*replica));
        kept
    }
}
