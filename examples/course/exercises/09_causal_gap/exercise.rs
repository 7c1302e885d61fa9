//! # A causal gap
//!
//! Ada adds an item. Ben sees that, buys it, and removes it. No author's messages are out of order
//! here, since each writes only one.
//!
//! Make all three hold both messages, with the item off the list.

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
        let cy = cy.apply(&remove, prove());
        cy.apply(&add, prove());
        Ok(())
    })
}
