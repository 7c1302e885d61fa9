//! Entries in order of key, where a key may have several.

use core::borrow::Borrow;
use core::fmt;
use core::hash::{Hash, Hasher};

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FixedSlots, Slots, Storage};
use crate::clock::Declared;
use crate::crdt::nulls::Unambiguous;

/// Finds the sorted leaf in which a key belongs. All the entries of one key are in one leaf.
pub trait Index<K, V>: Clone + Default {
    type Leaf: Slots<(K, V)>;

    fn leaf<Q: Ord + ?Sized>(&self, key: &Q) -> &Self::Leaf
    where
        K: Borrow<Q>;
    /// The caller must not change the keys of the leaf.
    fn leaf_mut(&mut self, key: &K) -> &mut Self::Leaf;
    /// The first leaf, or the one after that of `key`.
    fn leaf_after(&self, key: Option<&K>) -> Option<&Self::Leaf>;
    /// `change` may add and remove entries of this key only.
    fn edit(&mut self, key: &K, change: impl FnOnce(&mut Self::Leaf));
    fn retain(&mut self, keep: impl FnMut(&mut (K, V)) -> bool);
    /// The index of one sorted leaf, however long.
    fn from_leaf(leaf: Self::Leaf) -> Self;
    /// As `from_leaf`, of the leaf that `fill` makes of an empty one.
    fn refill(&mut self, fill: impl FnOnce(&mut Self::Leaf)) {
        let mut leaf = Self::Leaf::default();
        fill(&mut leaf);
        *self = Self::from_leaf(leaf);
    }
}

impl<K: Clone, V: Clone, G: Declared, const QUOTA: usize> Index<K, V> for FixedSlots<(K, V), G, QUOTA> {
    type Leaf = Self;

    #[inline]
    fn leaf<Q: ?Sized>(&self, _: &Q) -> &Self {
        self
    }
    #[inline]
    fn leaf_mut(&mut self, _: &K) -> &mut Self {
        self
    }
    #[inline]
    fn leaf_after(&self, key: Option<&K>) -> Option<&Self> {
        key.is_none().then_some(self)
    }
    #[inline]
    fn edit(&mut self, _: &K, change: impl FnOnce(&mut Self)) {
        change(self);
    }
    #[inline]
    fn retain(&mut self, keep: impl FnMut(&mut (K, V)) -> bool) {
        Slots::retain(self, keep);
    }
    #[inline]
    fn from_leaf(leaf: Self) -> Self {
        leaf
    }
    #[inline]
    fn refill(&mut self, fill: impl FnOnce(&mut Self)) {
        Slots::retain(self, |_| false);
        fill(self);
    }
}

type LeafOf<K, V, S> = <<S as super::Backing>::Index<K, V> as Index<K, V>>::Leaf;

/// A sorted table in either storage. A fixed one drops an entry that does not fit, so callers check the quota first.
#[derive(Clone)]
pub(crate) struct Table<K: Ord + Clone, V: Clone, S: Storage> {
    index: S::Index<K, V>,
    /// The number of distinct keys.
    keys: usize,
}

