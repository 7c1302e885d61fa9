//! # Strict consistency: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Home};

pub fn pay_in(purse: &mut Replicas<Drawn<Counter>, Home>, by_ada: i64, by_ben: i64) -> Result<(), causeproof::Error> {
    purse.round(|(ada, ben, cy)| {
        let (ada, first) = ada.update(CounterOp::Add(by_ada))?;
        let ben = ben.apply(&first, prove());
        let cy = cy.apply(&first, prove());
        let (_, second) = ben.update(CounterOp::Add(by_ben))?;
        ada.apply(&second, prove());
        cy.apply(&second, prove());
        Ok(())
    })
}
