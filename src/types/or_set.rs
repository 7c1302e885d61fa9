//! The observed-remove set.

use core::borrow::Borrow;
use core::cmp::Ordering;
use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::changes::{SetChange, each_key};
use super::storage::{Entries, Table, check_quota, check_quotas, deserialize_as_field, over_quota};
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation, is_long};
use crate::crdt::size::{ID, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Removable, Report, StateOrEffect,
    UpdateError, Value, Versions,
};

/// An observed-remove, or add-wins, set: an element is present if some add of it was seen by no remove of it.
///
/// It keeps no tombstones. In the fixed form an element counts against each replica whose add of it still stands, and
/// a remove frees that space at once.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{OrSet, SetOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<OrSet<u16>>().round(|(ada, ben)| {
///     let (ada, raised) = ada.update(SetOp::Add(404))?;
///     let (ben, cleared) = ben.apply(&raised, prove()).update(SetOp::Remove(404))?;
///     let (ada, raised_again) = ada.update(SetOp::Add(404))?; // Ben's remove has not seen this
///     assert!(ada.apply(&cleared, prove()).state().contains(&404));
///     assert!(ben.apply(&raised_again, prove()).state().contains(&404));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound = "T: Serialize")]
pub struct OrSet<
    T: Value + Ord,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// The adds that no other operation on their element has seen: for each element, at most one of each author.
    adds: Table<T, MessageId, S>,
}

/// An operation on an [`OrSet`], where it is also its own effect, or on a state-based set that has removals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum SetOp<T> {
    /// Adds an element.
    Add(T),
    /// Undoes the adds of an element that this replica has seen, if there are any.
    Remove(T),
}

/// The elements of an [`OrSet`], in order.
#[derive(Clone)]
pub struct SetIter<'a, T: Value + Ord, S: Storage> {
    adds: Entries<'a, T, MessageId, S>,
    previous: Option<&'a T>,
}

impl<T> SetOp<T> {
    fn element(&self) -> &T {
        let (Self::Add(element) | Self::Remove(element)) = self;
        element
    }
}

impl<T: Value + Ord, S: Storage> OrSet<T, S> {
    /// Whether the element is present.
    pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.adds.get(element).is_some()
    }

    /// The elements, in order.
    pub fn iter(&self) -> SetIter<'_, T, S> {
        SetIter { adds: self.adds.iter(), previous: None }
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.adds.keys()
    }

    /// Whether the set has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn elements_of(&self, author: ReplicaId) -> impl Iterator<Item = &T> {
        self.adds.iter().filter(move |(_, id)| id.author() == author).map(|(element, _)| element)
    }

    #[inline]
    fn check_room(&self, op: &SetOp<T>, context: Context<'_>) -> Result<(), UpdateError> {
        let SetOp::Add(new) = op else { return Ok(()) };
        check_quota::<S>(context, || self.elements_of(context.author()).filter(|held| *held != new).count() + 1)
    }

    /// As `check_room` for each operation of a message, after those before it. An operation has seen its author's adds.
    fn check_batch<'m, P: Pass<Step<Self> = SetOp<T>>>(&self, ops: impl Steps<'m, SetOp<T>>) -> Result<(), P::Error> {
        if S::QUOTA.is_none() {
            return Ok(());
        }
        if is_long(ops.clone()) {
            return P::check_on_copy(self, ops);
        }
        let Some((first, _)) = ops.clone().next() else { return Ok(()) };
        let mut held = self.elements_of(first.author()).count();
        for (at, (context, op)) in ops.clone().enumerate() {
            let was_held = match ops.clone().take(at).filter(|(_, earlier)| earlier.element() == op.element()).last() {
                Some((_, earlier)) => matches!(earlier, SetOp::Add(_)),
                None => self.elements_of(first.author()).any(|other| other == op.element()),
            };
            held = held.saturating_sub(usize::from(was_held));
            if let SetOp::Add(_) = op {
                held = held.saturating_add(1);
                check_quota::<S>(context, || held).map_err(P::quota_error)?;
            }
        }
        Ok(())
    }
}

