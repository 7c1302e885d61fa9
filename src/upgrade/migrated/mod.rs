//! A data type that gives way to another.
//!
//! **Why all convert the same history.** Whoever has applied the beginning makes no more old updates. So once that is
//! stable at a member, it has every old update that will ever count, and so has whoever can apply its `Finish`.

mod stored;

use core::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::either::Either;
use super::steps::Step;
use super::{Draft, MigrateFrom, MigrationChange, MigrationEffect, MigrationOp, Stage};
use crate::clock::{MessageId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation};
use crate::crdt::size::{ID, NUMBER, SMALL, max, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Invalid, MaxBytes, Observe, Origin, PartVisitor, Plain, Report, StateOrEffect,
    UpdateError, Versions,
};
use crate::wire::digest::{ByteSum, ordered_digest};

/// A data type that is an `Old` until its members migrate it, in version `V`, and a `New` from then on. Put it where
/// `Old` stood: as the whole document, or as one field.
///
/// 1. Once all have version `V`, any member writes [`Begin`](MigrationOp::Begin). Each that applies it stops updating.
/// 2. Once all have acknowledged that, any member writes [`Finish`](MigrationOp::Finish). Each that applies it
///    [converts](MigrateFrom) its state, and goes on with the new type.
///
/// Updates that were concurrent with the beginning are converted with the rest. A member that stays silent holds the
/// migration up until it is retired, and then gets its updates handed back.
///
/// It loads in place unless the bytes hold the other of its two types. That type is then read on the stack, as it is built
/// there by `Finish`.
///
/// ```
/// use causeproof::crdt::UpdateError;
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
/// use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp, Stage};
///
/// compose! {
///     struct Tank { level: LwwRegister<i64> as Level }
///     enum TankOp;
///     enum TankEffect;
/// }
///
/// impl MigrateFrom<Counter> for Tank {
///     const ORDERED_DIGEST: bool = true;
///
///     fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
///         new.update(TankOp::Level(RegisterOp::Write(old.value() as i64)))
///     }
/// }
///
/// group!(Pair { Ada, Ben });
///
/// # fn main() -> Result<(), causeproof::Error> {
/// Pair::replicas::<Migrated<Counter, Tank, 2>>().round(|(ada, ben)| {
///     let (ada, begun) = ada.update(MigrationOp::Begin)?;
///     let (ben, meanwhile) = ben.update(MigrationOp::Old(CounterOp::Add(7)))?;
///     let (ben, finished) = ben.apply(&begun, prove()).update(MigrationOp::Finish)?;
///     let ada = ada.apply(&meanwhile, prove()).apply(&finished, prove());
///     converged(&ada, &ben);
///     assert_eq!(ada.read(), Stage::New((Some(&7), ())));
///     Ok(())
/// })
/// # }
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Migrated<Old, New, const V: u8>(State<Old, New>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum State<O, N> {
    Old(O, Option<Freeze>),
    /// With the digest of the state that the migration built.
    New(N, u64),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Freeze {
    /// The least of the `Begin` messages, which are all concurrent.
    by: MessageId,
    /// Whether a compaction has found that message to be stable.
    is_stable: bool,
}

/// What an operation or an effect is for: the old type, the new type, or the stage of the migration.
enum Target<O, N> {
    Old(O),
    New(N),
    Stage,
}

impl<Old, New, const V: u8> Migrated<Old, New, V> {
    /// Its stage and its state.
    pub fn stage(&self) -> Stage<&Old, &New> {
        match &self.0 {
            State::Old(old, None) => Stage::Old(old),
            State::Old(old, Some(_)) => Stage::Frozen(old),
            State::New(new, _) => Stage::New(new),
        }
    }

    /// The state, once it has been migrated.
    pub fn migrated(&self) -> Option<&New> {
        if let State::New(new, _) = &self.0 { Some(new) } else { None }
    }

    fn bare_stage(&self) -> Stage<(), ()> {
        match self.stage() {
            Stage::Old(_) => Stage::Old(()),
            Stage::Frozen(_) => Stage::Frozen(()),
            Stage::New(_) => Stage::New(()),
        }
    }
}

impl<Old: Crdt, New: MigrateFrom<Old> + Serialize, const V: u8> Migrated<Old, New, V> {
    /// Checks the steps of one message. If all are for the type that it holds now, that type checks them.
    fn check_batch<'m, P: Pass>(
        &self,
        steps: impl Steps<'m, P::Step<Self>>,
        target: impl Fn(&'m P::Step<Self>) -> Target<&'m P::Step<Old>, &'m P::Step<New>> + Copy,
    ) -> Result<(), P::Error> {
        let for_old = move |(context, step)| match target(step) {
            Target::Old(step) => Some((context, step)),
            _ => None,
        };
        let for_new = move |(context, step)| match target(step) {
            Target::New(step) => Some((context, step)),
            _ => None,
        };
        match &self.0 {
            State::Old(old, None) if steps.clone().all(|step| for_old(step).is_some()) => {
                P::check_all(old, steps.filter_map(for_old))
            }
            State::New(new, _) if steps.clone().all(|step| for_new(step).is_some()) => {
                P::check_all(new, steps.filter_map(for_new))
            }
            _ => P::check_on_copy(self, steps),
        }
    }

    /// The digest of the state that a `Finish` with this context leads to.
    #[inline(never)]
    fn digest(old: &Old, freeze: Freeze, context: Context<'_>) -> Result<u64, UpdateError> {
        let new = Draft::<New>::build(old, freeze.by.author(), context.past())?;
        let digest = if New::ORDERED_DIGEST { ordered_digest(&new, V) } else { ByteSum::of_value(&new, V) };
        Ok(digest?)
    }

    #[inline(never)]
    fn finish(&mut self, digest: u64, context: Context<'_>) {
        // `prepare` or `validate` has built the same state to get its digest, so this build succeeds.
        if let State::Old(old, Some(freeze)) = &self.0
            && let Ok(new) = Draft::build(old, freeze.by.author(), context.past())
        {
            self.0 = State::New(new, digest);
        }
    }
}

impl<Old: Crdt, New: MigrateFrom<Old> + Serialize, const V: u8> Crdt for Migrated<Old, New, V> {
    type Op = MigrationOp<Old::Op, New::Op, V>;
    type Effect = MigrationEffect<Old::Effect, New::Effect, V>;
    type View<'a> = Stage<Old::View<'a>, New::View<'a>>;
    const TAG: Tag = Old::TAG;
    const MAX_BYTES: MaxBytes = {
        let old = Old::MAX_BYTES;
        let new = New::MAX_BYTES;
        MaxBytes::new(
            sum(&[2 * SMALL, max(old.op, new.op)]),
            sum(&[2 * SMALL, max(NUMBER, max(old.effect, new.effect))]),
            sum(&[3 * SMALL, ID, max(old.state, new.state)]),
        )
    };
    const VERSIONS: Versions = {
        let kind = if New::ORDERED_DIGEST { "migrated, ordered digest" } else { "migrated" };
        Old::VERSIONS.replaced_in(V, Tag::named(kind).with(New::TAG), New::VERSIONS)
    };
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(Old::ORIGIN).holding(New::ORIGIN);

    fn initial() -> Self {
        Self(State::Old(Old::initial(), None))
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let step = match (op, &self.0) {
            (MigrationOp::Old(op), State::Old(old, None)) => {
                return old.prepare(op, context).map(|effect| MigrationEffect(Either::Old(effect)));
            }
            (MigrationOp::Begin, State::Old(_, None)) => Step::Begin,
            (MigrationOp::Finish, State::Old(_, Some(freeze)))
                if !freeze.is_stable && !context.is_stable(freeze.by) =>
            {
                return Err(UpdateError::NotStable { awaiting: context.awaited(freeze.by) });
            }
            (MigrationOp::Finish | MigrationOp::AssumeAllHeardAndFinish, State::Old(old, Some(freeze)))
                if freeze.by != context.id() =>
            {
                Step::Finish(Self::digest(old, *freeze, context)?)
            }
            (MigrationOp::New(op), State::New(new, _)) => Step::New(new.prepare(op, context)?),
            _ => return Err(UpdateError::OtherStage),
        };
        Ok(MigrationEffect(Either::New(step)))
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        match (&effect.0, &mut self.0) {
            (Either::Old(effect), State::Old(old, _)) => old.effect(effect, delivery),
            (Either::New(Step::Begin), State::Old(_, freeze)) if freeze.is_none_or(|one| delivery.id() < one.by) => {
                *freeze = Some(Freeze { by: delivery.id(), is_stable: false });
            }
            (Either::New(Step::Finish(digest)), _) => self.finish(*digest, *delivery),
            (Either::New(Step::New(effect)), State::New(new, _)) => new.effect(effect, delivery),
            _ => {}
        }
    }

    fn eval(&self) -> Self::View<'_> {
        match self.stage() {
            Stage::Old(old) => Stage::Old(old.eval()),
            Stage::Frozen(old) => Stage::Frozen(old.eval()),
            Stage::New(new) => Stage::New(new.eval()),
        }
    }

    fn equivalent(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (State::Old(a, x), State::Old(b, y)) => x.map(|one| one.by) == y.map(|one| one.by) && a.equivalent(b),
            (State::New(a, x), State::New(b, y)) => x == y && a.equivalent(b),
            _ => false,
        }
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        let is_unaware = |freeze: &Option<Freeze>| freeze.is_none_or(|freeze| !context.has_seen(freeze.by));
        match (&effect.0, &self.0) {
            (Either::Old(effect), State::Old(old, freeze)) if is_unaware(freeze) => old.validate(effect, context),
            (Either::New(Step::Begin), State::Old(_, freeze)) if is_unaware(freeze) => Ok(()),
            (Either::New(Step::Finish(digest)), State::Old(old, Some(freeze)))
                if Self::digest(old, *freeze, context) == Ok(*digest) =>
            {
                Ok(())
            }
            (Either::New(Step::Finish(digest)), State::New(_, first)) if digest == first => Ok(()),
            (Either::New(Step::New(effect)), State::New(new, _)) => new.validate(effect, context),
            _ => Err(Invalid::Migration),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        match &self.0 {
            State::Old(_, Some(Freeze { by, .. })) if by.number() == 0 || !applied.contains(*by) => {
                Err(Invalid::UnseenMessage)
            }
            State::Old(old, _) => old.validate_state(applied),
            State::New(new, _) => new.validate_state(applied),
        }
    }

    fn compact(&mut self, stable: Seen<'_>) {
        match &mut self.0 {
            State::Old(old, freeze) => {
                old.compact(stable);
                if let Some(freeze) = freeze {
                    freeze.is_stable |= stable.contains(freeze.by);
                }
            }
            State::New(new, _) => new.compact(stable),
        }
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self(State::Old(old, freeze))) => {
                visitor.on_reset(|| *freeze = None);
                visitor.part(old);
            }
            // The initial state holds the old type, so a reset replaces this state as a whole.
            StateOrEffect::State(Self(State::New(new, _))) => visitor.part(new),
            StateOrEffect::Effect(MigrationEffect(Either::Old(effect))) => visitor.part_effect::<Old>(effect),
            StateOrEffect::Effect(MigrationEffect(Either::New(Step::New(effect)))) => {
                visitor.part_effect::<New>(effect)
            }
            StateOrEffect::Effect(MigrationEffect(Either::New(Step::Begin | Step::Finish(_)))) => {}
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.check_batch::<Rehearsal>(ops, |op| match op {
            MigrationOp::Old(op) => Target::Old(op),
            MigrationOp::New(op) => Target::New(op),
            _ => Target::Stage,
        })
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.check_batch::<Validation>(effects, |effect| match &effect.0 {
            Either::Old(effect) => Target::Old(effect),
            Either::New(Step::New(effect)) => Target::New(effect),
            Either::New(_) => Target::Stage,
        })
    }
}

