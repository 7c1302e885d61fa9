//! One replica id, used twice.

use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::Counter;

use crate::support::*;

/// A node that has written once, its clone, and a peer that has that message.
fn cloned() -> [Node<Counter>; 3] {
    let [mut a, mut b] = founders::<Counter, 2>();
    b.receive(&add(&mut a, 1)).unwrap();
    let twin = restarted(&a.save().unwrap());
    [a, twin, b]
}

#[test]
fn two_messages_with_one_id_are_a_fork_in_the_log_in_the_inbox_and_at_the_author() {
    let [mut a, mut twin, mut b] = cloned();
    let (real, other) = ([add(&mut a, 2), add(&mut a, 3)], [add(&mut twin, 20), add(&mut twin, 30)]);
    b.receive(&real[1]).unwrap();
    assert_eq!(b.receive(&other[1]), Err(NodeError::Fork(message(0, 3))));
    let [.., mut b] = cloned();
    b.receive(&real[0]).unwrap();
    assert_eq!(b.receive(&other[0]), Err(NodeError::Fork(message(0, 2))));
    assert_eq!(a.receive(&other[0]), Err(NodeError::Fork(message(0, 2))));
    assert_eq!((a.read(), b.read()), (6, 3));
}

#[test]
fn a_restored_node_learns_from_any_frame_that_it_wrote_more() {
    let [mut a, _, mut b] = cloned();
    let later = add(&mut a, 2);
    b.receive(&later).unwrap();
    for frame in [later, add(&mut b, 1), b.summary().unwrap(), a.summary().unwrap()] {
        let [_, mut restored, _] = cloned();
        assert_eq!(restored.receive(&frame), Err(NodeError::Fork(message(0, 2))));
    }
}

#[test]
fn sync_reports_a_fork_that_has_been_compacted_away() {
    for further in [0, 3] {
        let [mut a, mut twin, mut b] = cloned();
        b.receive(&add(&mut a, 2)).unwrap();
        b.acknowledge().unwrap();
        b.trim_log(0);
        (0..=further).for_each(|_| drop(add(&mut twin, 20)));
        assert_eq!(twin.receive(&b.summary().unwrap()), Err(NodeError::Fork(message(0, 2))));
    }

    let [mut a, mut twin, mut b] = cloned();
    add(&mut a, 2);
    add(&mut twin, 20);
    settle(&mut [&mut a, &mut b]);
    a.acknowledge().unwrap();
    b.compact();
    assert_eq!(b.stable().get(id(0)), 2);
    assert_eq!(b.receive(&twin.summary().unwrap()), Err(NodeError::Fork(message(0, 2))));
}

#[test]
fn sync_reports_a_fork_though_the_latest_messages_are_alike() {
    let [mut a, mut twin, _] = cloned();
    add(&mut a, 2);
    add(&mut twin, 20);
    assert_eq!(add(&mut a, 3), add(&mut twin, 3));
    assert_eq!(a.receive(&twin.summary().unwrap()), Err(NodeError::Fork(message(0, 3))));
}

#[test]
fn a_batch_or_a_snapshot_that_continues_another_version_is_reported() {
    for from_snapshot in [false, true] {
        let [mut a, mut b, mut c] = founders::<Counter, 3>();
        let [mut twin, ..] = founders::<Counter, 3>();
        let asked = c.summary().unwrap();
        b.receive(&add(&mut a, 1)).unwrap();
        let second = add(&mut a, 2);
        b.receive(&second).unwrap();
        if from_snapshot {
            b.trim_log(second.len());
        }
        // The answer is on its way when the twin's message arrives.
        let answer = b.receive(&asked).unwrap().reply.unwrap();
        c.receive(&add(&mut twin, 10)).unwrap();
        match c.receive(&answer) {
            Ok(receipt) => assert!(!from_snapshot && receipt.refused.contains(&NodeError::Fork(message(0, 1)))),
            Err(error) => assert_eq!((error, c.read()), (NodeError::Fork(message(0, 2)), 10)),
        }
    }
}

#[test]
fn random_identities_differ() {
    let ids: std::collections::BTreeSet<_> = (0..1_000).map(|_| Identity::random().id()).collect();
    assert_eq!(ids.len(), 1_000);
}
