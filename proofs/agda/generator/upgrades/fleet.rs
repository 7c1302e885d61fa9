//! The executions of two programs side by side. Replicas exchange frames, and upgrade by resuming a save.

use std::error::Error;

use causeproof::clock::{DocumentId, MessageId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Refusal, Replica};
use causeproof::wire::{DecodeError, Portable};
use fastrand::Rng;

use crate::agda::{Transcript, list, shown};

group!(Trio { Left, Centre, Right });

const MEMBERS: usize = 3;

/// How many random executions each pair of programs has.
const EXECUTIONS: usize = 2;

/// An answer that so many executions never give is one that the library cannot give.
const MOST_EXECUTIONS: usize = 2000;

/// An operation, and the same as an operation of the model.
pub(super) type Drawn<Op> = (Op, String);

pub(super) struct Program<T: Crdt> {
    pub(super) draw: fn(&mut Rng, &T) -> Drawn<T::Op>,
    pub(super) read: fn(&T) -> String,
}

pub(super) struct Programs<A: Crdt, B: Crdt> {
    /// A module of `Replay.Upgrades`.
    pub(super) model: &'static str,
    pub(super) earlier: Program<A>,
    pub(super) later: Program<B>,
    /// How many random events an execution has, before all upgrade and all that is left is delivered.
    pub(super) events: usize,
    /// A random execution is kept only if each of these is part of an answer.
    pub(super) answers: &'static [&'static str],
    /// Further executions, of cases too rare to be left to chance. Each starts with the later program everywhere.
    pub(super) scripts: Vec<Vec<Cue<B::Op>>>,
}

/// One event of a scripted execution.
pub(super) enum Cue<Op> {
    Writes(usize, Vec<Drawn<Op>>),
    /// Messages are numbered from 0, in the order of their writing.
    Gets(usize, usize),
    CatchesUp(usize),
}

impl<A: Portable, B: Portable> Programs<A, B> {
    pub(super) fn new(model: &'static str, earlier: Program<A>, later: Program<B>) -> Self {
        let answers = &["newer version", "duplicate", "early"];
        Self { model, earlier, later, events: 30, answers, scripts: Vec::new() }
    }

    pub(super) fn migrating(model: &'static str, earlier: Program<A>, later: Program<B>) -> Self {
        let answers = &["newer version", "refused: frozen", "accepted: frozen", "accepted: new"];
        Self { events: 50, answers, ..Self::new(model, earlier, later) }
    }

    pub(super) fn transcripts(&self, rng: &mut Rng) -> Result<Vec<Transcript>, String> {
        let explain = |cause| format!("an execution of {} failed: {cause}", self.model);
        let mut transcripts = Vec::new();
        for _ in 0..EXECUTIONS {
            transcripts.push(self.random(rng).map_err(explain)?);
        }
        for script in &self.scripts {
            transcripts.push(self.scripted(script).map_err(explain)?);
        }
        Ok(transcripts)
    }

    fn random(&self, rng: &mut Rng) -> Result<Transcript, Box<dyn Error>> {
        for _ in 0..MOST_EXECUTIONS {
            let mut fleet = Fleet::new(self);
            for _ in 0..self.events {
                fleet.random_event(rng)?;
            }
            let transcript = fleet.finish()?;
            if self.answers.iter().all(|kind| transcript.steps.iter().any(|(_, answer)| answer.contains(kind))) {
                return Ok(transcript);
            }
        }
        Err("none has every kind of answer".into())
    }

    fn scripted(&self, script: &[Cue<B::Op>]) -> Result<Transcript, Box<dyn Error>> {
        let mut fleet = Fleet::new(self);
        fleet.upgrade_all()?;
        for cue in script {
            match cue {
                Cue::Writes(at, ops) => fleet.write_later(*at, ops.clone())?,
                Cue::Gets(at, message) => fleet.offer(*at, *message)?,
                Cue::CatchesUp(at) => fleet.catch_up(*at)?,
            }
        }
        fleet.finish()
    }
}

enum Member<A: Crdt, B: Crdt> {
    Earlier(Replica<A, Trio>),
    Later(Replica<B, Trio>),
}

struct Sent {
    id: MessageId,
    past: String,
    frame: Vec<u8>,
}

struct Fleet<'a, A: Crdt, B: Crdt> {
    programs: &'a Programs<A, B>,
    members: Vec<Member<A, B>>,
    sent: Vec<Sent>,
    /// For each replica, the places in `sent` of what it has yet to accept, oldest first.
    owed: [Vec<usize>; MEMBERS],
    steps: Vec<(String, String)>,
}

impl<'a, A: Portable, B: Portable> Fleet<'a, A, B> {
    fn new(programs: &'a Programs<A, B>) -> Self {
        let identities = (0..).map_while(|id| Identity::first_start_of(ReplicaId::new(id)));
        let members = identities.map(|id| Member::Earlier(Replica::new(DocumentId::DEFAULT, id))).collect();
        Self { programs, members, sent: Vec::new(), owed: Default::default(), steps: Vec::new() }
    }

    fn finish(mut self) -> Result<Transcript, Box<dyn Error>> {
        self.upgrade_all()?;
        for at in 0..MEMBERS {
            self.catch_up(at)?;
        }
        Ok(Transcript { model: self.programs.model.into(), steps: self.steps })
    }

