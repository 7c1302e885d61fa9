//! # Breaking a controller: a solution

use causeproof::clock::Member;
use causeproof::schedule::simulator::{Fault, Scenario};
use course::plant::Inlet;

pub fn scenario() -> Scenario {
    Scenario::new(1).with(400..800, Fault::Crash(Inlet::ID))
}