impl<Old: Observe, New: Observe + MigrateFrom<Old> + Serialize, const V: u8> Observe for Migrated<Old, New, V> {
    type Change = MigrationChange<Old::Change, New::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        if self.bare_stage() != later.bare_stage() {
            report(None, MigrationChange::Entered(later.bare_stage()));
        }
        match (&self.0, &later.0) {
            (State::Old(a, _), State::Old(b, _)) => a.diff(b, &mut |by, one| report(by, MigrationChange::Old(one))),
            (State::New(a, _), State::New(b, _)) => a.diff(b, &mut |by, one| report(by, MigrationChange::New(one))),
            (_, State::Old(b, _)) => Old::initial().diff(b, &mut |by, one| report(by, MigrationChange::Old(one))),
            (_, State::New(b, _)) => New::initial().diff(b, &mut |by, one| report(by, MigrationChange::New(one))),
        }
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let before = self.bare_stage();
        match (&effect.0, &mut self.0) {
            (Either::Old(effect), State::Old(old, _)) => {
                old.observe(effect, delivery, &mut |change| report(MigrationChange::Old(change)));
            }
            (Either::New(Step::New(effect)), State::New(new, _)) => {
                new.observe(effect, delivery, &mut |change| report(MigrationChange::New(change)));
            }
            _ => self.effect(effect, delivery),
        }
        if self.bare_stage() != before {
            report(MigrationChange::Entered(self.bare_stage()));
            if let Some(new) = self.migrated() {
                New::initial().diff(new, &mut |_, change| report(MigrationChange::New(change)));
            }
        }
    }
}

impl<Old: Plain, New: Plain, const V: u8> Plain for Migrated<Old, New, V> {
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            State::Old(old, _) => old.serialize_plain(serializer),
            State::New(new, _) => new.serialize_plain(serializer),
        }
    }
}

impl<Old: fmt::Debug, New: fmt::Debug, const V: u8> fmt::Debug for Migrated<Old, New, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.stage().fmt(f)
    }
}
