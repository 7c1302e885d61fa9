//! What must reach every part of a data type, whichever container holds it.

#![cfg(feature = "std")]

mod attributes;
mod digests;
mod in_place;
mod json;
mod members;
mod own_container;
mod watched;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::node::Node;
use causeproof::replica::{Identity, Replica};
use causeproof::wire::Portable;

const DOCUMENT: DocumentId = DocumentId::named("parts");

fn identity(id: u64) -> Identity {
    Identity::assume_unused(ReplicaId::new(id))
}

fn replica<T: Crdt>(id: u64) -> Replica<T> {
    Replica::new(DOCUMENT, identity(id))
}

fn founders<T: Portable>() -> [Node<T>; 2] {
    [0, 1].map(|id| Node::found(DOCUMENT, identity(id), &[0, 1].map(ReplicaId::new)))
}
