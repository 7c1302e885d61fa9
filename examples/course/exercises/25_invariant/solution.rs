//! # Keeping an invariant: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

const SEATS: u32 = 6;

/// How many seats each office has sold.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sold([u32; 3]);

impl Crdt for Sold {
    type Op = u32;
    type Effect = u32;
    type View<'a> = u32;
    const TAG: Tag = Tag::named("sold");

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, seats: u32, context: Context<'_>) -> Result<u32, UpdateError> {
        let left = SEATS / 3 - self.0[context.author().get() as usize];
        if seats <= left { Ok(seats) } else { Err(UpdateError::Other("sold out")) }
    }

    fn effect(&mut self, seats: &u32, delivery: Delivery<'_>) {
        self.0[delivery.author().get() as usize] += seats;
    }

    fn eval(&self) -> u32 {
        self.0.iter().sum()
    }
}