    fn random_event(&mut self, rng: &mut Rng) -> Result<(), Box<dyn Error>> {
        let at = rng.usize(..MEMBERS);
        let recent = rng.choice(self.sent.len().saturating_sub(4)..self.sent.len());
        let count = [0, 0, 1, 1, 1, 1, 1, 2][rng.usize(..8)];
        match (rng.u8(..20), recent, &mut self.members[at]) {
            (0, ..) | (1..6, _, Member::Earlier(_)) => self.restart(at)?,
            (6..9, Some(message), _) => self.offer(at, message)?,
            (3..12, ..) => self.catch_up(at)?,
            (_, _, Member::Earlier(replica)) => {
                let drawn = (0..count).map(|_| (self.programs.earlier.draw)(rng, replica.state()));
                let (ops, modelled): (Vec<_>, Vec<_>) = drawn.unzip();
                let sent = write(replica, ops)?;
                self.record_write(at, format!("old-writes {at} {}", list(modelled)), sent);
            }
            (_, _, Member::Later(replica)) => {
                let ops = (0..count).map(|_| (self.programs.later.draw)(rng, replica.state())).collect();
                self.write_later(at, ops)?;
            }
        }
        // The model never compacts, so any answer that this changes is a difference.
        if rng.bool() {
            match &mut self.members[at] {
                Member::Earlier(replica) => replica.compact(),
                Member::Later(replica) => replica.compact(),
            }
        }
        Ok(())
    }

    fn upgrade_all(&mut self) -> Result<(), Box<dyn Error>> {
        for at in 0..MEMBERS {
            if matches!(self.members[at], Member::Earlier(_)) {
                self.restart(at)?;
            }
        }
        Ok(())
    }

    fn restart(&mut self, at: usize) -> Result<(), Box<dyn Error>> {
        let save = match &self.members[at] {
            Member::Earlier(replica) => replica.save()?,
            Member::Later(replica) => replica.save()?,
        };
        self.members[at] = Member::Later(Replica::resume(&save, DocumentId::DEFAULT, Latest::vouch())?);
        self.record(at, format!("restarts {at}"), "resumed");
        Ok(())
    }

    fn write_later(&mut self, at: usize, ops: Vec<Drawn<B::Op>>) -> Result<(), Box<dyn Error>> {
        let Member::Later(replica) = &mut self.members[at] else { return Err("the replica has not upgraded".into()) };
        let (ops, modelled): (Vec<_>, Vec<_>) = ops.into_iter().unzip();
        let sent = write(replica, ops)?;
        self.record_write(at, format!("new-writes {at} {}", list(modelled)), sent);
        Ok(())
    }

    fn record_write(&mut self, at: usize, action: String, sent: Option<Sent>) {
        let Some(sent) = sent else { return self.record(at, action, "refused") };
        self.record(at, action, &format!("having seen {}", sent.past));
        for other in (0..MEMBERS).filter(|other| *other != at) {
            self.owed[other].push(self.sent.len());
        }
        self.sent.push(sent);
    }

    /// Offers a replica what it lacks, in order, until it refuses a message.
    fn catch_up(&mut self, at: usize) -> Result<(), Box<dyn Error>> {
        while let Some(&message) = self.owed[at].first() {
            self.offer(at, message)?;
            if self.owed[at].first() == Some(&message) {
                break;
            }
        }
        Ok(())
    }

    fn offer(&mut self, at: usize, message: usize) -> Result<(), Box<dyn Error>> {
        let Sent { id, frame, .. } = self.sent.get(message).ok_or("a script names a message that was not written")?;
        let verdict = match &mut self.members[at] {
            Member::Earlier(replica) => receive(replica, frame)?,
            Member::Later(replica) => receive(replica, frame)?,
        };
        if verdict == "accepted" {
            self.owed[at].retain(|owed| *owed != message);
        }
        // The model numbers an author's messages from 0.
        let action = format!("gets {at} {} {}", id.author().get(), id.number() - 1);
        self.record(at, action, verdict);
        Ok(())
    }

    fn record(&mut self, at: usize, action: String, outcome: &str) {
        let read = match &self.members[at] {
            Member::Earlier(replica) => (self.programs.earlier.read)(replica.state()),
            Member::Later(replica) => (self.programs.later.read)(replica.state()),
        };
        self.steps.push((action, format!("{outcome}: {read}")));
    }
}

/// Returns `None` if the update is refused.
fn write<T: Portable>(replica: &mut Replica<T, Trio>, ops: Vec<T::Op>) -> Result<Option<Sent>, Box<dyn Error>> {
    match replica.update_all(ops) {
        Ok(message) => {
            let past = shown((0..MEMBERS as u64).map(|member| message.past().get(ReplicaId::new(member))));
            Ok(Some(Sent { id: message.id(), past, frame: message.to_bytes()? }))
        }
        Err(UpdateError::Poisoned) => Err(UpdateError::Poisoned.into()),
        Err(_) => Ok(None),
    }
}

fn receive<T: Portable>(replica: &mut Replica<T, Trio>, frame: &[u8]) -> Result<&'static str, Box<dyn Error>> {
    let message = match Message::<T, Trio>::decode(frame, DocumentId::DEFAULT) {
        Err(DecodeError::NewerVersion { .. }) => return Ok("newer version"),
        decoded => decoded?,
    };
    match replica.admit(&message).map(|proof| proof.apply()) {
        Ok(()) => Ok("accepted"),
        Err(Refusal::Duplicate(_)) => Ok("duplicate"),
        Err(Refusal::Early { .. }) => Ok("early"),
        Err(cause) => Err(cause.into()),
    }
}
