//! What only a forged frame, or a look inside a node, can show.

use alloc::vec::Vec;

use super::batch::Form;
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
        ben.ledger.log = Log::new::<Counter, crate::clock::Open>(DocumentId::DEFAULT);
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
    let count = |room, repeats_one| {
        ada.batch(&VectorClock::new(), room, if repeats_one { Form::RepeatingOne } else { Form::Frames }).len()
    };
    assert_eq!([count(all - 1, false), count(all, false), count(all, true), count(2 * all, true)], [3, 4, 4, 5]);
}

#[test]
fn only_the_versions_of_other_members_are_kept() {
    let [mut ada, _] = founders();
    ada.learn_versions([0, 1, 9].map(|member| (id(member), 2)).into());
    assert_eq!(ada.known_versions(), [(id(1), 2)].into());
}

/// Each first frame has the digest of its author's whole clock, so it is refused if the receiver's differs at all.
#[test]
fn newcomers_are_admitted_with_their_whole_stamps_in_any_order_after_many_have_left() {
    let document = DocumentId::DEFAULT;
    let mut random = fastrand::Rng::with_seed(1);
    let mut hosts = [0, 1].map(|own| Node::create(document, Identity::assume_unused(id(own)), &[id(0), id(1)]));
    for round in 0..40 {
        let mut firsts = Vec::new();
        for _ in 0..random.u8(1..4) {
            let (host, newcomer) = (random.usize(..2), id(random.u64(2..)));
            let join = hosts[host].welcome(newcomer).unwrap();
            hosts[1 - host].receive(&join).unwrap();
            if random.bool() {
                let later = add(&mut hosts[1 - host]);
                hosts[host].receive(&later).unwrap();
            }
            let snapshot = hosts[host].snapshot().unwrap();
            let mut node = Node::from_snapshot(&snapshot, document, Identity::assume_unused(newcomer)).unwrap();
            firsts.push((newcomer, [add(&mut node), add(&mut node)], node.replica.clock().clone()));
        }
        for host in &mut hosts {
            random.shuffle(&mut firsts);
            for (newcomer, frames, clock) in &firsts {
                assert!(frames.iter().all(|frame| host.receive(frame).unwrap().applied == 1));
                assert_eq!(host.ledger.roster.stamp(*newcomer).as_ref(), Some(clock));
            }
        }
        let [server, laptop] = &mut hosts;
        for (newcomer, ..) in firsts {
            laptop.receive(&server.retire(newcomer).unwrap()).unwrap();
        }
        server.receive(&laptop.acknowledge().unwrap().unwrap()).unwrap();
        if round % 5 == 4 {
            server.compact();
            laptop.compact();
        }
    }
}
