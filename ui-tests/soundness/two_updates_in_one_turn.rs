//! A driver's turn allows one message, and lends the state only to be read.

use causeproof::prelude::*;
use causeproof::schedule::*;
use causeproof::types::{Counter, CounterOp};

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });

struct Greedy;

impl Writes<Ask, Counter> for Greedy {
    fn write(&mut self, turn: Turn<'_, Counter, Talk>) {
        *turn.state() = Counter::initial();
        let _ = turn.update(CounterOp::Add(1));
        let _ = turn.update(CounterOp::Add(1));
    }
}

fn main() {}
