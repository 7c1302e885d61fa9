//! # Repairing the stock: a solution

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
        self.0 += change;
    }

    fn eval(&self) -> i64 {
        self.0.max(0)
    }
}
