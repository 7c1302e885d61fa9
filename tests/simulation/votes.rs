//! Votes under the simulator: flipped bits, and members that only seem to differ.

use std::collections::HashMap;

use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Scenario, Simulator};
use causeproof::schedule::{Slot, Turn, Writes};
use causeproof::types::{
    Counter, CounterOp, Fixed, ItemList, ItemOp, LwwMap, LwwMapOp, LwwRegister, Readings, ReadingsOp, RegisterOp,
    RingLog, RingLogOp, Text, TextOp,
};
use causeproof::upgrade::{Added, Upgraded};

use crate::{CENTRE, FOR_EVER, Flight, LEFT, RIGHT, TIMING, Trim, at, simulator};

compose! {
    struct Plant {
        level: Readings<i32, Fixed<Flight>> as Level,
        events: RingLog<u16, 4, Fixed<Flight>> as Events,
        limits: LwwMap<u8, f32, Fixed<Flight, 2>> as Limits,
        starts: Counter as Starts,
    }
    enum PlantOp;
    enum PlantEffect;
}

/// Writes only in the first rounds, so that no later update hides a flipped bit.
struct SetUp;

impl<X: Slot> Writes<X, Plant> for SetUp {
    fn write(&mut self, turn: Turn<'_, Plant, X::Schedule>) {
        let round = turn.round();
        let ops = match round {
            2 | 3 => [PlantOp::Events(RingLogOp::Append(round as u16)), PlantOp::Starts(CounterOp::Add(300))],
            4 => [
                PlantOp::Level(ReadingsOp::Report { round, value: 7 }),
                PlantOp::Limits(LwwMapOp::Put(X::INDEX as u8, 1.25)),
            ],
            _ => return,
        };
        turn.update_all(ops).unwrap();
    }
}

#[test]
fn a_bit_anywhere_in_the_state_is_found_by_the_end_of_the_next_round() {
    let simulator = Simulator::<Plant, Trim>::new(TIMING, |_| SetUp);
    for seed in 0..crate::random::runs() * 3 {
        let (member, time) = ([LEFT, CENTRE, RIGHT][seed as usize % 3], 240 + seed % 40);
        let mut run = simulator.start(&Scenario::new(seed).with(time..time + 1, Fault::FlipBit(member)));
        let round = at(&mut run, time, member).round();
        let mut now = time;
        while at(&mut run, now, member).times_outvoted() == 0 {
            now += 1;
            assert!(at(&mut run, now, member).round() <= round + 1, "seed {seed}");
        }
        let report = run.finish().unwrap();
        assert!(report.flips == 1 && report.longest_agreed_gap < 3 * TIMING.period, "seed {seed}: {report:?}");
    }
}

#[test]
fn a_bit_that_flips_while_a_newcomer_takes_its_snapshot_is_never_agreed_on() {
    let simulator = Simulator::<Plant, Trim>::new(TIMING, |_| SetUp);
    for seed in 0..crate::random::runs() {
        let time = 300 + seed * 3 % 120;
        let scenario =
            Scenario::new(seed).with(290..300, Fault::Wipe(RIGHT)).with(time..time + 1, Fault::FlipBit(LEFT));
        let mut run = simulator.start(&scenario);
        let sound = at(&mut run, 280, CENTRE).state().clone();
        // These are two faults, so the group may stop. The run checks each agreed state, and this checks the newcomer's.
        let newcomer = at(&mut run, 700, RIGHT).state();
        assert!(newcomer.equivalent(&sound) || newcomer.equivalent(&Plant::initial()), "seed {seed}");
    }
}

compose! {
    struct Notes {
        text: Text as Text,
        tasks: ItemList<Counter> as Tasks,
        names: LwwMap<u8, HashMap<u8, u8>> as Names,
    }
    enum NotesOp;
    enum NotesEffect;
}

struct Edit;

