//! # Keeping an invariant
//!
//! Three box offices sell the six seats of a small theatre, and may be out of touch for hours. This
//! type converges, but it can sell a seat too many.
//!
//! Make sure that no replica ever reads more than 6. Each office must be able to sell two seats,
//! whatever it has or has not heard. `context.author().get()` and `delivery.author().get()` give an
//! office's number: 0, 1 or 2.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

const SEATS: u32 = 6;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sold(u32);

impl Crdt for Sold {
    type Op = u32;
    type Effect = u32;
    type View<'a> = u32;
    const TAG: Tag = Tag::named("sold");

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, seats: u32, context: Context<'_>) -> Result<u32, UpdateError> {
        // TODO: The other offices may be selling the same seats at this moment.
        let left = SEATS.saturating_sub(self.0);
        if seats <= left { Ok(seats) } else { Err(UpdateError::Other("sold out")) }
    }

    fn effect(&mut self, seats: &u32, delivery: Delivery<'_>) {
        self.0 += seats;
    }

    fn eval(&self) -> u32 {
        self.0
    }
}
