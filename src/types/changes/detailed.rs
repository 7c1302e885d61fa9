//! A data type whose changes also say what was lost.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Deref;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::unstable::Unstable;
use crate::clock::{MessageId, Seen, Tag};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Plain, Redo, Remade, Report,
    StateOrEffect, UpdateError, Versions,
};

/// The data type `T`, whose changes also give what each deletion deleted, and each update that a removal dropped. Use
/// `Watched<Detailed<T>>` as the whole document's type. Feature `alloc`.
///
/// It has the operations, frames and files of `T`. It keeps a copy of each effect until a compaction finds that stable.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::changes::{Detail, Detailed, MapChange, TextChange};
/// use causeproof::types::{MapOp, RemoveWinsMap, Text, TextOp, Watched};
///
/// group!(Pair { Ada, Ben });
///
/// let [mut ada, mut ben] = Pair::replicas::<Watched<Detailed<RemoveWinsMap<u8, Text>>>>().into_members();
/// let note = ada.update(MapOp::Update(1, TextOp::insert(0, "torque checked")))?;
/// ada.take_changes().for_each(drop);
///
/// // Ben removes the key before he has heard of Ada's note.
/// let removal = ben.update(MapOp::Remove(1))?;
/// ada.admit(&removal)?.apply();
///
/// let contents = vec![MapChange::Added(1), MapChange::Updated(1, TextChange::Inserted(0, "torque checked".into()))];
/// assert!(ada.take_changes().map(|changed| changed.change).eq([
///     Detail::Deleted { change: MapChange::Removed(1), contents },
///     Detail::Dropped { update: note.id(), operation: 0, removal: removal.id() },
/// ]));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone)]
pub struct Detailed<T: Observe> {
    inner: T,
    removals: Unstable<T::Effect>,
    /// The other effects, but for those that have been reported as dropped.
    updates: Unstable<T::Effect>,
}

/// A change to a [`Detailed`] data type, whose own changes are of type `C`. Feature `alloc`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Detail<C> {
    /// Any change but a deletion. A snapshot gives all its changes in this form.
    Changed(C),
    /// Text, elements, an item or a key are gone.
    Deleted {
        /// The deletion.
        change: C,
        /// What it deleted, as the changes that would put that back.
        contents: Vec<C>,
    },
    /// An update counts for nothing, because its key or its item was removed by a member that had not seen it. This is
    /// reported when the second of the two messages is applied, at the update's author as at any other member.
    Dropped {
        /// The message of the update, which names its author.
        update: MessageId,
        /// The update's place in its message, counted from 0.
        operation: usize,
        /// The message of the removal.
        removal: MessageId,
    },
}

impl<C> Detail<C> {
    /// The change to the read, if there is one.
    pub fn change(&self) -> Option<&C> {
        match self {
            Self::Changed(change) | Self::Deleted { change, .. } => Some(change),
            Self::Dropped { .. } => None,
        }
    }
}

impl<T: Observe> Detailed<T> {
    fn new(inner: T) -> Self {
        Self { inner, removals: Unstable::new(), updates: Unstable::new() }
    }

    /// Applies an effect and reports its changes. Returns whether there were any.
    fn observe_inner(
        &mut self,
        effect: &T::Effect,
        delivery: Delivery<'_>,
        report: &mut dyn FnMut(Detail<T::Change>),
    ) -> bool {
        let mut foreseen = VecDeque::new();
        self.inner
            .foresee_deletions(effect, *delivery, &mut |deletion, content| foreseen.push_back((deletion, content)));
        let mut has_changed = false;
        self.inner.observe(effect, delivery, &mut |change| {
            has_changed = true;
            let count = foreseen.iter().take_while(|(deletion, _)| *deletion == change).count();
            let contents = foreseen.drain(..count).map(|(_, content)| content).collect();
            report(if count == 0 { Detail::Changed(change) } else { Detail::Deleted { change, contents } });
        });
        has_changed
    }

    fn remember(&mut self, effect: &T::Effect, context: Context<'_>) {
        let kind = if T::removes(None, effect, effect) { &mut self.removals } else { &mut self.updates };
        kind.push(effect.clone(), context);
    }
}

impl<T: Observe> Observe for Detailed<T> {
    type Change = Detail<T::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        self.inner.diff(&later.inner, &mut |author, change| report(author, Detail::Changed(change)));
    }

    /// A removal that changes nothing has dropped nothing, and an update that changes something has not been dropped.
    /// That tells apart two values which one key has had in turn.
    fn observe(&mut self, effect: &T::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let context = *delivery;
        let has_changed = self.observe_inner(effect, delivery, report);
        let is_removal = T::removes(None, effect, effect);
        let state = Some(&self.inner);
        if is_removal && has_changed {
            for (update, operation) in self.updates.take_concurrent(context, |update| T::removes(state, effect, update))
            {
                report(Detail::Dropped { update, operation, removal: context.id() });
            }
        }
        if !is_removal
            && !has_changed
            && let Some(removal) = self.removals.find_concurrent(context, |removal| T::removes(state, removal, effect))
        {
            return report(Detail::Dropped { update: context.id(), operation: context.index(), removal });
        }
        self.remember(effect, context);
    }
}

impl<T: Observe> Crdt for Detailed<T> {
    type Op = T::Op;
    type Effect = T::Effect;
    type View<'a> = T::View<'a>;
    const TAG: Tag = T::TAG;
    const INDEPENDENT: bool = T::INDEPENDENT;
    const MAX_BYTES: MaxBytes = T::MAX_BYTES;
    const VERSIONS: Versions = T::VERSIONS;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn initial() -> Self {
        Self::new(T::initial())
    }

    fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<T::Effect, UpdateError> {
        self.inner.prepare(op, context)
    }

    fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
        self.inner.effect(effect, delivery);
    }

    fn redo(&self, op: T::Op, redo: Redo<'_, Self>) -> Remade<T::Op> {
        let effect = redo.effect();
        self.inner.redo(op, redo.part((), effect, |old| Some(&old.inner)))
    }

    fn recall(&mut self, effect: &T::Effect, recalled: crate::crdt::Recalled<'_>) {
        self.remember(effect, recalled.0);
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
        self.inner.feed_digest(digest);
    }

    fn validate(&self, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.inner.validate(effect, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.inner.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.inner.compact(stable);
        self.removals.compact(stable);
        self.updates.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self { inner, removals, updates }) => {
                visitor.on_reset(|| {
                    *removals = Unstable::new();
                    *updates = Unstable::new();
                });
                visitor.part(inner);
            }
            StateOrEffect::Effect(effect) => visitor.part_effect::<T>(effect),
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m T::Op)> + Clone) -> Result<(), UpdateError> {
        self.inner.rehearse(ops)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m T::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.inner.validate_all(effects)
    }
}

impl<T: Observe> Deref for Detailed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T: Observe + Plain> Plain for Detailed<T> {
    fn serialize_plain<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.inner.serialize_plain(serializer)
    }
}

impl<T: Observe + fmt::Debug> fmt::Debug for Detailed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<T: Observe + Serialize> Serialize for Detailed<T> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.inner.serialize(serializer)
    }
}

impl<'de, T: Observe + Deserialize<'de>> Deserialize<'de> for Detailed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::new)
    }
}
