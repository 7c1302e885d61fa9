//! # Two copies of one counter
//!
//! Ada, Ben and Cy share a purse, and each has a copy of its balance on a phone. Such a copy is a
//! *replica*. `update` changes one replica at once, and returns a *message* for the others. `apply`
//! takes that message, and a token from `prove()` which part 2 explains. Each step consumes a *handle*
//! on the replica, and returns the next one.
//!
//! `Home` is the group `{ Ada, Ben, Cy }`. `Drawn<Counter>` is a counter that the course can draw. In a
//! diagram, time runs downwards, `*` is a write, `o` a delivery, and `X` a wrong step. `[1, 0, 0]`
//! counts the messages that a replica has applied from each member: it is the replica's *history*.
//!
//! Ada pays in. Make every phone show her payment.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Home};

pub fn pay_in(purse: &mut Replicas<Drawn<Counter>, Home>, amount: i64) -> Result<(), causeproof::Error> {
    purse.round(|(ada, ben, cy)| {
        let (_, paid) = ada.update(CounterOp::Add(amount))?;
        // TODO: One phone never hears of the payment.
        ben.apply(&paid, prove());
        Ok(())
    })
}
