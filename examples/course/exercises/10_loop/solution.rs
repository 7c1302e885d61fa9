//! # A loop of updates: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Flight};

pub fn correct(flight: &mut Replicas<Drawn<Counter>, Flight>, corrections: &[i64]) -> Result<(), causeproof::Error> {
    for correction in corrections {
        flight.round(|(left, centre, right)| {
            let (_, step) = left.update(CounterOp::Add(*correction))?;
            centre.apply(&step, prove());
            right.apply(&step, prove());
            Ok(())
        })?;
    }
    Ok(())
}
