//! # Declaring a schedule
//!
//! Real controllers run separate programs, so no one round holds all their handles. A *schedule* states
//! their exchange once. Each line is a *slot*: a message that one member writes in each round, after
//! the slots that it names. A slot's past is its author's earlier slots, the slots that it names, and
//! their pasts.
//!
//! `Left` and `Right` each propose a trim, and neither waits for the other. `Centre` mixes both
//! proposals. `Left` then reports on the mix. Make the schedule say so.

use causeproof::schedule;
use course::{Centre, Flight, Left, Right};

schedule! {
    pub Cycle for Flight {
        Left writes Up;
        // TODO: Who really needs to wait for what?
        Right writes Down after Up;
        Centre writes Mix after Down;
        Left writes Report;
    }
}
