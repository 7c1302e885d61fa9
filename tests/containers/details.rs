//! What a deletion deleted, and the updates that a removal dropped.

use causeproof::clock::MessageId;
use causeproof::crdt::Plain;
use causeproof::node::Node;
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::changes::*;
use causeproof::types::*;
use fastrand::Rng;

use crate::mirror::{Mirrored, json};
use crate::peers::{DOCUMENT, Peer};
use crate::subjects::{Document, Roomy, RoomyChange, RoomyOp, Trio, id};
use crate::world::choose;

type Member = Replica<Watched<Detailed<Roomy>>, Trio>;

fn start(member: usize) -> Member {
    Member::new(DOCUMENT, Identity::first_start_of(id(member)).unwrap())
}

fn details(member: &mut Member) -> Vec<Detail<RoomyChange>> {
    member.take_changes().map(|changed| changed.change).collect()
}

/// Each update that is reported as dropped, with its place in its message and the removal.
fn dropped<C>(details: impl IntoIterator<Item = Detail<C>>) -> Vec<(MessageId, usize, MessageId)> {
    let dropped = |detail| match detail {
        Detail::Dropped { update, operation, removal } => Some((update, operation, removal)),
        _ => None,
    };
    details.into_iter().filter_map(dropped).collect()
}

#[test]
fn the_contents_of_each_deletion_put_back_what_it_deleted() {
    let fields = ["text", "list", "notes", "peaks", "deep", "limits", "hits"];
    for (field, shape) in Roomy::fields().into_iter().filter(|(field, _)| fields.contains(field)) {
        let (mut ada, mut random, mut mirror) = (start(0), Rng::with_seed(1), Roomy::blank());
        // Ben does not watch in detail. His concurrent edits split and overlap Ada's deletions.
        let mut ben = Replica::<Watched<Roomy>, Trio>::start(1);
        let mut deletions = 0;
        for _ in 0..60 {
            let mut op = || Roomy::op(field, &choose(&shape, None, &mut random));
            let mut typed = [op(), op(), op(), op()];
            if field == "text" {
                let erase = |len: usize| TextOp::delete(len / 3, len / 2);
                typed[0] = RoomyOp::Text(TextOp::insert(ada.state().text.len() / 2, "🌀é"));
                typed[2] = RoomyOp::Text(erase(ben.state().text.len()));
            }
            let [a, b, c, d] = typed;
            let hers: Vec<_> = [a, b].into_iter().filter_map(|op| ada.update(op).ok()).collect();
            for frame in [c, d].into_iter().filter_map(|op| ben.write(vec![op]).ok()) {
                ada.admit(&Message::decode(&frame, DOCUMENT).unwrap()).unwrap().apply();
            }
            hers.iter().for_each(|message| ben.take(&message.to_bytes().unwrap()));
            for detail in details(&mut ada) {
                let before = json(&mirror);
                detail.change().into_iter().for_each(|change| Roomy::follow(&mut mirror, change.clone()));
                match detail {
                    Detail::Deleted { contents, .. } => {
                        let mut restored = mirror.clone();
                        contents.into_iter().for_each(|change| Roomy::follow(&mut restored, change));
                        assert_eq!(json(&restored), before, "in {field}");
                        deletions += 1;
                    }
                    Detail::Changed(change) => assert!(!format!("{change:?}").contains("Deleted"), "{change:?}"),
                    _ => {}
                }
            }
            assert_eq!(json(&mirror), json(&ada.state().plain()));
        }
        assert!(deletions > 2, "{field} has had {deletions} deletions");
    }
}

