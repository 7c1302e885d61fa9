//! Tries a learner's data type against its meaning, in random stories of three replicas.
//!
//! The model checker shows that replicas agree. It does not know what they should read, so a type that always reads 0
//! would pass it.

use std::fmt::Debug;

use causeproof::clock::{Declared, DocumentId, ReplicaId};
use causeproof::crdt::{Crdt, Lattice};
use causeproof::replica::{Identity, Message, Replica, StateReplica};
use fastrand::Rng;

use crate::{Diagram, Home, Outcome, show};

/// The stories grow longer, so the first that fails is a short one. The last has this many steps.
const MAX_STEPS: usize = 9;
const STORIES_OF_EACH_LENGTH: usize = 40;

/// An update in a story.
#[derive(Clone, Debug)]
pub struct Update<Op> {
    /// What its author asked for.
    pub op: Op,
    author: usize,
    /// Its author's history, with the update itself.
    clock: [u64; 3],
}

/// The replicas of a story, of either kind.
trait Replicas<Op> {
    fn update(&mut self, at: usize, op: Op) -> Outcome;
    /// Brings `to` all that `from` has, and draws that. `news` is the author and number of each update that `to` lacks.
    fn send(&mut self, from: usize, to: usize, news: &[(usize, u64)], diagram: &mut Diagram) -> Outcome;
    fn read(&self, at: usize) -> String;
}

struct OpBased<T: Crdt> {
    replicas: [Replica<T, Home>; 3],
    messages: [Vec<Message<T, Home>>; 3],
}

impl<Op> Update<Op> {
    /// Whether this update's author had seen the other update.
    pub fn follows(&self, other: &Self) -> bool {
        self.clock != other.clock && self.clock[other.author] >= other.clock[other.author]
    }
}

/// Checks an op-based type. `allowed` gives every right read of a replica that holds some updates.
pub fn of_crdt<T: Crdt<Op: Debug>, X: Debug>(ops: &[T::Op], allowed: impl Fn(&[&Update<T::Op>]) -> Vec<X>) -> Outcome {
    let replica = |identity| Replica::new(DocumentId::DEFAULT, identity);
    let start = || OpBased::<T> { replicas: identities().map(replica), messages: Default::default() };
    tell_all(start, Diagram::new(Home::NAMES), ops, allowed)
}

/// Checks a state-based type, as [`of_crdt`] does an op-based one.
pub fn of_lattice<L: Lattice<Op: Debug>, X: Debug>(
    ops: &[L::Op],
    allowed: impl Fn(&[&Update<L::Op>]) -> Vec<X>,
) -> Outcome {
    let start = || identities().map(|identity| StateReplica::<L, Home>::new(DocumentId::DEFAULT, identity));
    tell_all(start, Diagram::new(Home::NAMES).without_link(), ops, allowed)
}

fn identities() -> [Identity<Home>; 3] {
    [0, 1, 2].map(|id| Identity::first_start_of(ReplicaId::new(id)).expect("the group has three members"))
}

fn tell_all<Op: Clone + Debug, X: Debug, R: Replicas<Op>>(
    start: impl Fn() -> R,
    blank: Diagram,
    ops: &[Op],
    allowed: impl Fn(&[&Update<Op>]) -> Vec<X>,
) -> Outcome {
    let mut random = Rng::with_seed(1);
    let mut diagram = blank.clone();
    let mut lengths = (1..=MAX_STEPS).flat_map(|length| [length; STORIES_OF_EACH_LENGTH]);
    let outcome = lengths.try_for_each(|length| {
        diagram = blank.clone();
        tell(&mut start(), length, &mut random, &mut diagram, ops, &allowed)
    });
    show(&diagram);
    outcome
}

fn tell<Op: Clone + Debug, X: Debug>(
    replicas: &mut impl Replicas<Op>,
    length: usize,
    random: &mut Rng,
    diagram: &mut Diagram,
    ops: &[Op],
    allowed: impl Fn(&[&Update<Op>]) -> Vec<X>,
) -> Outcome {
    let mut updates = Vec::<Update<Op>>::new();
    let mut clocks = [[0; 3]; 3];
    let holds = |clock: [u64; 3], update: &Update<Op>| clock[update.author] >= update.clock[update.author];
    for _ in 0..length {
        let at = random.usize(0..3);
        let name = Home::NAMES[at];
        if updates.is_empty() || random.bool() {
            let op = ops[random.usize(0..ops.len())].clone();
            diagram.write(at, format!("does {op:?}"));
            replicas.update(at, op.clone()).map_err(|error| format!("{name} refuses {op:?}: {error}."))?;
            diagram.then(format!("reads {}", replicas.read(at)));
            clocks[at][at] += 1;
            updates.push(Update { op, author: at, clock: clocks[at] });
        } else {
            let from = (at + random.usize(1..3)) % 3;
            let news = updates.iter().filter(|update| holds(clocks[from], update) && !holds(clocks[at], update));
            let news = Vec::from_iter(news.map(|update| (update.author, update.clock[update.author])));
            replicas.send(from, at, &news, diagram).map_err(|error| {
                diagram.wrong();
                format!("{name} refuses the last step: {error}.")
            })?;
            for (author, number) in news {
                clocks[at][author] = number;
            }
        }

        let held = Vec::from_iter(updates.iter().filter(|update| holds(clocks[at], update)));
        let right = Vec::from_iter(allowed(&held).iter().map(|read| format!("{read:?}")));
        let read = replicas.read(at);
        if !right.contains(&read) {
            diagram.wrong();
            return Err(format!("{name} reads {read}, and should read {}.", right.join(" or ")).into());
        }
    }
    Ok(())
}

impl<T: Crdt> Replicas<T::Op> for OpBased<T> {
    fn update(&mut self, at: usize, op: T::Op) -> Outcome {
        self.messages[at].push(self.replicas[at].update(op)?);
        Ok(())
    }

    fn send(&mut self, _: usize, to: usize, news: &[(usize, u64)], diagram: &mut Diagram) -> Outcome {
        for &(author, number) in news {
            diagram.deliver(to, (author, number), format!("applies {}#{number}", Home::NAMES[author]));
            self.replicas[to].admit(&self.messages[author][number as usize - 1])?.apply();
            diagram.then(format!("reads {}", self.read(to)));
        }
        Ok(())
    }

    fn read(&self, at: usize) -> String {
        format!("{:?}", self.replicas[at].read())
    }
}

impl<L: Lattice> Replicas<L::Op> for [StateReplica<L, Home>; 3] {
    fn update(&mut self, at: usize, op: L::Op) -> Outcome {
        Ok(self[at].update(op)?)
    }

    fn send(&mut self, from: usize, to: usize, _: &[(usize, u64)], diagram: &mut Diagram) -> Outcome {
        diagram.receive(from, to, format!("merges the state of {}", Home::NAMES[from]));
        let state = self[from].shared().clone();
        self[to].merge(&state)?;
        diagram.then(format!("reads {}", self.read(to)));
        Ok(())
    }

    fn read(&self, at: usize) -> String {
        format!("{:?}", self[at].read())
    }
}
