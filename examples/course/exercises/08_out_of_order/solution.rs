//! # One author, out of order: a solution

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{OrSet, SetOp};
use course::{Drawn, Home};

pub fn shop(list: &mut Replicas<Drawn<OrSet<String>>, Home>, item: &str) -> Result<(), causeproof::Error> {
    list.round(|(ada, ben, cy)| {
        let (ada, add) = ada.update(SetOp::Add(item.into()))?;
        let (_, remove) = ada.update(SetOp::Remove(item.into()))?;
        cy.apply(&add, prove()).apply(&remove, prove());
        ben.apply(&add, prove()).apply(&remove, prove());
        Ok(())
    })
}
