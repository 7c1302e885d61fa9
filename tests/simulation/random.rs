//! Random scenarios. `SIMULATION_RUNS` sets how many each group of 3 to 5 members gets.

use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Report, Simulator};
use causeproof::schedule::{Policy, Schedule, Timing, WaitReason};

use crate::work::{FLIPS_BITS, S0, S1, S2, S3, S4, S5, Seven, State};
use crate::{TIMING, Trim, Watch, simulator};

group!(Two { A0, A1 }, kept = 2, operations = 2);
schedule!(OfTwo for Two { A0 writes A; A1 writes B after A; });
group!(Four { B0, B1, B2, B3 }, kept = 4, operations = 2);
schedule!(OfFour for Four { B0 writes C; B1 writes D; B2 writes E after C; B3 writes F after D, E; B0 writes G; });
group!(Five { C0, C1, C2, C3, C4 }, kept = 2, operations = 2);
schedule!(OfFive for Five { C0 writes H; C1 writes I; C2 writes J; C3 writes K; C4 writes L; });
schedule! {
    OfSeven for Seven {
        S0 writes P; S1 writes Q; S2 writes R after P, Q; S3 writes T; S4 writes U after T; S5 writes V after R, U;
    }
}

pub(crate) fn runs() -> u64 {
    std::env::var("SIMULATION_RUNS").map_or(40, |runs| runs.parse().unwrap())
}

fn check<S: Schedule>(simulator: &Simulator<State, S>, runs: u64) -> Report {
    let report = simulator.run_seeds(0..runs).unwrap();
    println!("{}: {report:?}", std::thread::current().name().unwrap());
    assert!(report.runs == runs && report.partial_rounds > 0, "{report:?}");
    report
}

fn check_with_votes<S: Schedule>(simulator: Simulator<State, S>, runs: u64) {
    FLIPS_BITS.set(true);
    let report = check(&simulator.votes(true), runs);
    assert!(report.agreed_rounds > report.whole_rounds / 2, "{report:?}");
}

#[test]
fn three_writers() {
    check(&simulator::<Trim>(TIMING), runs());
}

#[test]
fn three_whose_partial_rounds_outlast_the_period() {
    check(&simulator::<Trim>(Timing::new(10, 8)).policy(Policy::RejoinAndRedo), runs());
}

#[test]
fn three_on_a_slow_bus() {
    check(&simulator::<Trim>(Timing::new(40, 32)).bus(3_000), runs());
}

#[test]
fn three_with_a_listener() {
    check(&simulator::<Watch>(TIMING), runs());
}

#[test]
fn four() {
    check(&simulator::<OfFour>(Timing::new(40, 16)), runs());
}

#[test]
fn five() {
    check(&simulator::<OfFive>(TIMING), runs());
}

#[test]
fn two() {
    check(&simulator::<OfTwo>(TIMING), runs() / 4);
}

#[test]
fn seven() {
    check(&simulator::<OfSeven>(TIMING), runs() / 10);
}

#[test]
fn votes_of_three() {
    check_with_votes(simulator::<Trim>(TIMING), runs() / 2);
}

#[test]
fn votes_of_three_whose_rounds_outlast_the_period() {
    check_with_votes(simulator::<Trim>(Timing::new(10, 8)).policy(Policy::RejoinAndRedo), runs() / 4);
}

#[test]
fn votes_of_three_on_a_slow_bus() {
    check_with_votes(simulator::<Trim>(Timing::new(40, 32)).bus(5_000), runs() / 4);
}

#[test]
fn votes_of_three_with_a_listener() {
    check_with_votes(simulator::<Watch>(TIMING), runs() / 4);
}

#[test]
fn votes_of_four() {
    check_with_votes(simulator::<OfFour>(Timing::new(40, 16)), runs() / 8);
}

#[test]
fn votes_of_five() {
    check_with_votes(simulator::<OfFive>(TIMING), runs() / 8);
}

/// This is anomaly K7. C1 is down, C4 has lost its save, and the majority that could admit C4 needs C2, whose clock stands.
#[test]
fn a_member_whose_clock_stands_helps_to_admit_nobody_until_the_clock_runs_again() {
    FLIPS_BITS.set(true);
    let simulator = simulator::<OfFive>(TIMING).votes(true);
    let mut scenario = simulator.scenario(956);
    let stopped = Fault::ClockRate { member: C2::ID, percent: 0 };
    let incident = scenario.incidents.iter_mut().find(|incident| incident.fault == stopped).unwrap();
    incident.during.end = 10_000;

    let mut run = simulator.start(&scenario);
    run.advance_to(9_999).unwrap();
    assert_eq!(run.driver(C4::ID).unwrap().waiting().unwrap().reason(), WaitReason::Admission);
    assert_eq!(run.finish().unwrap().fresh_starts, 0);
}
