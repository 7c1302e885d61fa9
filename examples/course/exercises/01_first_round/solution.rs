//! # Two copies of one counter: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{Counter, CounterOp};
use course::{Drawn, Home};

pub fn pay_in(purse: &mut Replicas<Drawn<Counter>, Home>, amount: i64) -> Result<(), causeproof::Error> {
    purse.round(|(ada, ben, cy)| {
        let (_, paid) = ada.update(CounterOp::Add(amount))?;
        ben.apply(&paid, prove());
        cy.apply(&paid, prove());
        Ok(())
    })
}
