//! Faults that can stop a group for good, or split its rounds, if the driver lacks one rule. Each has a few seeds.

use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Report, Scenario, Simulator};
use causeproof::schedule::{Policy, Schedule, Slot, Standing, Timing, Turn, WaitReason, Writes};
use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use causeproof::upgrade::Added;
use causeproof::wire::Portable;

use crate::{CENTRE, FOR_EVER, LEFT, RIGHT, TIMING, Trim, at, isolated, simulator, wait_of};

const SEEDS: std::ops::Range<u64> = 0..4;

/// What happens from the time 2,000 to 12,000, which is 250 periods. The run must then finish too.
fn later<T: Portable, S: Schedule>(simulator: &Simulator<T, S>, scenario: &Scenario) -> Report {
    let mut run = simulator.start(scenario);
    let [early, mut late] = [2_000, 12_000].map(|time| {
        run.advance_to(time).unwrap();
        run.report()
    });
    assert_eq!(run.finish().unwrap().fresh_starts, 0);
    late.whole_rounds -= early.whole_rounds;
    late.snapshots -= early.snapshots;
    late
}

#[test]
fn two_members_never_get_more_than_they_keep_ahead_of_each_other() {
    let simulator = simulator::<Trim>(Timing::new(10, 8));
    for (seed, cut_at) in SEEDS.flat_map(|seed| (190..205).map(move |cut_at| (seed, cut_at))) {
        let scenario = Scenario::new(seed)
            .with(100..101, Fault::Exclude { by: RIGHT, member: RIGHT })
            .with(cut_at..400, Fault::Deaf(CENTRE))
            .with(cut_at..430, Fault::Mute(CENTRE))
            .with(350..351, Fault::Exclude { by: LEFT, member: LEFT });
        let mut run = simulator.start(&scenario);
        for (time, policy) in [(50, Policy::Manual), (205, Policy::Rejoin)] {
            run.advance_to(time).unwrap();
            run.driver_mut(RIGHT).unwrap().set_policy(policy);
        }
        assert_eq!(run.finish().unwrap().fresh_starts, 0);
    }
}

/// `Centre` may decide `Left`'s proposal unheard. `Right` has missed that, and outbids it with another.
#[test]
fn rival_proposals_never_give_two_views() {
    let simulator = simulator::<Trim>(TIMING);
    for (seed, mute_at) in SEEDS.flat_map(|seed| (101..110).map(move |mute_at| (seed, mute_at))) {
        let scenario = isolated(Scenario::new(seed), RIGHT, 99..115)
            .with(100..101, Fault::Exclude { by: LEFT, member: RIGHT })
            .with(100..101, Fault::Exclude { by: RIGHT, member: LEFT })
            .with(mute_at..200, Fault::Mute(CENTRE));
        assert_eq!(simulator.run(&scenario).unwrap().fresh_starts, 0);
    }
}

#[test]
fn nothing_of_an_earlier_run_passes_into_the_next() {
    for seed in SEEDS {
        let scenario = Scenario::new(seed)
            .with(300..301, Fault::Wipe(RIGHT))
            .with(1_000..1_001, Fault::Wipe(LEFT))
            .with(1_000..1_001, Fault::Wipe(CENTRE))
            .with(1_200..1_201, Fault::Wipe(RIGHT));
        let simulator = simulator::<Trim>(TIMING);
        let mut run = simulator.start(&scenario);
        run.advance_to(1_400).unwrap();
        let partial_rounds = run.report().partial_rounds;
        assert_eq!(at(&mut run, 2_400, LEFT).waiting(), None);
        assert_eq!(run.finish().unwrap().partial_rounds, partial_rounds);
    }
}

#[test]
fn a_request_to_rejoin_founds_no_run() {
    for seed in SEEDS {
        let scenario = isolated(Scenario::new(seed), CENTRE, 400..900)
            .with(200..201, Fault::Exclude { by: RIGHT, member: RIGHT })
            .with(1_200..1_201, Fault::Wipe(LEFT));
        let simulator = simulator::<Trim>(TIMING);
        let mut run = simulator.start(&scenario);
        run.advance_to(100).unwrap();
        for (member, other) in [(LEFT, RIGHT), (LEFT, CENTRE), (CENTRE, RIGHT)] {
            run.driver_mut(member).unwrap().veto(other);
        }
        assert!(at(&mut run, 1_199, LEFT).members().eq([LEFT]));
        assert_eq!(at(&mut run, 3_000, LEFT).standing(), Standing::Joining);
    }
}

group!(Plant { Sensor, Display, Logger }, kept = 32, operations = 2);
schedule!(Cycle for Plant { Sensor writes Raw; Sensor writes Filtered after Raw; });

