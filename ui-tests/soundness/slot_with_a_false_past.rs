//! Anyone can implement `Slot`, but the token still asks that its message be new.

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::schedule::*;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });

struct AskAgain;

impl Slot for AskAgain {
    type Schedule = Talk;
    type Author = Ada;
    type Past = Start<Talk>;
    const INDEX: usize = 9;
}

fn twice(replica: &mut Replica<Counter, Pair>, frame: &[u8]) {
    let _ = replica.follow(Talk, Ben, |ben| {
        let (ben, _) = ben.receive(Ask, frame, prove())?;
        let _ = ben.receive(AskAgain, frame, prove());
        Err::<Follower<'_, _, _, _, End<Talk>>, _>(causeproof::crdt::UpdateError::Overflow.into())
    });
}

fn main() {}
