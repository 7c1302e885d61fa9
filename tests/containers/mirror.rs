//! A copy of each type's read in the containers of `std`, kept up by reported changes alone. No change may be idle.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Observe, Plain, Removable};
use causeproof::types::changes::*;
use causeproof::types::*;
use serde::{Serialize, Serializer};

pub(crate) trait Mirrored: Observe + Plain {
    type Mirror: Serialize + Clone;

    fn blank() -> Self::Mirror;
    fn follow(mirror: &mut Self::Mirror, change: Self::Change);
}

pub(crate) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

#[derive(Clone, Serialize)]
#[serde(transparent)]
pub(crate) struct Entry<V>(V, #[serde(skip)] Option<ItemId>);

#[derive(Clone, Default)]
pub(crate) struct ByAuthor(BTreeMap<ReplicaId, u8>);

impl Serialize for ByAuthor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.values())
    }
}

pub(crate) fn replace<V: PartialEq + Debug>(mirror: &mut V, Replaced { before, after }: Replaced<V>) {
    assert!(*mirror == before && before != after, "{before:?} becomes {after:?}, where {mirror:?} is");
    *mirror = after;
}

fn entry<K: Ord, V: Copy + PartialEq + Debug>(mirror: &mut BTreeMap<K, V>, change: EntryChange<K, V>) {
    match change {
        EntryChange::Put(key, value) => assert_ne!(mirror.insert(key, value), Some(value)),
        EntryChange::Removed(key) => assert!(mirror.remove(&key).is_some()),
    }
}

fn element(mirror: &mut Vec<u8>, change: ListChange<u8>) {
    match change {
        ListChange::Inserted(at, element) => mirror.insert(at, element),
        ListChange::Deleted(at, count) => assert!(mirror.drain(at..at + count).count() > 0),
    }
}

fn keyed<V: Mirrored>(mirror: &mut BTreeMap<u8, V::Mirror>, change: MapChange<u8, V::Change>) {
    match change {
        MapChange::Added(key) => assert!(mirror.insert(key, V::blank()).is_none()),
        MapChange::Updated(key, change) => V::follow(mirror.get_mut(&key).unwrap(), change),
        MapChange::Removed(key) => assert!(mirror.remove(&key).is_some()),
    }
}

macro_rules! mirrored {
    ($([$($parameters:tt)*] $type:ty: $mirror:ty = $blank:expr, $follow:expr;)+) => {$(
        impl<$($parameters)*> Mirrored for $type {
            type Mirror = $mirror;

            fn blank() -> $mirror {
                $blank
            }
            fn follow(mirror: &mut $mirror, change: Self::Change) {
                let follow: fn(&mut $mirror, Self::Change) = $follow;
                follow(mirror, change);
            }
        }
    )+};
}

mirrored! {
    [] crate::subjects::Peak: i64 = 0, |peak, higher| *peak = higher;
    [] Counter: i128 = 0, replace;
    [] GrowOnlyCounter: u128 = 0, replace;
    [S: Storage] NestedCounter<S>: i128 = 0, replace;
    [B: Bounds, S: Storage] BoundedCounter<B, S>: i128 = 0, replace;
    [S: Storage] Semidirect<AddAndMultiply, S>: Option<i128> = Some(0), replace;
    [S: Storage] Semidirect<AddAndReset, S>: i128 = 0, replace;
    [] LwwRegister<u8>: Option<u8> = None, replace;
    [S: Storage] NestedRegister<u8, S>: Option<u8> = None, replace;
    [S: Storage] MvRegister<u8, S>: ByAuthor = ByAuthor::default(), |mirror, change| entry(&mut mirror.0, change);
    [S: Storage] LwwMap<u8, u8, S>: BTreeMap<u8, u8> = BTreeMap::new(), entry;
    [V: Mirrored + Removable, S: Storage] Map<u8, V, S>: BTreeMap<u8, V::Mirror> = BTreeMap::new(), keyed::<V>;
    [V: Mirrored, S: Storage] RemoveWinsMap<u8, V, S>: BTreeMap<u8, V::Mirror> = BTreeMap::new(), keyed::<V>;
    [S: Storage] OrSet<u8, S>: BTreeSet<u8> = BTreeSet::new(), |mirror, change| match change {
        SetChange::Added(element) => assert!(mirror.insert(element)),
        SetChange::Removed(element) => assert!(mirror.remove(&element)),
    };
    [S: Storage] List<u8, S>: Vec<u8> = Vec::new(), element;
    [const N: usize, S: RingStorage] RingLog<u8, N, S>: Vec<u8> = Vec::new(), element;
    [S: Storage] Readings<u8, S>: BTreeMap<ReplicaId, Reading<u8>> = BTreeMap::new(), entry;
    [] Text: String = String::new(), |mirror, change| {
        let mut letters: Vec<char> = mirror.chars().collect();
        match change {
            TextChange::Inserted(at, text) => drop(letters.splice(at..at, text.chars())),
            TextChange::Deleted(at, count) => drop(letters.drain(at..at + count)),
        }
        assert_ne!(letters.len(), mirror.chars().count());
        *mirror = String::from_iter(letters);
    };
    [V: Mirrored, S: Storage] ItemList<V, S>: Vec<Entry<V::Mirror>> = Vec::new(), |mirror, change| match change {
        ItemChange::Inserted(at, id) => mirror.insert(at, Entry(V::blank(), Some(id))),
        ItemChange::Deleted(at, id) => assert_eq!(mirror.remove(at).1, Some(id)),
        ItemChange::Moved(from, id, to) => {
            let entry = mirror.remove(from);
            assert!(entry.1 == Some(id) && from != to);
            mirror.insert(to, entry);
        }
        ItemChange::Updated(at, id, change) => {
            assert_eq!(mirror[at].1, Some(id));
            V::follow(&mut mirror[at].0, change);
        }
    };
}
