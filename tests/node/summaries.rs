//! Which retired members a summary in format 2 still names.

use std::collections::BTreeMap;

use causeproof::node::Node;
use causeproof::types::{Counter, CounterOp};

use crate::support::*;

/// The retired members in its summary, by the layout of `src/manual/wire.md`.
fn named(node: &Node<Counter>) -> Vec<u64> {
    type Summary = (u64, [u8; 8], BTreeMap<u64, u64>, Vec<([u8; 8], u64)>, Vec<u64>);
    postcard::take_from_bytes::<Summary>(&node.summary().unwrap()[34..]).unwrap().0.4
}

fn acknowledge(from: &mut Node<Counter>, to: &mut Node<Counter>) {
    to.receive(&from.acknowledge().unwrap().unwrap()).unwrap();
}

#[test]
fn a_retired_member_is_named_until_the_message_before_its_retirement_became_final_is_stable() {
    let [mut a, mut b, mut gone] = founders_in::<Counter, 3>(true);
    a.receive(&add(&mut gone, 1)).unwrap();
    a.retire(id(2)).unwrap();
    sync(&mut a, &mut b);
    let later = add(&mut a, 1);
    acknowledge(&mut b, &mut a);
    a.compact();
    assert_eq!(named(&a), [2]);
    b.receive(&later).unwrap();
    acknowledge(&mut b, &mut a);
    a.compact();
    assert_eq!(named(&a), [0; 0]);
}

#[test]
fn a_newcomer_names_a_retired_member_whose_messages_are_not_stable() {
    let [mut a, mut b, mut gone, mut other] = founders_in::<Counter, 4>(true);
    a.receive(&add(&mut gone, 1)).unwrap();
    other.receive(&b.retire(id(2)).unwrap()).unwrap();
    other.acknowledge().unwrap();
    // Node 3 has heard of the retirement, so it does not hold that back. But it never gets the update.
    let _ = a.receive(&other.receive(&a.summary().unwrap()).unwrap().reply.unwrap()).unwrap();
    a.acknowledge().unwrap();
    sync(&mut a, &mut b);
    a.retire(id(3)).unwrap();
    let ((mut early, _), last) = (join(&mut a, 4), b.acknowledge().unwrap().unwrap());
    [&mut a, &mut early].into_iter().for_each(|node| drop(node.receive(&last).unwrap()));
    early.compact();
    assert_eq!([named(&early), named(&join(&mut a, 5).0)], [[2]; 2]);
}

#[test]
fn after_a_snapshot_a_node_names_the_newly_retired_and_not_those_that_it_had_left_out() {
    let [mut a, mut b, ..] = founders_in::<Counter, 4>(true);
    [2, 3].into_iter().for_each(|member| drop(a.retire(id(member)).unwrap()));
    a.welcome(id(4)).unwrap();
    settle(&mut [&mut a, &mut b]);
    a.compact();
    b.receive(&a.retire(id(4)).unwrap()).unwrap();
    add(&mut b, 1);
    b.trim_log(0);
    sync(&mut a, &mut b);
    assert_eq!((a.read(), named(&a)), (1, vec![4]));
}

#[test]
fn a_peer_is_sent_nothing_of_a_member_that_its_summary_leaves_out() {
    let [mut a, mut b, mut c, mut gone] = founders_in::<Counter, 4>(true);
    let update = add(&mut gone, 1);
    a.receive(&update).unwrap();
    let retirement = a.retire(id(3)).unwrap();
    for node in [&mut b, &mut c] {
        [&update, &retirement].into_iter().for_each(|frame| drop(node.receive(frame).unwrap()));
        acknowledge(node, &mut a);
    }
    a.compact();
    // Node 1 has not heard from node 2, so the update is still in its log.
    let steps = sync(&mut a, &mut b);
    assert_eq!((named(&a), steps.iter().map(|(_, step)| step.duplicates).sum::<u64>()), (vec![], 0));
}

#[test]
fn a_retired_node_that_a_short_summary_leaves_out_is_not_handed_back_what_counts() {
    let [mut a, mut b, mut gone, mut other] = founders_in::<Counter, 4>(true);
    let counted = add(&mut gone, 1);
    let _lost = add(&mut gone, 10);
    a.receive(&counted).unwrap();
    let retirement = a.retire(id(2)).unwrap();
    for node in [&mut b, &mut other] {
        node.receive(&counted).unwrap();
        node.receive(&retirement).unwrap();
        acknowledge(node, &mut a);
    }
    a.compact();

    // Node 2 takes an update of node 3, which the retirement of node 3 then shuts out.
    add(&mut other, 100);
    gone.receive(&retirement).unwrap();
    let messages = other.receive(&gone.summary().unwrap()).unwrap().reply.unwrap();
    gone.receive(&messages).unwrap();
    a.retire(id(3)).unwrap();
    sync(&mut a, &mut b);
    acknowledge(&mut b, &mut a);
    // Without its first message, node 2 cannot tell that it wrote before it took that update.
    gone.trim_log(0);
    assert_eq!((a.read(), gone.read(), named(&a)), (1, 111, vec![3]));

    // The summary shows that node 2 is shut out, but has no count of its messages.
    gone.receive(&a.summary().unwrap()).unwrap();
    assert_eq!(gone.handed_back(), None);
    sync(&mut a, &mut gone);
    assert_eq!(gone.handed_back(), Some(vec![vec![CounterOp::Add(10)]]));
}
