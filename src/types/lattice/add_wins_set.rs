//! The state-based add-wins set.

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

use super::check_room;
use super::pairs::{Found, pairs};
use super::shares::Shares;
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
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

    /// Whether it has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn has_seen(&self, add: MessageId) -> bool {
        add.number() <= self.seen.get(add.author())
    }

    fn elements_of(&self, author: ReplicaId) -> impl Iterator<Item = &T> {
        self.adds.iter().filter(move |(_, add)| add.author() == author).map(|(element, _)| element)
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
        let [mine, theirs] = [self, other].map(|set| set.adds.iter().map(|add| (add, ())));
        let standing = pairs(mine, theirs).filter(|((_, add), found)| match found {
            Found::Left(()) => !other.has_seen(**add),
            Found::Right(()) => !self.has_seen(**add),
            Found::Both(..) => true,
        });
        let adds = Table::from_sorted(standing.map(|((element, add), _)| (element.clone(), *add)));
        let joined = Self { adds: adds.ok_or(Invalid::OverQuota)?, seen: self.seen.join(&other.seen)? };
        joined.check_quotas()?;
        Ok(joined)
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
