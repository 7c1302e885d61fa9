//! Eventual visibility under weak fairness.
//!
//! A finite system breaks eventual visibility exactly when it can reach a fair cycle, perhaps of no steps, on which
//! some replica has not seen some update. Updates and sends raise a count and a reliable delivery empties an inbox, so
//! a cycle holds only compactions and repeated deliveries. Each of those steps changes one replica and depends on no
//! other, and each fairness condition is about one replica too. So a state lies on a fair cycle exactly when each
//! replica lies on a fair cycle of its own, and the graph of the whole system need not be stored.

use std::collections::{HashMap, HashSet, VecDeque};
use std::format;
use std::string::String;
use std::vec::Vec;

use super::code::Violation;
use super::memo::Memo;
use super::system::{System, Updates};
use super::{Id, NONE};
use crate::check::counterexample::Undelivered;
use crate::check::{Fairness, Property, Step};

pub(super) struct Liveness<'a> {
    system: &'a System<'a>,
    /// The most states of one replica in which to look for a cycle.
    horizon: usize,
    /// Whether a replica with a given inbox lies on a fair cycle.
    idle: Memo<'a>,
}

impl<'a> Liveness<'a> {
    pub(super) fn new(system: &'a System<'a>, horizon: usize) -> Self {
        Self { system, horizon, idle: Memo::new(system.meter) }
    }

    /// Returns whether a fair execution can circle through `state` for ever with an update unseen.
    pub(super) fn stalls(&self, state: &[Id]) -> bool {
        let (replicas, _) = state.as_chunks();
        let all = self.all_updates(replicas);
        let lags = |&[local, _]: &[Id; 2]| self.system.local(local).seen != all;
        if !replicas.iter().any(lags) {
            return false;
        }
        // A replica that lags is the likeliest to have something that it must do.
        let lagging = replicas.iter().filter(|replica| lags(replica));
        let others = replicas.iter().filter(|replica| !lags(replica));
        lagging.chain(others).all(|&[local, inbox]| self.can_idle(local, inbox))
    }

    /// Returns the shortest fair cycle through a state that [`stalls`](Self::stalls), and the violation that it shows.
    pub(super) fn explain(&self, state: &[Id]) -> (Vec<Step>, Violation) {
        let (replicas, _) = state.as_chunks();
        let mut cycle = Vec::new();
        for &[local, inbox] in replicas {
            cycle.extend(self.graph(local, inbox).shortest_fair_cycle());
        }
        let all = self.all_updates(replicas);
        let mut explanation = String::new();
        let mut undelivered = Vec::new();
        for (replica, &[local, inbox]) in replicas.iter().enumerate() {
            let unseen = all & !self.system.local(local).seen;
            if unseen != 0 {
                let first_unseen = unseen.trailing_zeros() as usize;
                let author = first_unseen / self.system.settings.updates;
                let number = first_unseen % self.system.settings.updates + 1;
                explanation += &format!("r{replica} never sees update {number} of r{author}. ");
            }
            for &packet in self.system.inbox(inbox) {
                if self.system.carried(packet) & unseen != 0 {
                    undelivered.push(Undelivered { replica, message: self.system.letter(packet).id });
                }
            }
        }
        explanation += match (cycle.is_empty(), self.system.settings.fairness) {
            (true, _) => "Within the bounds, no replica has anything left to send or apply.",
            (false, Fairness::EachMessage) => "The cycle is fair to every message.",
            (false, Fairness::EachReplica) => {
                "The cycle is fair to every replica; \
                 `Fairness::EachMessage` would also ask that no message is passed over for ever."
            }
        };
        (cycle, Violation { property: Property::EventualVisibility, explanation, undelivered })
    }

    fn all_updates(&self, replicas: &[[Id; 2]]) -> Updates {
        replicas.iter().fold(0, |all, &[local, _]| all | self.system.local(local).seen)
    }

    /// Returns whether one replica lies on a fair cycle of its own, and so can go on for ever without progress.
    fn can_idle(&self, local: Id, inbox: Id) -> bool {
        let moves = self.system.moves(local);
        if self.system.settings.network.is_reliable() && moves.compact == NONE {
            // No step can come back here, so the replica idles only if it has nothing to do.
            let refused = |&packet| self.system.deliver(local, packet) == NONE;
            return moves.send == NONE && self.system.inbox(inbox).iter().all(refused);
        }
        self.idle.holds([local, inbox, 0], || self.graph(local, inbox).has_fair_cycle())
    }

