//! The laws and the model checker on lists whose tree has leaves of four elements, so that short lists meet every edge.
//!
//! Run it with `.ci/tiny-leaves`. It borrows the world of `tests/laws`, and compiles it for the lists alone.

#![allow(dead_code, reason = "the borrowed modules serve every type")]

#[path = "laws/model.rs"]
mod model;
#[path = "laws/naive_list.rs"]
mod naive_list;
#[path = "laws/peer.rs"]
mod peer;
#[path = "laws/random.rs"]
mod random;
#[path = "laws/subjects.rs"]
mod subjects;
#[path = "laws/world.rs"]
mod world;

use causeproof::check::{Network, OpBased};
use causeproof::types::{List, Text, TextOp};
use random::{Random, Style};
use subjects::Trio;

const _: () = assert!(cfg!(any(causeproof_tiny_leaves, clippy)), "run this with .ci/tiny-leaves");

/// Members hear from each other unevenly, so that one compacts while another has yet to get a concurrent insertion.
fn explore(kind: peer::Kind, style: Style) {
    for seed in 0..50 {
        let (mut world, random) = (world::World::new(kind, None, style), &mut Random(seed));
        for _ in 0..100 {
            let member = random.below(3);
            match random.below(100) {
                0..50 => world.update(member, [0, 1, 1, 1, 2][random.below(5)], random),
                50..98 => {
                    world.check_commutation(member);
                    world.deliver(member, 1 + random.below(5), random);
                    world.compact(member);
                }
                _ => world.restart(member),
            }
            world.check(member);
        }
        world.settle(random);
        (0..3).for_each(|member| world.check(member));
    }
}

/// One member edits, and compacts as soon as it may. By then it has edits of a second, which the third lacks as it edits.
fn compact_between_concurrent_edits(kind: peer::Kind) {
    let typing = Style { run: 9, removals: 0, crowding: 100, mistakes: false, ..Style::SMALL };
    for seed in 0..400 {
        let (mut world, random) = (world::World::new(kind, None, typing), &mut Random(seed));
        for round in 0..3 {
            let [deleter, first, second] = [0, 1, 2].map(|role| (role + round + seed as usize) % 3);
            world.update(deleter, 1, random);
            world.settle(random);
            world.style = Style { run: 2, removals: 100, ..typing };
            world.update(deleter, 1, random);
            world.style = typing;
            world.deliver(second, usize::MAX, random);
            world.update(second, 0, random);
            world.update(first, 4, random);
            world.deliver(first, usize::MAX, random);
            world.update(first, 0, random);
            world.deliver(deleter, usize::MAX, random);
            world.compact(deleter);
            world.update(second, 3, random);
            world.settle(random);
            world.check(deleter);
        }
    }
}

#[test]
fn a_dropped_tombstone_orders_later_insertions_wherever_the_leaves_end() {
    compact_between_concurrent_edits(peer::declared::<Text, Trio>());
}

#[test]
fn text_obeys_the_laws() {
    explore(peer::declared::<Text, Trio>(), Style::SMALL);
    explore(peer::declared::<Text, Trio>(), Style { run: 6, removals: 45, crowding: 70, ..Style::SMALL });
}

#[test]
fn the_list_obeys_the_laws() {
    explore(peer::declared::<List<u32>, Trio>(), Style { run: 2, removals: 45, crowding: 60, ..Style::SMALL });
}

#[test]
fn the_model_checker_finds_no_fault_in_text_that_fills_several_leaves() {
    let checker = OpBased::<Text, Trio>::checker_with(|id, text| {
        let run = ["abcdé", "€fg", "hijkl𝄞"][id.get() as usize];
        (0..=text.len().min(2)).flat_map(|at| [TextOp::insert(at, run), TextOp::delete(at, 1)]).collect()
    });
    checker.compacting().network(Network::ReliableCausal).updates(1).run().unwrap();
}
