//! Many short histories of each type, with every law of `World` checked at every step. A failure is shrunk.

use std::cell::Cell;

use causeproof::types::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::peer::{Kind, declared, open};
use crate::random::{Random, Style};
use crate::subjects::{FixedPanel, FixedRecord, Panel, Quota, Record, Subject, Trio};
use crate::world::{Tally, World};

const CASES: u32 = 60;

causeproof::group!(Solo { Only });
causeproof::group!(Duo { Left, Right });

#[derive(Clone, Copy, Debug)]
enum Action {
    Update(usize),
    Deliver(usize),
    Settle,
    Compact,
    Restart,
    Misdeliver,
}

fn action() -> impl Strategy<Value = Action> {
    (0..100_usize).prop_map(|roll| match roll {
        0..36 => Action::Update(1),
        36..50 => Action::Update(roll % 5),
        50..68 => Action::Deliver(1 + roll % 3),
        68..82 => Action::Deliver(usize::MAX),
        82..93 => Action::Compact,
        93..96 => Action::Restart,
        96..98 => Action::Misdeliver,
        _ => Action::Settle,
    })
}

/// Runs the histories, and returns how often they met each case.
fn explore(kind: Kind, follower: Option<Kind>, style: Style) -> Tally {
    // Set PROPTEST_CASES for a longer search.
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { CASES };
    let config = Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let total = Cell::new(Tally::default());
    let steps = proptest::collection::vec((0..kind.members, action(), any::<u64>().no_shrink()), 0..120);
    let outcome = TestRunner::new(config).run(&steps, |steps| {
        let mut world = World::new(kind, follower, style);
        world.tally = total.get();
        for (member, action, seed) in steps {
            let random = &mut Random(seed);
            match action {
                Action::Update(count) => world.update(member, count, random),
                Action::Deliver(count) => {
                    world.check_commutation(member);
                    world.deliver(member, count, random);
                }
                Action::Settle => world.settle(random),
                Action::Compact => world.compact(member),
                Action::Restart => world.restart(member),
                Action::Misdeliver => world.misdeliver(member, random),
            }
            world.check(member);
        }
        world.settle(&mut Random(0));
        (0..kind.members).for_each(|member| world.check(member));
        total.set(world.tally);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(kind.members < 3 || total.get().pairs > 100, "too few concurrent pairs: {:?}", total.get());
    total.get()
}

fn growable<T: Subject>() -> Tally {
    explore(declared::<T, Trio>(), None, Style::SMALL)
}

/// A fixed type, followed by its growable form.
fn fixed<F: Subject, T: Subject>() -> Tally {
    explore(declared::<F, Trio>(), Some(declared::<T, Trio>()), Style::SMALL)
}

fn assert_filled(tally: Tally) {
    assert!(tally.full > 20 && tally.refused_batches > 5, "the quota was seldom met: {tally:?}");
}

fn assert_awaited(tally: Tally) {
    assert_filled(tally);
    assert!(tally.awaited > 10, "a removal was seldom awaited: {tally:?}");
}

#[test]
fn counters_obey_the_laws() {
    growable::<Counter>();
    growable::<GrowOnlyCounter>();
}

#[test]
fn the_lww_register_obeys_the_laws() {
    growable::<LwwRegister<u32>>();
}

#[test]
fn the_mv_register_obeys_the_laws_and_is_never_full() {
    growable::<MvRegister<u32>>();
    assert_eq!(fixed::<MvRegister<u32, Quota<1>>, MvRegister<u32>>().full, 0);
}

#[test]
fn readings_obey_the_laws_alone_and_under_a_map() {
    assert_eq!(fixed::<Readings<u32, Quota<1>>, Readings<u32>>().full, 0);
    assert_filled(fixed::<Map<u32, Readings<u32, Quota<1>>, Quota<2>>, Map<u32, Readings<u32>>>());
}

#[test]
fn the_or_set_obeys_the_laws() {
    growable::<OrSet<u32>>();
    assert_filled(fixed::<OrSet<u32, Quota<2>>, OrSet<u32>>());
}

#[test]
fn the_lww_map_obeys_the_laws() {
    growable::<LwwMap<u32, u32>>();
    assert_awaited(fixed::<LwwMap<u32, u32, Quota<2>>, LwwMap<u32, u32>>());
}

#[test]
fn fixed_containers_obey_the_laws_with_every_slot_taken() {
    let style = Style { keys: 12, removals: 20, ..Style::SMALL };
    assert_filled(explore(declared::<OrSet<u32, Quota<2>>, Trio>(), None, style));
    assert_awaited(explore(declared::<LwwMap<u32, u32, Quota<2>>, Trio>(), None, style));
    assert_filled(explore(declared::<Map<u32, NestedCounter<Quota<1>>, Quota<2>>, Trio>(), None, style));
}

#[test]
fn a_map_of_counters_obeys_the_laws() {
    explore(declared::<Map<u32, NestedCounter>, Trio>(), None, Style { keys: 1, removals: 60, ..Style::SMALL });
    assert_filled(fixed::<Map<u32, NestedCounter<Quota<1>>, Quota<2>>, Map<u32, NestedCounter>>());
}

#[test]
fn a_map_of_registers_obeys_the_laws() {
    explore(declared::<Map<u32, NestedRegister<u32>>, Trio>(), None, Style { keys: 1, ..Style::SMALL });
    assert_filled(fixed::<Map<u32, NestedRegister<u32, Quota<1>>, Quota<2>>, Map<u32, NestedRegister<u32>>>());
}

#[test]
fn a_map_of_sets_obeys_the_laws() {
    explore(declared::<Map<u32, OrSet<u32>>, Trio>(), None, Style { keys: 2, ..Style::SMALL });
    assert_filled(fixed::<Map<u32, OrSet<u32, Quota<2>>, Quota<2>>, Map<u32, OrSet<u32>>>());
}

#[test]
fn a_map_of_maps_of_structs_obeys_the_laws() {
    type Deep = Map<u32, Map<u32, Record>>;
    explore(declared::<Deep, Trio>(), None, Style { keys: 2, ..Style::SMALL });
    assert_filled(fixed::<Map<u32, Map<u32, FixedRecord, Quota<2>>, Quota<2>>, Deep>());
}

#[test]
fn nested_structs_obey_the_laws() {
    assert!(growable::<Panel>().refused_batches > 0);
    assert_awaited(fixed::<FixedPanel, Panel>());
}

#[test]
fn the_list_obeys_the_laws() {
    assert!(growable::<List<u32>>().refused_batches > 5);
    assert_awaited(fixed::<List<u32, Quota<5>>, List<u32>>());
}

#[test]
fn the_fixed_list_obeys_the_laws_in_groups_of_one_and_two() {
    let style = Style { run: 6, removals: 45, ..Style::SMALL };
    assert_eq!(explore(declared::<List<u32, Fixed<Duo, 2>>, Solo>(), None, style).awaited, 0);
    assert_awaited(explore(declared::<List<u32, Fixed<Duo, 2>>, Duo>(), None, style));
}

#[test]
fn text_obeys_the_laws() {
    assert!(growable::<Text>().refused_batches > 5);
    explore(declared::<Text, Trio>(), None, Style { run: 1, removals: 50, crowding: 60, ..Style::SMALL });
}

#[test]
fn the_laws_hold_in_an_open_group() {
    explore(open::<Panel>(5), None, Style::SMALL);
}
