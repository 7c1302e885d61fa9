//! An `async` round borrows its replica for as long as it can be polled, so nothing is applied between two of its steps.

use causeproof::prelude::*;
use causeproof::replica::{Message, Replica};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

async fn twice(replica: &mut Replica<Counter, Pair>, ask: &Message<Counter, Pair>, frame: &[u8]) {
    let round = replica.follow_async(Talk, Ben, async |ben| Ok(ben.receive(Ask, frame, prove())?.0));
    let _ = replica.catch_up(ask);
    let _ = round.await;
}

fn main() {}
