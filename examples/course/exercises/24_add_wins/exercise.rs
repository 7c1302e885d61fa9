//! # A set in which the add wins
//!
//! Write the shopping list of part 2. A removal undoes the adds of that item which its author had seen,
//! and no others. So an item can come back, and an add beats a concurrent removal.
//!
//! `delivery.id()` is the `MessageId` of the message being applied. `delivery.has_seen(id)` says
//! whether its author had seen the message `id`.

use std::collections::BTreeSet;

use causeproof::clock::{MessageId, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::types::SetOp;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct List(BTreeSet<char>);

impl Crdt for List {
    type Op = SetOp<char>;
    type Effect = SetOp<char>;
    type View<'a> = BTreeSet<char>;
    const TAG: Tag = Tag::named("list");

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, op: SetOp<char>, _: Context<'_>) -> Result<SetOp<char>, UpdateError> {
        Ok(op)
    }

    fn effect(&mut self, op: &SetOp<char>, delivery: Delivery<'_>) {
        match *op {
            SetOp::Add(item) => {
                self.0.insert(item);
            }
            SetOp::Remove(item) => {
                // TODO: This also undoes an add that the author had not seen.
                self.0.remove(&item);
            }
        }
    }

    fn eval(&self) -> BTreeSet<char> {
        self.0.clone()
    }
}
