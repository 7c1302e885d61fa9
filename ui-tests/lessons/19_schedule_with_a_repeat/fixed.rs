// The second message of `Left` is the one that it wrote after its first.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica};
use causeproof::types::{Counter, CounterOp};

group!(Flight { Left, Centre, Right });

#[expect(deprecated, reason = "this round has no `schedule!`, which a real program should have")]
fn main() -> Result<(), causeproof::Error> {
    let mut left = Replica::<Counter, _>::new(DocumentId::DEFAULT, Identity::first_start(Left));
    let mut centre = Replica::<Counter, _>::new(DocumentId::DEFAULT, Identity::first_start(Centre));

    let first = left.update(CounterOp::Add(5))?.to_bytes()?;
    let second = left.update(CounterOp::Add(1))?.to_bytes()?;
    centre.round(Centre, |centre| {
        let (centre, _) = centre.receive::<message!(Left saw {})>(&first, prove())?;
        let (centre, _) = centre.receive::<message!(Left saw { Left: 1 })>(&second, prove())?;
        Ok(centre)
    })?;
    assert_eq!(centre.read(), left.read());
    Ok(())
}
