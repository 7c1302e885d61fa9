//! # Finding what conflicts
//!
//! The box offices now share one counter of the seats that are left. A sale subtracts from it, and a
//! returned ticket adds to it. A `Guarded` counter keeps a *rule*, by never letting two *ordered*
//! operations be concurrent. An ordered operation may have to wait for the other offices. A *free*
//! one never does.
//!
//! The rule checker finds the pairs that break the rule when they are concurrent. Order those
//! operations, and no others.

use causeproof::types::{Counter, CounterOp, Rule};

pub struct NotOversold;

impl Rule<Counter> for NotOversold {
    const NAME: &'static str = "the seats left are never below zero";

    fn holds(seats: &Counter) -> bool {
        seats.value() >= 0
    }

    fn is_ordered(CounterOp::Add(change): &CounterOp) -> bool {
        // TODO: Which changes can be right at two offices, and wrong together?
        false
    }
}
