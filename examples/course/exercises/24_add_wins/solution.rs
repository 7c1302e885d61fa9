//! # A set in which the add wins: a solution

use std::collections::BTreeSet;

use causeproof::clock::{MessageId, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::types::SetOp;

/// Each add that no removal has undone: its item, and its message.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct List(BTreeSet<(char, MessageId)>);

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
                self.0.insert((item, delivery.id()));
            }
            SetOp::Remove(item) => {
                self.0.retain(|(held, add)| *held != item || !delivery.has_seen(*add));
            }
        }
    }

    fn eval(&self) -> BTreeSet<char> {
        self.0.iter().map(|(item, _)| *item).collect()
    }
}
