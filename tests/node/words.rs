//! What a node and its errors print.

use causeproof::clock::{DocumentId, Lamport, Open, Tag, VectorClock};
use causeproof::crdt::{Invalid, ValueError, Versions};
use causeproof::node::{Inbox, InboxError, NodeError};
use causeproof::replica::{Message, Refusal, Replica};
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
        (NodeError::NotRetired(peer), "the retirement of replica 4 is not final"),
        (NodeError::Behind(one), "the updates may rest on message 2 of replica 4"),
        (NodeError::Untraceable, "it is not certain what the ids or positions"),
        (NodeError::MaybeRedone, "this update may repeat one"),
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

#[test]
fn an_inbox_a_time_and_versions_print_what_they_hold() {
    let [mut a] = founders::<Counter, 1>();
    let [_, early] = [1, 2].map(|amount| Message::decode(&add(&mut a, amount), DOCUMENT).unwrap());
    let mut inbox = Inbox::<Counter, Open, 2>::new();
    inbox.offer(&mut Replica::new(DOCUMENT, identity(1)), &early).unwrap();
    assert_eq!(format!("{inbox:?} {:?}", Lamport::new(7, id(4))), "{r0#2} 7@r4");
    assert_eq!(format!("{:?}", Versions::FIRST), "Versions { latest: 1, .. }");
}

#[test]
fn a_text_format_says_what_it_expected() {
    let mut fields = serde_json::to_value(Replica::<Counter>::new(DOCUMENT, identity(0)).skip().unwrap()).unwrap();
    fields["body"] = serde_json::json!({ "many": 7 });
    assert!(
        serde_json::from_value::<Message<Counter>>(fields).unwrap_err().to_string().ends_with("expected a sequence")
    );
    assert!(serde_json::from_str::<VectorClock>("7").unwrap_err().to_string().contains("expected a vector clock"));
}
