//! A slot comes only after those above it, so no past is circular.

use causeproof::prelude::*;

group!(Pair { Ada, Ben });
schedule!(Circle for Pair { Ada writes Ask after Answer; Ben writes Answer after Ask; });

fn main() {}
