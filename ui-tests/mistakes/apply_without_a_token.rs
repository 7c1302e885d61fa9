//! A message is applied with no token.

use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp};

group!(Pair { Ada, Ben });

fn main() -> Result<(), causeproof::Error> {
    Pair::replicas::<Counter>().round(|(ada, ben)| {
        let (_, up) = ada.update(CounterOp::Add(5))?;
        ben.apply(&up);
        Ok(())
    })
}

// Repair: apply(&up) => apply(&up, prove())
