//! A data type for the learner to refute.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

/// How many items are on a shelf. It is never negative, and it is not a CRDT.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stock(i64);

impl Crdt for Stock {
    type Op = i8;
    type Effect = i8;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("stock");

    fn initial() -> Self {
        Stock(0)
    }

    fn prepare(&self, change: i8, _: Context<'_>) -> Result<i8, UpdateError> {
        Ok(change)
    }

    fn effect(&mut self, change: &i8, _: Delivery<'_>) {
        self.0 = (self.0 + i64::from(*change)).max(0);
    }

    fn eval(&self) -> i64 {
        self.0
    }
}
