//! Whatever a user puts in a container reaches every replica as its author holds it, or is refused.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

mod frames;
mod keys;
mod limits;
mod nesting;
mod paths;
mod poison;
mod read_back;
mod table;
mod unlawful;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::{Identity, Latest};
use causeproof::wire::Portable;

causeproof::group!(Pair { Ada, Ben });

const DOCUMENT: DocumentId = DocumentId::named("values");

fn identity(id: u64) -> Identity {
    Identity::assume_unused(ReplicaId::new(id))
}

fn founders<T: Portable>() -> [Node<T>; 2] {
    [0, 1].map(|id| Node::found(DOCUMENT, identity(id), &[0, 1].map(ReplicaId::new)))
}

fn restarted<T: Portable>(node: &Node<T>) -> Node<T> {
    Node::resume(&node.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap()
}
