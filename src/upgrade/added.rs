//! A field that a struct has gained.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::ops::Deref;

use serde::de::value::UnitDeserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::in_place::SinceSeed;
use crate::clock::{ReplicaId, Seen, Tag};
use crate::crdt::in_place::InPlace;
use crate::crdt::size::{SMALL, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Plain, Removable, Report,
    StateOrEffect, UpdateError, Versions, nulls, parts,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
use crate::wire::since::Since;

/// A field that version `V` has added to a [`compose!`](crate::compose) struct, at any depth.
/// It takes the operations of `T`, and dereferences to it. It must stand after the fields of earlier versions.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Latest, Message, Replica};
/// use causeproof::types::{Counter, CounterOp};
/// use causeproof::upgrade::Added;
/// use causeproof::wire::DecodeError;
///
/// compose! {
///     struct Old { starts: Counter as Starts }
///     enum OldOp;
///     enum OldEffect;
/// }
///
/// compose! {
///     struct Pump { starts: Counter as Starts, hours: Added<Counter, 2> as Hours }
///     enum PumpOp;
///     enum PumpEffect;
/// }
///
/// # fn main() -> Result<(), causeproof::Error> {
/// let pump = DocumentId::named("pump");
/// let save = Replica::<Old>::new(pump, Identity::random()).save()?;
/// let mut new = Replica::<Pump>::resume(&save, pump, Latest::vouch())?;
///
/// let started = new.update(PumpOp::Starts(CounterOp::Add(1)))?.to_bytes()?;
/// let ran = new.update(PumpOp::Hours(CounterOp::Add(8)))?.to_bytes()?;
/// assert!(Message::<Old>::decode(&started, pump).is_ok());
/// assert_eq!(Message::<Old>::decode(&ran, pump), Err(DecodeError::NewerVersion { found: 2, known: 1 }));
/// assert_eq!(new.state().hours.value(), 8);
/// # Ok(())
/// # }
/// ```
///
/// A new field before an old one would take the old field's messages for its own:
///
/// ```compile_fail,E0080
/// # use causeproof::{prelude::*, types::Counter, upgrade::Added};
/// compose! {
///     struct Pump { hours: Added<Counter, 2> as Hours, starts: Counter as Starts }
///     enum PumpOp;
///     enum PumpEffect;
/// }
/// // error[E0080]: evaluation panicked: an `Added` field must stand after every field of an earlier version
/// ```
#[derive(Clone)]
pub struct Added<T, const V: u8> {
    inner: T,
    /// Whether any effect has reached it. Until one has, `inner` is the initial state, and is left out of frames.
    is_used: bool,
}

/// The effect of an operation on an [`Added`] field.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AddedEffect<E, const V: u8>(E);

/// What the removal of a key takes from an [`Added`] field. It needs version `V` only if the field holds something.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AddedRemoval<R, const V: u8>(Since<V, R>);

impl<T: Crdt, const V: u8> Crdt for Added<T, V> {
    type Op = T::Op;
    type Effect = AddedEffect<T::Effect, V>;
    type View<'a> = T::View<'a>;
    const TAG: Tag = Tag::named("added").with(T::TAG);
    const INDEPENDENT: bool = T::INDEPENDENT;
    const MAX_BYTES: MaxBytes = {
        let MaxBytes { op, effect, state, removal, .. } = T::MAX_BYTES;
        MaxBytes::new(op, sum(&[SMALL, effect]), sum(&[SMALL, state])).with_removal(sum(&[SMALL, removal]))
    };
    const VERSIONS: Versions = T::VERSIONS.starting_in(V, T::TAG);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn initial() -> Self {
        Self { inner: T::initial(), is_used: false }
    }

    fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        self.inner.prepare(op, context).map(AddedEffect)
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.is_used = true;
        self.inner.effect(&effect.0, delivery);
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: T::Op, redo: Redo<'_, Self>) -> Remade<T::Op> {
        let AddedEffect(effect) = redo.effect();
        self.inner.redo(op, redo.part((), effect, |old| Some(&old.inner)))
    }

    fn eval(&self) -> T::View<'_> {
        self.inner.eval()
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt_read(f)
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.inner.equivalent(&other.inner)
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        // An old member lacks the field, and so must agree with one whose field holds nothing.
        if self.is_used && !is_initial(&self.inner) {
            self.inner.feed_digest(digest);
        }
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.inner.validate(&effect.0, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.inner.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.inner.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(added) => {
                visitor.on_reset(|| added.is_used = false);
                let had_replaced = visitor.has_replaced();
                visitor.part(&mut added.inner);
                // A migration's draft has put a state into this field.
                added.is_used |= visitor.has_replaced() && !had_replaced;
            }
            StateOrEffect::Effect(AddedEffect(effect)) => visitor.part_effect::<T>(effect),
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m T::Op)> + Clone) -> Result<(), UpdateError> {
        self.inner.rehearse(ops)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.inner.validate_all(effects.map(|(context, effect)| (context, &effect.0)))
    }
}

