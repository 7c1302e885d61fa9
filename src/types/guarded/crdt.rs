//! Preparing, checking and applying the operations of a guarded type.

use core::fmt;
use core::marker::PhantomData;

use super::order::Sorted;
use super::{Guarded, GuardedEffect, Order, Rule, Step};
use crate::clock::{Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal};
use crate::crdt::size::{NUMBER, SMALL, max, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Report, StateOrEffect,
    UpdateError, Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};

impl<T: Crdt, R: Rule<T>, O: Order> Guarded<T, R, O> {
    /// Whether the rule holds after an effect. Not inlined, so that only an ordered operation takes stack for the copy.
    #[inline(never)]
    fn would_hold(&self, effect: &T::Effect, context: Context<'_>) -> bool {
        let mut copy = self.inner.clone();
        // The copy belongs to no replica.
        copy.effect(effect, Delivery::new(context));
        R::holds(&copy)
    }

    /// Checks what the effects of one message ask of the order.
    ///
    /// With tokens this never fails. It is there for a message that was made in some other way, and turns what would be a
    /// broken rule into a refusal.
    fn validate_order<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m GuardedEffect<T::Effect>)> + Clone,
    ) -> Result<(), Invalid> {
        let follows_latest = |context: Context<'_>| self.latest.is_none_or(|latest| context.has_seen(latest));
        if effects.clone().any(|(context, effect)| effect.is_ordered() && !follows_latest(context)) {
            return Err(Invalid::Unordered);
        }
        self.order.validate(effects.filter_map(|(context, effect)| match effect.0 {
            Step::Free(_) => None,
            Step::Ordered(_) => Some((context, None)),
            Step::Lock(effect) => Some((context, Some(effect))),
        }))
    }

    /// Applies all of an effect but its update of the data type.
    fn note(&mut self, effect: &GuardedEffect<T::Effect>, delivery: &Delivery<'_>) {
        if effect.is_ordered() {
            self.latest = Some(delivery.id());
        }
        if let Step::Lock(effect) = effect.0 {
            self.order.effect(effect, delivery);
        }
    }
}

impl<T: Crdt, R: Rule<T>, O: Order> Crdt for Guarded<T, R, O> {
    type Op = O::Op<T::Op>;
    type Effect = GuardedEffect<T::Effect>;
    type View<'a> = T::View<'a>;
    const TAG: Tag = Tag::named("guarded").with(T::TAG).with_name(R::NAME).with(O::TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        sum(&[T::MAX_BYTES.op, O::MAX_BYTES.op]),
        sum(&[SMALL, max(T::MAX_BYTES.effect, O::MAX_BYTES.effect)]),
        sum(&[T::MAX_BYTES.state, SMALL + 2 * NUMBER, O::MAX_BYTES.state]),
    );
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn initial() -> Self {
        Self { inner: T::initial(), latest: None, order: O::new(), rule: PhantomData }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let op = match self.order.prepare(op, context)? {
            Sorted::Update(op) => op,
            Sorted::Lock(effect) => return Ok(GuardedEffect(Step::Lock(effect))),
        };
        let is_ordered = R::is_ordered(&op);
        if is_ordered {
            self.order.check_token(context)?;
        }
        if R::PRECONDITION.is_some_and(|allows| !allows(&self.inner, &op)) {
            return Err(UpdateError::BreaksRule(R::NAME));
        }
        let effect = self.inner.prepare(op, context)?;
        if !is_ordered {
            Ok(GuardedEffect(Step::Free(effect)))
        } else if self.would_hold(&effect, context) {
            Ok(GuardedEffect(Step::Ordered(effect)))
        } else {
            Err(UpdateError::BreaksRule(R::NAME))
        }
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.note(effect, &delivery);
        if let Some(update) = effect.update() {
            self.inner.effect(update, delivery);
        }
    }

    fn eval(&self) -> T::View<'_> {
        self.inner.eval()
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt_read(f)
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.inner.equivalent(&other.inner) && self.order.equivalent(&other.order)
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.inner.feed_digest(digest);
        self.order.feed_digest(digest);
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.validate_order([(context, effect)].into_iter())?;
        effect.update().map_or(Ok(()), |update| self.inner.validate(update, context))
    }

    /// The rule itself is not checked. If a wrong choice of ordered operations has broken it, the state must still open.
    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.latest.is_some_and(|latest| !applied.contains(latest)) {
            return Err(Invalid::UnseenMessage);
        }
        self.order.validate_state(applied)?;
        self.inner.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.order.compact(stable);
        self.inner.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(guarded) => {
                visitor.on_reset(|| {
                    guarded.latest = None;
                    guarded.order = O::new();
                });
                visitor.rule(R::NAME, || R::holds(&guarded.inner));
                visitor.part(&mut guarded.inner);
            }
            StateOrEffect::Effect(effect) => {
                if let Some(update) = effect.update() {
                    visitor.part_effect::<T>(update);
                }
            }
        }
    }

    /// An update of the data type is made again if the new replica may make it. An operation on the lock is not.
    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let (Some(update), Some(effect)) = (O::update_in(&op), redo.effect().update()) else {
            return Ok(alloc::vec::Vec::new());
        };
        let updates = self.inner.redo(update.clone(), redo.part((), effect, |old| Some(&old.inner)))?;
        Ok(updates.into_iter().map(O::op_of).collect())
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        let is_free = |op| O::update_in(op).is_some_and(|update| !R::is_ordered(update));
        if R::PRECONDITION.is_some() || !ops.clone().all(|(_, op)| is_free(op)) {
            return Rehearsal::check_by_default(self, ops);
        }
        self.inner.rehearse(ops.filter_map(|(context, op)| Some((context, O::update_in(op)?))))
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.validate_order(effects.clone())?;
        self.inner.validate_all(effects.filter_map(|(context, effect)| Some((context, effect.update()?))))
    }
}

/// The changes are those of the data type. The lock is no part of the read.
impl<T: Observe, R: Rule<T>, O: Order> Observe for Guarded<T, R, O> {
    type Change = T::Change;

    fn diff(&self, later: &Self, report: Report<'_, T::Change>) {
        self.inner.diff(&later.inner, report);
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(T::Change)) {
        self.note(effect, &delivery);
        if let Some(update) = effect.update() {
            self.inner.observe(update, delivery, report);
        }
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(T::Change, T::Change),
    ) {
        if let Some(update) = effect.update() {
            self.inner.foresee_deletions(update, context, report);
        }
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        let inner = state.map(|state| &state.inner);
        removal.update().zip(other.update()).is_some_and(|(removal, other)| T::removes(inner, removal, other))
    }
}
