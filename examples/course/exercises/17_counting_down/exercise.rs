//! # Counting down
//!
//! Now visitors also leave, so an operation may be negative. Each gate must come to read how many are
//! in the park.

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Inside {
    entered: [i64; 3],
}

impl Lattice for Inside {
    type Op = i64;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("inside");

    fn bottom() -> Self {
        Self::default()
    }

    fn update(&mut self, change: i64, author: Author<'_>) -> Result<(), UpdateError> {
        let gate = author.id().get() as usize;
        // TODO: What does the join make of an entry that has gone down?
        self.entered[gate] += change;
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Inside { entered: greater(self.entered, other.entered) })
    }

    fn eval(&self) -> i64 {
        self.entered.iter().sum()
    }
}

fn greater(first: [i64; 3], second: [i64; 3]) -> [i64; 3] {
    [0, 1, 2].map(|gate| first[gate].max(second[gate]))
}
