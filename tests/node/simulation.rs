//! Five nodes under loss, duplication, reordering, damage, partitions, restarts, joins, retirements, trimming and
//! compaction, which raise their format one at a time. No node is spared, and the network heals from one side only.
//!
//! Set `SIMULATION_SEEDS` to run more seeds.

use std::collections::BTreeMap;

use causeproof::clock::{Group, Open};
use causeproof::node::{Limits, Node, NodeError, Standing};
use causeproof::replica::Identity;
use causeproof::types::{Counter, Map, Text};

use crate::fleet::{Fleet, Verdict};
use crate::random::{Random, Style};
use crate::subjects::{FixedPanel, Panel, Record, Subject, Trio};
use crate::support::{DOCUMENT, founders, id};

const STEPS: usize = 900;

/// How often each notable thing happened, so that a test can insist that it did.
type Tally = BTreeMap<&'static str, usize>;

struct World<'a, T: Subject, G: Group> {
    random: Random,
    fleet: Fleet<T, G>,
    /// Each node's side of a partition.
    sides: [bool; 8],
    in_flight: Vec<(usize, usize, Vec<u8>)>,
    /// How many of the written frames have been sent.
    sent: usize,
    /// The node that trims its log, or all that do, and whether nodes raise their format.
    trimmer: Option<usize>,
    raises: bool,
    tally: &'a mut Tally,
}

impl<'a, T: Subject<Op: PartialEq>, G: Group> World<'a, T, G> {
    fn new(seed: u64, nodes: impl IntoIterator<Item = Node<T, G>>, tally: &'a mut Tally) -> Self {
        let (mut random, mut limits) = (Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)), Limits::default());
        (limits.inbox_messages, limits.batch_bytes) = (8, 400);
        let mut fleet = Fleet::new(nodes, limits);
        if random.chance(50) {
            for at in 0..fleet.nodes.len() {
                fleet.nodes[at].raise_format();
                fleet.save(at);
            }
        }
        let (trimmer, raises) = (random.chance(85).then(|| random.below(fleet.nodes.len())), random.chance(60));
        Self { random, fleet, sides: [false; 8], in_flight: Vec::new(), sent: 0, trimmer, raises, tally }
    }

    fn count(&mut self, event: &'static str, happened: bool) {
        if happened {
            *self.tally.entry(event).or_default() += 1;
        }
    }

    fn any(&mut self) -> usize {
        self.random.below(self.fleet.nodes.len())
    }

    fn step(&mut self) -> Verdict {
        let (at, other) = (self.any(), self.any());
        match self.random.below(100) {
            0..10 => {
                let count = if self.random.chance(20) { 3 } else { 1 };
                self.fleet.update(at, count, |model| self.random.op(model, Style::SMALL));
            }
            10..14 => drop(self.fleet.acknowledge(at)),
            14..21 => self.in_flight.push((at, other, self.fleet.nodes[at].summary().unwrap())),
            21..26 => {
                let logged = self.fleet.nodes[at].log_len();
                self.fleet.nodes[at].compact();
                self.count("compacted", self.fleet.nodes[at].log_len() < logged);
            }
            26 => self.fleet.trim(self.trimmer.unwrap_or(at), self.random.below(100)),
            27 if self.raises && self.random.chance(50) => self.fleet.nodes[at].raise_format(),
            27 => self.fleet.save(at),
            28 => self.fleet.restart(at),
            29 => {
                let split = self.random.chance(35);
                self.sides.iter_mut().for_each(|side| *side = split && self.random.chance(50));
            }
            _ => (0..2).try_for_each(|_| self.deliver())?,
        }
        for one in &self.fleet.written[self.sent..] {
            let from = one.id.author().get() as usize;
            self.in_flight.extend((0..self.fleet.nodes.len()).map(|to| (from, to, one.frame.clone())));
        }
        self.sent = self.fleet.written.len();
        Ok(())
    }

    fn deliver(&mut self) -> Verdict {
        if self.in_flight.is_empty() {
            return Ok(());
        }
        let pick = self.random.below(self.in_flight.len());
        let (from, to, mut frame) =
            if self.random.chance(10) { self.in_flight[pick].clone() } else { self.in_flight.swap_remove(pick) };
        if self.sides[from] != self.sides[to] || self.random.chance(15) {
            return Ok(());
        }
        if self.random.chance(3) {
            let at = self.random.below(frame.len());
            frame[at] ^= 1 << self.random.below(8);
            assert!(matches!(self.fleet.nodes[to].receive(&frame), Err(NodeError::Decode(_))));
            return Ok(());
        }
        let unlogged = |node: &Node<T, G>| node.replica().clock().seen().total() - node.log_len() as u64;
        let (before, mut reports) = (unlogged(&self.fleet.nodes[to]), Vec::new());
        let reply = self.fleet.receive((from, to), &frame, &mut reports)?;
        self.in_flight.extend(reply.map(|reply| (to, from, reply)));
        self.count("caught up from a snapshot", unlogged(&self.fleet.nodes[to]) != before);
        for (error, ..) in reports {
            self.count("inbox full", matches!(error, NodeError::InboxFull(_)));
            self.count("shut out", matches!(error, NodeError::ShutOut(_)));
        }
        Ok(())
    }
}

