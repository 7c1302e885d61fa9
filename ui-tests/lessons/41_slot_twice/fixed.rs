// Receive each slot once.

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
    let mut replica = Replica::<Counter, Flight>::new(DocumentId::DEFAULT, Identity::first_start(Centre));
    // No frame comes here, so the round is cut short at its first `receive`.
    let frame = [];
    let outcome = replica.follow(Trim, Centre, |centre| {
        let (centre, _) = centre.receive(Up, &frame, prove())?;
        let (centre, _) = centre.receive(Down, &frame, prove())?;
        let (centre, _) = centre.write(Mix, CounterOp::Add(1))?;
        Ok(centre)
    });
    assert!(outcome.is_err());
}
