//! # A counter that merges: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

/// How many visitors each gate has counted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Visitors([u64; 3]);

impl Lattice for Visitors {
    type Op = u64;
    type View<'a> = u64;
    const TAG: Tag = Tag::named("visitors");

    fn bottom() -> Self {
        Self::default()
    }

    fn update(&mut self, entered: u64, author: Author<'_>) -> Result<(), UpdateError> {
        self.0[author.id().get() as usize] += entered;
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Visitors([0, 1, 2].map(|gate| self.0[gate].max(other.0[gate]))))
    }

    fn eval(&self) -> u64 {
        self.0.iter().sum()
    }
}
