//! The list.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

use serde::de::{DeserializeSeed, Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[cfg(feature = "alloc")]
use super::Growable;
use super::rga::{Edit, Layout, ReadContent, Request, Rga, Several, Span};
use super::storage::{Backing, Slots};
use super::{Cursor, Place, Storage};
use crate::clock::{Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Validation, is_long};
use crate::crdt::digest::feed_each;
use crate::crdt::in_place::required;
use crate::crdt::nulls::Unambiguous;
use crate::crdt::size::{ID, NUMBER, SMALL, max, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, Value,
    Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};

/// A list of plain values: the Replicated Growable Array (RGA) of Roh, Jeon, Kim and Lee.
///
/// An element's id is its author and a time above all in the list. It goes right after the visible element before
/// its position, and of the elements with one anchor the greater id comes first. A deleted element leaves a tombstone
/// until its deletion is stable.
///
/// An edit costs O(log n) in the growable form, and is linear in the capacity in the fixed one. There an element
/// counts against its author until its tombstone goes, and the refusal of a full quota names the member that has yet
/// to acknowledge the deletion.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{List, ListOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<List<u8>>().round(|(ada, ben)| {
///     let (ada, route) = ada.update(ListOp::InsertAll(0, vec![10, 30]))?;
///     let (_, detour) = ben.apply(&route, prove()).update(ListOp::Insert(1, 20))?;
///     let (ada, _) = ada.update(ListOp::Delete(0, 1))?;
///     assert!(ada.apply(&detour, prove()).state().iter().eq(&[20, 30]));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone)]
pub struct List<T: Value, #[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage>(
    pub(super) Rga<<S as Backing>::Sequence<T>, S>,
);

/// An operation on a [`List`]. `P` holds several elements: a `Vec<T>` for a growable list, and a
/// `heapless::Vec<T, QUOTA>` for a fixed one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ListOp<T, #[cfg(feature = "alloc")] P = alloc::vec::Vec<T>, #[cfg(not(feature = "alloc"))] P> {
    /// Inserts an element at a position.
    Insert(usize, T),
    /// Inserts elements at a position, as one run.
    InsertAll(usize, P),
    /// Deletes, from a position, a number of elements.
    Delete(usize, usize),
}

/// The effect of a [`ListOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub struct ListEffect<T: Value, S: Storage>(pub(super) Edit<T, Several<T, S>, Several<Span, S>>);

/// The elements of a [`List`], in order.
#[derive(Clone)]
pub struct ListIter<'a, T: Value, S: Storage> {
    layout: &'a <S as Backing>::Sequence<T>,
    leaf: Option<usize>,
    at: usize,
    left: usize,
}

impl<T: Value, S: Storage> List<T, S> {
    /// The element at a position.
    pub fn get(&self, position: usize) -> Option<&T> {
        let (leaf, at) = self.0.layout().at_position(position)?;
        self.0.layout().leaf(leaf)?.content().get(at)
    }

