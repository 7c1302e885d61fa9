//! # The witness of concurrency: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{OrSet, SetOp};
use course::{Drawn, Home};

pub fn shop(list: &mut Replicas<Drawn<OrSet<String>>, Home>, item: &str) -> Result<(), causeproof::Error> {
    list.round(|(ada, ben, cy)| {
        let (ada, add) = ada.update(SetOp::Add(item.into()))?;
        let (ben, remove) = ben.update(SetOp::Remove(item.into()))?;
        let witness = concurrent(&add, &remove);
        cy.apply_pair(&add, &remove, witness, prove(), prove());
        ada.apply(&remove, prove());
        ben.apply(&add, prove());
        Ok(())
    })
}