#[test]
fn a_deletion_gives_its_text_and_that_gives_its_utf16_length() {
    let mut ada = start(0);
    let _message = ada.update_all([TextOp::insert(0, "a𝄞éb"), TextOp::delete(1, 2)].map(RoomyOp::Text)).unwrap();
    let Some(Detail::Deleted { change, contents }) = details(&mut ada).pop() else { panic!("nothing is deleted") };
    let [RoomyChange::Text(text)] = &contents[..] else { panic!("{contents:?}") };
    assert_eq!(change, RoomyChange::Text(TextChange::Deleted(1, 2)));
    assert_eq!((json(text), text.utf16_len()), (r#"{"Inserted":[1,"𝄞é"]}"#.into(), Some(3)));
}

#[test]
fn each_member_learns_once_of_just_the_updates_that_a_removal_had_not_seen() {
    let under = |op| RoomyOp::Deep(ItemOp::Update(Item::At(0), op));
    let insert = |key| under(MapOp::Update(key, ItemOp::Insert(0)));
    let removals = [
        (under(MapOp::Update(1, ItemOp::Delete(Item::At(0)))), vec![2]),
        (under(MapOp::Remove(1)), vec![2]),
        (RoomyOp::Deep(ItemOp::Delete(Item::At(0))), vec![1, 2]),
        (under(MapOp::Remove(3)), vec![]),
    ];
    for (removal, operations) in removals {
        let [mut ada, mut ben, mut cy] = [0, 1, 2].map(start);
        let seen = ada.update_all([RoomyOp::Deep(ItemOp::Insert(0)), insert(1)]).unwrap();
        [&mut ben, &mut cy].into_iter().for_each(|member| member.admit(&seen).unwrap().apply());
        let title = under(MapOp::Update(1, ItemOp::Update(Item::At(0), TextOp::insert(0, "x"))));
        let update = ada.update_all([RoomyOp::Count(CounterOp::Add(1)), insert(2), title]).unwrap();
        ada.compact();
        let [first, second] = [&mut ben, &mut cy].map(|member| member.update(removal.clone()).unwrap());
        [&first, &second].into_iter().for_each(|removal| ada.admit(removal).unwrap().apply());
        ben.admit(&update).unwrap().apply();

        let expected: Vec<_> = operations.into_iter().map(|operation| (update.id(), operation, first.id())).collect();
        assert_eq!([dropped(details(&mut ada)), dropped(details(&mut ben))], [expected.clone(), expected]);
    }
}

#[test]
fn a_node_that_has_restarted_learns_that_its_update_was_dropped() {
    type Tablet = Node<Watched<Detailed<RemoveWinsMap<u8, Counter>>>>;
    for is_raised in [false, true] {
        let [mut ada, mut ben] =
            [0, 1].map(|own| Tablet::found(DOCUMENT, Identity::assume_unused(id(own)), &[id(0), id(1)]));
        if is_raised {
            ada.raise_format();
        }
        ada.update(MapOp::Update(1, CounterOp::Add(5))).unwrap();
        ada.compact();
        let mut ada = Tablet::resume(&ada.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
        ada.receive(&ben.update(MapOp::Remove(1)).unwrap()).unwrap();
        let expected = (MessageId::new(id(0), 1), 0, MessageId::new(id(1), 1));
        assert_eq!(dropped(ada.take_changes().map(|changed| changed.change)), [expected]);
    }
}

#[test]
fn a_trees_deletion_drops_the_edits_of_all_that_stays_below_its_node() {
    type Parts = Replica<Watched<Detailed<Tree<Counter>>>, Trio>;
    let [mut ada, mut ben] = [0, 1].map(|member| Parts::new(DOCUMENT, Identity::first_start_of(id(member)).unwrap()));
    let fitted = ada.update_all([TreeOp::insert(NodeId::ROOT, 0), TreeOp::insert(NodeRef::New(0), 0)]).unwrap();
    ben.admit(&fitted).unwrap().apply();
    let engine = ada.state().child_at(NodeId::ROOT, 0).unwrap();
    let pump = ada.state().child_at(engine, 0).unwrap();

    let removal = ben.update(TreeOp::delete(engine)).unwrap();
    let lost = ada.update_all([TreeOp::update(pump, CounterOp::Add(1)), TreeOp::insert(pump, 0)]).unwrap();
    let _saved = ada.update_all([TreeOp::insert(engine, 0), TreeOp::move_to(NodeRef::New(0), NodeId::ROOT, 0)]);
    ada.admit(&removal).unwrap().apply();
    ben.admit(&lost).unwrap().apply();

    assert_eq!(ada.state().iter().count(), 1);
    for member in [&mut ada, &mut ben] {
        let reported = dropped(member.take_changes().map(|changed| changed.change));
        assert_eq!(reported, [(lost.id(), 0, removal.id()), (lost.id(), 1, removal.id())]);
    }
}
