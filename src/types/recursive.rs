//! Data types that hold themselves.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Deref;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{Seen, Tag};
use crate::crdt::itself::Composed;
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, Observe, Origin, PartVisitor, Plain, Redo, Remade, Report, StateOrEffect,
    UpdateError, ValueError,
};

/// The most levels of [`Recursive`] that one operation can pass. Feature `alloc`.
// Through a map each takes three of a message's 96 levels, which leaves 24 for a value and for what holds the struct.
pub const MAX_RECURSION: usize = 24;

/// The [`compose!`](crate::compose) struct `T`, inside itself. Feature `alloc`.
///
/// Put it in an [`ItemList`](super::ItemList), a [`RemoveWinsMap`](super::RemoveWinsMap) or a [`Tree`](super::Tree). It
/// reads as a `T`, and its operations, effects and changes are those of `T` in a `Box`.
///
/// An operation that passes more than [`MAX_RECURSION`] levels is refused with
/// `UpdateError::Unsendable(ValueError::TooDeep)`. For any depth, or to move a part to another parent, use a `Tree`.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{ItemList, ItemOp, Recursive, Text, TextOp};
///
/// compose! {
///     struct Step { title: Text as Title, steps: ItemList<Recursive<Step>> as Steps }
///     enum StepOp;
///     enum StepEffect;
/// }
///
/// let mut card = Replica::<Step>::new(DocumentId::named("card"), Identity::random());
/// let title = StepOp::Title(TextOp::insert(0, "Drain"));
/// let _message = card.update_all([
///     StepOp::Steps(ItemOp::Insert(0)),
///     StepOp::Steps(ItemOp::Update(0.into(), Box::new(title))),
/// ])?;
/// assert_eq!(card.state().steps.get(0).unwrap().title.to_string(), "Drain");
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// The tag and the versions of a `Recursive` leave out those of `T`, which the `T` around it already gives. So use it
/// only inside `T`. Where two structs hold each other, it goes in the inner one, and names the outer one.
pub type Recursive<T> = Inside<&'static T>;

/// The type behind [`Recursive`], which is the name to write. Feature `alloc`.
pub struct Inside<R: Composed>(Box<R::Struct>);

/// The steps of a message, one level further in. They are collected so that each level has the same type of iterator,
/// or the compiler would instantiate the check without end.
fn deeper<'m, X>(steps: impl Iterator<Item = (Context<'m>, &'m Box<X>)>) -> Option<Vec<(Context<'m>, &'m X)>> {
    steps.map(|(context, step)| Some((context.deeper(MAX_RECURSION)?, &**step))).collect()
}

impl<R: Composed> Crdt for Inside<R> {
    type Op = Box<<R::Struct as Crdt>::Op>;
    type Effect = Box<<R::Struct as Crdt>::Effect>;
    type View<'a> = <R::Struct as Crdt>::View<'a>;
    // No constant may depend on that of the struct, which depends on this one.
    const TAG: Tag = Tag::named("recursive");
    const ORIGIN: Origin<Self> = Origin::READ_BACK.with_ids();

    fn initial() -> Self {
        Self(Box::new(R::Struct::initial()))
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let context = context.deeper(MAX_RECURSION).ok_or(ValueError::TooDeep)?;
        self.0.prepare(*op, context).map(Box::new)
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.0.effect(effect, delivery);
    }

    fn eval(&self) -> Self::View<'_> {
        self.0.eval()
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt_read(f)
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.0.equivalent(&other.0)
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_digest(digest);
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.0.validate(effect, context.deeper(MAX_RECURSION).ok_or(Invalid::TooDeep)?)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.0.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self(inner)) => {
                // It holds nothing but its part.
                visitor.on_reset(|| {});
                visitor.part::<R::Struct>(inner);
            }
            StateOrEffect::Effect(effect) => visitor.part_effect::<R::Struct>(effect),
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.0.rehearse(deeper(ops).ok_or(ValueError::TooDeep)?.iter().copied())
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.0.validate_all(deeper(effects).ok_or(Invalid::TooDeep)?.iter().copied())
    }

    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let effect = redo.effect();
        let ops = self.0.redo(*op, redo.part("inner", &**effect, |old| Some(&*old.0)))?;
        Ok(ops.into_iter().map(Box::new).collect())
    }
}

impl<R: Composed<Struct: Observe>> Observe for Inside<R> {
    type Change = Box<<R::Struct as Observe>::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        self.0.diff(&later.0, &mut |author, change| report(author, Box::new(change)));
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        self.0.observe(effect, delivery, &mut |change| report(Box::new(change)));
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        self.0
            .foresee_deletions(effect, context, &mut |deletion, content| report(Box::new(deletion), Box::new(content)));
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        R::Struct::removes(state.map(Deref::deref), removal, other)
    }
}

impl<R: Composed> Plain for Inside<R> {
    fn serialize_plain<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        const { assert!(R::IS_PLAIN, "a field of this recursive struct lacks `Plain`") };
        R::serialize_if_plain(&self.0, serializer)
    }
}

impl<R: Composed> Deref for Inside<R> {
    type Target = R::Struct;

    fn deref(&self) -> &R::Struct {
        &self.0
    }
}

impl<R: Composed> Clone for Inside<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: Composed<Struct: PartialEq>> PartialEq for Inside<R> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<R: Composed<Struct: Eq>> Eq for Inside<R> {}

impl<R: Composed<Struct: core::hash::Hash>> core::hash::Hash for Inside<R> {
    fn hash<H: core::hash::Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl<R: Composed<Struct: fmt::Debug>> fmt::Debug for Inside<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<R: Composed<Struct: Serialize>> Serialize for Inside<R> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, R: Composed<Struct: Deserialize<'de>>> Deserialize<'de> for Inside<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Box::deserialize(deserializer).map(Self)
    }
}
