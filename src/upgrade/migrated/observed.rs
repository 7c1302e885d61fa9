//! The changes to the read of a migration.

use serde::Serialize;

use super::{Migrated, State};
use crate::crdt::{Context, Crdt, Delivery, Observe, Report};
use crate::upgrade::either::Either;
use crate::upgrade::steps::Step;
use crate::upgrade::{MigrateFrom, MigrationChange, MigrationKind, Stage};

impl<Old, New, const V: u8, K> Migrated<Old, New, V, K> {
    fn bare_stage(&self) -> Stage<(), ()> {
        match self.stage() {
            Stage::Old(_) => Stage::Old(()),
            Stage::Frozen(_) => Stage::Frozen(()),
            Stage::New(_) => Stage::New(()),
        }
    }
}

impl<Old: Observe, New, const V: u8, K: MigrationKind> Observe for Migrated<Old, New, V, K>
where
    New: Observe + MigrateFrom<Old, K::By> + Serialize,
{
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
            (Either::New(Step::New(effect)), State::New(new, built)) => {
                new.observe(effect, built.pass_on(delivery), &mut |change| report(MigrationChange::New(change)));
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

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        match (&effect.0, &self.0) {
            (Either::Old(effect), State::Old(old, _)) => {
                old.foresee_deletions(effect, context, &mut |deletion, content| {
                    report(MigrationChange::Old(deletion), MigrationChange::Old(content));
                });
            }
            (Either::New(Step::New(effect)), State::New(new, built)) => {
                new.foresee_deletions(effect, built.under(context), &mut |deletion, content| {
                    report(MigrationChange::New(deletion), MigrationChange::New(content));
                });
            }
            _ => {}
        }
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        match (&removal.0, &other.0) {
            (Either::Old(removal), Either::Old(other)) => {
                Old::removes(state.and_then(Self::unmigrated), removal, other)
            }
            (Either::New(Step::New(removal)), Either::New(Step::New(other))) => {
                New::removes(state.and_then(Self::migrated), removal, other)
            }
            _ => false,
        }
    }
}
