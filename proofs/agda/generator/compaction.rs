//! Replicas that compact, save and restart, beside a model that does the same.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Refusal, Replica};
use causeproof::types::{Item, ItemList, ItemOp, List, LwwMap, LwwMapOp, MapOp, RemoveWinsMap};
use causeproof::wire::Portable;
use fastrand::Rng;
use serde::Serialize;

use crate::agda::{File, Transcript, list, maybe, shown};
use crate::containers::moment;
use crate::instances::{SHORT, Trio, list_op};
use crate::op_based::Drawn;

const MEMBERS: usize = 3;
/// How many messages are written before the first compaction.
const OPENING: usize = 6;
/// How many random events follow it.
const EVENTS: usize = 70;
/// If so many openings leave nothing to drop, the library drops nothing.
const MOST_OPENINGS: usize = 50;

/// The value of both containers. It compacts too.
type Inner = LwwMap<u8, u8>;
type Maps = RemoveWinsMap<bool, Inner>;
type Items = ItemList<Inner>;

/// How a Rust type corresponds to a module of `Replay.Compaction`.
struct Subject<T: Crdt> {
    model: &'static str,
    draw: fn(&mut Rng, &T) -> Drawn<T::Op>,
    read: fn(&T) -> String,
}

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let lists: Subject<List<u8>> =
        Subject { model: "Lists", draw: |rng, list| list_op(rng, list.len(), SHORT), read: |list| shown(list) };
    let maps = Subject { model: "Maps", draw: map_op, read: read_map };
    let items = Subject { model: "Items", draw: item_op, read: read_items };
    let transcripts = vec![lists.transcript(rng)?, maps.transcript(rng)?, items.transcript(rng)?];
    Ok(vec![File { name: "Restarts", models: "Compaction", transcripts }])
}

impl<T: Portable> Subject<T> {
    /// An execution in which a compaction drops something, and a restart undoes that and loses messages.
    fn transcript(&self, rng: &mut Rng) -> Result<Transcript, String> {
        for _ in 0..MOST_OPENINGS {
            let mut execution = Execution::new(self);
            for _ in 0..OPENING {
                execution.random_write(rng.usize(..MEMBERS), rng);
            }
            execution.acknowledge_all();
            // Every message with an operation is stable now, so the size of a list's leaves does not decide this.
            let before = execution.save_of(0).len();
            execution.compact(0);
            if execution.save_of(0).len() >= before {
                continue;
            }
            execution.restart(0);
            for _ in 0..EVENTS {
                execution.random_event(rng);
            }
            execution.acknowledge_all();
            (0..MEMBERS).for_each(|at| execution.compact(at));
            return Ok(Transcript { model: self.model.into(), steps: execution.steps });
        }
        Err(format!("no compaction of {} drops anything", self.model))
    }
}

struct Execution<'a, T: Crdt> {
    subject: &'a Subject<T>,
    replicas: Vec<Replica<T, Trio>>,
    saves: Vec<Vec<u8>>,
    sent: Vec<Message<T, Trio>>,
    steps: Vec<(String, String)>,
}

impl<'a, T: Portable> Execution<'a, T> {
    fn new(subject: &'a Subject<T>) -> Self {
        let identities = (0..).map_while(|id| Identity::first_start_of(ReplicaId::new(id)));
        let replicas = identities.map(|id| Replica::new(DocumentId::DEFAULT, id)).collect();
        let mut execution = Self { subject, replicas, saves: Vec::new(), sent: Vec::new(), steps: Vec::new() };
        execution.saves = (0..MEMBERS).map(|at| execution.save_of(at)).collect();
        execution
    }

    fn random_event(&mut self, rng: &mut Rng) {
        let at = rng.usize(..MEMBERS);
        match rng.u8(..16) {
            0 => self.offer(at, rng.usize(self.sent.len() - MEMBERS..self.sent.len())),
            1..3 => self.catch_up(at),
            3..8 => {
                self.catch_up(at);
                self.compact(at);
            }
            8 => {
                self.saves[at] = self.save_of(at);
                self.steps.push((format!("saves {at}"), "saved".into()));
            }
            9 => self.restart(at),
            _ => self.random_write(at, rng),
        }
    }

    fn random_write(&mut self, at: usize, rng: &mut Rng) {
        let ops = (0..rng.usize(1..=3)).map(|_| (self.subject.draw)(rng, self.replicas[at].state())).collect();
        self.write(at, ops);
    }

    /// Each member sends an empty message that shows all that was written, and the others get it.
    fn acknowledge_all(&mut self) {
        for at in 0..MEMBERS {
            self.catch_up(at);
            self.write(at, Vec::new());
        }
        (0..MEMBERS).for_each(|at| self.catch_up(at));
    }

