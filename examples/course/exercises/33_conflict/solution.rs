//! # Finding what conflicts: a solution

use causeproof::types::{Counter, CounterOp, Rule};

pub struct NotOversold;

impl Rule<Counter> for NotOversold {
    const NAME: &'static str = "the seats left are never below zero";

    fn holds(seats: &Counter) -> bool {
        seats.value() >= 0
    }

    fn is_ordered(CounterOp::Add(change): &CounterOp) -> bool {
        *change < 0
    }
}
