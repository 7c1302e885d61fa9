//! The two tiers agree.
//!
//! Seeded random histories are run on the run-time tier, and written out as typed programs with one step on each line.
//! The compiler must reject exactly the lines that the run-time tier refused, and for the same reasons. Without those
//! lines the program must compile, and read what the run-time tier read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Output;
use std::sync::LazyLock;

use causeproof::clock::{DocumentId, Gap, ReplicaId};
use causeproof::replica::{Identity, Message, Refusal, Relation, Replica};
use causeproof::types::{Counter, CounterOp};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::Value;

use crate::outside;

pub(crate) const SEEDS: u8 = 20;
const STEPS: usize = 60;

/// The first lines of the errors that a line of a program must give.
pub(crate) type Errors = BTreeSet<String>;

static PROGRAM: LazyLock<Vec<(String, Errors)>> = LazyLock::new(|| {
    let mut lines = vec![
        ("#![allow(unused)]".into(), Errors::new()),
        ("use causeproof::{prelude::*, types::{Counter, CounterOp}};".into(), Errors::new()),
    ];
    lines.extend((0..SEEDS).flat_map(History::random));
    let calls: String = (0..SEEDS).map(|seed| format!("seed{seed}::run().unwrap(); ")).collect();
    lines.push((format!("fn main() {{ {calls} }}"), Errors::new()));
    lines
});

struct History {
    random: TestRng,
    replicas: Vec<Replica<Counter>>,
    messages: Vec<Message<Counter>>,
    lines: Vec<(String, Errors)>,
}

