//! Changes to the read of a data type, as a [`Watched`](super::Watched) one reports them.
//!
//! Each position is that in the read as the changes before it have left it. Every change has serde's traits.
//! [`Detailed`] adds what each deletion deleted, and the updates that a removal dropped.

#[cfg(feature = "alloc")]
mod detailed;
mod exact;
#[cfg(feature = "alloc")]
mod unstable;

#[cfg(feature = "alloc")]
use alloc::string::String;
use core::cmp::Ordering;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
pub use self::detailed::{Detail, Detailed};
pub(super) use self::exact::is_changed;
use super::ItemId;
#[cfg(feature = "alloc")]
pub use super::tree::TreeChange;
use crate::clock::ReplicaId;
use crate::crdt::differ;

/// A change, and who made it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Changed<C> {
    /// The author of its message. If it came with a snapshot that does not show who that was, `None`.
    pub author: Option<ReplicaId>,
    /// What changed.
    pub change: C,
}

/// A number, or the value of a register, has become another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Replaced<V> {
    /// The value before the change.
    pub before: V,
    /// The value after the change.
    pub after: V,
}

/// A change to an [`OrSet`](super::OrSet).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum SetChange<T> {
    /// An element that was absent is present.
    Added(T),
    /// An element is gone.
    Removed(T),
}

/// A change to an [`LwwMap`](super::LwwMap), or to an [`MvRegister`](super::MvRegister), whose keys are the authors of
/// its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EntryChange<K, V> {
    /// A key has this value, where it had another or none.
    Put(K, V),
    /// A key is gone.
    Removed(K),
}

/// A change to a [`Map`](super::Map) or a [`RemoveWinsMap`](super::RemoveWinsMap).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum MapChange<K, C> {
    /// A key that was absent is present, with the initial value.
    Added(K),
    /// The value of a key has changed.
    Updated(K, C),
    /// A key is gone, with its value.
    Removed(K),
}

/// A change to a [`List`](super::List).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ListChange<T> {
    /// An element has been inserted at a position.
    Inserted(usize, T),
    /// From a position, a number of elements are gone.
    Deleted(usize, usize),
}

/// A change to a [`Text`](super::Text). Positions and lengths count characters. Feature `alloc`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TextChange {
    /// Text has been inserted at a position.
    Inserted(usize, String),
    /// From a position, a number of characters are gone.
    Deleted(usize, usize),
}

/// A change to the item of an [`ItemList`](super::ItemList) that has this position and id. A snapshot shows a move as a
/// deletion and an insertion, in either order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ItemChange<C> {
    /// It is new, with the initial value.
    Inserted(usize, ItemId),
    /// It now has this last position.
    Moved(usize, ItemId, usize),
    /// The item's value has changed.
    Updated(usize, ItemId, C),
    /// It is gone.
    Deleted(usize, ItemId),
}

#[cfg(feature = "alloc")]
impl TextChange {
    /// The number of UTF-16 units that an insertion holds, or `None` for a deletion. For the length of a deletion, ask
    /// its [contents](Detail::Deleted).
    pub fn utf16_len(&self) -> Option<usize> {
        match self {
            Self::Inserted(_, text) => Some(text.encode_utf16().count()),
            Self::Deleted(..) => None,
        }
    }
}

impl<V: PartialEq> Replaced<V> {
    /// `None` if the two are the same.
    pub(crate) fn between(before: V, after: V) -> Option<Self> {
        differ(&before, &after).then_some(Self { before, after })
    }
}

/// Visits each key of two sequences that are in order of key, with its value in each.
pub(super) fn each_key<K: Ord, A, B>(
    mut old: impl Iterator<Item = (K, A)>,
    mut new: impl Iterator<Item = (K, B)>,
    mut visit: impl FnMut(K, Option<A>, Option<B>),
) {
    let mut here = old.next();
    let mut there = new.next();
    loop {
        let order = match (&here, &there) {
            (Some((a, _)), Some((b, _))) => a.cmp(b),
            (Some(_), None) => Ordering::Less,
            (None, _) => Ordering::Greater,
        };
        let from_old = if order.is_le() { core::mem::replace(&mut here, old.next()) } else { None };
        let from_new = if order.is_ge() { core::mem::replace(&mut there, new.next()) } else { None };
        match (from_old, from_new) {
            (Some((key, before)), Some((_, after))) => visit(key, Some(before), Some(after)),
            (Some((key, before)), None) => visit(key, Some(before), None),
            (None, Some((key, after))) => visit(key, None, Some(after)),
            (None, None) => return,
        }
    }
}

/// Reports the removal of a key, with each of the changes that would bring back its value.
pub(super) fn foresee_removal<K: Clone, C, V: crate::crdt::Observe<Change = C>>(
    key: &K,
    value: &V,
    report: &mut dyn FnMut(MapChange<K, C>, MapChange<K, C>),
) {
    let mut restore = |content| report(MapChange::Removed(key.clone()), content);
    restore(MapChange::Added(key.clone()));
    V::initial().diff(value, &mut |_, change| restore(MapChange::Updated(key.clone(), change)));
}

/// Reports what turns one map of data types into another.
pub(super) fn diff_maps<'a, K: Ord + Clone + 'a, V: crate::crdt::Observe>(
    old: impl Iterator<Item = (&'a K, &'a V)>,
    new: impl Iterator<Item = (&'a K, &'a V)>,
    report: crate::crdt::Report<'_, MapChange<K, V::Change>>,
) {
    each_key(old, new, |key, before, after| {
        let Some(after) = after else { return report(None, MapChange::Removed(key.clone())) };
        if before.is_none() {
            report(None, MapChange::Added(key.clone()));
        }
        let report = &mut |author, change| report(author, MapChange::Updated(key.clone(), change));
        match before {
            Some(before) => before.diff(after, report),
            None => V::initial().diff(after, report),
        }
    });
}
