//! Preparing, checking and applying the operations of a migration.

use core::fmt;

use serde::Serialize;

use super::attempt::{Attempt, Status, UNNUMBERED};
use super::{Migrated, State};
use crate::clock::{Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation};
use crate::crdt::fields::Shown;
use crate::crdt::size::{ID, NUMBER, SMALL, max, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
use crate::upgrade::either::Either;
use crate::upgrade::steps::Step;
use crate::upgrade::{MigrateFrom, MigrationEffect, MigrationKind, RevocableOp, Stage};

/// What an operation or an effect is for: the old type, the new type, or the stage of the migration.
enum Target<O, N> {
    Old(O),
    New(N),
    Stage,
}

impl<Old: Crdt, New: MigrateFrom<Old, K::By> + Serialize, const V: u8, K: MigrationKind> Migrated<Old, New, V, K> {
    /// Whether `Begin` writes an attempt that has a ballot, and so gives the new type ids of its own. An earlier release
    /// cannot read that, so an irrevocable migration does so only where an old id might otherwise name a new item.
    const IS_NUMBERED: bool = K::IS_REVOCABLE || Old::ORIGIN.has_ids() && New::ORIGIN.has_ids();

    fn begin(held: Option<Attempt>, context: Context<'_>) -> Result<Step<New::Effect>, UpdateError> {
        if K::IS_REVOCABLE
            && let Some(member) = context.peers().and_then(|peers| peers.lacking_version(V))
        {
            return Err(UpdateError::LacksVersion { member, version: V });
        }
        if Self::IS_NUMBERED { Attempt::next_ballot(held).map(Step::Attempt) } else { Ok(Step::Begin) }
    }

    /// Prepares an operation on a frozen state.
    fn prepare_frozen(
        old: &Old,
        attempt: Attempt,
        op: &RevocableOp<Old::Op, New::Op, V>,
        context: Context<'_>,
    ) -> Result<Step<New::Effect>, UpdateError> {
        match op {
            RevocableOp::CallOff => attempt.check_call_off(context).map(|()| Step::CallOff),
            RevocableOp::TakeOver => {
                attempt.check_takeover(context)?;
                Attempt::next_ballot(Some(attempt)).map(Step::TakeOver)
            }
            RevocableOp::Finish | RevocableOp::AssumeAllHeardAndFinish => {
                if K::IS_REVOCABLE {
                    attempt.check_own(context)?;
                }
                if matches!(op, RevocableOp::Finish) {
                    attempt.check_stable(context)?;
                }
                if attempt.by() == context.id() {
                    return Err(UpdateError::OtherStage);
                }
                Self::digest(old, attempt, context).map(Step::Finish)
            }
            RevocableOp::Old(_) | RevocableOp::Begin | RevocableOp::New(_) => Err(UpdateError::OtherStage),
        }
    }

    /// Whether an honest member could have written this step, as far as a state that is not migrated shows.
    fn allows(old: &Old, held: Option<Attempt>, step: &Step<New::Effect>, context: Context<'_>) -> bool {
        let is_bound = held.is_some_and(|held| held.binds(context));
        // The author may have meant a lesser attempt, or this one if it is the author's own.
        let may_end = |held: Attempt| !context.has_seen(held.by()) || held.stands() && held.check_own(context).is_ok();
        match (step, held) {
            (Step::Begin, _) => !K::IS_REVOCABLE && !is_bound,
            (Step::Attempt(ballot), _) => {
                (K::IS_REVOCABLE || *ballot == 1) && !is_bound && Attempt::allows_ballot(held, *ballot, context)
            }
            (Step::TakeOver(ballot), Some(_)) => K::IS_REVOCABLE && Attempt::allows_ballot(held, *ballot, context),
            (Step::CallOff, Some(attempt)) => K::IS_REVOCABLE && may_end(attempt),
            (Step::Finish(digest), Some(attempt)) => {
                let has_written = context.past().count(context.author()) > 0;
                let may_finish = !K::IS_REVOCABLE || has_written && attempt.stands() && may_end(attempt);
                may_finish && Self::digest(old, attempt, context) == Ok(*digest)
            }
            _ => false,
        }
    }

    /// Checks the steps of one message. If all are for one type, that type checks them, and nothing is copied here.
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
        let are_old = steps.clone().all(|step| for_old(step).is_some());
        let are_new = steps.clone().all(|step| for_new(step).is_some());
        match &self.0 {
            State::Old(old, attempt) if are_old => {
                // The steps have one past, so the first shows whether the stage allows them.
                if attempt.is_some_and(Attempt::stands) {
                    P::check_each(self, steps.clone().take(1))?;
                }
                P::check_all(old, steps.filter_map(for_old))
            }
            State::New(new, built) if are_new => {
                let built = *built;
                P::check_all(new, steps.filter_map(for_new).map(move |(context, step)| (built.under(context), step)))
            }
            // They are for the other type, so the first is refused.
            _ if are_old || are_new => P::check_each(self, steps),
            _ => P::check_by_default(self, steps),
        }
    }
}