impl History {
    fn random(seed: u8) -> Vec<(String, Errors)> {
        let members = 2 + u64::from(seed) % 4;
        let replica = |id| Replica::new(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(id)));
        let mut history = Self {
            random: TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]),
            replicas: (0..members).map(replica).collect(),
            messages: Vec::new(),
            lines: Vec::new(),
        };
        let list = |prefix| Vec::from_iter((0..members).map(|at| format!("{prefix}{at}"))).join(", ");
        history.accepted(format!("mod seed{seed} {{ use super::*; group!(G {{ {} }});", list("M")));
        history.accepted("pub fn run() -> Result<(), causeproof::Error> {".into());
        history.accepted(format!("G::replicas::<Counter>().round(|({})| {{", list("h")));
        history.write();
        for _ in 0..STEPS {
            match history.below(10) {
                0 | 1 => history.write(),
                2..=5 => history.apply(),
                6 => history.apply_pair(),
                7 | 8 => history.concurrent(),
                _ => history.converged(),
            }
        }
        history.accepted("Ok(()) }) } }".into());
        history.lines
    }

    fn write(&mut self) {
        let (at, number) = (self.below(self.replicas.len()), self.messages.len());
        // Each message adds a bit of its own, so a read shows which have been applied, and how often.
        let (message, call) = match self.below(5) {
            0 => (self.replicas[at].skip(), "skip()".into()),
            _ => (
                self.replicas[at].update(CounterOp::Add(1 << number)),
                format!("update(CounterOp::Add(1 << {number}))"),
            ),
        };
        self.messages.push(message.unwrap());
        self.step(at, &format!("(h{at}, m{number})"), &format!("h{at}.{call}?"), Errors::new());
    }

    fn apply(&mut self) {
        let at = self.below(self.replicas.len());
        let number = self.message_for(at);
        let errors = self.refusal(at, number);
        if let Ok(proof) = self.replicas[at].admit(&self.messages[number]) {
            proof.apply();
        }
        self.step(at, &format!("h{at}"), &format!("h{at}.apply(&m{number}, prove())"), errors);
    }

    fn apply_pair(&mut self) {
        let at = self.below(self.replicas.len());
        let (a, b) = (self.message_for(at), self.message_for(at));
        let errors = &(&self.refusal(at, a) | &self.refusal(at, b)) | &self.order(a, b);
        let applied = match self.messages[a].compare(&self.messages[b]).unwrap() {
            Relation::Concurrent(witness) => self.replicas[at].admit_pair(witness).map(|proof| proof.apply()).is_ok(),
            _ => false,
        };
        assert_eq!(applied, errors.is_empty(), "`admit_pair` is `admit` twice and `compare`");
        let call = format!("h{at}.apply_pair(&m{a}, &m{b}, concurrent(&m{a}, &m{b}), prove(), prove())");
        self.step(at, &format!("h{at}"), &call, errors);
    }

    fn concurrent(&mut self) {
        let (a, b) = (self.below(self.messages.len()), self.below(self.messages.len()));
        self.lines.push((format!("let _ = concurrent(&m{a}, &m{b});"), self.order(a, b)));
    }

    fn converged(&mut self) {
        let a = self.below(self.replicas.len());
        let b = (a + 1 + self.below(self.replicas.len() - 1)) % self.replicas.len();
        // Two members are seldom level by chance.
        if self.below(3) == 0 {
            for (at, number) in (0..self.messages.len()).flat_map(|number| [(a, number), (b, number)]) {
                if self.replicas[at].admit(&self.messages[number]).map(|proof| proof.apply()).is_ok() {
                    self.step(at, &format!("h{at}"), &format!("h{at}.apply(&m{number}, prove())"), Errors::new());
                }
            }
        }
        let lacks = |(behind, ahead): (usize, usize)| {
            self.replicas[behind].clock().lacking(self.replicas[ahead].clock()).map(move |gap| {
                format!("`M{behind}` lacks a message from `M{}` that `M{ahead}` has applied", gap.author().get())
            })
        };
        let errors = [(a, b), (b, a)].into_iter().flat_map(lacks).collect();
        self.lines.push((format!("converged(&h{a}, &h{b});"), errors));
    }

    /// What `admit` has against a message, in the compiler's words.
    fn refusal(&mut self, at: usize, number: usize) -> Errors {
        let (replica, message) = (&mut self.replicas[at], &self.messages[number]);
        let author = message.author().get();
        let early = |gap: Gap| match gap.author().get() {
            missing if missing == author => format!("`M{at}` has not yet applied an earlier message from `M{author}`"),
            missing => {
                format!("`M{at}` lacks a message from `M{missing}` that `M{author}` had seen when it wrote this one")
            }
        };
        match replica.admit(message).map(drop) {
            Ok(()) => Errors::new(),
            Err(Refusal::Duplicate(_)) if message.author() == replica.id() => {
                [format!("`M{at}` wrote this message itself, and applied it then")].into()
            }
            Err(Refusal::Duplicate(_)) => [format!("`M{at}` has already applied this message from `M{author}`")].into(),
            Err(Refusal::Early { .. }) => replica.missing(message).map(early).collect(),
            Err(other) => panic!("an honest message is refused: {other}"),
        }
    }

    /// What `compare` has against a witness, in the compiler's words.
    fn order(&self, a: usize, b: usize) -> Errors {
        let (a, b) = (&self.messages[a], &self.messages[b]);
        let (first, second) = (a.author().get(), b.author().get());
        let seen =
            |earlier, later| format!("`M{later}` had already seen the message from `M{earlier}` when it wrote its own");
        Errors::from_iter(match a.compare(b).unwrap() {
            Relation::Concurrent(_) => None,
            Relation::Same => Some(format!("this is one message from `M{first}`, given twice")),
            _ if first == second => Some(format!("`M{first}` wrote both messages, one after the other")),
            Relation::Before => Some(seen(first, second)),
            Relation::After => Some(seen(second, first)),
        })
    }

    /// Any message, or as often one that the replica lacks, or one that it can apply.
    fn message_for(&mut self, at: usize) -> usize {
        let kind = self.below(3);
        let (replica, messages) = (&mut self.replicas[at], &self.messages);
        let suits = |number: &usize| match replica.admit(&messages[*number]) {
            Ok(_) => true,
            Err(Refusal::Early { .. }) => kind < 2,
            Err(_) => kind < 1,
        };
        let choice = Vec::from_iter((0..messages.len()).filter(suits));
        if choice.is_empty() { self.below(self.messages.len()) } else { choice[self.below(choice.len())] }
    }

    fn step(&mut self, at: usize, pattern: &str, call: &str, errors: Errors) {
        if errors.is_empty() {
            self.accepted(format!("let {pattern} = {call}; assert_eq!(h{at}.read(), {});", self.replicas[at].read()));
        } else {
            self.lines.push((format!("let _ = {call};"), errors));
        }
    }

    fn accepted(&mut self, line: String) {
        self.lines.push((line, Errors::new()));
    }

    fn below(&mut self, limit: usize) -> usize {
        self.random.next_u32() as usize % limit
    }
}

