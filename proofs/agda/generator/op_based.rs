//! Executions of the run-time tier.

use causeproof::clock::{DocumentId, Group, MessageId, Open, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Message, Refusal, Relation, Replica};
use fastrand::Rng;

use crate::agda::{File, Transcript, list, shown};

/// How a Rust type corresponds to its model.
pub(crate) struct Instance<T: Crdt> {
    pub(crate) name: &'static str,
    /// A module of `Replay.Instances`, `Replay.Containers` or `Replay.Readings`.
    pub(crate) model: &'static str,
    pub(crate) draw: fn(&mut Rng, &T) -> Drawn<T::Op>,
    pub(crate) read: fn(&T) -> String,
    /// That of a fixed type.
    pub(crate) quota: Option<usize>,
    /// Whether some update must be refused for the transcripts to count.
    pub(crate) refuses: bool,
    pub(crate) executions: usize,
    /// How many random events an execution has, before all that is left is delivered.
    pub(crate) events: usize,
    /// Further executions, of cases too rare to be left to chance.
    pub(crate) scripts: Vec<Vec<Cue<T::Op>>>,
}

/// One event of a scripted execution. Its replica then compacts.
pub(crate) enum Cue<Op> {
    Writes(usize, Vec<Drawn<Op>>),
    /// Messages are numbered from 0, in the order of their writing.
    Gets(usize, usize),
}

/// A random operation, and the same as operations of the model.
pub(crate) type Drawn<Op> = (Op, Vec<String>);

/// A group whose replicas the executions can start.
pub(crate) trait Cast {
    type Group: Group;
    fn identities() -> Vec<Identity<Self::Group>>;
    fn compact<T: Crdt>(replica: &mut Replica<T, Self::Group>);
}

/// Four replicas in an open group.
pub(crate) struct OpenFour;

impl<G: Declared> Cast for G {
    type Group = G;

    fn identities() -> Vec<Identity<G>> {
        (0..).map_while(|id| Identity::first_start_of(ReplicaId::new(id))).collect()
    }

    fn compact<T: Crdt>(replica: &mut Replica<T, G>) {
        replica.compact();
    }
}

impl Cast for OpenFour {
    type Group = Open;

    fn identities() -> Vec<Identity> {
        (0..4).map(|id| Identity::assume_unused(ReplicaId::new(id))).collect()
    }

    /// In an open group only a node knows what is stable.
    fn compact<T: Crdt>(_: &mut Replica<T>) {}
}

impl<T: Crdt> Instance<T> {
    /// Executions in the group `G`, which between them give every kind of answer.
    pub(crate) fn file<G: Cast>(&self, rng: &mut Rng) -> Result<File, String> {
        let mut random = || {
            let mut execution = Execution::<T, G>::new(self);
            (0..self.events).for_each(|_| execution.random_event(rng));
            execution.finish()
        };
        let mut transcripts: Vec<_> = (0..self.executions).map(|_| random()).collect();
        while let Some(kind) = self.answer_lacking(&transcripts) {
            if transcripts.len() >= MOST_EXECUTIONS {
                return Err(format!("no execution of {} has the answer `{kind}`", self.name));
            }
            transcripts.push(random());
        }
        for script in &self.scripts {
            let mut execution = Execution::<T, G>::new(self);
            script.iter().for_each(|cue| execution.follow(cue));
            transcripts.push(execution.finish());
        }
        Ok(File { name: self.name, models: "Instances", transcripts })
    }

    fn answer_lacking(&self, transcripts: &[Transcript]) -> Option<&'static str> {
        let answers = || transcripts.iter().flat_map(|transcript| &transcript.steps).map(|(_, answer)| answer);
        let kinds = ["accepted", "duplicate", "early", "identical", "earlier", "later", "concurrent"];
        let mut kinds = kinds.into_iter().chain(self.refuses.then_some("refused"));
        kinds.find(|kind| !answers().any(|answer| answer == kind))
    }
}

/// An answer that so many executions never give is one that the library cannot give.
const MOST_EXECUTIONS: usize = 20;

struct Execution<'a, T: Crdt, G: Cast> {
    instance: &'a Instance<T>,
    replicas: Vec<Replica<T, G::Group>>,
    sent: Vec<Message<T, G::Group>>,
    /// For each replica, the places in `sent` of what it has yet to accept, oldest first.
    owed: Vec<Vec<usize>>,
    steps: Vec<(String, String)>,
}

impl<'a, T: Crdt, G: Cast> Execution<'a, T, G> {
    fn new(instance: &'a Instance<T>) -> Self {
        let replicas: Vec<_> = G::identities().into_iter().map(|id| Replica::new(DocumentId::DEFAULT, id)).collect();
        let owed = vec![Vec::new(); replicas.len()];
        Self { instance, replicas, sent: Vec::new(), owed, steps: Vec::new() }
    }

