//! # A message applied twice
//!
//! A replica with the history `H` may apply a message `m` only if `m ∉ H` and `past(m) ⊆ H`. The
//! *token* is the proof of both. In a round, a handle's type holds its history, so `prove()` compiles
//! only if the token exists.
//!
//! Three flight computers, `Flight { Left, Centre, Right }`, keep an aircraft's trim in a counter.
//! `Left` and `Right` each propose a change. Make all three hold both changes.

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
        centre.apply(&up, prove());
        Ok(())
    })
}
