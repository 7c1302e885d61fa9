//! # A message applied twice: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Flight};

pub fn trim(flight: &mut Replicas<Drawn<Counter>, Flight>, up_by: i64, down_by: i64) -> Result<(), causeproof::Error> {
    flight.round(|(left, centre, right)| {
        let (left, up) = left.update(CounterOp::Add(up_by))?;
        let (right, down) = right.update(CounterOp::Add(-down_by))?;
        left.apply(&down, prove());
        right.apply(&up, prove());
        let centre = centre.apply(&up, prove());
        centre.apply(&down, prove());
        Ok(())
    })
}