impl<X: Slot> Writes<X, Notes> for Edit {
    fn write(&mut self, turn: Turn<'_, Notes, X::Schedule>) {
        let (round, state) = (turn.round() as usize + X::INDEX, turn.state());
        let op = match round % 6 {
            0 if state.text.len() > 3 => NotesOp::Text(TextOp::delete(round % 3, 1)),
            0 | 1 => NotesOp::Text(TextOp::insert(round % (state.text.len() + 1), "a")),
            2 if state.tasks.len() > 2 => NotesOp::Tasks(ItemOp::Delete((round % 2).into())),
            2 => NotesOp::Tasks(ItemOp::Insert(0)),
            3 => NotesOp::Names(LwwMapOp::Put(round as u8 % 4, (0..8).map(|key| (key, round as u8)).collect())),
            _ => NotesOp::Names(LwwMapOp::Remove(round as u8 % 5)),
        };
        turn.update(op).unwrap();
    }
}

#[test]
fn members_that_compact_at_other_times_and_order_a_hash_map_otherwise_are_never_outvoted() {
    let simulator = Simulator::<Notes, Trim>::new(TIMING, |_| Edit);
    let mut runs_whose_tombstones_differ = 0;
    for seed in 0..4 {
        // Centre may miss the round in which the others compact, and Right starts from a snapshot.
        let scenario =
            Scenario::new(seed).with(590..650 + seed * 20, Fault::Crash(CENTRE)).with(900..910, Fault::Wipe(RIGHT));
        let mut run = simulator.start(&scenario);
        let [left, centre] = [LEFT, CENTRE].map(|member| at(&mut run, 800, member).state().clone());
        runs_whose_tombstones_differ += usize::from(left.equivalent(&centre) && left.text != centre.text);
        assert!(run.finish().unwrap().agreed_rounds > 60, "seed {seed}");
    }
    assert!(runs_whose_tombstones_differ > 0);
}

compose! {
    struct Old { limit: LwwRegister<u8> as Limit }
    enum OldOp;
    enum OldEffect;
}

compose! {
    struct New { limit: LwwRegister<Upgraded<u8, u32, 2>> as Limit, hours: Added<Counter, 2> as Hours }
    enum NewOp;
    enum NewEffect;
}

struct Limit;

impl<X: Slot> Writes<X, Old> for Limit {
    fn write(&mut self, turn: Turn<'_, Old, X::Schedule>) {
        let limit = turn.round() as u8;
        turn.update(OldOp::Limit(RegisterOp::Write(limit))).unwrap();
    }
}

impl<X: Slot> Writes<X, New> for Limit {
    fn write(&mut self, turn: Turn<'_, New, X::Schedule>) {
        turn.update(NewOp::Limit(RegisterOp::Write(Upgraded::old(7)))).unwrap();
    }
}

#[test]
fn two_versions_of_a_data_type_agree_and_vouch_for_each_others_snapshots() {
    let old = Simulator::<Old, Trim>::new(TIMING, |_| Limit);
    let simulator = Simulator::<New, Trim>::new(TIMING, |_| Limit).program_of(LEFT, &old);
    // Once Right is dead, Centre can agree only with Left.
    let scenario =
        Scenario::new(1).with(200..210, Fault::Wipe(CENTRE)).with(1_000..Scenario::FOR_EVER, Fault::Crash(RIGHT));
    let mut run = simulator.start(&scenario);
    run.advance_to(1_100).unwrap();
    let before = run.report().agreed_rounds;
    run.advance_to(1_900).unwrap();
    assert!(run.report().agreed_rounds >= before + 18);
}

/// With these seeds, only `Right` gets the slots that `Centre` wrote while it was mute. `Left` must get them from `Right`.
#[test]
fn late_slots_are_passed_on_before_their_author_can_push_them_out() {
    let simulator = simulator::<Trim>(TIMING).votes(true);
    for seed in [2291, 3447] {
        let scenario = Scenario::new(seed)
            .with(258..FOR_EVER, Fault::Noise { member: CENTRE, percent: 50 })
            .with(264..392, Fault::Mute(CENTRE));
        let report = simulator.run(&scenario).unwrap();
        assert_eq!((report.unvouched, report.fresh_starts), (0, 0));
    }
}
