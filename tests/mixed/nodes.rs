//! A released node beside present ones that hold runs.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::Identity;
use causeproof::types::{Text, TextOp};

type Released = released::node::Node<released::types::Text>;

const LINE: &str = "Every key is a message of its own. ";

fn present(id: u64) -> Node<Text> {
    Node::create(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(id)), &[1, 2, 3].map(ReplicaId::new))
}

fn released_identity(id: u64) -> released::replica::Identity {
    released::replica::Identity::assume_unused(released::clock::ReplicaId::new(id))
}

/// Passes frames back and forth, starting with one for the present node.
fn sync(new: &mut Node<Text>, old: &mut Released, first: Option<Vec<u8>>) {
    let mut for_new = first;
    while let Some(frame) = for_new {
        let receipt = new.receive(&frame).unwrap();
        assert_eq!(receipt.refused, []);
        for_new = receipt.reply.and_then(|reply| {
            let receipt = old.receive(&reply).unwrap();
            assert_eq!(receipt.refused, []);
            receipt.reply
        });
    }
}

#[test]
fn a_released_node_gets_the_frames_of_runs_whoever_starts_the_sync() {
    for old_starts in [false, true] {
        let [mut ada, mut ben] = [1, 2].map(present);
        let document = released::clock::DocumentId::DEFAULT;
        let mut old = Released::found(document, released_identity(3), &[1, 2].map(released::clock::ReplicaId::new));
        old.raise_format();
        for (at, key) in LINE.repeat(5).chars().enumerate() {
            ada.update(TextOp::insert(at, &key.to_string())).unwrap();
            old.update(released::types::TextOp::insert(at, &key.to_string())).unwrap();
        }
        // Ben has Ada's messages only as runs.
        let runs = ada.receive(&ben.summary().unwrap()).unwrap().reply.unwrap();
        assert!(runs.len() < 2 * 5 * LINE.len());
        ben.receive(&runs).unwrap();

        let first = if old_starts { old.summary().ok() } else { old.receive(&ben.summary().unwrap()).unwrap().reply };
        sync(&mut ben, &mut old, first);
        assert_eq!([old.state().to_string(), ben.state().to_string()], [LINE.repeat(10), LINE.repeat(10)]);

        ben.welcome(ReplicaId::new(4)).unwrap();
        let newcomer = Released::from_snapshot(&ben.snapshot().unwrap(), document, released_identity(4)).unwrap();
        assert_eq!(newcomer.state().to_string(), LINE.repeat(10));
    }
}
