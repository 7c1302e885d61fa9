//! # The token at run time
//!
//! On an open network, nobody knows at compile time what will arrive. There `admit` compares the
//! histories at run time, and gives either the token or a `Refusal`, such as `Duplicate` or `Early`.
//!
//! Cy's inbox holds messages in any order, and some of them twice. Apply each one that can be applied.
//! Some may wait for a message that is not in the inbox at all.

use causeproof::replica::{Message, Replica};
use causeproof::types::Counter;
use course::{Drawn, Home};

pub fn deliver(cy: &mut Replica<Drawn<Counter>, Home>, inbox: &[Message<Drawn<Counter>, Home>]) {
    let mut tokens = Vec::new();
    for message in inbox {
        tokens.push(cy.admit(message));
    }
    for token in tokens {
        if let Ok(token) = token {
            token.apply();
        }
    }
}
