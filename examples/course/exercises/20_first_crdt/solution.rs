//! # Your first CRDT: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extremes {
    range: Option<(i32, i32)>,
}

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
        let (lowest, highest) = self.range.unwrap_or((*degrees, *degrees));
        self.range = Some((lowest.min(*degrees), highest.max(*degrees)));
    }

    fn eval(&self) -> Option<(i32, i32)> {
        self.range
    }
}
