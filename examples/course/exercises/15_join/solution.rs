//! # Merging two states: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HighWater(u32);

impl Lattice for HighWater {
    type Op = u32;
    type View<'a> = u32;
    const TAG: Tag = Tag::named("high water");

    fn bottom() -> Self {
        HighWater(0)
    }

    fn update(&mut self, level: u32, _: Author<'_>) -> Result<(), UpdateError> {
        self.0 = self.0.max(level);
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(HighWater(self.0.max(other.0)))
    }

    fn eval(&self) -> u32 {
        self.0
    }
}
