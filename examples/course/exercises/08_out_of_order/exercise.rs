//! # One author, out of order
//!
//! Ada puts an item on the shopping list, finds some in the fridge, and takes it off again. The list is
//! an *observed-remove set*: a removal undoes the adds that its author had seen.
//!
//! Make Ben and Cy hold both of her messages.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{OrSet, SetOp};
use course::{Drawn, Home};

pub fn shop(list: &mut Replicas<Drawn<OrSet<String>>, Home>, item: &str) -> Result<(), causeproof::Error> {
    list.round(|(ada, ben, cy)| {
        let (ada, add) = ada.update(SetOp::Add(item.into()))?;
        let (_, remove) = ada.update(SetOp::Remove(item.into()))?;
        cy.apply(&add, prove()).apply(&remove, prove());
        ben.apply(&remove, prove());
        Ok(())
    })
}
