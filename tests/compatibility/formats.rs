//! A node's second format, and the errors of a sync that cannot go on.

use causeproof::clock::{MessageId, ReplicaId};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Replica;
use causeproof::types::Counter;
use causeproof::wire::EncodeError;

use crate::variants;

const _: fn(&mut Node<Counter>) = Node::raise_format;
const _: fn(&Node<Counter>) -> u8 = Node::format;
const _: fn(&Replica<Counter>) -> Result<Vec<u8>, EncodeError> = Replica::compressed_snapshot;
#[cfg(feature = "store")]
const _: fn(&mut causeproof::node::store::Store<Counter>) -> Result<(), causeproof::node::store::StoreError> =
    causeproof::node::store::Store::raise_format;

#[test]
fn errors() {
    variants!(NodeError { Unvouched(MessageId::new(ReplicaId::new(0), 1)), NoMemberLeft, Unheard(ReplicaId::new(0)) });
    variants!(NodeError { OtherWelcome(ReplicaId::new(0)) });
}

const _: fn(causeproof::clock::DocumentId, causeproof::replica::Identity, &[ReplicaId]) -> Node<Counter> = Node::create;
const _: fn(causeproof::clock::DocumentId, causeproof::replica::Identity<crate::Pair>) -> Node<Counter, crate::Pair> =
    Node::create_member;

#[test]
fn forks_and_refused_rounds() {
    let node = Node::<Counter>::create(crate::DOCUMENT, causeproof::replica::Identity::random(), &[]);
    let forks: Vec<(ReplicaId, MessageId)> = node.forks().collect();
    assert!(forks.is_empty());
    variants!(causeproof::replica::RoundError { Refused { member: "Ada", cause: causeproof::crdt::Invalid::Migration } });
}
