//! Replicas that apply whatever they are given, to show what the library prevents.
//!
//! They share no code with the library. Each step is recorded, and a bad one is marked but carried out all the same.

use std::collections::{BTreeMap, BTreeSet};

type Name = &'static str;

/// An operation on one of three data types. A run uses one of them.
#[derive(Clone, Copy)]
pub(crate) enum Op {
    /// Adds to a counter.
    Count(i64),
    /// Adds to an observed-remove set.
    Add(Name),
    /// Undoes the adds that the author has seen.
    Remove(Name),
    /// Overwrites the cell that the author shares with each replica that it has heard from.
    Paint(Name),
}

/// Some replicas, and what they have done.
pub(crate) struct Run {
    pub(super) replicas: Vec<Replica>,
    pub(super) steps: Vec<Step>,
    messages: BTreeMap<Name, Message>,
}

pub(super) struct Replica {
    pub(super) name: Name,
    pub(super) applied: BTreeSet<Name>,
    /// It belongs to another system than the rest.
    pub(super) stranger: bool,
    state: State,
}

pub(super) struct Step {
    /// The places of the message's author and of the replica that applies it.
    pub(super) from: usize,
    pub(super) to: usize,
    /// The message's name, and its number among its author's.
    pub(super) message: Name,
    pub(super) number: u64,
    /// The replica writes the message in this step.
    pub(super) is_write: bool,
    /// A phrase whose subject is the replica.
    pub(super) action: String,
    /// Why the step is wrong, if it is.
    pub(super) fault: Option<String>,
    /// What each replica reads afterwards.
    pub(super) reads: Vec<String>,
}

#[derive(Clone)]
enum State {
    Counter(i64),
    /// Each element, with the message that added it.
    Set(BTreeSet<(Name, Name)>),
    Cells(BTreeMap<(usize, usize), Name>),
}

struct Message {
    author: usize,
    number: u64,
    op: Op,
    past: BTreeSet<Name>,
}

impl Run {
    pub(crate) fn counter(names: &[Name]) -> Self {
        Self::new(names, &State::Counter(0))
    }

    pub(crate) fn set(names: &[Name]) -> Self {
        Self::new(names, &State::Set(BTreeSet::new()))
    }

    pub(crate) fn cells(names: &[Name]) -> Self {
        Self::new(names, &State::Cells(BTreeMap::new()))
    }

    /// Adds a replica of another counter.
    pub(crate) fn stranger(mut self, name: Name) -> Self {
        self.replicas.push(Replica { name, applied: BTreeSet::new(), stranger: true, state: State::Counter(0) });
        self
    }

    /// `who` makes a message called `name`, and applies it.
    pub(crate) fn write(mut self, who: Name, name: Name, op: Op) -> Self {
        let author = self.place(who);
        let number = self.messages.values().filter(|message| message.author == author).count() as u64 + 1;
        self.messages.insert(name, Message { author, number, op, past: self.replicas[author].applied.clone() });
        let what = match op {
            Op::Count(amount) => format!("add {amount}"),
            Op::Add(element) => format!("add {element}"),
            Op::Remove(element) => format!("remove {element}"),
            Op::Paint(colour) => format!("paint {colour}"),
        };
        self.step(author, name, format!("writes '{name}': {what}"))
    }

    /// `who` applies the message called `name`, whatever it has or lacks.
    pub(crate) fn apply(self, who: Name, name: Name) -> Self {
        let to = self.place(who);
        self.step(to, name, format!("applies '{name}'"))
    }

    /// The place of the replica with this name.
    pub(super) fn place(&self, name: Name) -> usize {
        self.replicas.iter().position(|replica| replica.name == name).expect("a replica of this run")
    }

    pub(super) fn read(&self, place: usize) -> String {
        let braced = |items: Vec<Name>| format!("{{{}}}", items.join(", "));
        match &self.replicas[place].state {
            State::Counter(sum) => sum.to_string(),
            State::Set(adds) => braced(Vec::from_iter(BTreeSet::from_iter(adds.iter().map(|(element, _)| *element)))),
            State::Cells(cells) => braced(cells.values().copied().collect()),
        }
    }

    fn new(names: &[Name], state: &State) -> Self {
        let replica = |name: &Name| Replica { name, applied: BTreeSet::new(), stranger: false, state: state.clone() };
        Self { replicas: names.iter().map(replica).collect(), steps: Vec::new(), messages: BTreeMap::new() }
    }

    fn step(mut self, to: usize, name: Name, action: String) -> Self {
        let Message { author: from, number, op, ref past } = self.messages[name];
        let foreign = self.replicas[from].stranger != self.replicas[to].stranger;
        let replica = &mut self.replicas[to];
        let fault = if foreign {
            Some("from another system".to_owned())
        } else if replica.applied.contains(name) {
            Some("a second time".to_owned())
        } else {
            past.difference(&replica.applied).next().map(|missing| format!("without '{missing}'"))
        };
        match (&mut replica.state, op) {
            (State::Counter(sum), Op::Count(amount)) => *sum += amount,
            (State::Set(adds), Op::Add(element)) => adds.extend([(element, name)]),
            (State::Set(adds), Op::Remove(element)) => {
                adds.retain(|(held, add)| *held != element || !past.contains(add))
            }
            (State::Cells(cells), Op::Paint(colour)) => {
                let heard = past.iter().map(|seen| self.messages[seen].author).filter(|other| *other != from);
                cells.extend(heard.map(|other| ((from.min(other), from.max(other)), colour)));
            }
            _ => panic!("'{name}' is for another data type"),
        }
        if !foreign {
            replica.applied.insert(name);
        }
        let reads = (0..self.replicas.len()).map(|place| self.read(place)).collect();
        let is_write = self.steps.iter().all(|step| step.message != name);
        self.steps.push(Step { from, to, message: name, number, is_write, action, fault, reads });
        self
    }
}

/// So it is the lessons' faults that make these replicas diverge, and not the model.
#[test]
fn the_counter_and_the_set_converge_when_no_step_is_wrong() {
    let counter = Run::counter(&["A", "B"]).write("A", "a", Op::Count(5)).write("B", "b", Op::Count(-2));
    let set = Run::set(&["A", "B"]).write("A", "x", Op::Add("x")).apply("B", "x");
    let readded = set.write("A", "a", Op::Add("x")).write("B", "b", Op::Remove("x"));
    let set = Run::set(&["A", "B"]).write("A", "x", Op::Add("x")).apply("B", "x");
    let removed = set.write("A", "a", Op::Add("y")).write("B", "b", Op::Remove("x"));
    for (run, read) in [(counter, "3"), (readded, "{x}"), (removed, "{y}")] {
        let run = run.apply("A", "b").apply("B", "a");
        assert!(run.steps.iter().all(|step| step.fault.is_none()));
        assert_eq!([run.read(0), run.read(1)], [read, read]);
    }
}
