//! The token is off: replicas that apply whatever arrives.
//!
//! The library has no way to do that, so these are the page's own, with the textbook algorithm of each data type. A
//! test shows that they read as the library's replicas do whenever no message is repeated or early.

use std::collections::{BTreeMap, BTreeSet};

use causeproof::crdt::UpdateError;
use causeproof::replica::Refusal;

use crate::link::Id;
use crate::operation::{Kind, Op, Read};
use crate::run::{Clock, Replicas};

pub(crate) fn replicas(kind: Kind) -> Box<dyn Replicas> {
    Box::new(Unchecked { kind, replicas: Default::default(), messages: BTreeMap::new() })
}

struct Unchecked {
    kind: Kind,
    replicas: [Replica; 3],
    messages: BTreeMap<Id, Effect>,
}

/// A run uses the fields of only one data type.
#[derive(Default)]
struct Replica {
    clock: Clock,
    applied: BTreeSet<Id>,
    sum: i128,
    /// The values of the register or the elements of the set, each under the message that put it there.
    values: BTreeMap<Id, String>,
    letters: Vec<Letter>,
    /// The greatest time of any letter that has arrived.
    time: usize,
}

enum Effect {
    Count(i64),
    /// Takes out the values that `undone` put there, and puts in `value`.
    Replace {
        undone: BTreeSet<Id>,
        value: Option<String>,
    },
    /// With no anchor, the letters go at the start.
    Insert {
        anchor: Option<LetterId>,
        letters: Vec<Letter>,
    },
    Delete(Vec<LetterId>),
}

/// An element of a Replicated Growable Array.
#[derive(Clone, Copy)]
struct Letter {
    id: LetterId,
    character: char,
    is_deleted: bool,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct LetterId {
    time: usize,
    author: usize,
}

impl Replicas for Unchecked {
    fn update(&mut self, id: Id, op: &Op) -> Result<(), UpdateError> {
        let author = &mut self.replicas[id.author];
        let effect = author.prepare(id.author, op);
        author.apply(id, &effect);
        self.messages.insert(id, effect);
        Ok(())
    }

    fn offer(&mut self, replica: usize, message: Id) -> Result<(), Refusal> {
        self.replicas[replica].apply(message, &self.messages[&message]);
        Ok(())
    }

    fn read(&self, replica: usize) -> Read {
        let replica = &self.replicas[replica];
        match self.kind {
            Kind::Counter => vec![replica.sum.to_string()],
            Kind::Register => replica.values.values().cloned().collect(),
            Kind::Set => Vec::from_iter(BTreeSet::from_iter(replica.values.values().cloned())),
            Kind::Text => vec![replica.visible().map(|letter| letter.character).collect()],
        }
    }

    fn clock(&self, replica: usize) -> Clock {
        self.replicas[replica].clock
    }
}

impl Replica {
    fn prepare(&self, author: usize, op: &Op) -> Effect {
        match op {
            Op::Count(amount) => Effect::Count(*amount),
            Op::Write(value) => Effect::Replace { undone: self.applied.clone(), value: Some(value.clone()) },
            Op::Add(element) => Effect::Replace { undone: BTreeSet::new(), value: Some(element.clone()) },
            Op::Remove(element) => {
                let adds = self.values.iter().filter(|(_, held)| *held == element);
                Effect::Replace { undone: adds.map(|(id, _)| *id).collect(), value: None }
            }
            Op::Insert { position, text } => {
                let anchor = self.visible().take(*position).last().map(|letter| letter.id);
                let letter = |(character, time)| Letter { id: LetterId { time, author }, character, is_deleted: false };
                Effect::Insert { anchor, letters: text.chars().zip(self.time + 1..).map(letter).collect() }
            }
            Op::Delete { position, count } => {
                Effect::Delete(self.visible().skip(*position).take(*count).map(|letter| letter.id).collect())
            }
        }
    }

    fn apply(&mut self, message: Id, effect: &Effect) {
        self.clock[message.author] += 1;
        self.applied.insert(message);
        match effect {
            Effect::Count(amount) => self.sum += i128::from(*amount),
            Effect::Replace { undone, value } => {
                self.values.retain(|id, _| !undone.contains(id));
                if let Some(value) = value {
                    self.values.insert(message, value.clone());
                }
            }
            Effect::Insert { anchor, letters } => self.insert(*anchor, letters),
            Effect::Delete(ids) => {
                for letter in &mut self.letters {
                    letter.is_deleted |= ids.contains(&letter.id);
                }
            }
        }
    }

    /// Puts `new` after its anchor, and after any later insertion there. If the anchor has not arrived, `new` is lost.
    fn insert(&mut self, anchor: Option<LetterId>, new: &[Letter]) {
        let (Some(first), Some(last)) = (new.first(), new.last()) else { return };
        self.time = self.time.max(last.id.time);
        let start = match anchor {
            None => Some(0),
            Some(anchor) => self.letters.iter().position(|letter| letter.id == anchor).map(|at| at + 1),
        };
        if let Some(start) = start {
            let at = start + self.letters[start..].iter().take_while(|letter| letter.id > first.id).count();
            self.letters.splice(at..at, new.iter().copied());
        }
    }

    fn visible(&self) -> impl Iterator<Item = &Letter> {
        self.letters.iter().filter(|letter| !letter.is_deleted)
    }
}