    /// Builds the graph of the states that one replica can reach by steps that might be part of a cycle.
    fn graph(&self, start: Id, inbox: Id) -> Graph {
        let mut locals = std::vec![start];
        let mut positions = HashMap::from([(start, 0)]);
        let mut nodes = Vec::new();
        while let Some(&local) = locals.get(nodes.len()) {
            if nodes.len() >= self.horizon {
                nodes.resize_with(locals.len(), || Node { excused: 0, edges: Vec::new() });
                break;
            }
            let mut position = |next| {
                *positions.entry(next).or_insert_with(|| {
                    locals.push(next);
                    locals.len() - 1
                })
            };
            nodes.push(self.node(local, inbox, &mut position));
        }
        Graph { nodes }
    }

    /// Builds the node of one replica state. `position` gives the index in the graph of each state that a step leads
    /// to.
    fn node(&self, local: Id, inbox: Id, position: &mut dyn FnMut(Id) -> usize) -> Node {
        let system = self.system;
        let moves = system.moves(local);
        let here = system.local(local);
        let replica = here.replica.into();
        let mut node = Node { excused: ALL, edges: Vec::new() };
        let mut add_edge = |step, next, fulfils| {
            let there = system.local(next);
            if there.seen == here.seen && system.code.panic(there.state).is_none() {
                node.edges.push(Edge { step, to: position(next), fulfils });
            }
        };
        if moves.send != NONE {
            node.excused &= !SEND;
        }
        if moves.compact != NONE {
            add_edge(Step::Compact { replica }, moves.compact, 0);
        }
        for (index, &packet) in system.inbox(inbox).iter().enumerate() {
            let next = system.deliver(local, packet);
            // As in TLA+, fairness does not require a step that changes nothing, and such a step meets no condition.
            if next == NONE || next == local {
                continue;
            }
            let duty = match system.settings.fairness {
                Fairness::EachReplica => DELIVER,
                Fairness::EachMessage => DELIVER << index,
            };
            node.excused &= !duty;
            if !system.settings.network.is_reliable() {
                add_edge(Step::Deliver { replica, message: system.letter(packet).id }, next, duty);
            }
        }
        node
    }
}

/// A set of fairness conditions. A cycle meets one by taking its step, or by passing a state where
/// that step cannot be taken.
type Duties = u64;

const SEND: Duties = 1;
const DELIVER: Duties = 2;
const ALL: Duties = Duties::MAX;

/// The states of one replica. Every node is reachable from node 0.
struct Graph {
    nodes: Vec<Node>,
}

struct Node {
    /// The conditions whose steps cannot be taken in this state.
    excused: Duties,
    edges: Vec<Edge>,
}

struct Edge {
    step: Step,
    to: usize,
    /// The conditions that taking this step meets.
    fulfils: Duties,
}

impl Graph {
    /// Returns whether a fair cycle passes through node 0.
    ///
    /// One cycle can cover all of node 0's strongly connected component. So it is enough to walk the edges backwards
    /// from node 0, and collect the conditions that are met on the way.
    fn has_fair_cycle(&self) -> bool {
        let mut incoming = std::vec![Vec::new(); self.nodes.len()];
        for (from, node) in self.nodes.iter().enumerate() {
            for edge in &node.edges {
                incoming[edge.to].push((from, edge.fulfils));
            }
        }
        let mut met = 0;
        let mut leads_back = std::vec![false; self.nodes.len()];
        leads_back[0] = true;
        let mut pending = std::vec![0];
        while let Some(node) = pending.pop() {
            met |= self.nodes[node].excused;
            for &(from, fulfils) in &incoming[node] {
                met |= fulfils;
                if !leads_back[from] {
                    leads_back[from] = true;
                    pending.push(from);
                }
            }
        }
        met == ALL
    }

    /// Finds the shortest fair cycle through node 0, by breadth-first search. The graph must have such a cycle.
    fn shortest_fair_cycle(&self) -> Vec<Step> {
        let start = (0, self.nodes[0].excused);
        let mut reached = HashSet::from([start]);
        let mut queue = VecDeque::from([(start, Vec::new())]);
        loop {
            let ((node, met), steps) = queue.pop_front().expect("a fair cycle was found before");
            if (node, met) == (0, ALL) {
                return steps;
            }
            for edge in &self.nodes[node].edges {
                let next = (edge.to, met | edge.fulfils | self.nodes[edge.to].excused);
                if reached.insert(next) {
                    queue.push_back((next, [&steps[..], &[edge.step]].concat()));
                }
            }
        }
    }
}
