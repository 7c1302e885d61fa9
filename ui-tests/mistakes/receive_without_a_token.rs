//! A frame is received with no token.

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

fn listen(ben: &mut Replica<Counter, Pair>, frame: &[u8]) -> Result<(), causeproof::Error> {
    ben.follow(Talk, Ben, |ben| Ok(ben.receive(Ask, frame)?.0))
}

fn main() {}

// Repair: (Ask, frame) => (Ask, frame, prove())
