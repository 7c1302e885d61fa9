//! A counterexample as a link into the playground, whose README gives the grammar.

use std::collections::{BTreeMap, BTreeSet};
use std::format;
use std::string::String;
use std::vec::Vec;

use super::{Counterexample, Step, Undelivered};
use crate::check::{Kind, Property};

/// How many replicas the playground has, and the most steps that it takes.
const REPLICAS: usize = 3;
const MAX_STEPS: usize = 200;

pub(super) fn of(found: &Counterexample) -> Option<String> {
    if found.kind != Kind::OpBased {
        return None;
    }
    let sends = found.sends();
    let name = |message| {
        let author_had_sent = sends.iter().filter(|&&id| id <= message && id.replica == message.replica);
        Name { author: message.replica, number: author_had_sent.count() }
    };

    // In the playground an update and its send are one step.
    let mut history = History::default();
    let mut has_unsent = BTreeSet::new();
    for &step in found.steps.iter().chain(&found.cycle) {
        match step {
            Step::Update { replica, .. } => _ = has_unsent.insert(replica),
            Step::Send { replica } => {
                has_unsent.remove(&replica);
                history.update(replica);
            }
            Step::Deliver { replica, message } => history.deliver(replica, name(message)),
            Step::Compact { .. } => {}
        }
    }
    for replica in has_unsent {
        history.update(replica);
    }
    if let Some(Undelivered { replica, message }) = found.crossed_by_own_update() {
        let own = history.update(replica);
        history.deliver(message.replica, own);
    }
    for &Undelivered { replica, message } in &found.undelivered {
        if found.property == Property::EventualVisibility {
            history.lose(replica, name(message));
        } else {
            history.deliver(replica, name(message));
        }
    }
    history.link()
}

/// The playground's name for a message. Each author numbers its messages from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    author: usize,
    number: usize,
}

/// The steps of a link, and enough of their outcome to tell whether tokens allow them.
#[derive(Default)]
struct History {
    steps: Vec<String>,
    /// What each replica that takes a step has applied.
    applied: BTreeMap<usize, BTreeSet<Name>>,
    pasts: BTreeMap<Name, BTreeSet<Name>>,
    has_repeat_or_gap: bool,
}

impl History {
    fn update(&mut self, author: usize) -> Name {
        let applied = self.applied.entry(author).or_default();
        let message = Name { author, number: applied.iter().filter(|name| name.author == author).count() + 1 };
        self.pasts.insert(message, applied.clone());
        applied.insert(message);
        self.steps.push(format!("u{author}"));
        message
    }

    fn deliver(&mut self, replica: usize, message: Name) {
        let applied = self.applied.entry(replica).or_default();
        self.has_repeat_or_gap |= applied.contains(&message) || !self.pasts[&message].is_subset(applied);
        applied.insert(message);
        self.steps.push(format!("d{replica}:{}.{}", message.author, message.number));
    }

    fn lose(&mut self, replica: usize, message: Name) {
        self.applied.entry(replica).or_default();
        self.steps.push(format!("x{replica}:{}.{}", message.author, message.number));
    }

    fn link(&self) -> Option<String> {
        if !(1..=MAX_STEPS).contains(&self.steps.len()) || self.applied.keys().any(|&replica| replica >= REPLICAS) {
            return None;
        }
        let token = if self.has_repeat_or_gap { "&token=off" } else { "" };
        Some(format!("#history={}{token}", self.steps.join(",")))
    }
}
