//! # A slot that is sometimes empty
//!
//! `Left` trims up. If that takes the trim above 10, it then sends a correction of -1. The other two
//! computers run a fixed program, which applies two messages of `Left` in every round.
//!
//! Make the round work in both cases. If there is no correction to make, the second message must hold
//! no operation.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Flight};

pub fn trim(flight: &mut Replicas<Drawn<Counter>, Flight>, up_by: i64) -> Result<(), causeproof::Error> {
    flight.round(|(left, centre, right)| {
        let (left, up) = left.update(CounterOp::Add(up_by))?;
        let centre = centre.apply(&up, prove());
        let right = right.apply(&up, prove());
        let too_high = left.read() > 10;
        let (_, second) = if too_high { left.update(CounterOp::Add(-1))? } else { (left, up) };
        centre.apply(&second, prove());
        right.apply(&second, prove());
        Ok(())
    })
}