#[test]
fn a_sole_writer_that_is_cut_off_and_starts_blank_uses_no_round_again() {
    for seed in SEEDS {
        let scenario = isolated(Scenario::new(seed), Sensor::ID, 200..360).with(360..361, Fault::Wipe(Sensor::ID));
        assert!(simulator::<Cycle>(Timing::new(10, 20)).run(&scenario).unwrap().partial_rounds > 0);
    }
}

#[test]
fn a_member_that_is_heard_but_does_no_work_costs_the_others_few_rounds() {
    let faults = |member| {
        let late = Fault::Lag { member, by: 36 };
        [Fault::Deaf(member), Fault::Mute(member), Fault::ResetLoop(member), Fault::Babble(member), late]
    };
    for (seed, fault) in (0..).zip([LEFT, RIGHT].into_iter().flat_map(faults)) {
        let report = later(&simulator::<Trim>(TIMING), &Scenario::new(seed).with(200..FOR_EVER, fault));
        assert!(report.whole_rounds > 2 * 190, "{fault:?}: {report:?}");
    }
}

#[test]
fn no_clock_stops_or_hurries_the_others() {
    let rates = [0, 25, 110, 200, 800].map(|percent| Fault::ClockRate { member: LEFT, percent });
    let jumps = [-1 << 32, -100, 1 << 40].map(|by| Fault::ClockJump { member: LEFT, by });
    for (seed, fault) in (0..).zip(rates.into_iter().chain(jumps)) {
        let simulator = simulator::<Trim>(TIMING);
        let mut run = simulator.start(&Scenario::new(seed).with(200..FOR_EVER, fault));
        assert!((240..=275).contains(&at(&mut run, 10_000, CENTRE).round()), "{fault:?}");
        assert!(run.finish().unwrap().whole_rounds > 2 * 190, "{fault:?}");
    }
}

#[test]
fn every_clock_may_go_back_at_once() {
    let back = |scenario: Scenario, member| scenario.with(1_000..1_001, Fault::ClockJump { member, by: -900 });
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&[LEFT, CENTRE, RIGHT].into_iter().fold(Scenario::new(1), back));
    assert!(at(&mut run, 1_600, LEFT).round() >= 38);
    run.finish().unwrap();
}

compose! {
    struct Old { wear: Counter as Wear, table: LwwRegister<[[u64; 32]; 2]> as Table }
    enum OldOp;
    enum OldEffect;
}

compose! {
    struct New { wear: Counter as Wear, table: LwwRegister<[[u64; 32]; 2]> as Table, hours: Added<Counter, 2> as Hours }
    enum NewOp;
    enum NewEffect;
}

/// Uses the new field as soon as every member has it, and otherwise makes the state large once.
struct Program;

impl<X: Slot> Writes<X, New> for Program {
    fn write(&mut self, turn: Turn<'_, New, X::Schedule>) {
        if turn.common_version() >= 2 {
            turn.update(NewOp::Hours(CounterOp::Add(1))).unwrap();
        }
    }
}

impl<X: Slot> Writes<X, Old> for Program {
    fn write(&mut self, turn: Turn<'_, Old, X::Schedule>) {
        let table = OldOp::Table(RegisterOp::Write([[1 << 50; 32]; 2]));
        let op = if turn.round() == 3 && turn.missing().count() == 0 { table } else { OldOp::Wear(CounterOp::Add(1)) };
        turn.update(op).unwrap();
    }
}

#[test]
fn a_member_that_is_too_old_for_the_snapshot_says_so_and_costs_the_others_few_rounds() {
    let old = Simulator::<Old, Trim>::new(TIMING, |_| Program).votes(false);
    let mixed = Simulator::<New, Trim>::new(TIMING, |_| Program).votes(false).program_of(RIGHT, &old);
    let scenario = Scenario::new(1).with(200..1_000, Fault::Crash(RIGHT));
    let mut run = mixed.start(&scenario);
    run.advance_to(12_000).unwrap();
    assert!(run.report().whole_rounds > 2 * 210, "{:?}", run.report());

    let new = Simulator::<New, Trim>::new(TIMING, |_| Program).votes(false);
    let seen_from_the_old = old.program_of(LEFT, &new).program_of(CENTRE, &new);
    let mut run = seen_from_the_old.start(&scenario);
    assert_eq!(wait_of(at(&mut run, 1_200, RIGHT)), Some((WaitReason::UnusableSnapshot, vec![RIGHT])));
}

#[test]
fn a_snapshot_that_takes_a_round_on_the_bus_is_sent_a_few_times_at_most() {
    for seed in SEEDS {
        let simulator = Simulator::<Old, Trim>::new(Timing::new(40, 32), |_| Program).votes(false).bus(900);
        let report = later(&simulator, &Scenario::new(seed).with(2_000..2_001, Fault::Wipe(RIGHT)));
        assert!(report.snapshots <= 3 && report.whole_rounds > 3 * 225, "{report:?}");
    }
}
