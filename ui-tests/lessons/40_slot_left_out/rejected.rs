//! # A slot that is left out
//!
//! A schedule says who writes what in each round. `Right` has no use for the mix, so its program never receives it. It
//! would fall one more message behind in each round.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica};
use causeproof::types::{Counter, CounterOp};

group!(Flight { Left, Centre, Right }, kept = 8, operations = 1);

schedule! {
    Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

fn main() {
    let mut replica = Replica::<Counter, Flight>::new(DocumentId::DEFAULT, Identity::first_start(Right));
    // No frame comes here, so the round is cut short at its first `receive`.
    let frame = [];
    let outcome = replica.follow(Trim, Right, |right| {
        let (right, _) = right.write(Down, CounterOp::Add(-2))?;
        let (right, _) = right.receive(Up, &frame, prove())?;
        Ok(right)
    });
    assert!(outcome.is_err());
}
