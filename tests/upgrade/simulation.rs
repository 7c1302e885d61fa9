//! Nodes go from version 1 to 3 at random, while frames are lost, repeated and reordered, and nodes restart.

use std::collections::BTreeMap;

use causeproof::clock::{MessageId, Open, ReplicaId, VectorClock};
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError};
use causeproof::wire::DecodeError;
use fastrand::Rng;

use crate::programs::{Program, View};
use crate::{Peer, founder, resumed, sync, v1, v2, v3};

const MEMBERS: usize = 3;

enum Act {
    /// With any part that its own version has, or only with those that all are known to have.
    Update {
        is_eager: bool,
    },
    Migrate,
    Acknowledge,
    Compact,
}

trait Member: Peer {
    /// The frame that it writes, if any, and what that adds to the takings.
    fn act(&mut self, act: Act, random: &mut Rng) -> Option<(Vec<u8>, i64)>;
    fn saved(&self) -> Vec<u8>;
    fn drop_log(&mut self);
    /// Its clock, its read and the common version.
    fn report(&self) -> (VectorClock<Open>, View, u8);
    fn ask_versions(&self) -> Vec<u8>;
}

impl<T: Program> Member for Node<T> {
    fn act(&mut self, act: Act, random: &mut Rng) -> Option<(Vec<u8>, i64)> {
        let (op, amount) = match act {
            Act::Update { is_eager } => self.state().choose(if is_eager { 3 } else { self.common_version() }, random),
            Act::Migrate => (self.state().next_step()?, 0),
            Act::Acknowledge => return Some((self.acknowledge().unwrap()?, 0)),
            Act::Compact => {
                self.compact();
                return None;
            }
        };
        match self.update(op) {
            Err(NodeError::Update(UpdateError::NotStable { .. })) => None,
            frame => Some((frame.unwrap(), amount)),
        }
    }

    fn saved(&self) -> Vec<u8> {
        self.save().unwrap()
    }

    fn drop_log(&mut self) {
        self.trim_log(0);
    }

    fn report(&self) -> (VectorClock<Open>, View, u8) {
        (self.replica().clock().clone(), self.state().view(), self.common_version())
    }

    fn ask_versions(&self) -> Vec<u8> {
        self.summary_with_versions().unwrap()
    }
}

