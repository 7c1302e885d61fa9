//! A follower leaves its round neither from a closure nor across an `await`.

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::schedule::*;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });

async fn escape(replica: &mut Replica<Counter, Pair>) {
    let mut kept = None;
    let round = replica.follow_async(Talk, Ben, async |ben| {
        kept = Some(ben);
        Err::<Follower<'_, _, _, _, End<Talk>>, _>(causeproof::crdt::UpdateError::Overflow.into())
    });
    let _ = round.await;
}

fn main() {}
