//! A slot comes after a slot of another schedule.

use causeproof::prelude::*;

group!(Pair { Ada, Ben });
schedule!(Greet for Pair { Ada writes Hello; });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Hello; });

fn main() {}

// Repair: after Hello => after Ask
