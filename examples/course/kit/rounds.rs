//! Runs a learner's program on the library's replicas, and draws what they have done.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use causeproof::clock::{Declared, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::replica::{Deploy, Replica, Replicas};

use crate::stop::WrongStep;
use crate::{Diagram, Drawn, Outcome, Step, ensure, mentions, show};

/// Runs a program on new replicas, and shows its diagram however it ends.
pub fn run<T: Crdt, G: Declared>(
    program: impl FnOnce(&mut Replicas<Drawn<T>, G>) -> Result<(), causeproof::Error>,
) -> Outcome<Replicas<Drawn<T>, G>> {
    let mut replicas = G::replicas();
    let ending = catch_unwind(AssertUnwindSafe(|| program(&mut replicas)));
    let mut diagram = draw(&replicas);
    if let Err(panic) = &ending {
        match panic.downcast_ref() {
            Some(&WrongStep::Delivery { to, author, number }) => {
                let action = format!("has no token for {}#{number}", G::NAMES[author]);
                diagram.deliver(to, (author, number), action).wrong();
            }
            Some(&WrongStep::Claim { at, claim }) => _ = diagram.note(at, claim).wrong(),
            None => {}
        }
    }
    show(&diagram);

    ending.unwrap_or_else(|panic| resume_unwind(panic)).map_err(|error| format!("Your program failed: {error}."))?;
    ensure!(!mentions("catch_up"), "`catch_up` delivers for you. In this exercise, apply each message yourself.");
    Ok(replicas)
}

/// Checks that every member holds so many messages of each member.
pub fn all_hold<T: Crdt, G: Declared>(replicas: &Replicas<Drawn<T>, G>, counts: [u64; 3]) -> Outcome {
    for ((author, name), expected) in G::NAMES.iter().enumerate().zip(counts) {
        let written = replicas.iter().map(|replica| counts_of(replica)[author]).max().unwrap_or(0);
        ensure!(written == expected, "The number of messages that {name} writes must be {expected}, and is {written}.");
    }
    for (replica, name) in replicas.iter().zip(G::NAMES) {
        for ((held, expected), author) in counts_of(replica).into_iter().zip(counts).zip(G::NAMES) {
            ensure!(held == expected, "{name} has not applied the message {author}#{}.", held + 1);
        }
    }
    Ok(())
}

/// Checks that every member reads what prints as `expected` does.
pub fn all_read<T: Crdt, G: Declared>(replicas: &Replicas<Drawn<T>, G>, expected: impl Debug) -> Outcome {
    for (replica, name) in replicas.iter().zip(G::NAMES) {
        let read = format!("{:?}", replica.read());
        ensure!(read == format!("{expected:?}"), "{name} reads {read}, and should read {expected:?}.");
    }
    Ok(())
}

/// The steps of all members in the order of time, each with the place of the member that took it.
pub fn steps<'a, T: 'a>(states: impl IntoIterator<Item = &'a Drawn<T>>) -> Vec<(usize, &'a Step)> {
    let mut steps = Vec::new();
    for (at, state) in states.into_iter().enumerate() {
        steps.extend(state.steps().map(|step| (at, step)));
    }
    steps.sort_by_key(|(_, step)| step.time);
    steps
}

/// Draws all that a group's replicas have done. They must be in the order of their members.
pub fn draw<'a, T: Crdt, G: Declared>(replicas: impl IntoIterator<Item = &'a Replica<Drawn<T>, G>>) -> Diagram {
    let replicas = Vec::from_iter(replicas);
    let mut sketch = Sketch::new(G::NAMES);
    for (at, step) in steps(replicas.iter().map(|replica| replica.state())) {
        sketch.add_empty_messages(at, &step.past);
        sketch.add(at, step.author(), step.id.number(), &step.effect, &format!(" reads {}", step.read));
    }
    for (at, replica) in replicas.iter().enumerate() {
        sketch.add_empty_messages(at, &counts_of(replica));
    }
    sketch.diagram
}

fn counts_of<T: Crdt, G: Declared>(replica: &Replica<T, G>) -> Vec<u64> {
    (0..G::NAMES.len() as u64).map(|member| replica.clock().get(ReplicaId::new(member))).collect()
}

/// A diagram, and each member's history as far as it is drawn.
struct Sketch {
    names: &'static [&'static str],
    diagram: Diagram,
    histories: Vec<Vec<u64>>,
}

impl Sketch {
    fn new(names: &'static [&'static str]) -> Self {
        let histories = vec![vec![0; names.len()]; names.len()];
        Self { names, diagram: Diagram::new(names), histories }
    }

    fn add(&mut self, at: usize, author: usize, number: u64, effect: &str, read: &str) {
        let message = format!("{}#{number}", self.names[author]);
        if self.histories[at][author] == number {
            self.diagram.note(at, format!("goes on with {message}: {effect}"));
        } else if at == author {
            self.diagram.write(at, format!("writes {message}: {effect}"));
        } else {
            self.diagram.deliver(at, (author, number), format!("applies {message}"));
        }
        self.histories[at][author] = number;
        self.diagram.then(format!("{:?}{read}", self.histories[at]));
    }

    /// An empty message has no effect, so it leaves no step. It is drawn when a history first shows that it was applied.
    fn add_empty_messages(&mut self, at: usize, history: &[u64]) {
        for (author, count) in history.iter().enumerate() {
            for member in [author, at] {
                for number in self.histories[member][author] + 1..=*count {
                    self.add(member, author, number, "(empty)", "");
                }
            }
        }
    }
}
