//! # Acting on a vote
//!
//! A whole round assumes that every member computes rightly, and people buy three computers because one
//! may not. So at the end of a round the members compare a hash of their states. `Agreed` is the
//! witness that a majority has this member's.
//!
//! The monitor's processor is about to go wrong. After each step of a driver, return the level to show,
//! or `None` to leave the display as it is. No display may show a wrong level, and the healthy members
//! must keep theirs up to date.

use causeproof::schedule::RoundEnd;
use course::votes::News;

pub fn display(news: &News<'_>) -> Option<i64> {
    // TODO: The vote comes a little later than the end of the round. Is it worth the wait?
    if let Some(RoundEnd::Whole(whole)) = &news.ended {
        return Some(whole.read());
    }
    None
}
