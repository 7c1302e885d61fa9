//! # Acting on a whole round
//!
//! At the end of each round, each member shows the level on a display. Two displays must never show
//! different levels for one round. A display may stay blank, but not without need.
//!
//! A round ends as `RoundEnd::Whole` or as `RoundEnd::Partial`. Return what to show, or `None` for a
//! blank.

use causeproof::schedule::RoundEnd;
use course::plant::{Cycle, Tank};

pub fn display(end: &RoundEnd<'_, Tank, Cycle>) -> Option<i128> {
    match end {
        RoundEnd::Whole(whole) => Some(whole.read()),
        // TODO: What does this member know of the others' reads?
        RoundEnd::Partial(partial) => Some(partial.read()),
    }
}
