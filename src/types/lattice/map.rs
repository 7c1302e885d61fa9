//! The map of lattices.

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

use super::keyed::{Keyed, KeyedEntries};
use crate::clock::{ReplicaId, Seen, Tag};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::fields::Shown;
use crate::crdt::size::{SMALL, sequence};
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError, Value, Versions};
#[cfg(feature = "alloc")]
use crate::types::Growable;
use crate::types::Storage;

/// A lattice under each key, joined key by key. It nests.
///
/// A key is never removed, since that would move the state down. For keys that come and go, use the op-based
/// [`Map`](crate::types::Map). In the fixed form a key counts against one replica: the least of those that updated it
/// without having it.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::CounterOp;
/// use causeproof::types::lattice::{LatticeMap, LatticeMapOp, PnCounter};
///
/// let stock = DocumentId::named("stock");
/// let start = || StateReplica::<LatticeMap<String, PnCounter>>::new(stock, Identity::random());
/// let (mut shop, mut depot) = (start(), start());
/// depot.update(LatticeMapOp::Update("fuses".into(), CounterOp::Add(50)))?;
/// shop.update(LatticeMapOp::Update("fuses".into(), CounterOp::Add(-2)))?;
/// shop.merge(depot.shared())?;
/// assert_eq!(shop.state().get("fuses").map(PnCounter::value), Some(48));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[serde(bound(serialize = "K: Serialize, V: Serialize", deserialize = "K: Deserialize<'de>, V: Deserialize<'de>"))]
pub struct LatticeMap<
    K: Value + Ord,
    V: Lattice,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    entries: Keyed<K, V, S>,
}

/// An operation on a [`LatticeMap`] whose values take operations of type `O`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LatticeMapOp<K, O> {
    /// Updates the value of a key, starting from [`bottom`](Lattice::bottom) if the key is absent.
    Update(K, O),
}

/// The keys and values of a [`LatticeMap`], in order of key.
#[derive(Clone)]
pub struct LatticeMapIter<'a, K: Value + Ord, V: Lattice, S: Storage>(KeyedEntries<'a, K, V, S>);

/// The keys of a [`LatticeMap`], in order, each with the read of its value.
#[derive(Clone)]
pub struct LatticeMapView<'a, K: Value + Ord, V: Lattice, S: Storage>(LatticeMapIter<'a, K, V, S>);

impl<K: Value + Ord, V: Lattice, S: Storage> LatticeMap<K, V, S> {
    /// The value of a key, if it has ever been updated.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.entries.get(key)
    }

    /// Whether the key has ever been updated.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The keys and values, in order of key.
    pub fn iter(&self) -> LatticeMapIter<'_, K, V, S> {
        LatticeMapIter(self.entries.iter())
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
        self.entries.len()
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<K: Value + Ord, V: Lattice, S: Storage> Lattice for LatticeMap<K, V, S> {
    type Op = LatticeMapOp<K, V::Op>;
    type View<'a> = LatticeMapView<'a, K, V, S>;
    const TAG: Tag = Tag::named("state map").with(K::TAG).with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: usize = sequence(S::CAPACITY, &[K::MAX_BYTES, SMALL, V::MAX_BYTES]);
    const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(K::ORIGIN).holding(V::ORIGIN);

    fn bottom() -> Self {
        Self { entries: Keyed::new() }
    }

    fn update(&mut self, LatticeMapOp::Update(key, op): Self::Op, author: Author<'_>) -> Result<(), UpdateError> {
        self.entries.update(&key, author, V::bottom, |value, author| value.update(op, author))
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self { entries: self.entries.join(&other.entries, V::join)? })
    }

    fn eval(&self) -> Self::View<'_> {
        LatticeMapView(self.iter())
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|(key, value)| (key, Shown(value, V::fmt_read)))).finish()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.entries.validate(updates)?;
        self.values().try_for_each(|value| value.validate(updates))
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        let bottom = V::bottom();
        self.entries.ahead_of(&other.entries, asked, |mine, theirs| mine.ahead_of(theirs.unwrap_or(&bottom), asked))
    }
}

/// The delta of a [`LatticeMap`]: each key whose entry has changed, with its owner and the delta of its value. Feature
/// `alloc`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LatticeMapDelta<K, D>(alloc::vec::Vec<(K, ReplicaId, D)>);

#[cfg(feature = "alloc")]
impl<K: Value + Ord, V: DeltaLattice, S: Storage> DeltaLattice for LatticeMap<K, V, S> {
    type Delta = LatticeMapDelta<K, V::Delta>;

    fn delta_since(&self, base: &Self) -> Self::Delta {
        let bottom = V::bottom();
        let changed = self.entries.changed(&base.entries);
        let deltas =
            changed.map(|(key, (owner, value), old)| (key.clone(), *owner, value.delta_since(old.unwrap_or(&bottom))));
        LatticeMapDelta(deltas.collect())
    }

    fn join_delta(&self, LatticeMapDelta(deltas): &Self::Delta) -> Result<Self, Invalid> {
        let bottom = V::bottom();
        Ok(Self {
            entries: self.entries.join_deltas(deltas, |value, delta| value.unwrap_or(&bottom).join_delta(delta))?,
        })
    }
}

impl<'a, K: Value + Ord, V: Lattice, S: Storage> Iterator for LatticeMapIter<'a, K, V, S> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, (_, value))| (key, value))
    }
}

impl<'a, K: Value + Ord, V: Lattice, S: Storage> Iterator for LatticeMapView<'a, K, V, S> {
    type Item = (&'a K, V::View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value.eval()))
    }
}

iterator_as_view!([K: Value + Ord, V: Lattice + fmt::Debug, S: Storage] LatticeMapIter<'_, K, V, S>, debug_map);
iterator_as_view!([K: Value + Ord, V: Lattice, S: Storage] LatticeMapView<'_, K, V, S>, debug_map);

impl<'a, K: Value + Ord, V: Lattice, S: Storage> IntoIterator for &'a LatticeMap<K, V, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = LatticeMapIter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Value + Ord, V: Lattice, S: Storage> fmt::Debug for LatticeMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}
