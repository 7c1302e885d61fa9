//! Making a retired member's operation again, before or after the migration.

use alloc::vec::Vec;

use serde::Serialize;

use super::{Migrated, State};
use crate::crdt::{Crdt, Redo, Remade, UpdateError};
use crate::upgrade::either::Either;
use crate::upgrade::steps::Step;
use crate::upgrade::{MigrateFrom, MigrationKind, MigrationOp, RevocableOp, Stage};

impl<Old: Crdt, New: MigrateFrom<Old, K::By> + Serialize, const V: u8, K: MigrationKind> Migrated<Old, New, V, K> {
    pub(super) fn remake(
        &self,
        op: RevocableOp<Old::Op, New::Op, V>,
        redo: Redo<'_, Self>,
    ) -> Remade<MigrationOp<Old::Op, New::Op, V>> {
        let context = match &self.0 {
            State::Old(..) => redo.context(),
            State::New(_, built) => built.under(redo.context()),
        };
        let mut redo = redo.in_context(context);
        match (op, &redo.effect().0, self.stage()) {
            (RevocableOp::Old(op), Either::Old(effect), Stage::Old(old)) => {
                let ops = old.redo(op, redo.part("old", effect, Self::unmigrated))?;
                Ok(ops.into_iter().map(MigrationOp::Old).collect())
            }
            (RevocableOp::Old(op), Either::Old(effect), Stage::New(new)) => {
                let ops = new.redo_old(op, redo.part("old", effect, Self::unmigrated))?;
                Ok(ops.into_iter().map(MigrationOp::New).collect())
            }
            (RevocableOp::New(op), Either::New(Step::New(effect)), Stage::New(new)) => {
                let ops = new.redo(op, redo.part("new", effect, Self::migrated))?;
                Ok(ops.into_iter().map(MigrationOp::New).collect())
            }
            // This puts all the updates off until the migration has ended.
            (RevocableOp::Old(_) | RevocableOp::New(_), _, Stage::Frozen(_)) => {
                Err(UpdateError::NotStable { awaiting: None })
            }
            (RevocableOp::Old(_) | RevocableOp::New(_), ..) => Err(UpdateError::OtherStage),
            // The old member's later updates name what its own draft made, and the group's draft may have other ids.
            (_, Either::New(Step::Finish(_)), _) if !New::INDEPENDENT => {
                redo.lose_track();
                Ok(Vec::new())
            }
            // A step of the migration holds no work, and the remaining members take their own.
            _ => Ok(Vec::new()),
        }
    }
}
