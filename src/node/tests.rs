//! What only a forged frame, or a look inside a node, can show.

use alloc::vec::Vec;

use super::log::Log;
use super::{Node, NodeError};
use crate::clock::{DocumentId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::Identity;
use crate::types::{Counter, CounterOp};
use crate::wire::DecodeError;

pub(super) fn id(number: u64) -> ReplicaId {
    ReplicaId::new(number)
}

pub(super) fn founders<const N: usize>() -> [Node<Counter>; N] {
    let all: [_; N] = core::array::from_fn(ReplicaId::at);
    all.map(|own| Node::found(DocumentId::DEFAULT, Identity::assume_unused(own), &all))
}

pub(super) fn add(node: &mut Node<Counter>) -> Vec<u8> {
    node.update(CounterOp::Add(1)).unwrap()
}

#[test]
fn a_snapshot_whose_log_is_not_in_a_causal_order_is_refused() {
    let [mut ada, mut ben, _] = founders();
    let first = add(&mut ada);
    ben.receive(&first).unwrap();
    let frames = [first, add(&mut ben)];
    ben.raise_format();
    let outcomes = [[0, 1], [1, 0]].map(|order| {
        ben.ledger.log = Log::default();
        order.into_iter().for_each(|author| ben.ledger.log.push(ReplicaId::at(author), &frames[author]));
        Node::<Counter>::from_snapshot(&ben.snapshot().unwrap(), DocumentId::DEFAULT, Identity::assume_unused(id(2)))
            .err()
    });
    assert_eq!(outcomes, [None, Some(NodeError::Decode(DecodeError::Invalid(Invalid::Inconsistent)))]);
}

#[test]
fn a_batch_fills_its_room_and_leaves_enough_for_the_frame_that_it_repeats() {
    let [mut ada, _] = founders();
    let all: usize = (0..4).map(|_| 1 + add(&mut ada).len()).sum();
    let count = |room, repeats_one| ada.batch(&VectorClock::new(), room, repeats_one).len();
    assert_eq!([count(all - 1, false), count(all, false), count(all, true), count(2 * all, true)], [3, 4, 4, 5]);
}

#[test]
fn only_the_versions_of_other_members_are_kept() {
    let [mut ada, _] = founders();
    ada.learn_versions([0, 1, 9].map(|member| (id(member), 2)).into());
    assert_eq!(ada.known_versions(), [(id(1), 2)].into());
}
