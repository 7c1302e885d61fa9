//! The token of order is given only for a listed slot. It cannot be built, and a data type cannot put it in a context.

use causeproof::crdt::Context;
use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::schedule::{OrderedTurn, Turn};
use causeproof::types::{Counter, CounterOp};

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; });

fn in_a_free_slot(ada: &mut Replica<Counter, Pair>) {
    let _ = ada.follow(Talk, Ada, |ada| Ok(ada.write_in_order(Ask, [CounterOp::Add(1)])?.0));
}

fn from_a_turn(turn: Turn<'_, Counter, Talk>) -> OrderedTurn<'_, Counter, Talk> {
    OrderedTurn(turn)
}

fn in_a_wrapper(context: Context<'_>) -> Context<'_> {
    context.in_order()
}

fn main() {}
