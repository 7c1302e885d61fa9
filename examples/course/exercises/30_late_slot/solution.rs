//! # Surviving a late slot: a solution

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
        if turn.read() >= 5 {
            turn.update(CounterOp::Add(-5)).expect("the sum is small");
        }
    }
}

pub fn simulator() -> Simulator<Tank, Cycle> {
    Simulator::new(TIMING, |_member| Controller)
}
