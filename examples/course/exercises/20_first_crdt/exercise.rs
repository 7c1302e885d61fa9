//! # Your first CRDT
//!
//! An op-based type implements `Crdt`. Its `prepare` turns an operation into an effect at the author,
//! `effect` applies that at every replica, and `eval` reads. The library applies each effect once, and
//! after its past. Your part is that concurrent effects commute.
//!
//! Write a type that takes temperatures, and reads the lowest and the highest that any station has
//! measured, or `None` before the first. Add the fields that you need.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extremes {}

impl Crdt for Extremes {
    type Op = i32;
    type Effect = i32;
    type View<'a> = Option<(i32, i32)>;
    const TAG: Tag = Tag::named("extremes");

    fn initial() -> Self {
        Self::default()
    }

    fn prepare(&self, degrees: i32, _: Context<'_>) -> Result<i32, UpdateError> {
        Ok(degrees)
    }

    fn effect(&mut self, degrees: &i32, _: Delivery<'_>) {
        // TODO: Take the measurement into the state, and read the state in `eval`.
        let _ = degrees;
    }

    fn eval(&self) -> Option<(i32, i32)> {
        None
    }
}
