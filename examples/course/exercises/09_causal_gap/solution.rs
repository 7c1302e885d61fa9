//! # A causal gap: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{OrSet, SetOp};
use course::{Drawn, Home};

pub fn shop(list: &mut Replicas<Drawn<OrSet<String>>, Home>, item: &str) -> Result<(), causeproof::Error> {
    list.round(|(ada, ben, cy)| {
        let (ada, add) = ada.update(SetOp::Add(item.into()))?;
        let ben = ben.apply(&add, prove());
        let (_, remove) = ben.update(SetOp::Remove(item.into()))?;
        ada.apply(&remove, prove());
        let cy = cy.apply(&add, prove());
        cy.apply(&remove, prove());
        Ok(())
    })
}
