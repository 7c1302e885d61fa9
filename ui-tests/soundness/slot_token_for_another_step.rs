//! A slot's token names its slot and its history, so it serves for no other slot, and not for the same one again.

use causeproof::Error;
use causeproof::history::ConcurrencyProof;
use causeproof::prelude::*;
use causeproof::schedule::{Follower, InSlot, Start};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ada writes Urge; });

type Token<'r> = ConcurrencyProof<'r, Ben, Start<Talk>, InSlot<Talk, Ask>>;

fn early<'r>(ben: Follower<'r, Counter, Talk, Ben, Start<Talk>>, token: Token<'r>, frame: &[u8]) {
    let _ = ben.receive(Urge, frame, token);
}

fn twice<'r>(ben: Follower<'r, Counter, Talk, Ben, Start<Talk>>, spare: Token<'r>, frame: &[u8]) -> Result<(), Error> {
    let (ben, _) = ben.receive(Ask, frame, prove())?;
    ben.receive(Ask, frame, spare)?;
    Ok(())
}

fn main() {}
