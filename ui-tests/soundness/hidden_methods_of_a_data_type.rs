//! A visitor changes a state with no `Delivery`, but it needs a state that no replica lends, and only the library has
//! one. Nor can a type of one's own claim to be built in.

use causeproof::__private::Origin;
use causeproof::clock::Tag;
use causeproof::crdt::{PartVisitor, Value};
use causeproof::replica::Replica;
use causeproof::types::{Counter, Watched};

fn rewind(replica: &mut Replica<Watched<Counter>>, visitor: &mut impl PartVisitor) {
    visitor.part(replica.state());
}

struct Rewinder;

impl PartVisitor for Rewinder {}

#[derive(Clone, Debug, PartialEq)]
struct Made;

impl Value for Made {
    const TAG: Tag = Tag::named("made");
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;
}

#[derive(Clone, Debug, PartialEq)]
struct Borrowed;

impl Value for Borrowed {
    const TAG: Tag = Tag::named("borrowed");
    const ORIGIN: Origin<Self> = u8::ORIGIN;
}

fn main() {}
