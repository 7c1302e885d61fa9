//! A model checker for real nodes: every sequence of steps up to a length, with the three rules tried from each state.
//!
//! There are three founders and a newcomer, and no step spares any of them. The nodes hold a counter, which shows an
//! update that counts twice, or a text, which shows a tombstone that is dropped too early. Set `EXPLORE_FURTHER` to a
//! number of steps to add to each search.

use std::collections::HashSet;

use causeproof::node::{Limits, NodeError};
use causeproof::types::{Counter, Text};

use crate::fleet::{Fleet, Verdict};
use crate::model::{Op, Read};
use crate::subjects::Subject;
use crate::support::{founders_in, id};

const FOUNDERS: usize = 3;

/// A data type that the search runs on.
trait Explored: Subject<Op: PartialEq> {
    const HAS_TOMBSTONES: bool;

    /// An operation that can be told from every other, given its message's place in the order of writing.
    fn update_op(place: usize, read: Read) -> Op;
}

impl Explored for Counter {
    const HAS_TOMBSTONES: bool = false;

    fn update_op(place: usize, _: Read) -> Op {
        Op::Add(1 << place)
    }
}

impl Explored for Text {
    const HAS_TOMBSTONES: bool = true;

    /// Inserts after the first character, so that the insertion needs the tombstone of a concurrent `Step::Delete`.
    fn update_op(place: usize, read: Read) -> Op {
        let position = if read == Read::Values(Vec::new()) { 0 } else { 1 };
        let letters = ['a', 'A'].map(|first| u32::from(first) + place as u32);
        Op::Insert(position, letters.to_vec())
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Update(usize),
    /// Deletes the first character of a text.
    Delete(usize),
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
struct Model<'a> {
    is_raised: bool,
    opening: &'a [Step],
}

/// What a search has reached.
struct Reached {
    states: usize,
    /// The states in which a compaction would drop a tombstone at some node.
    compactable: usize,
}

impl Step {
    /// The nodes that it names, in order.
    fn nodes(self) -> [usize; 2] {
        match self {
            Self::Retire(a, b) | Self::Sync(a, b, _) => [a, b],
            Self::Update(a) | Self::Acknowledge(a) | Self::Welcome(a) | Self::Start(a) | Self::Deliver(a, _) => [a, a],
            Self::Delete(a) | Self::Restart(a) | Self::Trim(a) | Self::Compact(a) => [a, a],
        }
    }

