//! # Handlers for a driver
//!
//! With `follow`, a lost frame or a dead member is your problem. A `Driver` runs the schedule for you,
//! and recovers from both. You give it a *handler* for each slot, and the *simulator* runs real drivers
//! on a simulated network. This is the schedule `Cycle` of a water tank, whose third member, `Monitor`,
//! only listens:
//!
//! ```text
//! Inlet writes Fill;
//! Outlet writes Drain after Fill;
//! ```
//!
//! In each round, the inlet adds 5 litres and the outlet takes 3. Complete the controller.

use causeproof::schedule::simulator::Simulator;
use causeproof::schedule::{Turn, Writes};
use causeproof::types::CounterOp;
use course::plant::{Cycle, Drain, Fill, TIMING, Tank};

struct Controller;

impl Writes<Fill, Tank> for Controller {
    fn write(&mut self, turn: Turn<'_, Tank, Cycle>) {
        turn.update(CounterOp::Add(5)).expect("the sum is small");
    }
}

pub fn simulator() -> Simulator<Tank, Cycle> {
    Simulator::new(TIMING, |_member| Controller)
}
