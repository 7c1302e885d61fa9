//! A follower is invariant in its round, as a handle is.

use causeproof::prelude::*;
use causeproof::schedule::{Follower, Start};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

type Listener<'r> = Follower<'r, Counter, Talk, Ben, Start<Talk>>;

fn shorten<'short, 'long: 'short>(x: Listener<'long>) -> Listener<'short> {
    x
}

fn lengthen<'short, 'long: 'short>(x: Listener<'short>) -> Listener<'long> {
    x
}

fn main() {}
