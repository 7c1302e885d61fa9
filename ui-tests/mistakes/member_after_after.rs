//! A slot comes after a member, where it must come after a slot.

use causeproof::prelude::*;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ada; });

fn main() {}

// Repair: after Ada => after Ask
