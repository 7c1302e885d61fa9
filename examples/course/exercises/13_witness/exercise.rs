//! # The witness of concurrency
//!
//! Two messages are *concurrent* if neither is in the other's past. `concurrent` gives a *witness* of
//! that, or does not compile. With the witness, `apply_pair` applies both, and their order is of no
//! account.
//!
//! The item is on the list from an earlier round. Ada has used the last of it, so she adds it again.
//! Ben has not heard that, and removes it. Make the program tell that story, and have Cy apply the pair
//! with its witness. All three must end with both messages.

use causeproof::prelude::*;
use causeproof::replica::Replicas;
use causeproof::types::{OrSet, SetOp};
use course::{Drawn, Home};

pub fn shop(list: &mut Replicas<Drawn<OrSet<String>>, Home>, item: &str) -> Result<(), causeproof::Error> {
    list.round(|(ada, ben, cy)| {
        let (ada, add) = ada.update(SetOp::Add(item.into()))?;
        let ben = ben.apply(&add, prove());
        let (ben, remove) = ben.update(SetOp::Remove(item.into()))?;
        let witness = concurrent(&add, &remove);
        cy.apply_pair(&add, &remove, witness, prove(), prove());
        ada.apply(&remove, prove());
        Ok(())
    })
}
