//! # A counter that merges
//!
//! Three gates count the visitors who enter a park. Each must come to read the total of all three,
//! however often a state is sent again.
//!
//! `author.id().get()` is the number of the replica that makes an update: 0, 1 or 2. You may change the
//! fields.

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Visitors(u64);

impl Lattice for Visitors {
    type Op = u64;
    type View<'a> = u64;
    const TAG: Tag = Tag::named("visitors");

    fn bottom() -> Self {
        Self::default()
    }

    fn update(&mut self, entered: u64, author: Author<'_>) -> Result<(), UpdateError> {
        self.0 += entered;
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        // TODO: What if the same state arrives twice?
        Ok(Visitors(self.0 + other.0))
    }

    fn eval(&self) -> u64 {
        self.0
    }
}
