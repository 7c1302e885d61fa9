//! The list of items: its reads, its moves, and the messages and states that it refuses.

use causeproof::crdt::{Crdt, Invalid};
use causeproof::group;
use causeproof::replica::{Deploy, Replica};
use causeproof::types::{Counter, Fixed, Item, ItemId, ItemList, ItemOp, List, Text, TextOp};

use crate::{hear, replica};

type Steps = ItemList<Text>;

fn edit_first(op: TextOp) -> ItemOp<TextOp> {
    ItemOp::Update(Item::At(0), op)
}

/// Replica 0, after one message that inserts an item with this text.
fn one_step(text: &str) -> Replica<Steps> {
    let mut ada = replica(0);
    let _ = ada.update_all([ItemOp::Insert(0), edit_first(TextOp::insert(0, text))]).unwrap();
    ada
}

#[test]
fn a_list_is_empty_once_its_last_item_is_deleted() {
    let mut ada = one_step("wash");
    assert!(!ada.state().is_empty());
    let _ = ada.update(ItemOp::Delete(Item::At(0))).unwrap();
    assert!(ada.state().is_empty());
}

#[test]
fn a_list_prints_as_a_map_from_ids_to_values() {
    let ada = one_step("wash");
    let id = ada.state().id_at(0).unwrap();
    assert_eq!(format!("{:?}", ada.state()), format!(r#"{{{id:?}: "wash"}}"#));
}

#[test]
fn lists_are_equivalent_only_with_the_same_items_and_values() {
    let ada = one_step("wash");
    assert!(ada.state().equivalent(one_step("wash").state()));
    assert!(!ada.state().equivalent(one_step("wipe").state()));
    assert!(!ada.state().equivalent(&Steps::initial()));
}

#[test]
fn a_move_to_the_position_that_an_item_has_goes_before_an_earlier_insertion_there() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Steps>);
    hear(&mut ben, &ada.update(ItemOp::Insert(0)).unwrap());
    let moved = ben.state().id_at(0).unwrap();

    // The two have one time, so Ben's is the later.
    let _ = ben.update(ItemOp::Move(moved.into(), 0)).unwrap();
    hear(&mut ben, &ada.update(ItemOp::Insert(0)).unwrap());
    assert_eq!(ben.state().position(moved), Some(0));
}

#[test]
fn an_update_that_the_value_of_its_item_refuses_is_invalid() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Steps>);
    hear(&mut ben, &ada.update_all([ItemOp::Insert(0), edit_first(TextOp::insert(0, "wash"))]).unwrap());

    // A twin of Ada deletes letters that Ada never wrote.
    for count in [1, 2] {
        let forged = one_step("washing").update_all(vec![edit_first(TextOp::delete(5, 1)); count]).unwrap();
        assert_eq!(ben.admit(&forged).err(), Some(Invalid::MissingElement.into()));
    }
}

#[test]
fn an_insertion_after_a_place_that_a_fixed_list_is_about_to_drop_is_invalid() {
    group!(Pair { Ada, Ben });
    let pair = || Pair::replicas::<ItemList<Counter, Fixed<Pair, 4>>>().into_members();
    let [mut ada, mut ben] = pair();
    let [mut twin, _] = pair();
    ben.admit(&ada.update_all([ItemOp::Insert(0), ItemOp::Move(Item::At(0), 0)]).unwrap()).unwrap().apply();
    let _ = twin.update_all([ItemOp::Insert(0), ItemOp::Insert(1)]).unwrap();

    // The twin's next message makes Ada's move stable, and names the place that the item has left.
    twin.admit(&ben.skip().unwrap()).unwrap().apply();
    let forged = twin.update(ItemOp::Insert(1)).unwrap();
    assert_eq!(ben.admit(&forged).err(), Some(Invalid::MissingAnchor.into()));
}

/// A time and a replica, or an author and a message number.
type Id = [u8; 2];
/// An item, its place, the message that made the place, and the item's value or its deletion.
type Entry = (Id, Id, Id, Result<Text, Id>);
/// An item, a place that it has left, and the message that made the place.
type Former = (Id, Id, Id);

/// Checks a forgery of a list whose one message has inserted two items, moved the first and deleted the second.
fn verdict(forge: fn(&mut [Entry], &mut Vec<Former>)) -> Result<(), Invalid> {
    let mut ada = replica::<Steps>(0);
    let ops = [ItemOp::Insert(0), ItemOp::Insert(1), ItemOp::Move(Item::At(0), 1), ItemOp::Delete(Item::At(0))];
    let _ = ada.update_all(ops).unwrap();
    let honest = postcard::to_extend(ada.state(), Vec::new()).unwrap();
    let (order, mut items, mut former): (List<ItemId>, Vec<Entry>, Vec<Former>) =
        postcard::from_bytes(&honest).unwrap();
    forge(&mut items, &mut former);
    let forged = postcard::to_extend(&(order, items, former), Vec::new()).unwrap();
    postcard::from_bytes::<Steps>(&forged).unwrap().validate_state(ada.clock().seen())
}

#[test]
fn a_state_names_only_messages_that_it_holds() {
    assert_eq!(verdict(|_, _| {}), Ok(()));
    assert_eq!(verdict(|items, _| items[0].2 = [0, 0]), Err(Invalid::Inconsistent));
    assert_eq!(verdict(|items, _| items[0].2 = [0, 2]), Err(Invalid::Inconsistent));
    assert_eq!(verdict(|items, _| items[1].3 = Err([0, 2])), Err(Invalid::Inconsistent));
    assert_eq!(verdict(|_, former| former[0].2 = [0, 2]), Err(Invalid::Inconsistent));
}

#[test]
fn a_state_lists_each_place_once() {
    assert_eq!(verdict(|_, former| former.clear()), Err(Invalid::Inconsistent));
    assert_eq!(verdict(|items, former| former[0] = (items[1].0, items[1].1, items[1].2)), Err(Invalid::Inconsistent));
}
