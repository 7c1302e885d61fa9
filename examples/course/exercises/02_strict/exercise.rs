//! # Strict consistency
//!
//! The top rung of the ladder is *strict consistency*: every read, at any replica, gives the result of
//! all writes that came before it in time. The replicas then behave as one copy.
//!
//! Ada pays in, and then Ben does. The purse ends with the right sum, but for a while some phones show
//! an old balance. Reorder the steps so that each write has reached every replica before the next write
//! is made.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Home};

pub fn pay_in(purse: &mut Replicas<Drawn<Counter>, Home>, by_ada: i64, by_ben: i64) -> Result<(), causeproof::Error> {
    purse.round(|(ada, ben, cy)| {
        let (ada, first) = ada.update(CounterOp::Add(by_ada))?;
        // TODO: Who knows of the first payment when the second is made?
        let (ben, second) = ben.update(CounterOp::Add(by_ben))?;
        ben.apply(&first, prove());
        let cy = cy.apply(&first, prove());
        ada.apply(&second, prove());
        cy.apply(&second, prove());
        Ok(())
    })
}
