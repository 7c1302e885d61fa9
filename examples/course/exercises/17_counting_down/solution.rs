//! # Counting down: a solution

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Inside {
    entered: [i64; 3],
    left: [i64; 3],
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
        if change >= 0 {
            self.entered[gate] += change;
        } else {
            self.left[gate] -= change;
        }
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Inside { entered: greater(self.entered, other.entered), left: greater(self.left, other.left) })
    }

    fn eval(&self) -> i64 {
        self.entered.iter().sum::<i64>() - self.left.iter().sum::<i64>()
    }
}

fn greater(first: [i64; 3], second: [i64; 3]) -> [i64; 3] {
    [0, 1, 2].map(|gate| first[gate].max(second[gate]))
}
