//! Schedules, as a user meets them: followed step by step, and under a driver. `tests/simulation` has whole groups.

mod follow;
mod frames;
mod invariants;
#[cfg(feature = "std")]
mod rules;
mod soundness;
mod turns;
mod words;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;

const DOCUMENT: DocumentId = DocumentId::new(7);

group!(pub(crate) Flight { Left, Centre, Right }, kept = 4, operations = 2);

schedule! {
    pub(crate) Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

schedule! {
    /// `Right` only listens.
    pub(crate) Watch for Flight {
        Left writes Ask;
        Centre writes Answer after Ask;
        Left writes Close after Answer;
    }
}

fn id(place: usize) -> ReplicaId {
    ReplicaId::new(place as u64)
}
