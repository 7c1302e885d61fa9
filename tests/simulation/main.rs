//! Real drivers under the public simulator, which checks their promises in every run.

mod faults;
mod membership;
mod policy;
mod random;
mod repair;
mod rules;
mod simulator;
mod votes;
mod work;

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Run, Scenario, Simulator};
use causeproof::schedule::{AnyMember, Driver, Handlers, Schedule, Timing, WaitReason};
use causeproof::wire::Portable;
use work::{State, Work};

group!(pub(crate) Flight { Left, Centre, Right }, kept = 4, operations = 2);

schedule! {
    pub(crate) Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

schedule! {
    /// `Right` only listens.
    pub(crate) Watch for Flight {
        Left writes Ask;
        Centre writes Answer after Ask;
        Left writes Close after Answer;
    }
}

const LEFT: ReplicaId = Left::ID;
const CENTRE: ReplicaId = Centre::ID;
const RIGHT: ReplicaId = Right::ID;
const FOR_EVER: u64 = Scenario::FOR_EVER;

/// A period of 40, a step of 16 and a silence of 200.
const TIMING: Timing = {
    let mut timing = Timing::new(40, 16);
    timing.silence = 200;
    timing
};

fn simulator<S: Schedule>(timing: Timing) -> Simulator<State, S>
where
    Work: Handlers<State, S, AnyMember<S::Group>>,
{
    Simulator::new(timing, Work::new).votes(false)
}

/// Adds the faults that cut a member off in both directions.
fn isolated(scenario: Scenario, member: ReplicaId, during: std::ops::Range<u64>) -> Scenario {
    scenario.with(during.clone(), Fault::Deaf(member)).with(during, Fault::Mute(member))
}

/// A member's driver, once the run has come to this time.
fn at<'a, T: Portable, S: Schedule>(
    run: &'a mut Run<'_, T, S>,
    time: u64,
    member: ReplicaId,
) -> &'a Driver<T, S, AnyMember<S::Group>> {
    run.advance_to(time).unwrap();
    run.driver(member).unwrap()
}

fn wait_of<T: Portable, S: Schedule, R>(driver: &Driver<T, S, R>) -> Option<(WaitReason, Vec<ReplicaId>)> {
    driver.waiting().map(|wait| (wait.reason(), wait.members().collect()))
}
