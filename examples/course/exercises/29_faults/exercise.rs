//! # Breaking a controller
//!
//! The controllers that `course::plant::naive()` simulates add 5 litres in `Fill` and take 5 in
//! `Drain`. The schedule puts `Drain` after `Fill`, so their author is sure that the level is never
//! negative.
//!
//! Prove that author wrong, with a scenario of one incident. A round takes 40 ticks, and the run ends
//! at tick 2,000. Some of the faults are `Crash(member)`, `Mute(member)`, `Deaf(member)` and `Cut {
//! from, to }`.

use causeproof::clock::Member;
use causeproof::schedule::simulator::{Fault, Scenario};
use course::plant::{Inlet, Monitor, Outlet};

pub fn scenario() -> Scenario {
    // TODO: The tank survives this one.
    Scenario::new(1).with(400..800, Fault::Crash(Monitor::ID))
}
