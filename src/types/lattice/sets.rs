//! The sets that forget nothing: grow-only and two-phase.

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

use super::keyed::{Keyed, KeyedEntries};
use crate::clock::{ReplicaId, Seen, Tag};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::size::{SMALL, sequence};
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError, Value, Versions};
#[cfg(feature = "alloc")]
use crate::types::Growable;
use crate::types::{SetOp, Storage};

/// A grow-only set: every element that any replica has added.
///
/// In the fixed form an element counts against one replica: the least of those that added it without having it.
/// Adding an element that is present takes no room.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::lattice::{GSet, GSetOp};
///
/// let faults = DocumentId::named("faults");
/// let mut left = StateReplica::<GSet<u32>>::new(faults, Identity::random());
/// let mut right = StateReplica::<GSet<u32>>::new(faults, Identity::random());
/// left.update(GSetOp::Add(17))?;
/// right.update(GSetOp::Add(4))?;
///
/// left.merge(right.shared())?;
/// assert!(left.state().iter().eq(&[4, 17]));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub struct GSet<
    T: Value + Ord,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    elements: Keyed<T, (), S>,
}

/// An operation on a [`GSet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum GSetOp<T> {
    /// Adds an element.
    Add(T),
}

/// A two-phase set: the elements that were added and never removed. A remove is for good, and counts even if it comes
/// before the add.
///
/// A removed element stays as a tombstone. In the fixed form it counts as in a [`GSet`], so a remove frees no space,
/// and takes some only if the element was unknown.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::{SetOp, lattice::TwoPhaseSet};
///
/// let badges = DocumentId::named("badges");
/// let start = || StateReplica::<TwoPhaseSet<u32>>::new(badges, Identity::random());
/// let (mut desk, mut gate) = (start(), start());
/// gate.update(SetOp::Remove(17))?;
/// desk.update(SetOp::Add(17))?;
/// desk.merge(gate.shared())?;
/// desk.update(SetOp::Add(17))?;
/// assert!(!desk.state().contains(&17)); // once revoked, always revoked
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub struct TwoPhaseSet<
    T: Value + Ord,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// For each element that was ever added or removed, whether it was removed.
    removed: Keyed<T, bool, S>,
}

/// The elements of a [`GSet`], in order.
#[derive(Clone)]
pub struct GSetIter<'a, T: Value + Ord, S: Storage>(KeyedEntries<'a, T, (), S>);

/// The elements of a [`TwoPhaseSet`], in order.
#[derive(Clone)]
pub struct TwoPhaseIter<'a, T: Value + Ord, S: Storage>(KeyedEntries<'a, T, bool, S>);

impl<T: Value + Ord, S: Storage> GSet<T, S> {
    /// Whether the element is present.
    pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.elements.get(element).is_some()
    }

    /// The elements, in order.
    pub fn iter(&self) -> GSetIter<'_, T, S> {
        GSetIter(self.elements.iter())
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    /// Whether the set has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T: Value + Ord, S: Storage> TwoPhaseSet<T, S> {
    /// Whether the element is present.
    pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.removed.get(element) == Some(&false)
    }

    /// Whether the element has been removed, so that adding it does nothing.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, StateReplica}, types::{SetOp, lattice}};
    /// # let badges = DocumentId::named("badges");
    /// # let mut desk = StateReplica::<lattice::TwoPhaseSet<u32>>::new(badges, Identity::random());
    /// desk.update(SetOp::Remove(17))?;
    /// assert!(desk.state().was_removed(&17));
    /// assert!(!desk.state().was_removed(&18)); // absent too, but it can still be added
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn was_removed<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.removed.get(element) == Some(&true)
    }

    /// The elements, in order.
    pub fn iter(&self) -> TwoPhaseIter<'_, T, S> {
        TwoPhaseIter(self.removed.iter())
    }

    /// The number of elements. It counts them, passing over the tombstones.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether the set has no element.
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }
}

impl<T: Value + Ord, S: Storage> Lattice for GSet<T, S> {
    type Op = GSetOp<T>;
    type View<'a> = GSetIter<'a, T, S>;
    const TAG: Tag = Tag::named("state g set").with(T::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: usize = sequence(S::CAPACITY, &[T::MAX_BYTES, SMALL]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn bottom() -> Self {
        Self { elements: Keyed::new() }
    }

    fn update(&mut self, GSetOp::Add(element): GSetOp<T>, author: Author<'_>) -> Result<(), UpdateError> {
        self.elements.update(&element, author, || (), |(), _| Ok(()))
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self { elements: self.elements.join(&other.elements, |(), ()| Ok(()))? })
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.elements.validate(updates)
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.elements.ahead_of(&other.elements, asked, |(), _| None)
    }
}

impl<T: Value + Ord, S: Storage> Lattice for TwoPhaseSet<T, S> {
    type Op = SetOp<T>;
    type View<'a> = TwoPhaseIter<'a, T, S>;
    const TAG: Tag = Tag::named("state two-phase set").with(T::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: usize = sequence(S::CAPACITY, &[T::MAX_BYTES, 2 * SMALL]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn bottom() -> Self {
        Self { removed: Keyed::new() }
    }

    fn update(&mut self, op: SetOp<T>, author: Author<'_>) -> Result<(), UpdateError> {
        let (SetOp::Add(element) | SetOp::Remove(element)) = &op;
        let mark = |removed: &mut bool, _: Author<'_>| {
            *removed |= matches!(op, SetOp::Remove(_));
            Ok(())
        };
        self.removed.update(element, author, || false, mark)
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self { removed: self.removed.join(&other.removed, |left, right| Ok(left | right))? })
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.removed.validate(updates)
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.removed.ahead_of(&other.removed, asked, |_, _| None)
    }
}

#[cfg(feature = "alloc")]
impl<T: Value + Ord, S: Storage> DeltaLattice for GSet<T, S> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        Self { elements: self.elements.beyond(&base.elements) }
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}

#[cfg(feature = "alloc")]
impl<T: Value + Ord, S: Storage> DeltaLattice for TwoPhaseSet<T, S> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        Self { removed: self.removed.beyond(&base.removed) }
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}

impl<'a, T: Value + Ord, S: Storage> Iterator for GSetIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.next().map(|(element, _)| element)
    }
}

impl<'a, T: Value + Ord, S: Storage> Iterator for TwoPhaseIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.find(|(_, (_, removed))| !removed).map(|(element, _)| element)
    }
}

iterator_as_view!([T: Value + Ord, S: Storage] GSetIter<'_, T, S>, debug_set);
iterator_as_view!([T: Value + Ord, S: Storage] TwoPhaseIter<'_, T, S>, debug_set);

impl<'a, T: Value + Ord, S: Storage> IntoIterator for &'a GSet<T, S> {
    type Item = &'a T;
    type IntoIter = GSetIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T: Value + Ord, S: Storage> IntoIterator for &'a TwoPhaseSet<T, S> {
    type Item = &'a T;
    type IntoIter = TwoPhaseIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value + Ord, S: Storage> fmt::Debug for GSet<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}

impl<T: Value + Ord, S: Storage> fmt::Debug for TwoPhaseSet<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
