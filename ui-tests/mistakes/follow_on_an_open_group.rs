//! A replica names no group, and follows a schedule.

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

fn ask(ada: &mut Replica<Counter>) -> Result<(), causeproof::Error> {
    ada.follow(Talk, Ada, |ada| Ok(ada.skip(Ask)?.0))
}

fn main() {}

// Repair: Replica<Counter> => Replica<Counter, Pair>