impl<K: Ord + Clone, V: Clone, S: Storage> Table<K, V, S> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { index: Default::default(), keys: 0 }
    }

    /// The number of distinct keys.
    #[inline]
    pub(crate) fn keys(&self) -> usize {
        self.keys
    }

    /// The first value of a key.
    #[inline]
    pub(crate) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let leaf = self.index.leaf(key);
        let (found, value) = leaf.get(leaf.partition_point::<K>(|(other, _)| other.borrow() < key))?;
        (found.borrow() == key).then_some(value)
    }

    /// The first value of a key.
    #[inline]
    pub(crate) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let leaf = self.index.leaf_mut(key);
        let (found, value) = leaf.get_mut(leaf.partition_point::<K>(|(other, _)| other < key))?;
        (found == key).then_some(value)
    }

    #[inline]
    pub(crate) fn iter(&self) -> Entries<'_, K, V, S> {
        Entries { index: &self.index, leaf: self.index.leaf_after(None), at: 0 }
    }

    /// The entries from the first of this key, or of a greater one, on.
    #[inline]
    pub(crate) fn iter_from(&self, key: &K) -> Entries<'_, K, V, S> {
        let leaf = self.index.leaf(key);
        Entries { index: &self.index, leaf: Some(leaf), at: leaf.partition_point::<K>(|(other, _)| other < key) }
    }

    /// The values of a key.
    #[inline]
    pub(crate) fn all<'a>(&'a self, key: &'a K) -> impl Iterator<Item = &'a V> + Clone {
        self.iter_from(key).take_while(move |(other, _)| *other == key).map(|(_, value)| value)
    }

    /// Changes the values of a key, in ways that keep their order.
    pub(crate) fn change_all(&mut self, key: &K, mut change: impl FnMut(&mut V)) {
        let leaf = self.index.leaf_mut(key);
        let mut at = leaf.partition_point::<K>(|(other, _)| other < key);
        while let Some((_, value)) = leaf.get_mut(at).filter(|(found, _)| found == key) {
            change(value);
            at = at.wrapping_add(1);
        }
    }

    /// Whether no key has several entries.
    pub(crate) fn is_unique(&self) -> bool {
        self.iter().count() == self.keys
    }

    /// Changes the one value of a key, and keeps it if `change` returns true. If there is none, `absent` may give
    /// one to change.
    #[inline]
    pub(crate) fn alter(&mut self, key: &K, absent: impl FnOnce() -> Option<V>, change: impl FnOnce(&mut V) -> bool) {
        let keys = &mut self.keys;
        self.index.edit(key, |leaf| {
            let at = leaf.partition_point::<K>(|(other, _)| other < key);
            if let Some((_, value)) = leaf.get_mut(at).filter(|(found, _)| found == key) {
                if !change(value) {
                    leaf.remove(at);
                    *keys = keys.saturating_sub(1);
                }
            } else if let Some(mut value) = absent()
                && change(&mut value)
                && leaf.insert(at, (key.clone(), value))
            {
                *keys += 1;
            }
        });
    }

    /// Makes `value` the one value of a key.
    #[inline]
    pub(crate) fn set(&mut self, key: &K, value: V) {
        let keys = &mut self.keys;
        self.index.edit(key, |leaf| {
            let at = leaf.partition_point::<K>(|(other, _)| other < key);
            match leaf.get_mut(at).filter(|(found, _)| found == key) {
                Some((_, held)) => *held = value,
                None => *keys += usize::from(leaf.insert(at, (key.clone(), value))),
            }
        });
    }

    /// Drops the values of a key that are `stale`, then adds `new` in order among the rest.
    #[inline]
    pub(crate) fn replace(&mut self, key: &K, stale: impl Fn(&V) -> bool, new: Option<V>)
    where
        V: Ord,
    {
        let keys = &mut self.keys;
        self.index.edit(key, |leaf| {
            let first = leaf.partition_point::<K>(|(other, _)| other < key);
            let mut end = first;
            let mut lesser = 0;
            let mut was_present = false;
            while let Some((_, value)) = leaf.get(end).filter(|(found, _)| found == key) {
                was_present = true;
                if stale(value) {
                    leaf.remove(end);
                } else {
                    lesser += usize::from(new.as_ref().is_some_and(|new| value < new));
                    end += 1;
                }
            }
            let added = new.is_some_and(|value| leaf.insert(first + lesser, (key.clone(), value)));
            *keys = (*keys + usize::from(added || end > first)).saturating_sub(usize::from(was_present));
        });
    }

    /// Keeps the entries for which `keep` returns true. It visits them in order, and may change their values.
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        let mut dropped = false;
        self.index.retain(|(key, value)| {
            let kept = keep(key, value);
            dropped |= !kept;
            kept
        });
        if dropped {
            self.count_keys();
        }
    }

    pub(crate) fn change_each(&mut self, mut change: impl FnMut(&mut V)) {
        self.retain(|_, value| {
            change(value);
            true
        });
    }

    /// The table of these entries, or `None` if their keys are out of order or they do not fit.
    pub(crate) fn from_sorted(entries: impl IntoIterator<Item = (K, V)>) -> Option<Self> {
        let mut table = Self::new();
        table.refill(entries).then_some(table)
    }

    pub(crate) fn clear(&mut self) {
        self.index.refill(|_| {});
        self.keys = 0;
    }

    /// Replaces its entries with as many of these as are in order and fit. Returns whether that is all.
    fn refill(&mut self, entries: impl IntoIterator<Item = (K, V)>) -> bool {
        let mut is_whole = false;
        self.index.refill(|leaf| {
            is_whole = entries.into_iter().all(|entry| {
                let last = leaf.get(leaf.len().wrapping_sub(1));
                let is_in_order = last.is_none_or(|(key, _)| *key <= entry.0);
                is_in_order && leaf.append(entry)
            });
        });
        self.count_keys();
        is_whole
    }

    fn count_keys(&mut self) {
        let mut previous = None;
        self.keys = self.iter().filter(|(key, _)| previous.replace(*key) != Some(*key)).count();
    }
}

