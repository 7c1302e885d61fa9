//! # Causal consistency
//!
//! *Causal consistency* gives up the single order. It asks only that nobody sees an answer before its
//! question: each message is applied once, and after all that its author had applied. That is the
//! message's *past*.
//!
//! Under this rule a replica's history is one count for each member, a *vector clock*. `[2, 0, 1]`
//! holds the first two messages of Ada and the first of Cy. A message carries its author's place in the
//! group, and its past as such a clock. The past includes the author's own earlier messages, but not
//! the message itself.
//!
//! Write the rule that says whether a replica may apply a message now.

pub type Clock = [u64; 3];

pub fn may_apply(history: Clock, author: usize, past: Clock) -> bool {
    // TODO: This keeps each author's messages in order, and no more.
    history[author] == past[author]
}
