//! A job whose migration keeps two fields, converts a third and rebuilds a fourth.

use causeproof::compose;
use causeproof::crdt::{Crdt, Redo, Remade, UpdateError};
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, Item, ItemId, ItemList, ItemOp, LwwRegister, MvRegister, RegisterOp, Text, TextOp};
use causeproof::upgrade::{Draft, MigrateFrom};

compose! {
    pub(crate) struct OldJob {
        pub(crate) status: MvRegister<u8> as Status,
        pub(crate) todo: ItemList<Text> as Todo,
        pub(crate) pinned: LwwRegister<ItemId> as Pinned,
        pub(crate) hours: Counter as Hours,
    }
    pub(crate) enum OldJobOp;
    pub(crate) enum OldJobEffect;
}

compose! {
    pub(crate) struct Step { pub(crate) title: Text as Title, pub(crate) checks: Counter as Checks }
    pub(crate) enum StepOp;
    pub(crate) enum StepEffect;
}

compose! {
    pub(crate) struct Job {
        pub(crate) state: MvRegister<u8> as State,
        pub(crate) steps: ItemList<Step> as Steps,
        pub(crate) pinned: LwwRegister<ItemId> as Pinned,
        pub(crate) minutes: Counter as Minutes,
    }
    pub(crate) enum JobOp;
    pub(crate) enum JobEffect;
}

impl MigrateFrom<Text> for Step {
    fn migrate(title: &Text, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.keep(|step| &step.title, title)?;
        new.update(StepOp::Checks(Add(1)))
    }

    fn redo_old(&self, op: TextOp, redo: Redo<'_, Text>) -> Remade<StepOp> {
        Ok(self.title.redo(op, redo)?.into_iter().map(StepOp::Title).collect())
    }
}

impl MigrateFrom<OldJob> for Job {
    fn migrate(old: &OldJob, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(JobOp::Minutes(Add(old.hours.value() as i64 * 60)))?;
        new.keep(|job| &job.state, &old.status)?;
        new.keep(|job| &job.pinned, &old.pinned)?;
        new.convert(|job| &job.steps, &old.todo)
    }

    fn redo_old(&self, op: OldJobOp, redo: Redo<'_, OldJob>) -> Remade<JobOp> {
        match (op, redo.effect()) {
            (OldJobOp::Todo(op), OldJobEffect::Todo(effect)) => {
                let ops = self.steps.redo_old(op, redo.part("todo", effect, |old| Some(&old.todo)))?;
                Ok(ops.into_iter().map(JobOp::Steps).collect())
            }
            (OldJobOp::Pinned(op), _) => Ok(vec![JobOp::Pinned(op)]),
            (OldJobOp::Hours(Add(hours)), _) => Ok(vec![JobOp::Minutes(Add(hours * 60))]),
            _ => Err(UpdateError::OtherStage),
        }
    }
}

pub(crate) fn card(at: usize, title: &str) -> [ItemOp<TextOp>; 2] {
    [ItemOp::Insert(at), ItemOp::Update(Item::At(at), TextOp::insert(0, title))]
}

pub(crate) fn status(status: u8) -> OldJobOp {
    OldJobOp::Status(RegisterOp::Write(status))
}

pub(crate) fn titles(job: &Job) -> Vec<String> {
    job.steps.values().map(|step| step.title.to_string()).collect()
}