impl<T: Subject<Op: PartialEq>> World<'_, T, Open> {
    /// Each kind of change happens about once in `calm` calls.
    fn change_membership(&mut self, calm: usize) -> Verdict {
        let (at, other, newcomer) = (self.any(), self.any(), self.fleet.nodes.len());
        match self.random.below(calm) {
            0 if newcomer < 8 && self.fleet.welcome(at, newcomer) => {
                if at != other {
                    self.fleet.sync(other, at, usize::MAX)?;
                }
                let joined = self.fleet.start_from(other) || self.fleet.start_from(at);
                self.count("joined", joined);
                if self.random.chance(30) {
                    self.fleet.welcome(other, newcomer);
                }
            }
            1 if self.random.chance(60) => {
                let retired = self.fleet.retire(at, other);
                self.count("retired", retired);
                // Neither has heard of the other's: they retire each other, or any two.
                let (by, whom) = (self.any(), self.any());
                match self.random.below(3) {
                    0 => drop(self.fleet.retire(other, at)),
                    1 => drop(self.fleet.retire(by, whom)),
                    _ => {}
                }
            }
            2..5 => self.fleet.restart(at),
            _ => {}
        }
        Ok(())
    }

    /// Runs one seed to its end, with about three joins and three retirements.
    fn run(&mut self, steps: usize) -> Verdict {
        for _ in 0..steps {
            self.step()?;
            self.change_membership(steps / 3)?;
        }
        self.fleet.check_reads()?;
        let (a, b) = (self.any(), self.any());
        if a != b {
            self.fleet.check_pair(a, b)?;
        }
        for (error, ..) in self.fleet.finish(self.random.chance(50))? {
            self.count("schism", matches!(error, NodeError::Schism(_)));
            self.count("no member left", matches!(error, NodeError::NoMemberLeft));
            self.count("unmergeable", matches!(error, NodeError::Unmergeable(_)));
        }
        let nodes = &self.fleet.nodes;
        let lost = nodes.iter().any(|node| node.handed_back().is_some_and(|updates| !updates.is_empty()));
        let goes_on = nodes.iter().any(|node| node.standing() == Standing::Member);
        self.count("handed back", lost);
        self.count("went on", goes_on);
        Ok(())
    }
}

/// Runs the seeds, and insists on each of the events.
fn for_each_seed(seeds: u64, events: &[&str], mut run: impl FnMut(u64, &mut Tally) -> Verdict) {
    let mut tally = Tally::new();
    for seed in 0..std::env::var("SIMULATION_SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap()) {
        run(seed, &mut tally).unwrap_or_else(|why| panic!("seed {seed}: {why}"));
    }
    println!("{tally:?}");
    assert!(events.iter().all(|event| tally.contains_key(event)), "only {tally:?}");
}

const EVENTS: &[&str] = &[
    "compacted",
    "inbox full",
    "caught up from a snapshot",
    "joined",
    "retired",
    "shut out",
    "handed back",
    "went on",
];

fn simulate<T: Subject<Op: PartialEq>>(seeds: u64, salt: u64) {
    for_each_seed(seeds, EVENTS, |seed, tally| World::new(seed ^ salt << 32, founders::<T, 5>(), tally).run(STEPS));
}

#[test]
fn each_amount_counts_once_or_is_handed_back() {
    simulate::<Counter>(20, 0);
}

#[test]
fn members_agree_when_changes_of_membership_and_restarts_overlap() {
    for_each_seed(100, &["joined", "retired", "handed back", "went on", "schism"], |seed, tally| {
        World::new(seed << 10, founders::<Counter, 5>(), tally).run([15, 30, 90, 240][seed as usize % 4])
    });
}

#[test]
fn text_converges_on_the_reference() {
    simulate::<Text>(10, 1);
}

#[test]
fn every_other_growable_type_converges_on_the_reference() {
    simulate::<Panel>(8, 2);
    simulate::<Map<u32, Record>>(8, 3);
}

#[test]
fn every_fixed_type_converges_on_the_reference_in_a_declared_group() {
    for_each_seed(8, &EVENTS[..3], |seed, tally| {
        let member = |number| Identity::<Trio>::first_start_of(id(number)).unwrap();
        let nodes = (0..3).map(|number| Node::<FixedPanel, Trio>::new(DOCUMENT, member(number)));
        let mut world = World::new(seed, nodes, tally);
        (0..STEPS).try_for_each(|_| world.step())?;
        let reports = world.fleet.heal(seed % 2 == 0)?;
        world.fleet.check_end(&reports, |_| None)
    });
}
