//! A node's inbox.

use causeproof::clock::Gap;
use causeproof::crdt::Invalid;
use causeproof::node::{Node, NodeError};
use causeproof::replica::Message;
use causeproof::types::{Counter, Text, TextOp};

use crate::support::*;

pub(crate) fn ranges(gaps: impl IntoIterator<Item = Gap>) -> Vec<(u64, u64, u64)> {
    gaps.into_iter().map(|gap| (gap.author().get(), gap.first().number(), gap.last().number())).collect()
}

#[test]
fn an_early_message_waits_and_is_applied_as_soon_as_it_can_be() {
    let [mut a, mut b, mut c] = founders::<Counter, 3>();
    let first = add(&mut a, 1);
    b.receive(&first).unwrap();
    let (reply, next) = (add(&mut b, 10), add(&mut b, 100));

    for frame in [&next, &reply] {
        let receipt = c.receive(frame).unwrap();
        assert_eq!((receipt.applied, receipt.waiting, c.read()), (0, 1, 0));
    }
    assert_eq!(c.receive(&reply).unwrap().duplicates, 1);
    assert_eq!(c.waiting().collect::<Vec<_>>(), [message(1, 1), message(1, 2)]);
    assert_eq!(ranges(c.missing()), [(0, 1, 1)]);

    assert_eq!((c.receive(&first).unwrap().applied, c.read(), c.waiting().len()), (3, 111, 0));
    assert_eq!((c.receive(&next).unwrap().duplicates, c.read()), (1, 111));
}

#[test]
fn what_is_missing_leaves_out_what_waits() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let frames: Vec<_> = (0..9).map(|_| add(&mut a, 1)).collect();
    for number in [1, 4, 5, 7, 9] {
        b.receive(&frames[number - 1]).unwrap();
    }
    assert_eq!(ranges(b.missing()), [(0, 2, 3), (0, 6, 6), (0, 8, 8)]);
    b.clear_inbox();
    assert_eq!((b.missing(), b.waiting().len(), b.read()), (vec![], 0, 1));
}

#[test]
fn a_full_inbox_refuses_only_early_messages_and_sync_supplies_them() {
    for by_bytes in [false, true] {
        let [mut a, mut b] = founders::<Counter, 2>();
        let frames: Vec<_> = (0..5).map(|_| add(&mut a, 1)).collect();
        if by_bytes {
            b.limits_mut().inbox_bytes = 2 * frames[1].len()
        } else {
            b.limits_mut().inbox_messages = 2
        }
        b.receive(&frames[1]).unwrap();
        b.receive(&frames[2]).unwrap();
        assert_eq!(b.receive(&frames[3]), Err(NodeError::InboxFull(message(0, 4))));
        assert_eq!(b.receive(&frames[0]).unwrap().applied, 3);
        assert_eq!(b.receive(&frames[4]).unwrap().waiting, 1, "the room is free again");
        sync(&mut b, &mut a);
        assert_eq!((b.read(), b.waiting().len()), (5, 0));
    }
}

#[test]
fn messages_of_many_authors_delivered_last_first_all_apply_with_the_last_frame() {
    let mut nodes = founders::<Counter, 6>();
    let mut frames = Vec::new();
    for turn in 0..600 {
        frames.push(add(&mut nodes[turn % 5], 1));
        nodes[..5].iter_mut().for_each(|node| drop(node.receive(&frames[turn]).unwrap()));
    }
    let applied: Vec<_> = frames.iter().rev().map(|frame| nodes[5].receive(frame).unwrap().applied).collect();
    assert_eq!((applied[..599].iter().sum::<u64>(), applied[599], nodes[5].read()), (0, 600, 600));
}

#[test]
fn a_waiting_message_that_turns_out_invalid_is_reported_and_dropped() {
    let [mut a, mut b] = founders::<Text, 2>();
    let [mut twin, _] = founders::<Text, 2>();
    let first = a.update(TextOp::insert(0, "a")).unwrap();
    twin.update(TextOp::insert(0, "long")).unwrap();
    let stray = twin.update(TextOp::delete(3, 1)).unwrap();

    b.receive(&stray).unwrap();
    let receipt = b.receive(&first).unwrap();
    assert_eq!(receipt.refused, [NodeError::Invalid(message(0, 2), Invalid::MissingElement)]);
    assert_eq!((receipt.applied, b.waiting().len(), b.state().to_string()), (1, 0, "a".into()));
}

#[test]
fn a_strangers_message_is_refused() {
    let [mut a] = founders::<Counter, 1>();
    let mut stranger = Node::<Counter>::found(DOCUMENT, identity(5), &[]);
    let refusal = NodeError::Invalid(message(5, 1), Invalid::UnknownReplica(id(5)));
    assert_eq!(a.receive(&add(&mut stranger, 1)), Err(refusal));
    assert_eq!(a.receive(&stranger.summary().unwrap()), Err(NodeError::OtherFounders(id(5))));
    assert_eq!(a.read(), 0);
}

#[test]
fn a_stamp_that_forgets_a_message_is_refused() {
    let [mut a, mut b] = founders::<Counter, 2>();
    b.receive(&add(&mut a, 1)).unwrap();
    a.receive(&add(&mut b, 1)).unwrap();
    let mut fields = serde_json::to_value(Message::<Counter>::decode(&add(&mut b, 1), DOCUMENT).unwrap()).unwrap();
    fields["past"] = serde_json::json!([[1, 1]]);
    let forgetful = serde_json::from_value::<Message<Counter>>(fields).unwrap().to_bytes().unwrap();
    assert_eq!(a.receive(&forgetful), Err(NodeError::Invalid(message(1, 2), Invalid::Stamp)));
    assert_eq!(a.read(), 2);
}

#[test]
fn a_message_that_leaves_the_inbox_frees_just_its_own_bytes() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let frames: Vec<_> = (0..7).map(|_| add(&mut a, 1)).collect();
    b.limits_mut().inbox_bytes = 3 * frames[1].len();
    [1, 3, 4, 0, 5].into_iter().for_each(|at| drop(b.receive(&frames[at]).unwrap()));
    assert_eq!(b.receive(&frames[6]), Err(NodeError::InboxFull(message(0, 7))));
}