/// The entries of a table, in order.
pub(crate) struct Entries<'a, K: Ord + Clone, V: Clone, S: Storage> {
    index: &'a S::Index<K, V>,
    leaf: Option<&'a LeafOf<K, V, S>>,
    at: usize,
}

impl<K: Ord + Clone, V: Clone, S: Storage> Clone for Entries<'_, K, V, S> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, K: Ord + Clone + 'a, V: Clone + 'a, S: Storage> Iterator for Entries<'a, K, V, S> {
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let leaf = self.leaf?;
        if self.at >= leaf.len() {
            // Only the leaf of an empty table is empty.
            let last = leaf.get(leaf.len().wrapping_sub(1));
            self.leaf = last.and_then(|(key, _)| self.index.leaf_after(Some(key)));
            self.at = 0;
        }
        let (key, value) = self.leaf?.get(self.at)?;
        self.at += 1;
        Some((key, value))
    }
}

impl<K: Ord + Clone, V: Clone + PartialEq, S: Storage> PartialEq for Table<K, V, S> {
    fn eq(&self, other: &Self) -> bool {
        self.keys == other.keys && self.iter().eq(other.iter())
    }
}

impl<K: Ord + Clone, V: Clone + Eq, S: Storage> Eq for Table<K, V, S> {}

impl<K: Ord + Clone + Hash, V: Clone + Hash, S: Storage> Hash for Table<K, V, S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.keys.hash(hasher);
        for entry in self.iter() {
            entry.hash(hasher);
        }
    }
}

impl<K: Ord + Clone + fmt::Debug, V: Clone + fmt::Debug, S: Storage> fmt::Debug for Table<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl<K: Ord + Clone + Serialize, V: Clone + Serialize, S: Storage> Serialize for Table<K, V, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let mut entries = serializer.serialize_seq(Some(self.iter().count()))?;
        for (key, value) in self.iter() {
            entries.serialize_element(&(Unambiguous(key), value))?;
        }
        entries.end()
    }
}

impl<'de, K, V, S: Storage> Deserialize<'de> for Table<K, V, S>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Clone + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut table = Self::new();
        Self::deserialize_in_place(deserializer, &mut table)?;
        Ok(table)
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, table: &mut Self) -> Result<(), D::Error> {
        deserializer.deserialize_seq(ReadTable(table))
    }
}

struct ReadTable<'a, K: Ord + Clone, V: Clone, S: Storage>(&'a mut Table<K, V, S>);

impl<'de, K, V, S: Storage> Visitor<'de> for ReadTable<'_, K, V, S>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Clone + Deserialize<'de>,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("entries in order of key")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut failure = None;
        let next = || match entries.next_element() {
            Ok(entry) => entry,
            Err(error) => {
                failure = Some(error);
                None
            }
        };
        let is_whole = self.0.refill(core::iter::from_fn(next));
        match failure {
            Some(error) => Err(error),
            None if is_whole => Ok(()),
            None => Err(Error::custom("entries are out of order, or more than there is room for")),
        }
    }
}
