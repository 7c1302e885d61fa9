//! What a node and its errors print.

use causeproof::clock::{DocumentId, Tag};
use causeproof::crdt::{Invalid, ValueError};
use causeproof::node::{InboxError, NodeError};
use causeproof::replica::Refusal;
use causeproof::types::Counter;
use causeproof::wire::DecodeError;

use crate::support::*;

#[test]
fn each_error_names_its_cause_and_whom_it_concerns() {
    let (peer, one) = (id(4), message(4, 2));
    let errors = [
        (NodeError::Unsendable(DecodeError::TooDeep), "a value nests too deeply"),
        (NodeError::Unsendable(DecodeError::TooManyItems), "a value has too many items"),
        (NodeError::Unsendable(DecodeError::Value(ValueError::Changed)), "a value is decoded as another"),
        (NodeError::Unsendable(DecodeError::Malformed), "the other nodes would refuse this operation: "),
        (NodeError::Retired, "this node has been retired"),
        (NodeError::NotAMember(peer), "replica 4 is not a member: it was never welcomed"),
        (NodeError::IdInUse(peer), "replica 4 has already been used"),
        (NodeError::LastMember, "the last member cannot be retired"),
        (NodeError::Invalid(one, Invalid::Other("too hot")), "message 2 of replica 4 is invalid: too hot"),
        (NodeError::InboxFull(one), "message 2 of replica 4 is early, and the inbox is full"),
        (NodeError::ShutOut(one), "message 2 of replica 4 is shut out"),
        (NodeError::Unvouched(one), "a peer depends on message 2 of replica 4"),
        (NodeError::NoMemberLeft, "every member has been retired"),
        (NodeError::Unheard(peer), "nothing has come from replica 4"),
        (NodeError::OtherWelcome(peer), "replica 4 started from a welcome other than"),
        (NodeError::Fork(one), "there are two versions of message 2 of replica 4"),
        (NodeError::OtherFounders(peer), "the document of replica 4 was founded by other replicas"),
        (NodeError::Schism(peer), "replica 4 and this node have retired each other"),
        (NodeError::Unmergeable(peer), "replica 4 and this node have each trimmed"),
        (NodeError::Poisoned, "the node failed half-way"),
    ];
    for (error, start) in errors {
        assert!(error.to_string().starts_with(start), "{error:?}: {error}");
    }
    assert_eq!(InboxError::Full(one).to_string(), NodeError::InboxFull(one).to_string());
    assert_eq!(InboxError::Refused(Refusal::Fork(one)).to_string(), Refusal::Fork(one).to_string());
}

#[test]
fn a_node_and_its_ids_print_what_they_hold() {
    let [mut a, mut b] = founders::<Counter, 2>();
    let frames = [1, 2, 3].map(|amount| add(&mut a, amount));
    b.receive(&frames[0]).unwrap();
    b.receive(&frames[2]).unwrap();
    assert_eq!(format!("{b:?}"), format!("Node {{ replica: {:?}, log_len: 1, waiting: 1, .. }}", b.replica()));
    assert_eq!(format!("{0} {0:?}", DocumentId::new(0xab)), format!("{:0>32} DocumentId(0xab)", "ab"));
    assert_eq!(format!("{0} {0:?}", Tag::named("counter")), "600c2cb7c75a8ae8 Tag(600c2cb7c75a8ae8)");
}
