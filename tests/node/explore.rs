//! A model checker for real nodes: every sequence of steps up to a length, with the three rules tried from each state.
//!
//! There are three founders and a newcomer, and no step spares any of them. Set `EXPLORE_FURTHER` to a number of steps
//! to add to each search.

use std::collections::HashSet;

use causeproof::node::{Limits, NodeError};
use causeproof::types::Counter;

use crate::fleet::{Fleet, Verdict};
use crate::model::Op;
use crate::support::{founders_in, id};

const FOUNDERS: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Step {
    Update(usize),
    Acknowledge(usize),
    /// By one node, of another or of itself.
    Retire(usize, usize),
    Welcome(usize),
    /// The newcomer starts from this node's snapshot.
    Start(usize),
    /// A node gets the frame of a message, by its place in the order of writing. Frames come late, twice or never.
    Deliver(usize, usize),
    /// One node starts a sync with another, which breaks off after so many frames.
    Sync(usize, usize, usize),
    Restart(usize),
    Trim(usize),
    Compact(usize),
}

/// Where a search starts.
#[derive(Clone, Copy)]
struct Model {
    is_raised: bool,
    opening: &'static [Step],
}

impl Step {
    /// The nodes that it names, in order.
    fn nodes(self) -> [usize; 2] {
        match self {
            Self::Retire(a, b) | Self::Sync(a, b, _) => [a, b],
            Self::Update(a) | Self::Acknowledge(a) | Self::Welcome(a) | Self::Start(a) | Self::Deliver(a, _) => [a, a],
            Self::Restart(a) | Self::Trim(a) | Self::Compact(a) => [a, a],
        }
    }

    fn take(self, fleet: &mut Fleet<Counter>) -> Verdict {
        let amount = 1 << fleet.written.len();
        match self {
            Self::Update(at) => drop(fleet.update(at, 1, |_| Op::Add(amount))),
            Self::Acknowledge(at) => drop(fleet.acknowledge(at)),
            Self::Retire(by, whom) => drop(fleet.retire(by, whom)),
            Self::Welcome(by) => drop(fleet.welcome(by, FOUNDERS)),
            Self::Start(from) => drop(fleet.start_from(from)),
            Self::Deliver(to, place) => {
                let (from, frame) = (fleet.written[place].id.author().get(), fleet.written[place].frame.clone());
                fleet.receive((from as usize, to), &frame, &mut Vec::new())?;
            }
            Self::Sync(from, to, frames) => drop(fleet.sync(from, to, frames)?),
            Self::Restart(at) => fleet.restart(at),
            Self::Trim(at) => fleet.trim(at, 0),
            Self::Compact(at) => fleet.nodes[at].compact(),
        }
        Ok(())
    }
}

impl Model {
    /// A node cannot be copied, so each state is reached afresh.
    fn reach(self, path: &[Step]) -> Result<Fleet<Counter>, String> {
        let nodes = founders_in::<Counter, FOUNDERS>(self.is_raised);
        // A frame then holds one message, or a small piece of a snapshot.
        let mut limits = Limits::default();
        limits.batch_bytes = 0;
        let mut fleet = Fleet::new(nodes, limits);
        self.opening.iter().chain(path).try_for_each(|step| step.take(&mut fleet)).map(|()| fleet)
    }

    fn steps(self, fleet: &Fleet<Counter>, path: &[Step]) -> Vec<Step> {
        let (running, mut steps) = (fleet.nodes.len(), Vec::new());
        for a in 0..running {
            steps.extend([Step::Update, Step::Acknowledge, Step::Welcome].map(|step| step(a)));
            steps.extend([Step::Restart, Step::Trim, Step::Compact].map(|step| step(a)));
            steps.extend((running == FOUNDERS).then_some(Step::Start(a)));
            steps.extend((0..=FOUNDERS).map(|b| Step::Retire(a, b)));
            steps.extend((0..fleet.written.len()).map(|place| Step::Deliver(a, place)));
            for b in (0..running).filter(|b| *b != a) {
                steps.extend([2, 3, usize::MAX].map(|frames| Step::Sync(a, b, frames)));
            }
        }
        // The founders are alike until a step names them, so they are named in order.
        let is_in_order = |step: &Step| {
            let named = self.opening.iter().chain(path).chain([step]).flat_map(|step| step.nodes());
            named.filter(|at| *at < FOUNDERS).try_fold(0, |next, at| (at <= next).then(|| next.max(at + 1))).is_some()
        };
        steps.retain(is_in_order);
        steps
    }