impl<Old: Crdt, New, const V: u8, K: MigrationKind> Crdt for Migrated<Old, New, V, K>
where
    New: MigrateFrom<Old, K::By> + Serialize,
{
    type Op = K::Op<Old::Op, New::Op, V>;
    type Effect = MigrationEffect<Old::Effect, New::Effect, V>;
    type View<'a> = Stage<Old::View<'a>, New::View<'a>>;
    const TAG: Tag = Old::TAG;
    const MAX_BYTES: MaxBytes = {
        let old = Old::MAX_BYTES;
        let new = New::MAX_BYTES;
        let ballot_and_status = if Self::IS_NUMBERED { NUMBER + SMALL } else { 0 };
        MaxBytes::new(
            sum(&[2 * SMALL, max(old.op, new.op)]),
            sum(&[2 * SMALL, max(NUMBER, max(old.effect, new.effect))]),
            sum(&[3 * SMALL, ID, ballot_and_status, max(old.state, new.state)]),
        )
    };
    const VERSIONS: Versions = {
        let kind = if K::IS_REVOCABLE {
            "migrated, revocable"
        } else if New::ORDERED_DIGEST {
            "migrated, ordered digest"
        } else {
            "migrated"
        };
        Old::VERSIONS.replaced_in(V, Tag::named(kind).with(New::TAG), New::VERSIONS)
    };
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(Old::ORIGIN).holding(New::ORIGIN);

    fn initial() -> Self {
        Self::of(State::Old(Old::initial(), None))
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let step = match (op.into(), &self.0) {
            (op, State::Old(old, Some(attempt))) if attempt.stands() => {
                Self::prepare_frozen(old, *attempt, &op, context)?
            }
            (RevocableOp::Old(op), State::Old(old, _)) => {
                return old.prepare(op, context).map(|effect| MigrationEffect(Either::Old(effect)));
            }
            (RevocableOp::Begin, State::Old(_, held)) => Self::begin(*held, context)?,
            (RevocableOp::New(op), State::New(new, built)) => Step::New(new.prepare(op, built.under(context))?),
            _ => return Err(UpdateError::OtherStage),
        };
        Ok(MigrationEffect(Either::New(step)))
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        match (&effect.0, &mut self.0) {
            (Either::Old(effect), State::Old(old, _)) => old.effect(effect, delivery),
            (Either::New(Step::New(effect)), State::New(new, built)) => new.effect(effect, built.pass_on(delivery)),
            (Either::New(Step::Finish(digest)), _) => self.finish(*digest, *delivery),
            (Either::New(step), State::Old(_, held)) => match (step, held) {
                (Step::Begin, held) => Attempt::raise(held, delivery.id(), UNNUMBERED, Status::Begun),
                (Step::Attempt(ballot), held) => Attempt::raise(held, delivery.id(), *ballot, Status::Begun),
                (Step::TakeOver(ballot), held) => Attempt::raise(held, delivery.id(), *ballot, Status::TakenOver),
                (Step::CallOff, Some(attempt)) => attempt.call_off(*delivery),
                _ => {}
            },
            _ => {}
        }
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let ops = self.remake(op.into(), redo)?;
        Ok(ops.into_iter().map(K::widen).collect())
    }

    fn eval(&self) -> Self::View<'_> {
        match self.stage() {
            Stage::Old(old) => Stage::Old(old.eval()),
            Stage::Frozen(old) => Stage::Frozen(old.eval()),
            Stage::New(new) => Stage::New(new.eval()),
        }
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let read = match self.stage() {
            Stage::Old(old) => Stage::Old(Shown(old, Old::fmt_read)),
            Stage::Frozen(old) => Stage::Frozen(Shown(old, Old::fmt_read)),
            Stage::New(new) => Stage::New(Shown(new, New::fmt_read)),
        };
        fmt::Debug::fmt(&read, f)
    }

    fn equivalent(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (State::Old(a, x), State::Old(b, y)) => x.map(Attempt::shared) == y.map(Attempt::shared) && a.equivalent(b),
            (State::New(a, x), State::New(b, y)) => x == y && a.equivalent(b),
            _ => false,
        }
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        match &self.0 {
            State::Old(old, held) => {
                old.feed_digest(digest);
                match held {
                    Some(attempt) if attempt.is_numbered() => digest.feed(&attempt.shared()),
                    Some(attempt) => digest.feed(&attempt.by()),
                    None => {}
                }
            }
            State::New(new, built) => {
                new.feed_digest(digest);
                digest.feed(&built.digest);
            }
        }
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        match (&effect.0, &self.0) {
            (Either::Old(effect), State::Old(old, held)) if !held.is_some_and(|held| held.binds(context)) => {
                old.validate(effect, context)
            }
            (Either::New(Step::New(effect)), State::New(new, built)) => new.validate(effect, built.under(context)),
            (Either::New(step), State::Old(old, held)) if Self::allows(old, *held, step, context) => Ok(()),
            // These two were concurrent with the `Finish` that has been applied, and change nothing.
            (Either::New(Step::Finish(digest)), State::New(_, built))
                if !K::IS_REVOCABLE && *digest == built.digest =>
            {
                Ok(())
            }
            (Either::New(Step::TakeOver(_)), State::New(..)) if K::IS_REVOCABLE => Ok(()),
            _ => Err(Invalid::Migration),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let (is_of_other_kind, inner) = match &self.0 {
            State::Old(old, None) => return old.validate_state(applied),
            State::Old(_, Some(attempt)) if attempt.by().number() == 0 || !applied.contains(attempt.by()) => {
                return Err(Invalid::UnseenMessage);
            }
            State::Old(old, Some(attempt)) if K::IS_REVOCABLE => (!attempt.is_numbered(), old.validate_state(applied)),
            State::Old(old, Some(attempt)) => (attempt.needs_revocable(), old.validate_state(applied)),
            State::New(new, built) => (K::IS_REVOCABLE && built.generation == 0, new.validate_state(applied)),
        };
        if is_of_other_kind { Err(Invalid::Migration) } else { inner }
    }

    fn compact(&mut self, stable: Seen<'_>) {
        match &mut self.0 {
            State::Old(old, held) => {
                old.compact(stable);
                if let Some(attempt) = held {
                    attempt.note_stable(|id| stable.contains(id));
                }
            }
            State::New(new, _) => new.compact(stable),
        }
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(Self(State::Old(old, held), _)) => {
                visitor.on_reset(|| *held = None);
                visitor.part(old);
            }
            // The initial state holds the old type, so a reset replaces this state as a whole.
            StateOrEffect::State(Self(State::New(new, _), _)) => visitor.part(new),
            StateOrEffect::Effect(MigrationEffect(Either::Old(effect))) => visitor.part_effect::<Old>(effect),
            StateOrEffect::Effect(MigrationEffect(Either::New(Step::New(effect)))) => {
                visitor.part_effect::<New>(effect)
            }
            StateOrEffect::Effect(MigrationEffect(Either::New(_))) => {}
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.check_batch::<Rehearsal>(ops, |op| match K::lend(op) {
            RevocableOp::Old(op) => Target::Old(op),
            RevocableOp::New(op) => Target::New(op),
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
