//! # The token at run time: a solution

use causeproof::replica::{Message, Replica};
use causeproof::types::Counter;
use course::{Drawn, Home};

pub fn deliver(cy: &mut Replica<Drawn<Counter>, Home>, inbox: &[Message<Drawn<Counter>, Home>]) {
    let mut has_progressed = true;
    while has_progressed {
        has_progressed = false;
        for message in inbox {
            if let Ok(token) = cy.admit(message) {
                token.apply();
                has_progressed = true;
            }
        }
    }
}
