//! Snapshots that a node must not take, or not yet.

use causeproof::node::{Node, NodeError};
use causeproof::types::Counter;

use crate::support::*;

/// A sync frame of format 1 that has this summary and brings a snapshot, which may be of another time.
fn bringing(summary: &[u8], snapshot: &[u8]) -> Vec<u8> {
    resealed(summary, |content| {
        content.pop();
        *content = postcard::to_extend(&(2_u8, snapshot), std::mem::take(content)).unwrap();
    })
}

#[test]
fn a_snapshot_is_left_once_the_senders_log_would_do() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let first = add(&mut a, 1);
    a.trim_log(0);
    add(&mut a, 10);
    let snapshot = a.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    b.receive(&first).unwrap();
    assert_eq!((b.receive(&snapshot).unwrap().applied, b.read()), (0, 1));
    sync(&mut b, &mut a);
    assert_eq!(b.read(), 11);
}

#[test]
fn a_newcomer_takes_a_snapshot_only_once_that_holds_its_join() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let (mut newcomer, _) = join(&mut a, 2);
    add(&mut b, 5);
    b.trim_log(0);
    let applied: Vec<_> = sync(&mut newcomer, &mut b).iter().map(|(_, step)| step.applied).collect();
    assert_eq!((&applied[..4], newcomer.read()), (&[0, 0, 1, 1][..], 5));
}

#[test]
fn a_snapshot_with_a_message_that_its_receiver_does_not_remember_writing_is_a_fork() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let (mut restored, summary): (Node<Counter>, _) = (restarted(&a.save().unwrap()), b.summary().unwrap());
    b.receive(&add(&mut a, 1)).unwrap();
    b.trim_log(0);
    assert_eq!(restored.receive(&bringing(&summary, &b.snapshot().unwrap())), Err(NodeError::Fork(message(0, 1))));
}

#[test]
fn a_join_by_a_retiring_member_does_not_vouch_for_a_snapshot() {
    let [mut a, mut b, mut gone] = founders::<Counter, 3>();
    a.welcome(id(3)).unwrap();
    a.retire(id(2)).unwrap();
    for frame in [add(&mut gone, 7), gone.welcome(id(3)).unwrap()] {
        b.receive(&frame).unwrap();
    }
    b.trim_log(0);
    let snapshot = b.receive(&a.summary().unwrap()).unwrap().reply.unwrap();
    assert_eq!((a.receive(&snapshot).unwrap().applied, a.read()), (0, 0));
}
