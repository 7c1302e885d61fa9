//! The map in which a removal beats a concurrent update.

mod convert;
mod crdt;
mod refills;

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::storage::{Entries, Table, stored_as_fields};
use crate::clock::MessageId;
use crate::crdt::{Crdt, Value};

/// A map whose values are any data type, [`Text`](super::Text) and your own included. An update counts only if it has
/// seen every removal of its key, and a removal starts the value afresh. So nothing that was removed comes back in part.
///
/// It takes a [`MapOp`](super::MapOp). A key is present from its first update that counts. An edit costs O(log n), besides the value's
/// own. A removal is remembered until it is stable. In the fixed form a key counts against each replica that has updated
/// it, and against one that has removed it until then.
///
/// An [`ItemId`](super::ItemId) or a [`Cursor`](super::Cursor) from a removed value names nothing in a later value of
/// its key. For that the map goes on remembering one removed key.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{MapOp, RemoveWinsMap, Text, TextOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<RemoveWinsMap<u8, Text>>().round(|(ada, ben)| {
///     let (ada, draft) = ada.update(MapOp::Update(1, TextOp::insert(0, "milk")))?;
///     let (_, removal) = ben.apply(&draft, prove()).update(MapOp::Remove(1))?;
///     let (ada, _) = ada.update(MapOp::Update(1, TextOp::insert(4, ", eggs")))?;
///     assert!(ada.apply(&removal, prove()).state().is_empty());
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RemoveWinsMap<
    K: Value + Ord,
    V: Crdt,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// What the updates that have seen every removal make of each key.
    values: Table<K, V, S>,
    /// For each key, at most one mark of each author, in order. Each has a removal or an update.
    marks: Table<K, Mark, S>,
}

/// What one author has done under a key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
struct Mark {
    /// The author's latest removal of the key. The number is 0 if there is none, or another removal has seen it, or it is
    /// stable and not the [witness](refills).
    removal: MessageId,
    /// Whether an update by the author counts. Only the fixed form needs to know.
    has_updated: bool,
}

/// The effect of an operation on a [`RemoveWinsMap`] whose values have effects of type `E`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RemoveWinsEffect<K, E> {
    key: K,
    /// `None` for a removal.
    update: Option<E>,
}

/// The keys of a [`RemoveWinsMap`], in order, each with a read of its value.
#[derive(Clone)]
pub struct RemoveWinsView<'a, K: Value + Ord, V: Crdt, S: Storage>(Entries<'a, K, V, S>);

impl<K: Value + Ord, V: Crdt, S: Storage> RemoveWinsMap<K, V, S> {
    /// The value of a key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.values.get(key)
    }

    /// Whether the key is present.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The keys and values, in order of key.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> + Clone {
        self.values.iter()
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in order of key.
    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.values.keys()
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<'a, K: Value + Ord, V: Crdt, S: Storage> Iterator for RemoveWinsView<'a, K, V, S> {
    type Item = (&'a K, V::View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value.eval()))
    }
}

stored_as_fields!([K: Value + Ord, V: Crdt, S: Storage] RemoveWinsMap<K, V, S>: [K, V], values, marks);
iterator_as_view!([K: Value + Ord, V: Crdt, S: Storage] RemoveWinsView<'_, K, V, S>, debug_map);

impl<K: Value + Ord, V: Crdt, S: Storage> fmt::Debug for RemoveWinsMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}
