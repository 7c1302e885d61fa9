//! # Acting on a whole round: a solution

use causeproof::schedule::RoundEnd;
use course::plant::{Cycle, Tank};

pub fn display(end: &RoundEnd<'_, Tank, Cycle>) -> Option<i128> {
    match end {
        RoundEnd::Whole(whole) => Some(whole.read()),
        RoundEnd::Partial(_) => None,
    }
}