    /// The elements, in order.
    pub fn iter(&self) -> ListIter<'_, T, S> {
        ListIter { layout: self.0.layout(), leaf: Some(0), at: 0, left: self.len() }
    }

    /// Returns a cursor that follows the element at `position`. If `position` is the length, the cursor follows the end
    /// of the list. Returns `None` for a greater position.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{List, ListOp, Place}};
    /// # let route = DocumentId::named("route");
    /// # let mut ada = Replica::<List<u8>>::new(route, Identity::random());
    /// let _route = ada.update(ListOp::InsertAll(0, vec![10, 30]))?;
    /// let goal = ada.state().cursor(1).expect("the list has two elements");
    ///
    /// let _detour = ada.update(ListOp::Insert(1, 20))?;
    /// assert_eq!(ada.state().locate(&goal), Place::At(2));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn cursor(&self, position: usize) -> Option<Cursor> {
        Cursor::at(&self.0, position)
    }

    /// Where a cursor of this list now stands.
    pub fn locate(&self, cursor: &Cursor) -> Place {
        cursor.locate(&self.0)
    }

    /// Where a cursor stands at every member that has the same messages, whichever of them have compacted. It ignores
    /// tombstones, so a deleted element gives [`Near`](Place::Near), and never [`Deleted`](Place::Deleted).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{List, ListOp, Place}};
    /// # let route = DocumentId::named("route");
    /// # let mut ada = Replica::<List<u8>>::new(route, Identity::random());
    /// let _route = ada.update(ListOp::InsertAll(0, vec![10, 20, 30]))?;
    /// let stop = ada.state().cursor(1).expect("the list has three elements");
    ///
    /// let _skipped = ada.update(ListOp::Delete(1, 1))?;
    /// assert_eq!(ada.state().locate_shared(&stop), Place::Near(1));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn locate_shared(&self, cursor: &Cursor) -> Place {
        cursor.locate_shared(&self.0)
    }

    /// Whether an element equals `value`.
    pub fn contains(&self, value: &T) -> bool {
        self.iter().any(|element| element == value)
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.0.layout().len()
    }

    /// Whether the list has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether a fixed list checks the steps of this message on a copy: if they are many, or if the group has one member.
    /// A deletion is stable at once there, so each step frees the space of the deletions before it.
    fn needs_copy<'m>(mut contexts: impl Iterator<Item = Context<'m>> + Clone) -> bool {
        if S::QUOTA.is_none() {
            return false;
        }
        is_long(contexts.clone()) || contexts.nth(1).is_some_and(|second| second.is_stable(second.id()))
    }
}

impl<T: Value, S: Storage> Crdt for List<T, S> {
    type Op = ListOp<T, S::Piece<T>>;
    type Effect = ListEffect<T, S>;
    type View<'a> = ListIter<'a, T, S>;
    const TAG: Tag = Tag::named("list").with(T::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let quota = if let Some(quota) = S::QUOTA { quota } else { usize::MAX };
        let piece = sequence(quota, &[T::MAX_BYTES]);
        let spans = sequence(quota, &[ID, NUMBER]);
        // A run has up to six words, and their number takes at most one byte more than that of the runs.
        let outline = sum(&[
            sequence(<S::OneEach as Backing>::CAPACITY, &[ID]),
            2,
            sequence(S::CAPACITY, &[3 * NUMBER, 3 * SMALL]),
        ]);
        let op = sum(&[SMALL, NUMBER, max(NUMBER, piece)]);
        let effect = sum(&[SMALL, max(sum(&[NUMBER, ID, piece]), spans)]);
        MaxBytes::new(op, effect, sum(&[outline, sequence(S::CAPACITY, &[T::MAX_BYTES])]))
    };
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.with_ids().holding(T::ORIGIN);

    fn initial() -> Self {
        Self(Rga::new())
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let edit = match op {
            ListOp::Insert(position, element) => self.0.prepare_one(position, element, context),
            ListOp::InsertAll(position, piece) => self.0.prepare_run(position, Several::<T, S>::new(piece), context),
            ListOp::Delete(position, count) => self.0.prepare_deletion(position, count),
        };
        edit.map(ListEffect)
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.0.apply(&effect.0, &delivery);
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, mut redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let (edit, context) = (&redo.effect().0, redo.context());
        let at = |position| match op.clone() {
            ListOp::Insert(_, element) => ListOp::Insert(position, element),
            ListOp::InsertAll(_, piece) => ListOp::InsertAll(position, piece),
            ListOp::Delete(_, count) => ListOp::Delete(position, count),
        };
        if let ListOp::Delete(..) = op {
            let stretches = self.0.delete_again(edit, &redo)?;
            return Ok(stretches.into_iter().map(|(position, count)| ListOp::Delete(position, count)).collect());
        }
        let prepare = |position| self.prepare(at(position), context).map(|effect| effect.0);
        let position = self.0.insert_again(edit, redo.state().map(|old| &old.0), &mut redo, prepare)?;
        Ok(alloc::vec![at(position)])
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.0.has_same_ids(&other.0) && self.iter() == other.iter()
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_ids(digest);
        feed_each(self.iter(), digest);
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.0.validate(&effect.0, context, &mut (0..0))
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(list) => list.0.visit(visitor),
            StateOrEffect::Effect(ListEffect(edit)) => {
                for element in edit.elements() {
                    visitor.value(element);
                }
                edit.each_deletion(&mut |first, len| visitor.deleted_span(first, len));
            }
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.0.compact(stable);
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        if Self::needs_copy(ops.clone().map(|(context, _)| context)) {
            return Rehearsal::check_on_copy(self, ops);
        }
        let requests = ops.clone().map(|(_, op)| match op {
            ListOp::Insert(position, _) => Request::Insert(*position, 1),
            ListOp::InsertAll(position, piece) => Request::Insert(*position, piece.len()),
            ListOp::Delete(position, count) => Request::Delete(*position, *count),
        });
        match ops.clone().next() {
            Some((context, _)) if S::QUOTA.is_some() => self.0.rehearse_fixed(requests, context),
            _ => self.0.rehearse(requests),
        }
    }