#[derive(Default)]
struct World {
    seed: u64,
    members: Vec<Box<dyn Member>>,
    versions: [u8; MEMBERS],
    saves: [Vec<u8>; MEMBERS],
    /// The sender, the receiver and the frame.
    in_flight: Vec<(usize, usize, Vec<u8>)>,
    amounts: BTreeMap<MessageId, i64>,
    views: BTreeMap<Vec<(ReplicaId, u64)>, View>,
    too_new: u64,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut world = Self { seed, versions: [1; MEMBERS], ..Self::default() };
        for at in 0..MEMBERS {
            let mut node = founder::<v1::Shop>(at as u64, MEMBERS as u64);
            if seed >> 1 & 3 > at as u64 {
                node.raise_format();
            }
            world.saves[at] = node.saved();
            world.members.push(Box::new(node));
        }
        world
    }

    fn is_eager(&self) -> bool {
        self.seed & 1 == 1
    }

    /// It loses whatever it has received since it last wrote.
    fn restart(&mut self, at: usize, version: u8) {
        let save = &self.saves[at];
        self.versions[at] = version;
        self.members[at] = match version {
            1 => Box::new(resumed::<v1::Shop>(save).unwrap()),
            2 => Box::new(resumed::<v2::Shop>(save).unwrap()),
            _ => Box::new(resumed::<v3::Shop>(save).unwrap()),
        };
    }

    fn act(&mut self, at: usize, act: Act, random: &mut Rng) {
        let Some((frame, amount)) = self.members[at].act(act, random) else { return };
        let own = ReplicaId::new(at as u64);
        self.amounts.insert(MessageId::new(own, self.members[at].report().0.get(own)), amount);
        self.saves[at] = self.members[at].saved();
        self.in_flight.extend((0..MEMBERS).filter(|to| *to != at).map(|to| (at, to, frame.clone())));
    }

    /// The only refusal is of what is too new, and a fleet that waits for its common version meets none.
    fn note(&mut self, refused: Vec<NodeError>) {
        for error in refused {
            let is_too_new = matches!(error, NodeError::Decode(DecodeError::NewerVersion { found, known })
                if self.versions.contains(&known) && self.versions.iter().any(|version| *version >= found));
            assert!(is_too_new && self.is_eager(), "seed {}: {error}", self.seed);
            self.too_new += 1;
        }
    }

    fn check(&mut self, at: usize) {
        let (seed, (clock, view, common)) = (self.seed, self.members[at].report());
        let applied = self.amounts.iter().filter(|(id, _)| clock.contains(**id));
        assert_eq!(view.takings, applied.map(|(_, amount)| i128::from(*amount)).sum(), "seed {seed}");
        assert_eq!(*self.views.entry(clock.iter().collect()).or_insert(view.clone()), view, "seed {seed}");
        assert!(self.versions.iter().all(|version| *version >= common), "seed {seed}");
    }

    fn step(&mut self, random: &mut Rng) {
        let mut at = random.usize(..MEMBERS);
        match random.u8(..100) {
            0..15 => self.act(at, Act::Update { is_eager: self.is_eager() }, random),
            15..23 => self.act(at, Act::Acknowledge, random),
            23..26 => self.act(at, Act::Compact, random),
            26..34 => {
                let ask = if random.bool() { self.members[at].ask() } else { self.members[at].ask_versions() };
                self.in_flight.push((at, (at + random.usize(1..MEMBERS)) % MEMBERS, ask));
            }
            34 if self.seed.is_multiple_of(3) => {
                self.members[0].drop_log();
                self.saves[0] = self.members[0].saved();
            }
            34 | 35 => self.restart(at, self.versions[at]),
            36..40 => self.restart(at, 3.min(self.versions[at] + 1)),
            _ if self.in_flight.is_empty() => {}
            fate => {
                let (from, to, frame) = self.in_flight.swap_remove(random.usize(..self.in_flight.len()));
                match fate {
                    40..46 => return,
                    46..52 => self.in_flight.push((from, to, frame.clone())),
                    _ => {}
                }
                match self.members[to].take(&frame) {
                    Ok(receipt) => {
                        self.in_flight.extend(receipt.reply.map(|reply| (to, from, reply)));
                        self.note(receipt.refused);
                    }
                    Err(error) => self.note(vec![error]),
                }
                at = to;
            }
        }
        self.check(at);
    }

    /// On a sound network, each member acknowledges, and syncs with the next.
    fn settle(&mut self, random: &mut Rng) {
        (0..MEMBERS).for_each(|at| self.act(at, Act::Acknowledge, random));
        for at in 0..MEMBERS {
            let [from, to] = self.members.get_disjoint_mut([at, (at + 1) % MEMBERS]).unwrap();
            let refused = sync(from.as_mut(), to.as_mut());
            self.note(refused);
        }
        (0..MEMBERS).for_each(|at| self.check(at));
    }
}

#[test]
fn mixed_versions_count_every_update_and_end_migrated() {
    let seeds = std::env::var("CAUSEPROOF_UPGRADE_SEEDS").map_or(24, |count| count.parse().unwrap());
    let (mut too_new, mut migrated_under_faults) = (0, 0);
    for seed in 0..seeds {
        let (mut world, random) = (World::new(seed), &mut Rng::with_seed(seed));
        (0..80).for_each(|_| world.step(random));

        // Progress without an upgrade: the newest members get everything, and unless they were eager so do the rest.
        world.settle(random);
        world.settle(random);
        let (latest, total) = (world.versions.into_iter().max(), i128::from(world.amounts.values().sum::<i64>()));
        for at in (0..MEMBERS).filter(|at| !world.is_eager() || Some(world.versions[*at]) == latest) {
            assert_eq!(world.members[at].report().1.takings, total, "seed {seed}");
        }

        (0..400).for_each(|_| world.step(random));
        migrated_under_faults += u64::from(world.members[0].report().1.is_migrated);

        // Progress after the last upgrade: the migration ends, and all have everything.
        (0..MEMBERS).for_each(|at| world.restart(at, 3));
        for _ in 0..4 {
            world.act(seed as usize % MEMBERS, Act::Migrate, random);
            world.settle(random);
        }
        let total = i128::from(world.amounts.values().sum::<i64>());
        for (_, view, _) in world.members.iter().map(|member| member.report()) {
            assert!(view.is_migrated && view.takings == total, "seed {seed}");
            assert_eq!(view, world.members[0].report().1, "seed {seed}");
        }
        too_new += world.too_new;
    }
    println!("{too_new} refusals, and {migrated_under_faults} migrations under faults, in {seeds} seeds");
    assert!(too_new > seeds && migrated_under_faults > seeds / 4);
}
