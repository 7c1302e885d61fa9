//! The simulator of drivers.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::schedule::simulator::*;
use causeproof::schedule::{AnyMember, Driver, Policy, Slot, Timing, Turn, Writes};
use causeproof::types::Counter;
use static_assertions::assert_impl_all;

use crate::variants;

group!(Link { Sensor, Display }, kept = 4, operations = 2);
schedule!(Cycle for Link { Sensor writes Reading; });

struct Idle;

impl<X: Slot> Writes<X, Counter> for Idle {
    fn write(&mut self, _: Turn<'_, Counter, X::Schedule>) {}
}

impl Board for Idle {
    fn receive(&mut self, _now: u64, _frame: &[u8]) -> Result<(), String> {
        Ok(())
    }

    fn step(&mut self, _now: u64, _room: usize) -> Result<Output, String> {
        let Output { save, frames, whole, has_ended, .. } = Output::default();
        let _: (Option<Vec<u8>>, Vec<(Option<ReplicaId>, Vec<u8>)>, Option<(u64, u64)>, bool) =
            (save, frames, whole, has_ended);
        Err("it never steps".into())
    }

    fn wake_at(&self) -> u64 {
        0
    }
}

fn simulator() -> Simulator<Counter, Cycle> {
    Simulator::new(Timing::new(10, 8), |_: ReplicaId| Idle).votes(false)
}

#[test]
fn a_run() -> Result<(), Failure> {
    let simulator = simulator().policy(Policy::Rejoin).bus(10_000).invariant("zero", |counter| counter.value() == 0);
    let scenario: Scenario = Scenario::new(1).with(100..110, Fault::Crash(Sensor::ID));
    let Incident { during, fault, .. } = scenario.incidents[0].clone();
    let _: (u64, Range<u64>, Fault, u64) = (scenario.seed, during, fault, Scenario::FOR_EVER);

    let mut run: Run<'_, Counter, Cycle> = simulator.start(&scenario);
    run.advance_to(50)?;
    let _: Option<&Driver<Counter, Cycle, AnyMember<Link>>> = run.driver(Sensor::ID);
    let _: Option<&mut Driver<Counter, Cycle, AnyMember<Link>>> = run.driver_mut(Sensor::ID);
    assert_eq!((run.now(), run.report().runs), (50, 0));
    let report: Report = run.finish()?;
    let _: [u64; 4] = [report.fresh_starts, report.whole_rounds, report.partial_rounds, report.longest_gap];
    let _: [u64; 4] = [report.longest_recovery, report.heartbeats, report.snapshots, report.bytes];
    assert_eq!(simulator.run(&simulator.scenario(3))?, simulator.run_seeds(3..4)?);
    Ok(())
}

#[test]
fn a_failure() {
    let start = |boot: Boot<'_>| -> Box<dyn Board> {
        let _: (ReplicaId, DocumentId, Timing, Policy, Option<&[u8]>, u64) =
            (boot.member, boot.document, boot.timing, boot.policy, boot.save, boot.life);
        Box::new(Idle)
    };
    let mixed = simulator().program_of(Sensor::ID, &simulator()).board(Display::ID, start);
    let failure: Failure = mixed.shrink(mixed.run(&Scenario::new(1)).unwrap_err());
    assert_eq!((failure.broken(), failure.scenario()), (Broken::Refusal, &Scenario::new(1)));
}

#[test]
fn faults_and_breaches() {
    let id = Sensor::ID;
    variants!(Broken { Agreement, OneGroup, Progress, BoundedLoad, NoSilentWait, Refusal, Assertion });
    variants!(Fault {
        Crash(id), Wipe(id), ResetLoop(id), Deaf(id), Mute(id), Babble(id), Cut { from: id, to: id },
        Noise { member: id, percent: 1_u8 }, Lag { member: id, by: 1_u64 }, Exclude { by: id, member: id },
        ClockRate { member: id, percent: 1_u32 }, ClockJump { member: id, by: 1_i64 },
    });
}

assert_impl_all!(Failure: Clone, std::error::Error, Send, Sync);
assert_impl_all!(Scenario: Clone, Debug, Eq, Hash, Send, Sync);
assert_impl_all!(Report: Clone, Debug, Default, Eq, Send, Sync);
assert_impl_all!(Simulator<Counter, Cycle>: Debug);
