//! # Merging two states
//!
//! A *state-based* CRDT sends no operations. A replica sends its whole state now and then, and the
//! receiver keeps the *join* of that state and its own. The join must be commutative, associative and
//! idempotent, and an update may only move a state up. The states then form a *lattice*.
//!
//! Three gauges keep the highest water level that any of them has measured. Repair the join. The course
//! tries your type in some random stories. The library's model checker then tests the laws in every
//! short execution, on replicas that it calls r0 and r1.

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
        // TODO: Is what arrives always newer than what is here?
        Ok(other.clone())
    }

    fn eval(&self) -> u32 {
        self.0
    }
}