impl<T: Value + Ord, S: Storage> Crdt for OrSet<T, S> {
    type Op = SetOp<T>;
    type Effect = SetOp<T>;
    type View<'a> = SetIter<'a, T, S>;
    const TAG: Tag = Tag::named("or set").with(T::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let op = sum(&[SMALL, T::MAX_BYTES]);
        MaxBytes::new(op, op, sequence(S::CAPACITY, &[T::MAX_BYTES, ID])).with_removal(0)
    };
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);
    const INDEPENDENT: bool = S::QUOTA.is_none();

    fn initial() -> Self {
        Self { adds: Table::new() }
    }

    #[inline]
    fn prepare(&self, op: SetOp<T>, context: Context<'_>) -> Result<SetOp<T>, UpdateError> {
        self.check_room(&op, context)?;
        Ok(op)
    }

    #[inline]
    fn effect(&mut self, op: &SetOp<T>, delivery: Delivery<'_>) {
        // An add stands in for the adds that it has seen: any remove that sees it sees them.
        let (element, add) = match op {
            SetOp::Add(element) => (element, Some(delivery.id())),
            SetOp::Remove(element) => (element, None),
        };
        self.adds.replace(element, |id| delivery.has_seen(*id), add);
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.len() as u64));
        for (element, add) in self.adds.iter() {
            T::feed_digest(element, digest);
            digest.feed(add);
        }
    }

    #[inline]
    fn validate(&self, op: &SetOp<T>, context: Context<'_>) -> Result<(), Invalid> {
        self.check_room(op, context).map_err(over_quota)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(set) => visitor.on_reset(|| set.adds.clear()),
            StateOrEffect::Effect(op) => visitor.value(op.element()),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let mut previous = None;
        for (element, id) in self.adds.iter() {
            if id.number() == 0 || !applied.contains(*id) {
                return Err(Invalid::UnseenMessage);
            }
            let current = Some((element, id.author()));
            if previous >= current {
                return Err(Invalid::Inconsistent);
            }
            previous = current;
        }
        check_quotas::<S>(|author| self.elements_of(author).count())
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.check_batch::<Rehearsal>(ops)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.check_batch::<Validation>(effects)
    }
}

impl<T: Value + Ord, S: Storage> Removable for OrSet<T, S> {
    type Removal = ();

    fn prepare_removal(&self) {}

    fn remove(&mut self, (): &(), delivery: &Delivery<'_>) {
        self.adds.retain(|_, id| !delivery.has_seen(*id));
    }

    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.elements_of(author).next().is_some()
    }

    fn adds_entry(op: &SetOp<T>) -> bool {
        matches!(op, SetOp::Add(_))
    }
}

impl<T: Value + Ord, S: Storage> Observe for OrSet<T, S> {
    type Change = SetChange<T>;

    fn diff(&self, later: &Self, report: Report<'_, SetChange<T>>) {
        let earlier_elements = self.iter().map(|element| (element, ()));
        let later_elements = later.iter().map(|element| (element, ()));
        each_key(earlier_elements, later_elements, |element, before, after| match (before, after) {
            (None, _) => report(later.adds.get(element).map(|id| id.author()), SetChange::Added(element.clone())),
            (_, None) => report(None, SetChange::Removed(element.clone())),
            _ => {}
        });
    }

    fn observe(&mut self, op: &SetOp<T>, delivery: Delivery<'_>, report: &mut dyn FnMut(SetChange<T>)) {
        let element = op.element();
        let before = self.len();
        self.effect(op, delivery);
        match self.len().cmp(&before) {
            Ordering::Greater => report(SetChange::Added(element.clone())),
            Ordering::Less => report(SetChange::Removed(element.clone())),
            Ordering::Equal => {}
        }
    }
}

impl<'a, T: Value + Ord, S: Storage> Iterator for SetIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        let (element, _) = self.adds.find(|(element, _)| Some(*element) != self.previous)?;
        self.previous = Some(element);
        self.previous
    }
}

deserialize_as_field!([T: Value + Ord + Deserialize<'de>, S: Storage] OrSet<T, S>, adds);
iterator_as_view!([T: Value + Ord, S: Storage] SetIter<'_, T, S>, debug_set);

impl<'a, T: Value + Ord, S: Storage> IntoIterator for &'a OrSet<T, S> {
    type Item = &'a T;
    type IntoIter = SetIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value + Ord, S: Storage> fmt::Debug for OrSet<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
