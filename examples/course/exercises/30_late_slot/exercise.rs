//! # Surviving a late slot
//!
//! Now repair that controller. While all is well, the inlet must add 5 litres in each round and the
//! outlet take 5. Whatever goes wrong, no member may ever read a negative level. The simulator tries
//! random faults, and shrinks a failure to the fewest that show it.
//!
//! A `Turn` has `read()`, `has(slot)` and `missing()`. A handler that makes no update leaves its slot
//! empty.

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

impl Writes<Drain, Tank> for Controller {
    fn write(&mut self, turn: Turn<'_, Tank, Cycle>) {
        // TODO: Is the water there?
        turn.update(CounterOp::Add(-5)).expect("the sum is small");
    }
}

pub fn simulator() -> Simulator<Tank, Cycle> {
    Simulator::new(TIMING, |_member| Controller)
}
