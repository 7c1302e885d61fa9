//! Takes a history's steps on three replicas, and records what happens.

use std::collections::BTreeSet;

use causeproof::crdt::UpdateError;
use causeproof::replica::Refusal;

use crate::NAMES;
use crate::link::{Id, Step};
use crate::operation::{Kind, Op, Read};

/// Three replicas, with the token or without it.
pub(crate) trait Replicas {
    /// Makes the message `id` at its author, which applies it.
    fn update(&mut self, id: Id, op: &Op) -> Result<(), UpdateError>;
    /// Offers a message that has been made.
    fn offer(&mut self, replica: usize, message: Id) -> Result<(), Refusal>;
    fn read(&self, replica: usize) -> Read;
    fn clock(&self, replica: usize) -> Clock;
}

/// How many messages of each author a replica has applied.
pub(crate) type Clock = [u64; NAMES.len()];

/// A history that has been run.
pub(crate) struct Run {
    kind: Kind,
    replicas: Box<dyn Replicas>,
    applied: [BTreeSet<Id>; NAMES.len()],
    steps: Vec<Step>,
    events: Vec<Event>,
}

/// One step, with its replica's clock and read afterwards.
pub(crate) struct Event {
    pub(crate) replica: usize,
    pub(crate) message: Id,
    pub(crate) action: Action,
    pub(crate) clock: Clock,
    pub(crate) read: Read,
}

pub(crate) enum Action {
    Write {
        op: Op,
        past: BTreeSet<Id>,
    },
    /// The fault is the page's account of what is wrong. The refusal is the library's.
    Offer {
        fault: Option<Fault>,
        refusal: Option<Refusal>,
    },
    Drop,
}

/// Why a message has no token.
pub(crate) enum Fault {
    /// The replica wrote it.
    Own,
    Repeat,
    /// The replica lacks these messages of its past.
    Early(Vec<Id>),
}

impl Run {
    /// Takes `steps` on new `replicas`. The error is a sentence for the reader.
    pub(crate) fn new(kind: Kind, replicas: Box<dyn Replicas>, steps: &[Step]) -> Result<Self, String> {
        let mut run = Self { kind, replicas, applied: Default::default(), steps: Vec::new(), events: Vec::new() };
        for (index, step) in steps.iter().enumerate() {
            run.take(step).map_err(|cause| format!("Step {}, “{step}”, cannot be taken: {cause}.", index + 1))?;
        }
        Ok(run)
    }

    pub(crate) fn kind(&self) -> Kind {
        self.kind
    }

    /// The steps, with the operation that was chosen for each update.
    pub(crate) fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// One event for each step.
    pub(crate) fn events(&self) -> &[Event] {
        &self.events
    }

    pub(crate) fn read(&self, replica: usize) -> Read {
        self.replicas.read(replica)
    }

    pub(crate) fn clock(&self, replica: usize) -> Clock {
        self.replicas.clock(replica)
    }

    pub(crate) fn applied(&self, replica: usize) -> &BTreeSet<Id> {
        &self.applied[replica]
    }

    fn take(&mut self, step: &Step) -> Result<(), String> {
        match *step {
            Step::Update { replica, ref op } => self.update(replica, op.clone())?,
            Step::Offer { replica, message } => {
                let fault = self.fault(replica, message)?;
                let refusal = self.replicas.offer(replica, message).err();
                if refusal.is_none() {
                    self.applied[replica].insert(message);
                }
                self.record(step.clone(), replica, message, Action::Offer { fault, refusal });
            }
            Step::Drop { replica, message } => {
                self.past(message)?;
                self.record(step.clone(), replica, message, Action::Drop);
            }
        }
        Ok(())
    }

    fn update(&mut self, author: usize, op: Option<Op>) -> Result<(), String> {
        let read = self.read(author);
        let past = self.applied[author].clone();
        let made = past.iter().filter(|id| id.author == author).count();
        let asked = op.unwrap_or_else(|| self.kind.instructive_op(author, made, &read));
        if asked.kind() != self.kind {
            return Err("the update is for another data type".into());
        }
        let id = Id { author, number: made + 1 };
        let op = asked.within(&read);
        self.replicas.update(id, &op).map_err(|error| error.to_string())?;
        self.applied[author].insert(id);
        self.record(Step::Update { replica: author, op: Some(asked) }, author, id, Action::Write { op, past });
        Ok(())
    }

    fn fault(&self, replica: usize, message: Id) -> Result<Option<Fault>, String> {
        let missing = Vec::from_iter(self.past(message)?.difference(&self.applied[replica]).copied());
        Ok(if message.author == replica {
            Some(Fault::Own)
        } else if self.applied[replica].contains(&message) {
            Some(Fault::Repeat)
        } else if !missing.is_empty() {
            Some(Fault::Early(missing))
        } else {
            None
        })
    }

    /// What the author of `message` had applied, or an error if there is no such message yet.
    fn past(&self, message: Id) -> Result<&BTreeSet<Id>, String> {
        match self.events.iter().find(|event| event.message == message) {
            Some(Event { action: Action::Write { past, .. }, .. }) => Ok(past),
            _ => Err(format!("replica {} has not written a message {}", message.author, message.number)),
        }
    }

    fn record(&mut self, step: Step, replica: usize, message: Id, action: Action) {
        self.steps.push(step);
        self.events.push(Event { replica, message, action, clock: self.clock(replica), read: self.read(replica) });
    }
}
