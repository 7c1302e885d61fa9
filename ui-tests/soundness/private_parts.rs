//! The fields and functions that skip the token are private.

use causeproof::prelude::*;
use causeproof::replica::{Handle, Message, Replica, TypedMessage};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });

type Start = history!(Pair {});

fn deliver(ben: &mut Replica<Counter, Pair>, message: &Message<Counter, Pair>) {
    ben.deliver(message);
    let _ = &mut ben.state;
    let _ = &mut ben.clock;
    let _ = &mut ben.poison;
}

fn rewind(ben: Handle<'_, Counter, Ben, history!(Pair { Ada: 1 })>) {
    let _ = ben.advance::<Start>();
}

fn forge(ben: &mut Replica<Counter, Pair>, message: Message<Counter, Pair>) {
    let _ = Handle::<Counter, Ben, Start>::new(ben, ());
    let _ = TypedMessage::<Counter, message!(Ada saw {})>::new(message);
}

fn main() {}
