//! How frames and a node's memory grow with the members of an open group: `cargo bench --bench replicas`.
//!
//! Each member writes once, hears from every other, and acknowledges. One of them is measured, just after it compacts.

use std::alloc::System;

use cap::Cap;
use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

const DOCUMENT: DocumentId = DocumentId::named("fleet");

fn row(ids: &[ReplicaId], is_raised: bool) {
    let start = |id: &ReplicaId| {
        let mut node = Node::<Counter>::found(DOCUMENT, Identity::assume_unused(*id), ids);
        if is_raised {
            node.raise_format();
        }
        node
    };
    let updates: Vec<_> = ids.iter().map(|id| start(id).update(CounterOp::Add(1)).unwrap()).collect();
    // Each is made afresh, with the same update, so that only one is in memory at a time.
    let acknowledged = |id| {
        let mut node = start(id);
        node.update(CounterOp::Add(1)).unwrap();
        updates.iter().for_each(|frame| drop(node.receive(frame).unwrap()));
        (node.acknowledge().unwrap().unwrap(), node)
    };
    let (_, mut node) = acknowledged(&ids[0]);
    ids[1..].iter().for_each(|id| assert_eq!(node.receive(&acknowledged(id).0).unwrap().applied, 1));
    node.compact();
    assert_eq!((node.read(), node.log_len()), (ids.len() as i128, ids.len()));

    let (format, summary, snapshot) = (node.format(), node.summary().unwrap().len(), node.snapshot().unwrap().len());
    let with_node = HEAP.allocated();
    drop(node);
    let [snapshot, memory] = [snapshot, with_node - HEAP.allocated()].map(|bytes| bytes as f64 / 1e3);
    println!("| {} | {format} | {summary} B | {snapshot:.1} kB | {memory:.1} kB |", ids.len());
}

fn main() {
    println!("| Members | Format | A summary | A snapshot | A node's memory |");
    println!("|--:|--:|--:|--:|--:|");
    let mut random = fastrand::Rng::with_seed(1);
    for members in [10, 100, 1000] {
        let ids: Vec<_> = (0..members).map(|_| ReplicaId::new(random.u64(..) >> 1)).collect();
        [false, true].into_iter().for_each(|is_raised| row(&ids, is_raised));
    }
}