impl<T: Removable, const V: u8> Removable for Added<T, V> {
    type Removal = AddedRemoval<T::Removal, V>;

    fn prepare_removal(&self) -> Self::Removal {
        // If it is vacant, all that the remover has seen of it is undone already.
        AddedRemoval(Since((!self.inner.is_vacant()).then(|| self.inner.prepare_removal())))
    }

    fn remove(&mut self, removal: &Self::Removal, delivery: &Delivery<'_>) {
        if let AddedRemoval(Since(Some(removal))) = removal {
            self.inner.remove(removal, delivery);
        }
    }

    fn validate_removal(removal: &Self::Removal, context: Context<'_>) -> Result<(), Invalid> {
        match removal {
            AddedRemoval(Since(Some(removal))) => T::validate_removal(removal, context),
            AddedRemoval(Since(None)) => Ok(()),
        }
    }

    fn is_vacant(&self) -> bool {
        self.inner.is_vacant()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.inner.has_entry_of(author)
    }

    fn adds_entry(effect: &Self::Effect) -> bool {
        T::adds_entry(&effect.0)
    }
}

impl<T: Observe, const V: u8> Observe for Added<T, V> {
    type Change = T::Change;

    fn diff(&self, later: &Self, report: Report<'_, T::Change>) {
        self.inner.diff(&later.inner, report);
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(T::Change)) {
        self.is_used = true;
        self.inner.observe(&effect.0, delivery, report);
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(T::Change, T::Change),
    ) {
        self.inner.foresee_deletions(&effect.0, context, report);
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        T::removes(state.map(Deref::deref), &removal.0, &other.0)
    }
}

impl<T: Plain, const V: u8> Plain for Added<T, V> {
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize_plain(serializer)
    }
}

impl<T, const V: u8> Deref for Added<T, V> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T: PartialEq, const V: u8> PartialEq for Added<T, V> {
    fn eq(&self, other: &Self) -> bool {
        self.inner == other.inner
    }
}

impl<T: Eq, const V: u8> Eq for Added<T, V> {}

impl<T: Hash, const V: u8> Hash for Added<T, V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.inner.hash(hasher);
    }
}

impl<T: fmt::Debug, const V: u8> fmt::Debug for Added<T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<T: Serialize, const V: u8> Serialize for Added<T, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_used && serializer.is_human_readable() && nulls::is_null(&self.inner) {
            return Err(nulls::ambiguous());
        }
        Since::<V, _>(self.is_used.then_some(&self.inner)).serialize(serializer)
    }
}

impl<'de, T: Crdt + Deserialize<'de>, const V: u8> Deserialize<'de> for Added<T, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Since::<V, _>(inner) = Since::deserialize(deserializer)?;
        Ok(Self { is_used: inner.is_some(), inner: inner.unwrap_or_else(T::initial) })
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, place: &mut Self) -> Result<(), D::Error> {
        place.is_used = SinceSeed::<V, _>(InPlace(&mut place.inner)).deserialize(deserializer)?.is_some();
        if !place.is_used {
            parts::reset(&mut place.inner);
        }
        Ok(())
    }
}

impl<E: Serialize, const V: u8> Serialize for AddedEffect<E, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            return self.0.serialize(serializer);
        }
        Since::<V, _>(Some(&self.0)).serialize(serializer)
    }
}

impl<'de, E: Deserialize<'de>, const V: u8> Deserialize<'de> for AddedEffect<E, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return E::deserialize(deserializer).map(Self);
        }
        Since::<V, _>::deserialize(deserializer)?.0.map(Self).ok_or_else(|| Error::custom("an effect is missing"))
    }
}

/// Most removals are `()`, and JSON reads `Some(())` as `None`. So in a text format that removal is written as `true`.
impl<R: Serialize, const V: u8> Serialize for AddedRemoval<R, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Since(Some(removal))
                if serializer.is_human_readable() && size_of::<R>() == 0 && nulls::is_null(removal) =>
            {
                serializer.serialize_some(&true)
            }
            removal => removal.serialize(serializer),
        }
    }
}

impl<'de, R: Deserialize<'de>, const V: u8> Deserialize<'de> for AddedRemoval<R, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable()
            && size_of::<R>() == 0
            && let Ok(unit) = R::deserialize(UnitDeserializer::<D::Error>::new())
        {
            let is_present = Option::<IgnoredAny>::deserialize(deserializer)?.is_some();
            return Ok(Self(Since(is_present.then_some(unit))));
        }
        Since::deserialize(deserializer).map(Self)
    }
}

/// Under a map, whether an empty field has been used depends on the order of messages. This is not inlined, so that only
/// a field in use takes the stack for a second state.
#[inline(never)]
fn is_initial<T: Crdt>(state: &T) -> bool {
    state.equivalent(&T::initial())
}