    fn write(&mut self, at: usize, ops: Vec<Drawn<T::Op>>) {
        let (ops, modelled): (Vec<_>, Vec<_>) = ops.into_iter().unzip();
        let answer = match self.replicas[at].update_all(ops) {
            Ok(message) => {
                self.saves[at] = self.save_of(at);
                self.sent.push(message);
                self.shown(at)
            }
            Err(UpdateError::OutOfBounds { .. }) => "refused".into(),
            Err(cause) => format!("failed: {cause}"),
        };
        self.steps.push((format!("writes {at} {}", list(modelled.concat())), answer));
    }

    fn catch_up(&mut self, at: usize) {
        for message in 0..self.sent.len() {
            let id = self.sent[message].id();
            if self.replicas[at].clock().get(id.author()) < id.number() {
                self.offer(at, message);
            }
        }
    }

    fn offer(&mut self, at: usize, message: usize) {
        let answer = match self.replicas[at].admit(&self.sent[message]).map(|proof| proof.apply()) {
            Ok(()) => self.shown(at),
            Err(Refusal::Duplicate(_)) => "duplicate".into(),
            Err(Refusal::Early { .. }) => "early".into(),
            Err(cause) => format!("failed: {cause}"),
        };
        // The model numbers an author's messages from 0.
        let id = self.sent[message].id();
        self.steps.push((format!("gets {at} {} {}", id.author().get(), id.number() - 1), answer));
    }

    fn compact(&mut self, at: usize) {
        self.replicas[at].compact();
        self.steps.push((format!("compacts {at}"), self.shown(at)));
    }

    fn restart(&mut self, at: usize) {
        let answer = match Replica::resume(&self.saves[at], DocumentId::DEFAULT, Latest::vouch()) {
            Ok(replica) => {
                self.replicas[at] = replica;
                self.shown(at)
            }
            Err(cause) => format!("failed: {cause}"),
        };
        self.steps.push((format!("restarts {at}"), answer));
    }

    fn save_of(&self, at: usize) -> Vec<u8> {
        self.replicas[at].save().expect("a small state of numbers can be saved")
    }

    /// A replica's clock and its read.
    fn shown(&self, at: usize) -> String {
        let replica = &self.replicas[at];
        let clock = shown(self.replicas.iter().map(|member| replica.clock().get(member.id())));
        format!("{clock} {}", (self.subject.read)(replica.state()))
    }
}

fn inner_op(rng: &mut Rng) -> (LwwMapOp<u8, u8>, String) {
    let key = rng.u8(..2);
    let value = rng.bool().then(|| rng.u8(..10));
    let op = value.map_or(LwwMapOp::Remove(key), |value| LwwMapOp::Put(key, value));
    (op, format!("({key} , {})", maybe(value)))
}

fn map_op(rng: &mut Rng, _: &Maps) -> Drawn<<Maps as Crdt>::Op> {
    let key = rng.bool();
    if rng.u8(..4) == 0 {
        return (MapOp::Remove(key), vec![format!("({key} , remove)")]);
    }
    let (op, modelled) = inner_op(rng);
    (MapOp::Update(key, op), vec![format!("({key} , update {modelled})")])
}

/// Insertions keep the list short, so that concurrent operations often meet.
fn item_op(rng: &mut Rng, items: &Items) -> Drawn<<Items as Crdt>::Op> {
    let len = items.len();
    let (op, modelled) = if rng.usize(..SHORT) >= len {
        let gap = rng.usize(..=len);
        (ItemOp::Insert(gap), format!("insert {gap}"))
    } else {
        let (at, to) = (rng.usize(..len), rng.usize(..len));
        match rng.u8(..6) {
            // The model counts the item at its old place too.
            0..2 => (ItemOp::Move(Item::At(at), to), format!("move {at} {}", to + usize::from(at < to))),
            2..4 => (ItemOp::Delete(Item::At(at)), format!("delete {at}")),
            _ => {
                let (op, modelled) = inner_op(rng);
                (ItemOp::Update(Item::At(at), op), format!("update {at} {modelled}"))
            }
        }
    };
    (op, vec![modelled])
}

/// How many entries the table at this JSON pointer has. A state shows its tables only to serde.
fn stored(state: &impl Serialize, table: &str) -> usize {
    let state = serde_json::to_value(state).expect("a state can be written as JSON");
    state.pointer(table).and_then(serde_json::Value::as_array).expect("a table is stored as a sequence").len()
}

/// The number of entries, with removals, and the value of each key.
fn read_inner(map: &Inner) -> (usize, [Option<u8>; 2]) {
    (stored(map, "/cells"), [0, 1].map(|key| map.get(&key).copied()))
}

/// The number of removals that the map remembers, and the value of each key.
fn read_map(map: &Maps) -> String {
    format!("{:?}", (stored(map, "/1"), [false, true].map(|key| map.get(&key).map(read_inner))))
}

/// The number of places that the list keeps, and its items.
fn read_items(items: &Items) -> String {
    let places = stored(items, "/1") + stored(items, "/2");
    format!("{:?}", (places, Vec::from_iter(items.iter().map(|(id, value)| (moment(id), read_inner(value))))))
}
