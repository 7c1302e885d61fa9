//! # A loop of updates
//!
//! `Left` has a list of corrections to make. Send each as a message of its own, in order, and have the
//! other two computers apply it.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Flight};

pub fn correct(flight: &mut Replicas<Drawn<Counter>, Flight>, corrections: &[i64]) -> Result<(), causeproof::Error> {
    flight.round(|(mut left, centre, right)| {
        for correction in corrections {
            let (next, step) = left.update(CounterOp::Add(*correction))?;
            left = next;
            centre.apply(&step, prove());
            right.apply(&step, prove());
        }
        Ok(())
    })
}