pub(crate) fn cargo<'a>(verb: &str, name: &str, lines: impl Iterator<Item = &'a (String, Errors)>) -> Output {
    let program = outside::directory(name).unwrap().join("main.rs");
    fs::write(&program, String::from_iter(lines.flat_map(|(line, _)| [line, "\n"]))).unwrap();
    outside::cargo(verb, name, &program).unwrap().arg("--message-format=json").output().unwrap()
}

/// The compiler's errors, by line.
pub(crate) fn errors(output: &Output) -> BTreeMap<usize, Errors> {
    let mut errors = BTreeMap::<usize, Errors>::new();
    for line in String::from_utf8_lossy(&output.stdout).lines() {
        let message = &serde_json::from_str::<Value>(line).unwrap()["message"];
        let mut spans = message["spans"].as_array().into_iter().flatten();
        if let Some(mut span) = spans.find(|span| span["is_primary"] == true && message["level"] == "error") {
            // An error inside a macro belongs to the line that calls it.
            while span["expansion"].is_object() {
                span = &span["expansion"]["span"];
            }
            let line = span["line_start"].as_u64().unwrap() as usize;
            // Every seed's group has the same names, so the compiler qualifies them.
            let words = message["message"].as_str().unwrap();
            let words = (0..SEEDS).fold(words.to_owned(), |words, seed| words.replace(&format!("seed{seed}::"), ""));
            errors.entry(line).or_default().insert(words);
        }
    }
    errors
}

#[test]
fn the_compiler_rejects_exactly_the_steps_that_are_refused_at_run_time_and_for_the_same_reasons() {
    let output = cargo("build", "every-step", PROGRAM.iter());
    let mut errors = errors(&output);
    assert!(!errors.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    for (number, (line, expected)) in (1..).zip(PROGRAM.iter()) {
        assert_eq!(&errors.remove(&number).unwrap_or_default(), expected, "line {number}: {line}");
    }
    assert_eq!(errors, BTreeMap::new());
}

#[test]
fn the_admitted_steps_compile_and_read_as_they_did_at_run_time() {
    let output = cargo("run", "admitted-steps", PROGRAM.iter().filter(|(_, errors)| errors.is_empty()));
    assert!(output.status.success(), "{:?}\n{}", errors(&output), String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_random_histories_reach_every_verdict() {
    for call in [".update(", ".skip(", ".apply(", ".apply_pair(", "= concurrent(", "converged("] {
        let count = PROGRAM.iter().filter(|(line, errors)| errors.is_empty() && line.contains(call)).count();
        assert!(count >= 5, "{call} is accepted {count} times");
    }
    let faults = ["itself", "already applied", "earlier", "this one", "twice", "both", "its own", "` has applied"];
    for fault in faults {
        let count = PROGRAM.iter().flat_map(|(_, errors)| errors).filter(|error| error.contains(fault)).count();
        assert!(count >= 5, "\"{fault}\" is expected {count} times");
    }
}