    fn check(self, path: &[Step]) -> Verdict {
        let fleet = self.reach(path)?;
        fleet.check_reads()?;
        let all = 0..fleet.nodes.len();
        for (a, b) in all.clone().flat_map(|a| all.clone().map(move |b| (a, b))) {
            if fleet.nodes[a].replica().clock() != fleet.nodes[b].replica().clock() {
                self.reach(path)?.check_pair(a, b)?;
            }
        }
        [true, false].into_iter().try_for_each(|lower_starts| self.reach(path)?.finish(lower_starts).map(drop))
    }

    /// Searches breadth first, so a failure has the fewest steps. Returns the number of states.
    fn explore(self, length: usize) -> usize {
        let (mut seen, mut paths) = (HashSet::new(), vec![Vec::new()]);
        for _ in 0..length + std::env::var("EXPLORE_FURTHER").map_or(0, |steps| steps.parse().unwrap()) {
            let mut longer = Vec::new();
            for path in &paths {
                for step in self.steps(&self.reach(path).unwrap(), path) {
                    let path = [path.as_slice(), &[step]].concat();
                    let verdict = self.reach(&path).and_then(|fleet| match seen.insert(state_of(fleet)) {
                        true => self.check(&path).map(|()| longer.push(path.clone())),
                        false => Ok(()),
                    });
                    verdict.unwrap_or_else(|why| panic!("after {:?} and {path:?}: {why}", self.opening));
                }
            }
            paths = longer;
        }
        println!("{} states after {:?}", seen.len(), self.opening);
        seen.len()
    }
}

/// All that the nodes hold, on disk and off. A message that nobody else holds is on its author's disk, or in its hash.
fn state_of(fleet: Fleet<Counter>) -> Vec<u8> {
    let mut state = Vec::new();
    for (node, disk) in fleet.nodes.iter().zip(&fleet.disks) {
        state.extend(
            [node.save().unwrap(), disk.clone(), format!("{:?}", node.waiting().collect::<Vec<_>>()).into()].concat(),
        );
    }
    state
}

/// A newcomer that has been welcomed twice, and has started.
const JOINED: &[Step] = &[Step::Welcome(0), Step::Welcome(1), Step::Start(0)];

/// An update that only a witness has, of a member that a third has retired.
const CONTESTED: &[Step] = &[Step::Update(0), Step::Deliver(1, 0), Step::Retire(2, 0)];

#[test]
fn the_rules_hold_from_the_start_in_format_1() {
    assert!(Model { is_raised: false, opening: &[] }.explore(2) > 50);
}

#[test]
fn the_rules_hold_from_the_start_in_format_2() {
    assert!(Model { is_raised: true, opening: &[] }.explore(2) > 50);
}

#[test]
fn the_rules_hold_after_a_double_welcome() {
    assert!(Model { is_raised: true, opening: JOINED }.explore(1) > 20);
}

#[test]
fn members_that_wait_for_a_newcomer_who_never_starts_are_told() {
    let opening = &[Step::Welcome(0), Step::Retire(0, 0), Step::Retire(1, 1), Step::Retire(2, 2)];
    let reports = Model { is_raised: true, opening }.reach(&[]).unwrap().finish(true).unwrap();
    assert!((0..3).all(|at| reports.iter().any(|(error, by, _)| (*error, *by) == (NodeError::Unheard(id(3)), at))));
}

#[test]
fn the_rules_hold_after_a_contested_retirement() {
    assert!(Model { is_raised: true, opening: CONTESTED }.explore(1) > 15);
}
