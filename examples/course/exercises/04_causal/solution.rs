//! # Causal consistency: a solution

pub type Clock = [u64; 3];

pub fn may_apply(history: Clock, author: usize, past: Clock) -> bool {
    let is_new = history[author] <= past[author];
    let has_its_past = (0..3).all(|member| past[member] <= history[member]);
    is_new && has_its_past
}
