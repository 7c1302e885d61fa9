//! Edge cases of each data type, which the random histories of `tests/laws` seldom or never reach.

#![cfg(feature = "std")]

mod changes;
mod counters;
mod fixed_lists;
mod forged;
mod guarded;
mod item_lists;
mod lattices;
mod lossy;
mod maps;
mod positions;
mod readings;
mod sequences;
mod trees;
mod wrappers;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::replica::{Identity, Message, Replica};

causeproof::group!(pub(crate) Trio { Ada, Ben, Cy });

const DOCUMENT: DocumentId = DocumentId::named("types");

fn identity(id: u64) -> Identity {
    Identity::assume_unused(ReplicaId::new(id))
}

fn replica<T: Crdt>(id: u64) -> Replica<T> {
    Replica::new(DOCUMENT, identity(id))
}

#[track_caller]
fn hear<T: Crdt>(replica: &mut Replica<T>, message: &Message<T>) {
    replica.admit(message).unwrap().apply();
}
