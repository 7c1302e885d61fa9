//! The state-based add-wins set.

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

use super::check_room;
use super::pairs::{Found, pairs};
use super::shares::Shares;
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::size::{ID, sequence, sum};
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError, Value, Versions};
#[cfg(feature = "alloc")]
use crate::types::Growable;
use crate::types::storage::Backing;
use crate::types::storage::{Entries, Table, check_quotas};
use crate::types::{SetOp, Storage};

/// An add-wins set: an element is present if some add of it was seen by no remove of it.
///
/// It keeps no tombstones, only a count of the adds that it has seen of each replica: an add that was seen and is not
/// held has been removed. The method is from Bieniusa et al., *An Optimized Conflict-free Replicated Set*. In the fixed
/// form an element counts against each replica whose add of it still stands, and a remove frees that space at once.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::{SetOp, lattice::AddWinsSet};
///
/// let alarms = DocumentId::named("alarms");
/// let start = || StateReplica::<AddWinsSet<u16>>::new(alarms, Identity::random());
/// let (mut ada, mut ben) = (start(), start());
/// ada.update(SetOp::Add(404))?;
/// let old = ada.shared().clone();
/// ben.merge(&old)?;
/// ben.update(SetOp::Remove(404))?;
/// ben.merge(&old)?;
/// assert!(ben.state().is_empty()); // an old state brings nothing back
///
/// ada.update(SetOp::Add(404))?; // Ben's remove has not seen this
/// ben.merge(ada.shared())?;
/// assert!(ben.state().contains(&404));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub struct AddWinsSet<
    T: Value + Ord,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// The adds that stand, each named by its author and its place among that author's adds to this set. An element
    /// has at most one of each author.
    adds: Table<T, MessageId, S>,
    /// How many adds of each replica have been seen. It covers `adds`.
    seen: Shares<u64, S>,
}

/// The elements of an [`AddWinsSet`], in order.
#[derive(Clone)]
pub struct AddWinsIter<'a, T: Value + Ord, S: Storage> {
    adds: Entries<'a, T, MessageId, S>,
    previous: Option<&'a T>,
}

impl<T: Value + Ord, S: Storage> AddWinsSet<T, S> {
    /// Whether the element is present.
    pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.adds.get(element).is_some()
    }

    /// The elements, in order.
    pub fn iter(&self) -> AddWinsIter<'_, T, S> {
        AddWinsIter { adds: self.adds.iter(), previous: None }
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.adds.keys()
    }

    /// Whether the set has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn has_seen(&self, add: MessageId) -> bool {
        add.number() <= self.seen.get(add.author())
    }

    fn elements_of(&self, author: ReplicaId) -> impl Iterator<Item = &T> {
        self.adds.iter().filter(move |(_, add)| add.author() == author).map(|(element, _)| element)
    }

    /// Joins another state, or the part of one. `is_removed` is asked about each add here that `other` does not hold.
    #[inline]
    fn join_with(&self, other: &Self, is_removed: impl Fn(MessageId) -> bool) -> Result<Self, Invalid> {
        let [mine, theirs] = [self, other].map(|set| set.adds.iter().map(|add| (add, ())));
        let standing = pairs(mine, theirs).filter(|((_, add), found)| match found {
            Found::Left(()) => !is_removed(**add),
            Found::Right(()) => !self.has_seen(**add),
            Found::Both(..) => true,
        });
        let adds = Table::from_sorted(standing.map(|((element, add), _)| (element.clone(), *add)));
        let joined = Self { adds: adds.ok_or(Invalid::OverQuota)?, seen: self.seen.join(&other.seen)? };
        joined.check_quotas()?;
        Ok(joined)
    }

    fn check_quotas(&self) -> Result<(), Invalid> {
        check_quotas::<S>(|member| self.elements_of(member).count())
    }
}