    fn validate_all<'m>(
        &self,
        mut effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        if Self::needs_copy(effects.clone().map(|(context, _)| context)) {
            return Validation::check_on_copy(self, effects);
        }
        let mut fresh = 0..0;
        effects.try_for_each(|(context, effect)| self.0.validate(&effect.0, context, &mut fresh))
    }
}

impl<'a, T: Value, S: Storage> Iterator for ListIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        loop {
            let leaf = self.leaf?;
            if let Some(element) = self.layout.leaf(leaf)?.content().get(self.at) {
                self.at += 1;
                self.left = self.left.saturating_sub(1);
                return Some(element);
            }
            self.leaf = self.layout.next(leaf);
            self.at = 0;
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<T: Value, S: Storage> ExactSizeIterator for ListIter<'_, T, S> {}

iterator_as_view!([T: Value, S: Storage] ListIter<'_, T, S>, debug_list);

impl<'a, T: Value, S: Storage> IntoIterator for &'a List<T, S> {
    type Item = &'a T;
    type IntoIter = ListIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value, S: Storage> fmt::Debug for List<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}

impl<T: Value, S: Storage> PartialEq for List<T, S> {
    fn eq(&self, other: &Self) -> bool {
        self.0.has_same_runs(&other.0) && self.iter() == other.iter()
    }
}

impl<T: Value + Eq, S: Storage> Eq for List<T, S> {}

impl<T: Value + Hash, S: Storage> Hash for List<T, S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_runs(hasher);
        for element in self {
            element.hash(hasher);
        }
    }
}

impl<T: Value + Serialize, S: Storage> Serialize for List<T, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        struct Visible<'a, T: Value, S: Storage>(&'a List<T, S>);

        impl<T: Value + Serialize, S: Storage> Serialize for Visible<'_, T, S> {
            fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
                let mut elements = serializer.serialize_seq(Some(self.0.len()))?;
                for element in self.0.iter() {
                    elements.serialize_element(&Unambiguous(element))?;
                }
                elements.end()
            }
        }

        (&self.0, Visible(self)).serialize(serializer)
    }
}

impl<'de, T: Value + Deserialize<'de>, S: Storage> Deserialize<'de> for List<T, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut list = Self::initial();
        Self::deserialize_in_place(deserializer, &mut list)?;
        Ok(list)
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, list: &mut Self) -> Result<(), D::Error> {
        list.0.read(deserializer, PhantomData::<T>)
    }
}

impl<'de, T: Deserialize<'de>, C: Slots<T>> ReadContent<'de, C> for PhantomData<T> {
    fn read<A: SeqAccess<'de>>(self, parts: &mut A, content: &mut C) -> Result<usize, A::Error> {
        required(parts.next_element_seed(Fill(content, self)))?;
        Ok(content.len())
    }
}

struct Fill<'a, C, T>(&'a mut C, PhantomData<T>);

impl<'de, T: Deserialize<'de>, C: Slots<T>> DeserializeSeed<'de> for Fill<'_, C, T> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, T: Deserialize<'de>, C: Slots<T>> Visitor<'de> for Fill<'_, C, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the elements of a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(element) = items.next_element()? {
            if !self.0.append(element) {
                return Err(Error::custom("a list has more elements than there is room for"));
            }
        }
        Ok(())
    }
}
