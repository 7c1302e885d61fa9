//! The store on real files. Power cuts, a full disk and bit flips are unit tests, in `src/node/store/tests`.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

mod changes;
mod compaction;
mod direct;
mod files;
mod forks;
mod history;
mod inspection;
mod kills;
mod printing;
mod printing_drivers;
mod reopening;
mod restore;
mod rounds;
mod schedules;
mod soundness;
mod upgrades;

// Two releases of one application, which `tests/upgrade` uses too.
#[path = "../upgrade/v2.rs"]
#[expect(dead_code, reason = "a store's tests need only some of its operations")]
mod v2;
#[path = "../upgrade/v3.rs"]
mod v3;

use std::path::PathBuf;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use causeproof::wire::Portable;
use tempfile::TempDir;

const DOCUMENT: DocumentId = DocumentId::named("stored");

/// A path in a directory that lasts as long as the first value.
fn place() -> (TempDir, PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("node.redb");
    (directory, path)
}

fn founder<T: Portable>(id: u64, others: &[u64]) -> Node<T> {
    let others: Vec<_> = others.iter().copied().map(ReplicaId::new).collect();
    Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)), &others)
}

fn sync<T: Portable>(store: &mut Store<T>, peer: &mut Node<T>) {
    let mut frame = Some(store.node().summary().unwrap());
    while let Some(reply) = frame.and_then(|frame| peer.receive(&frame).unwrap().reply) {
        frame = store.receive(&reply).unwrap().reply;
    }
}
