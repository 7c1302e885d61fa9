//! # Repairing the stock
//!
//! Now repair that type. A replica must read the sum of all the changes that it holds, or 0 while that
//! sum is negative.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stock(i64);

impl Crdt for Stock {
    type Op = i64;
    type Effect = i64;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("stock");

    fn initial() -> Self {
        Stock(0)
    }

    fn prepare(&self, change: i64, _: Context<'_>) -> Result<i64, UpdateError> {
        Ok(change)
    }

    fn effect(&mut self, change: &i64, _: Delivery<'_>) {
        // TODO: This forgets how far below 0 the sum went.
        self.0 = (self.0 + change).max(0);
    }

    fn eval(&self) -> i64 {
        self.0
    }
}
