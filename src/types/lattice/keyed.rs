//! A table whose keys are never removed: what the grow-only set, the two-phase set and the map share.

use core::borrow::Borrow;

use serde::{Deserialize, Serialize};

use super::pairs::{Found, pairs, union};
use super::{check_author, check_room};
use crate::clock::{ReplicaId, Seen};
use crate::crdt::{Author, Invalid, UpdateError};
use crate::types::Storage;
use crate::types::storage::{Entries, Table, check_quotas};

/// For each key, one value and an owner, whose quota it counts against: the least replica that brought it in.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[serde(bound(serialize = "K: Serialize, V: Serialize", deserialize = "K: Deserialize<'de>, V: Deserialize<'de>"))]
pub(super) struct Keyed<K: Ord + Clone, V: Clone, S: Storage>(Table<K, (ReplicaId, V), S>);

pub(super) type KeyedEntries<'a, K, V, S> = Entries<'a, K, (ReplicaId, V), S>;

impl<K: Ord + Clone, V: Clone, S: Storage> Keyed<K, V, S> {
    pub(super) fn new() -> Self {
        Self(Table::new())
    }

    pub(super) fn len(&self) -> usize {
        self.0.keys()
    }

    pub(super) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.0.get(key).map(|(_, value)| value)
    }

    pub(super) fn iter(&self) -> KeyedEntries<'_, K, V, S> {
        self.0.iter()
    }

    /// Changes the value of a key, which starts as `fresh()`. A new key is kept only if `change` succeeds.
    pub(super) fn update(
        &mut self,
        key: &K,
        author: Author<'_>,
        fresh: impl FnOnce() -> V,
        change: impl FnOnce(&mut V, Author<'_>) -> Result<(), UpdateError>,
    ) -> Result<(), UpdateError> {
        let id = author.id();
        let is_new = self.0.get(key).is_none();
        check_room::<S>(&author, || if is_new { self.owned_by(id).saturating_add(1) } else { 0 })?;
        let mut outcome = Ok(());
        let absent = || Some((id, fresh()));
        self.0.alter(key, absent, |(_, value)| {
            outcome = change(value, author);
            outcome.is_ok() || !is_new
        });
        outcome
    }

    pub(super) fn join(&self, other: &Self, join: impl Fn(&V, &V) -> Result<V, Invalid>) -> Result<Self, Invalid> {
        let joined = Self(union(&self.0, &other.0, |left, right| Ok((left.0.min(right.0), join(&left.1, &right.1)?)))?);
        check_quotas::<S>(|member| joined.owned_by(member))?;
        Ok(joined)
    }

    pub(super) fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.iter().try_for_each(|(_, (owner, _))| check_author::<S>(*owner, 1, updates))?;
        // Each key took an update of its own.
        if !self.0.is_unique() || self.len() as u64 > updates.total() {
            return Err(Invalid::Inconsistent);
        }
        check_quotas::<S>(|member| self.owned_by(member))
    }

    /// `within` answers for a value, given the other's value of the same key.
    pub(super) fn ahead_of(
        &self,
        other: &Self,
        asked: &impl Fn(ReplicaId) -> bool,
        within: impl Fn(&V, Option<&V>) -> Option<ReplicaId>,
    ) -> Option<ReplicaId> {
        pairs(self.iter(), other.iter()).find_map(|(_, found)| {
            let ((owner, value), theirs) = match found {
                Found::Left(mine) => (mine, None),
                Found::Both(mine, theirs) => (mine, Some(theirs)),
                Found::Right(_) => return None,
            };
            if asked(*owner) && theirs.is_none_or(|(theirs, _)| owner < theirs) {
                return Some(*owner);
            }
            within(value, theirs.map(|(_, value)| value))
        })
    }

    fn owned_by(&self, member: ReplicaId) -> usize {
        self.iter().filter(|(_, (owner, _))| *owner == member).count()
    }
}

#[cfg(feature = "alloc")]
impl<K: Ord + Clone, V: Clone + PartialEq, S: Storage> Keyed<K, V, S> {
    /// Each entry that differs from that of `base`, with the value that `base` has under its key.
    pub(super) fn changed<'a>(
        &'a self,
        base: &'a Self,
    ) -> impl Iterator<Item = (&'a K, &'a (ReplicaId, V), Option<&'a V>)> {
        pairs(self.iter(), base.iter()).filter_map(|(key, found)| match found {
            Found::Left(entry) => Some((key, entry, None)),
            Found::Both(entry, old) if entry != old => Some((key, entry, Some(&old.1))),
            Found::Both(..) | Found::Right(_) => None,
        })
    }

    /// The table of the entries that differ from those of `base`.
    pub(super) fn beyond(&self, base: &Self) -> Self {
        let entries = self.changed(base).map(|(key, entry, _)| (key.clone(), entry.clone()));
        // Some of a table's entries always fit in another.
        Table::from_sorted(entries).map_or_else(|| self.clone(), Self)
    }

    /// Joins a delta to the value under each of some keys, which must be in order. `join` is given no value for a new key.
    pub(super) fn join_deltas<D>(
        &self,
        deltas: &[(K, ReplicaId, D)],
        join: impl Fn(Option<&V>, &D) -> Result<V, Invalid>,
    ) -> Result<Self, Invalid> {
        if !deltas.is_sorted_by(|(earlier, ..), (later, ..)| earlier < later) {
            return Err(Invalid::Inconsistent);
        }
        let joined = deltas.iter().map(|(key, owner, delta)| Ok((key.clone(), (*owner, join(self.get(key), delta)?))));
        let joined: alloc::vec::Vec<_> = joined.collect::<Result<_, Invalid>>()?;
        let changed = Self(Table::from_sorted(joined).ok_or(Invalid::OverQuota)?);
        self.join(&changed, |_, joined| Ok(joined.clone()))
    }
}
