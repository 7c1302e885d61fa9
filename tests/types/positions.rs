//! From the ids of a list's elements to positions: in a diff, in a cursor, and in an update that is made again.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, Invalid, Observe};
use causeproof::node::Node;
use causeproof::replica::Message;
use causeproof::types::changes::TextChange;
use causeproof::types::{Counter, CounterOp, Cursor, ItemList, List, ListOp, MapOp, RemoveWinsMap, Text, TextOp};
use causeproof::wire::digest_of;

use crate::{DOCUMENT, hear, identity, replica};

/// The changes from one text to another, each with its author.
fn diff(earlier: &Text, later: &Text) -> Vec<(Option<ReplicaId>, TextChange)> {
    let mut changes = Vec::new();
    earlier.diff(later, &mut |author, change| changes.push((author, change)));
    changes
}

#[test]
fn a_diff_reports_each_stretch_that_changed_once_and_with_its_author() {
    let [mut ada, mut ben, mut cy] = [1, 2, 3].map(replica::<Text>);
    let typed = ada.update(TextOp::insert(0, "abcde")).unwrap();
    hear(&mut ben, &typed);
    hear(&mut cy, &typed);
    hear(&mut cy, &ben.update(TextOp::insert(1, "xy")).unwrap());
    let _ = cy.update(TextOp::delete(4, 2)).unwrap();
    assert_eq!(
        diff(ada.state(), cy.state()),
        [(Some(ben.id()), TextChange::Inserted(1, "xy".into())), (Some(cy.id()), TextChange::Deleted(4, 2))]
    );
}

#[test]
fn a_diff_replaces_an_element_that_has_the_same_id_and_another_value() {
    let [mut one, mut other] = [1, 1].map(replica::<Text>);
    let _ = one.update(TextOp::insert(0, "cat")).unwrap();
    let _ = other.update(TextOp::insert(0, "cut")).unwrap();
    assert_eq!(
        diff(one.state(), other.state()),
        [(None, TextChange::Deleted(1, 1)), (Some(other.id()), TextChange::Inserted(1, "u".into()))]
    );
}

#[test]
fn states_that_hold_different_cursors_have_different_digests() {
    let mut notes = replica::<Text>(1);
    let _ = notes.update(TextOp::insert(0, "ab")).unwrap();
    let digest = |position| {
        let mut marks = replica::<List<Cursor>>(1);
        let _ = marks.update(ListOp::Insert(0, notes.state().cursor(position).unwrap())).unwrap();
        digest_of(marks.state())
    };
    assert_ne!(digest(0), digest(1));
}

#[test]
fn no_item_has_an_id_that_a_later_insertion_would_take() {
    let mut author = replica::<Counter>(0);
    let _ = author.update(CounterOp::Add(1)).unwrap();
    // One item, whose id has this time. Its place has time 1, which is its author's latest.
    let verdict = |time: u8| {
        let order = [1, 0, 1, 0, 2, 8, 2, 1, time, 0];
        let items = [1, time, 0, 1, 0, 0, 1, 0, 0];
        let list: ItemList<Counter> = postcard::from_bytes(&[&order[..], &items, &[0]].concat()).unwrap();
        list.validate_state(author.clock().seen())
    };
    assert_eq!([1, 2].map(verdict), [Ok(()), Err(Invalid::Inconsistent)]);
}

type Notes = RemoveWinsMap<u8, Text>;

/// Ada writes "abc" under key 1. Ben gets that, is retired, and makes these updates. Returns Ada, and the frames in
/// which Ben's successor makes them again.
fn made_again(updates: &[MapOp<u8, TextOp>]) -> (Node<Notes>, Vec<Vec<u8>>) {
    let founders = [1, 2].map(ReplicaId::new);
    // These nodes send format 1, which `Message::decode` reads.
    let [mut ada, mut ben] = [1, 2].map(|id| Node::<Notes>::found(DOCUMENT, identity(id), &founders));
    let _ = ben.receive(&ada.update(MapOp::Update(1, TextOp::insert(0, "abc"))).unwrap()).unwrap();
    let _ = ada.retire(ben.id()).unwrap();
    for update in updates {
        let _ = ben.update(update.clone()).unwrap();
    }
    let _ = ada.welcome(ReplicaId::new(3)).unwrap();
    let mut successor = Node::<Notes>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, identity(3)).unwrap();
    (ada, successor.redo(&ben).unwrap().frames)
}

#[test]
fn a_deletion_of_neighbours_is_made_again_as_one_operation() {
    let (_, frames) = made_again(&[MapOp::Update(1, TextOp::delete(0, 3))]);
    let deletion = Message::<Notes>::decode(frames.last().unwrap(), DOCUMENT).unwrap();
    assert_eq!(deletion.effects().len(), 1);
}

#[test]
fn an_insertion_is_made_again_after_its_anchor_though_its_author_has_since_removed_the_text() {
    let (mut ada, frames) = made_again(&[MapOp::Update(1, TextOp::insert(2, "x")), MapOp::Remove(1)]);
    let (_removal, earlier) = frames.split_last().unwrap();
    for frame in earlier {
        let _ = ada.receive(frame).unwrap();
    }
    assert_eq!(ada.state().get(&1).unwrap(), "abxc");
}
