//! The record of one aircraft, as two releases of a program declare it.

use std::fmt;

use causeproof::compose;
use causeproof::crdt::{Crdt, Redo, Remade, UpdateError};
use causeproof::types::{Counter, CounterOp, ItemList, MvRegister, NodeId, Recursive, Text, Tree};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, RevocableOp, Stage};
use causeproof::wire::Portable;

compose! {
    pub(crate) struct Part {
        pub(crate) name: Text as Name,
        /// Findings that were written concurrently are all kept, until someone who has seen them writes another.
        pub(crate) finding: MvRegister<String> as Finding,
    }
    pub(crate) enum PartOp;
    pub(crate) enum PartEffect;
    pub(crate) enum PartChange;
}

compose! {
    pub(crate) struct Step {
        pub(crate) title: Text as Title,
        pub(crate) steps: ItemList<Recursive<Step>> as Steps,
    }
    pub(crate) enum StepOp;
    pub(crate) enum StepEffect;
    pub(crate) enum StepChange;
}

compose! {
    /// The document of release 1, which counts labour in hours.
    pub(crate) struct Old {
        parts: Tree<Part> as Parts,
        card: Step as Card,
        hours: Counter as Hours,
    }
    pub(crate) enum OldOp;
    pub(crate) enum OldEffect;
    pub(crate) enum OldChange;
}

compose! {
    /// Release 2 counts it in minutes.
    pub(crate) struct New {
        parts: Tree<Part> as Parts,
        card: Step as Card,
        minutes: Counter as Minutes,
    }
    pub(crate) enum NewOp;
    pub(crate) enum NewEffect;
    pub(crate) enum NewChange;
}

/// The document of release 2.
pub(crate) type Record = Migrated<Old, New, 2, Revocable>;

impl MigrateFrom<Old> for New {
    fn migrate(old: &Old, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.keep(|new| &new.parts, &old.parts)?;
        new.keep(|new| &new.card, &old.card)?;
        new.update(minutes_of(old.hours.value())?)
    }

    /// Converts the work of a member that was away.
    fn redo_old(&self, op: OldOp, redo: Redo<'_, Old>) -> Remade<NewOp> {
        match (op, redo.effect()) {
            (OldOp::Parts(op), OldEffect::Parts(effect)) => {
                let ops = self.parts.redo(op, redo.part("parts", effect, |old| Some(&old.parts)))?;
                Ok(ops.into_iter().map(NewOp::Parts).collect())
            }
            (OldOp::Card(op), OldEffect::Card(effect)) => {
                let ops = self.card.redo(op, redo.part("card", effect, |old| Some(&old.card)))?;
                Ok(ops.into_iter().map(NewOp::Card).collect())
            }
            (OldOp::Hours(CounterOp::Add(hours)), _) => Ok(vec![minutes_of(hours.into())?]),
            _ => Err(UpdateError::OtherStage),
        }
    }
}

fn minutes_of(hours: i128) -> Result<NewOp, UpdateError> {
    let minutes = i64::try_from(hours * 60).map_err(|_| UpdateError::Overflow)?;
    Ok(NewOp::Minutes(CounterOp::Add(minutes)))
}

/// What a mechanic sees, in either release.
pub(crate) struct Screen<'a> {
    pub(crate) parts: &'a Tree<Part>,
    pub(crate) card: &'a Step,
    pub(crate) minutes: i128,
}

/// The document of a release. A real program has only its own.
pub(crate) trait Release: Portable {
    fn screen(&self) -> Screen<'_>;

    /// The operation that does in this document what `op` does in that of release 1.
    fn op_for(&self, op: OldOp) -> Result<Self::Op, UpdateError>;
}

impl Release for Old {
    fn screen(&self) -> Screen<'_> {
        Screen { parts: &self.parts, card: &self.card, minutes: self.hours.value() * 60 }
    }

    fn op_for(&self, op: OldOp) -> Result<OldOp, UpdateError> {
        Ok(op)
    }
}

impl Release for Record {
    fn screen(&self) -> Screen<'_> {
        match self.stage() {
            Stage::Old(old) | Stage::Frozen(old) => old.screen(),
            Stage::New(new) => Screen { parts: &new.parts, card: &new.card, minutes: new.minutes.value() },
        }
    }

    fn op_for(&self, op: OldOp) -> Result<Self::Op, UpdateError> {
        Ok(match op {
            op if self.migrated().is_none() => RevocableOp::Old(op),
            OldOp::Parts(op) => RevocableOp::New(NewOp::Parts(op)),
            OldOp::Card(op) => RevocableOp::New(NewOp::Card(op)),
            OldOp::Hours(CounterOp::Add(hours)) => RevocableOp::New(minutes_of(hours.into())?),
        })
    }
}

impl Screen<'_> {
    /// The part with a name. The aircraft is the root.
    pub(crate) fn part(&self, name: &str) -> Option<NodeId> {
        let named = self.parts.iter().find(|(_, _, part)| part.name == *name).map(|(_, id, _)| id);
        if name == "aircraft" { Some(NodeId::ROOT) } else { named }
    }

    pub(crate) fn name_of(&self, part: NodeId) -> String {
        self.parts.get(part).map_or("aircraft".into(), |part| part.name.to_string())
    }
}

impl fmt::Display for Screen<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  Parts")?;
        for (depth, _, part) in self.parts.iter() {
            let findings: String = part.finding.iter().map(|finding| format!(" [{finding}]")).collect();
            writeln!(f, "    {}{}{findings}", "  ".repeat(depth), part.name)?;
        }
        writeln!(f, "  Steps")?;
        write_steps(f, self.card, "    ")?;
        write!(f, "  Labour: {} minutes", self.minutes)
    }
}

fn write_steps(f: &mut fmt::Formatter<'_>, parent: &Step, prefix: &str) -> fmt::Result {
    for (number, step) in (1..).zip(parent.steps.values()) {
        let prefix = format!("{prefix}{number}.");
        writeln!(f, "{prefix} {}", step.title)?;
        write_steps(f, step, &prefix)?;
    }
    Ok(())
}