    fn take<T: Explored>(self, fleet: &mut Fleet<T>) -> Verdict {
        let next_place = fleet.written.len();
        match self {
            Self::Update(at) => drop(fleet.update(at, 1, |model| T::update_op(next_place, model.read()))),
            Self::Delete(at) => drop(fleet.update(at, 1, |_| Op::Delete(0, 1))),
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

impl Model<'_> {
    /// A node cannot be copied, so each state is reached afresh.
    fn reach<T: Explored>(self, path: &[Step]) -> Result<Fleet<T>, String> {
        let nodes = founders_in::<T, FOUNDERS>(self.is_raised);
        // A frame then holds one message, or a small piece of a snapshot.
        let mut limits = Limits::default();
        limits.batch_bytes = 0;
        let mut fleet = Fleet::new(nodes, limits);
        self.opening.iter().chain(path).try_for_each(|step| step.take(&mut fleet)).map(|()| fleet)
    }

    fn steps<T: Explored>(self, fleet: &Fleet<T>, path: &[Step]) -> Vec<Step> {
        let (running, mut steps) = (fleet.nodes.len(), Vec::new());
        for a in 0..running {
            steps.extend([Step::Update, Step::Acknowledge, Step::Welcome].map(|step| step(a)));
            steps.extend([Step::Restart, Step::Trim, Step::Compact].map(|step| step(a)));
            if T::HAS_TOMBSTONES {
                steps.push(Step::Delete(a));
            }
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

    fn check<T: Explored>(self, path: &[Step]) -> Verdict {
        let fleet = self.reach::<T>(path)?;
        fleet.check_reads()?;
        let all = 0..fleet.nodes.len();
        for (a, b) in all.clone().flat_map(|a| all.clone().map(move |b| (a, b))) {
            if fleet.nodes[a].replica().clock() != fleet.nodes[b].replica().clock() {
                self.reach::<T>(path)?.check_pair(a, b)?;
            }
        }
        for lower_starts in [true, false] {
            self.reach::<T>(path)?.finish(lower_starts)?;
        }
        if T::HAS_TOMBSTONES {
            check_compaction(fleet).map_err(|why| format!("once every node has compacted and inserted, {why}"))?;
        }
        Ok(())
    }

    /// Searches breadth first, so a failure has the fewest steps.
    fn explore<T: Explored>(self, length: usize) -> Reached {
        let mut seen = HashSet::new();
        let mut paths = vec![Vec::new()];
        let mut compactable = 0;
        for _ in 0..length + std::env::var("EXPLORE_FURTHER").map_or(0, |steps| steps.parse().unwrap()) {
            let mut longer = Vec::new();
            for path in &paths {
                for step in self.steps(&self.reach::<T>(path).unwrap(), path) {
                    let path = [path.as_slice(), &[step]].concat();
                    let describe = |why| format!("after {:?} and {path:?}: {why}", self.opening);
                    let fleet = self.reach::<T>(&path).map_err(describe).unwrap();
                    if seen.insert(state_of(&fleet)) {
                        self.check::<T>(&path).map_err(describe).unwrap();
                        compactable += usize::from(drops_a_tombstone(fleet));
                        longer.push(path);
                    }
                }
            }
            paths = longer;
        }
        println!("{} states, {compactable} of them compactable, after {:?}", seen.len(), self.opening);
        Reached { states: seen.len(), compactable }
    }
}

/// Has every node compact and then insert, and tries the rules. A node that has yet to hear of a deletion inserts next
/// to the deleted character, so any node that has dropped that tombstone cannot apply the insertion.
fn check_compaction<T: Explored>(mut fleet: Fleet<T>) -> Verdict {
    for at in 0..fleet.nodes.len() {
        Step::Compact(at).take(&mut fleet)?;
        Step::Update(at).take(&mut fleet)?;
    }
    fleet.check_reads()?;
    fleet.finish(true).map(drop)
}

/// Whether a compaction changes the data type's state at any node.
fn drops_a_tombstone<T: Explored>(mut fleet: Fleet<T>) -> bool {
    fleet.nodes.iter_mut().any(|node| {
        let before = node.state().clone();
        node.compact();
        *node.state() != before
    })
}

/// All that the nodes hold, on disk and off. A message that nobody else holds is on its author's disk, or in its hash.
fn state_of<T: Explored>(fleet: &Fleet<T>) -> Vec<u8> {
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

/// A text that every founder has, and a deletion that only its author has. They are messages 0 and 1.
const DELETED: &[Step] = &[Step::Update(0), Step::Deliver(1, 0), Step::Deliver(2, 0), Step::Delete(0)];

/// After `DELETED`, node 0 gets the acknowledgement of node 1, and node 2 inserts next to the deleted character. They
/// are messages 2 and 3.
const OVERLOOKED: &[Step] = &[Step::Deliver(1, 1), Step::Acknowledge(1), Step::Deliver(0, 2), Step::Update(2)];

#[test]
fn the_rules_hold_from_the_start_in_format_1() {
    assert!(Model { is_raised: false, opening: &[] }.explore::<Counter>(2).states > 50);
}

#[test]
fn the_rules_hold_from_the_start_in_format_2() {
    assert!(Model { is_raised: true, opening: &[] }.explore::<Counter>(2).states > 50);
}

#[test]
fn the_rules_hold_after_a_double_welcome() {
    assert!(Model { is_raised: true, opening: JOINED }.explore::<Counter>(1).states > 20);
}

#[test]
fn members_that_wait_for_a_newcomer_who_never_starts_are_told() {
    let opening = &[Step::Welcome(0), Step::Retire(0, 0), Step::Retire(1, 1), Step::Retire(2, 2)];
    let reports = Model { is_raised: true, opening }.reach::<Counter>(&[]).unwrap().finish(true).unwrap();
    assert!((0..3).all(|at| reports.iter().any(|(error, by, _)| (*error, *by) == (NodeError::Unheard(id(3)), at))));
}

#[test]
fn the_rules_hold_after_a_contested_retirement() {
    assert!(Model { is_raised: true, opening: CONTESTED }.explore::<Counter>(1).states > 15);
}

#[test]
fn the_rules_hold_after_a_deletion() {
    assert!(Model { is_raised: true, opening: DELETED }.explore::<Text>(1).states > 20);
}

/// Explores a text from a state in which one more step can make a deletion stable, and most steps do not.
fn explore_at_the_edge_of_stability(is_raised: bool, opening: &[Step]) {
    let Reached { states, compactable } = Model { is_raised, opening }.explore::<Text>(1);
    assert!(0 < compactable && compactable < states, "{compactable} of {states} states are compactable");
}

#[test]
fn the_rules_hold_while_the_last_acknowledgement_of_a_deletion_can_overtake_an_insertion() {
    let acknowledged = [Step::Deliver(2, 1), Step::Acknowledge(2)];
    for is_raised in [false, true] {
        explore_at_the_edge_of_stability(is_raised, &[DELETED, OVERLOOKED, &acknowledged].concat());
    }
}

#[test]
fn the_rules_hold_while_only_a_retiring_member_lacks_a_deletion() {
    // Node 1 takes the insertion of node 2 before it hears of that node's retirement, so the insertion counts.
    let retiring = [Step::Retire(0, 2), Step::Deliver(1, 3), Step::Deliver(1, 4), Step::Acknowledge(1)];
    explore_at_the_edge_of_stability(true, &[DELETED, OVERLOOKED, &retiring].concat());
}

#[test]
fn the_rules_hold_while_only_a_newcomer_has_not_shown_a_deletion() {
    let deleted = [Step::Update(0), Step::Welcome(0), Step::Start(0), Step::Delete(0)];
    let shown_by_1 = [Step::Sync(0, 1, usize::MAX), Step::Acknowledge(1), Step::Deliver(0, 3)];
    let shown_by_2 = [Step::Sync(0, 2, usize::MAX), Step::Acknowledge(2), Step::Deliver(0, 4)];
    let unsent = [Step::Update(3), Step::Deliver(3, 2), Step::Acknowledge(3)];
    explore_at_the_edge_of_stability(true, &[deleted.as_slice(), &shown_by_1, &shown_by_2, &unsent].concat());
}