    fn finish(mut self) -> Transcript {
        let members = self.replicas.len();
        (0..members).for_each(|at| self.catch_up(at));
        let quota = self.instance.quota.map_or(String::new(), |quota| format!(" {quota}"));
        Transcript { model: format!("{} {members}{quota}", self.instance.model), steps: self.steps }
    }

    fn follow(&mut self, cue: &Cue<T::Op>) {
        let (Cue::Writes(at, _) | Cue::Gets(at, _)) = *cue;
        match cue {
            Cue::Writes(_, ops) => self.write(at, ops.clone()),
            Cue::Gets(_, message) => self.offer(at, *message),
        }
        G::compact(&mut self.replicas[at]);
    }

    fn random_event(&mut self, rng: &mut Rng) {
        let at = rng.usize(..self.replicas.len());
        let owed = rng.choice(&self.owed[at]).copied();
        // Recent messages are the likeliest to be concurrent, or to be one and the same.
        let recent = self.sent.len().saturating_sub(4)..self.sent.len();
        let pair = rng.choice(recent.clone()).zip(rng.choice(recent));
        match (rng.u8(..20), owed, pair) {
            (0..4, Some(message), _) => self.offer(at, message),
            (4..7, ..) => self.catch_up(at),
            (7..9, _, Some((message, _))) => self.offer(at, message),
            (9..12, _, Some((first, second))) => self.compare(at, first, second),
            _ => {
                let count = [0, 1, 1, 1, 1, 1, 2, 3][rng.usize(..8)];
                let ops = (0..count).map(|_| (self.instance.draw)(rng, self.replicas[at].state())).collect();
                self.write(at, ops);
            }
        }
        // The model never compacts, so any read that this changes is a difference.
        if rng.bool() {
            G::compact(&mut self.replicas[at]);
        }
    }

    fn write(&mut self, at: usize, ops: Vec<Drawn<T::Op>>) {
        let (ops, modelled): (Vec<_>, Vec<_>) = ops.into_iter().unzip();
        let modelled = match self.instance.quota {
            None => list(modelled.concat()),
            Some(_) if ops.is_empty() => list(["skip"]),
            Some(_) => list(modelled.concat().iter().map(|op| format!("only ({op})"))),
        };
        let answer = match self.replicas[at].update_all(ops) {
            Ok(message) => {
                let past = shown(self.replicas.iter().map(|member| message.past().get(member.id())));
                let others = self.owed.iter_mut().enumerate().filter(|(other, _)| *other != at);
                others.for_each(|(_, owed)| owed.push(self.sent.len()));
                self.sent.push(message);
                format!("having seen {past}")
            }
            Err(UpdateError::OutOfBounds { .. } | UpdateError::QuotaFull { .. } | UpdateError::NoRights { .. }) => {
                "refused".into()
            }
            Err(cause) => failed(cause),
        };
        self.steps.push((format!("write {at} {modelled}"), answer));
        self.read(at);
    }

    fn catch_up(&mut self, at: usize) {
        for message in self.owed[at].clone() {
            self.offer(at, message);
        }
    }

    fn offer(&mut self, at: usize, message: usize) {
        let verdict = self.replicas[at].admit(&self.sent[message]).map(|proof| proof.apply());
        self.record_verdict(at, message, verdict);
        self.read(at);
    }

    /// A concurrent pair is then offered to a replica as one.
    fn compare(&mut self, at: usize, first: usize, second: usize) {
        let (a, b) = (&self.sent[first], &self.sent[second]);
        let mut applied = false;
        let answer = match a.compare(b) {
            Ok(Relation::Same) => "identical".into(),
            Ok(Relation::Before) => "earlier".into(),
            Ok(Relation::After) => "later".into(),
            Ok(Relation::Concurrent(witness)) => {
                applied = self.replicas[at].admit_pair(witness).map(|proof| proof.apply()).is_ok();
                "concurrent".into()
            }
            Err(cause) => failed(cause),
        };
        self.steps.push((format!("compare {} {}", id(a.id()), id(b.id())), answer));
        if applied {
            self.record_verdict(at, first, Ok(()));
            self.record_verdict(at, second, Ok(()));
            self.read(at);
        }
    }

    fn record_verdict(&mut self, at: usize, message: usize, verdict: Result<(), Refusal>) {
        let answer = match verdict {
            Ok(()) => {
                self.owed[at].retain(|owed| *owed != message);
                "accepted".into()
            }
            Err(Refusal::Duplicate(_)) => "duplicate".into(),
            Err(Refusal::Early { .. }) => "early".into(),
            Err(cause) => failed(cause),
        };
        self.steps.push((format!("get {at} {}", id(self.sent[message].id())), answer));
    }

    fn read(&mut self, at: usize) {
        let value = (self.instance.read)(self.replicas[at].state());
        self.steps.push((format!("read {at}"), value));
    }
}

/// The model numbers an author's messages from 0.
fn id(id: MessageId) -> String {
    format!("{} {}", id.author().get(), id.number() - 1)
}

/// An answer that no honest execution has, and that the model never agrees with.
fn failed(cause: impl std::fmt::Display) -> String {
    format!("failed: {cause}")
}
