//! Some methods of a data type change it with no `Delivery`, but each needs a state that no replica lends.

use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::{Counter, Watched};

fn rewind(replica: &mut Replica<Watched<Counter>>) {
    replica.state().reset_in_place();
    replica.state().inherit_changes(None);
    replica.state().backdate(&|_, _, _| 0);
}

fn main() {}
