//! # Another member's slot
//!
//! The program of `Right` was copied from that of `Left`, and still writes `Up`. The others would get two messages for
//! one slot.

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
        let (right, _) = right.write(Up, CounterOp::Add(7))?;
        let (right, _) = right.receive(Mix, &frame, prove())?;
        Ok(right)
    });
    assert!(outcome.is_err());
}
