//! Two slots have one name.

use causeproof::prelude::*;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Word; Ben writes Word; });

fn main() {}

// Repair: Ben writes Word => Ben writes Reply