impl<T: Value + Ord, S: Storage> Lattice for AddWinsSet<T, S> {
    type Op = SetOp<T>;
    type View<'a> = AddWinsIter<'a, T, S>;
    const TAG: Tag = Tag::named("state add-wins set").with(T::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: usize =
        sum(&[sequence(S::CAPACITY, &[T::MAX_BYTES, ID]), sequence(<S::OneEach as Backing>::CAPACITY, &[ID])]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn bottom() -> Self {
        Self { adds: Table::new(), seen: Shares::new() }
    }

    fn update(&mut self, op: SetOp<T>, author: Author<'_>) -> Result<(), UpdateError> {
        match op {
            SetOp::Add(new) => {
                let id = author.id();
                check_room::<S>(&author, || self.elements_of(id).filter(|held| **held != new).count() + 1)?;
                let number = self.seen.get(id).checked_add(1).ok_or(UpdateError::Overflow)?;
                self.seen.raise(id, number);
                // An add stands in for the adds that it has seen: any remove that sees it sees them.
                self.adds.replace(&new, |_| true, Some(MessageId::new(id, number)));
            }
            SetOp::Remove(element) => self.adds.replace(&element, |_| true, None),
        }
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        self.join_with(other, |add| other.has_seen(add))
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.seen.validate(updates, |count| count)?;
        let mut previous = None;
        for (element, add) in self.adds.iter() {
            if add.number() == 0 || !self.has_seen(*add) {
                return Err(Invalid::UnseenMessage);
            }
            if previous.replace((element, add.author())) >= Some((element, add.author())) {
                return Err(Invalid::Inconsistent);
            }
        }
        self.check_quotas()
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.seen.ahead_of(&other.seen, asked)
    }
}

/// The delta of an [`AddWinsSet`]. Feature `alloc`.
#[cfg(feature = "alloc")]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub struct AddWinsDelta<T: Value + Ord, S: Storage> {
    /// The adds that stand and that the base had not seen, and the counts that have risen.
    gained: AddWinsSet<T, S>,
    /// What those counts were in the base. An add between the two counts that is not in `gained` has been removed.
    since: Shares<u64, S>,
    /// The adds of the base that no longer stand, in order.
    removed: alloc::vec::Vec<MessageId>,
}

#[cfg(feature = "alloc")]
impl<T: Value + Ord, S: Storage> DeltaLattice for AddWinsSet<T, S> {
    type Delta = AddWinsDelta<T, S>;

    fn delta_since(&self, base: &Self) -> Self::Delta {
        let mut adds = self.adds.clone();
        adds.retain(|_, add| !base.has_seen(*add));
        let seen = self.seen.beyond(&base.seen);
        let since = base.seen.only(|replica| seen.get(replica) > 0);
        let is_removed = |(element, add): &(&T, &MessageId)| !self.adds.all(element).any(|held| held == *add);
        let mut removed: alloc::vec::Vec<_> = base.adds.iter().filter(is_removed).map(|(_, add)| *add).collect();
        removed.sort_unstable();
        AddWinsDelta { gained: Self { adds, seen }, since, removed }
    }

    fn join_delta(&self, AddWinsDelta { gained, since, removed }: &Self::Delta) -> Result<Self, Invalid> {
        let is_after_base = |add: MessageId| add.number() > since.get(add.author());
        let is_sound = since.iter().all(|(replica, count)| count <= self.seen.get(replica))
            && gained.adds.iter().all(|(_, add)| is_after_base(*add) && gained.has_seen(*add))
            && removed.is_sorted_by(|earlier, later| earlier < later);
        if !is_sound {
            return Err(Invalid::Inconsistent);
        }
        self.join_with(gained, |add| {
            (is_after_base(add) && gained.has_seen(add)) || removed.binary_search(&add).is_ok()
        })
    }
}

impl<'a, T: Value + Ord, S: Storage> Iterator for AddWinsIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        let (element, _) = self.adds.find(|(element, _)| Some(*element) != self.previous)?;
        self.previous = Some(element);
        self.previous
    }
}

iterator_as_view!([T: Value + Ord, S: Storage] AddWinsIter<'_, T, S>, debug_set);

impl<'a, T: Value + Ord, S: Storage> IntoIterator for &'a AddWinsSet<T, S> {
    type Item = &'a T;
    type IntoIter = AddWinsIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value + Ord, S: Storage> fmt::Debug for AddWinsSet<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
