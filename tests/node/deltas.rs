//! Frames of format 2, which list only the counts that changed since their author's previous message.

use causeproof::node::{Node, NodeError};
use causeproof::types::{Text, TextOp};

use crate::support::*;

fn typed(node: &mut Node<Text>) -> Vec<u8> {
    node.update(TextOp::insert(node.state().len(), "a")).unwrap()
}

#[test]
fn an_invalid_message_is_refused_by_its_cause_and_leaves_its_authors_stamp_as_it_was() {
    let [mut node, mut author, mut third] = founders_in::<Text, 3>(true);
    let [_, mut twin, _] = founders_in::<Text, 3>(true);
    node.receive(&author.update(TextOp::insert(0, "abc")).unwrap()).unwrap();
    let skip = third.update_all([]).unwrap();
    node.receive(&skip).unwrap();
    // The stray message lists a count that its author's real one does not have.
    typed(&mut twin);
    twin.receive(&skip).unwrap();
    let stray = typed(&mut twin);

    let before = node.save();
    let refusal = node.receive(&stray);
    assert!(matches!(refusal, Err(NodeError::Invalid(id, _)) if id == message(1, 2)), "{refusal:?}");
    assert_eq!(node.save(), before);
    assert_eq!(node.receive(&typed(&mut author)).unwrap().applied, 1);
    assert_eq!(node.receive(&stray), Err(NodeError::Fork(message(1, 2))));
}

#[test]
fn a_message_under_the_nodes_own_id_is_a_fork() {
    let ([mut node, _], [mut twin, _]) = (founders_in::<Text, 2>(true), founders_in::<Text, 2>(true));
    assert_eq!(typed(&mut node), typed(&mut twin));
    assert_eq!(node.receive(&typed(&mut twin)), Err(NodeError::Fork(message(0, 2))));
}

#[test]
fn a_retiring_members_message_waits_for_a_member_to_vouch() {
    let [mut node, mut author, _] = founders_in::<Text, 3>(true);
    let (first, second) = (typed(&mut author), typed(&mut author));
    node.receive(&first).unwrap();
    node.retire(id(1)).unwrap();
    assert_eq!(node.receive(&second).unwrap().waiting, 1);
}

#[test]
fn a_new_node_sends_format_2_and_other_readers_say_whose_bytes_those_are() {
    use causeproof::replica::{Message, Replica};
    use causeproof::wire::DecodeError;

    let mut node = Node::<Text>::create(DOCUMENT, identity(0), &[]);
    assert_eq!(node.format(), 2);
    let refusal = Message::<Text>::decode(&typed(&mut node), DOCUMENT).unwrap_err();
    assert!(refusal.to_string().contains("a node's frame is for `Node::receive`"), "{refusal}");
    let (save, snapshot) = (node.save().unwrap(), node.snapshot().unwrap());
    assert_eq!(Replica::<Text>::from_backup(&save, DOCUMENT, identity(1)).err(), Some(DecodeError::OtherKind));
    assert_eq!(Replica::<Text>::from_snapshot(&snapshot, DOCUMENT, identity(1)).err(), Some(DecodeError::OtherKind));
}
