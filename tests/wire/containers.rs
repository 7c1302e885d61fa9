//! The containers, the bounded counter and the semidirect products: their frozen bytes, and what they refuse.

use causeproof::clock::ReplicaId;
use causeproof::crdt::Invalid::*;
use causeproof::crdt::Value;
use causeproof::types::*;

use crate::forge::Trio;
use crate::forged_messages::{ada, verdict};
use crate::forged_snapshots::{fault, invalid};
use crate::frozen::{assert_frozen, parts, tag};

type Four = Fixed<Trio, 4>;

/// The first bytes of Ben's messages of one effect, and of several.
const ONE: u8 = 0x51;
const MANY: u8 = 0x61;

#[test]
fn the_remove_wins_map_is_frozen() {
    let ([byte, growable, four, _], counter) = (parts(), tag("counter", &[]));
    let steps = [(0, MapOp::Update(7, CounterOp::Add(5)), "07 01 0a"), (1, MapOp::Remove(8), "08 00")];
    let name = |storage| tag("remove-wins map", &[byte, counter, storage]);
    assert_frozen::<RemoveWinsMap<u8, Counter>>(name(growable), &steps, "01 07 0a  01 08 0101 00");
    assert_frozen::<RemoveWinsMap<u8, Counter, Four>>(name(four), &steps, "01 07 0a  02 07 0000 01  08 0101 00");
}

#[test]
fn the_list_of_items_is_frozen() {
    let ([_, growable, four, _], counter) = (parts(), tag("counter", &[]));
    let steps = [
        (0, ItemOp::Insert(0), "00 00 01 0000"),
        (1, ItemOp::Insert(1), "00 00 02 0100"),
        (0, ItemOp::Update(Item::At(0), CounterOp::Add(5)), "01 0100 0a"),
        (1, ItemOp::Move(Item::At(0), 1), "00 01 0100 03 0201"),
        (0, ItemOp::Delete(Item::At(0)), "02 0201"),
    ];
    let (latest, hidden) = ("02 0001 0103", "808080808080808040");
    let rest = "01 0100  02 0100 0301 0102 00 0a  0201 0201 0101 01 0003  01 0100 0100 0001";
    let state = format!("{latest}  01 00 {hidden}  09 09 02  0f 00 01 02 00  08 00  {rest}");
    assert_frozen::<ItemList<Counter>>(tag("item list", &[counter, growable]), &steps, &state);
    let state = format!("{latest}  00  0b 09 02 {hidden}  0f 00 01 02 00 {hidden}  08 00  {rest}");
    assert_frozen::<ItemList<Counter, Four>>(tag("item list", &[counter, four]), &steps, &state);
    assert_eq!([ItemId::TAG.get(), Cursor::TAG.get()], [tag("item id", &[]), tag("cursor", &[])]);
}

#[test]
fn a_cursor_is_frozen() {
    let text = ada::<Text>(&[TextOp::insert(0, "ab")]);
    assert_eq!(crate::forge::encode(&text.state().cursor(1).unwrap()), [1, 2, 0, 1, 1, 0, 0, 1]);
}

#[test]
fn the_bounded_counter_is_frozen() {
    let ([_, growable, _, one_each], [first, second]) = (parts(), [0, 1].map(ReplicaId::new));
    let steps = [
        (0, BoundedOp::Add(2), "00 04"),
        (0, BoundedOp::Give(second, -1), "01 01 01"),
        (1, BoundedOp::Claim(first), "02 00 01"),
    ];
    let state = "04 01  02  00 0100 01 01 0101 01 00  01 0100 00";
    assert_frozen::<BoundedCounter<AtLeast<0>>>(tag("bounded counter", &[1, 0, 0, growable]), &steps, state);
    let state = "04 01  03  00 0201 01 01 0101 01 00  01 0103 00  02 0002 00";
    assert_frozen::<BoundedCounter<Between<-1, 8>, Four>>(
        tag("bounded counter", &[1, u64::MAX, 1, 8, one_each]),
        &steps,
        state,
    );
}

#[test]
fn semidirect_products_are_frozen() {
    let ([_, growable, four, _], amount) = (parts(), tag("i64", &[]));
    let steps = [(0, NumberOp::Add(5), "00 0a"), (1, NumberOp::Multiply(3), "01 06")];
    let name = tag("semidirect", &[tag("add and multiply", &[]), amount, amount, growable]);
    assert_frozen::<Semidirect<AddAndMultiply>>(name, &steps, "1e 0f  01 0101 00 06");
    let steps = [(1, ResetOp::Reset, "01"), (0, ResetOp::Add(-1), "00 01")];
    let name = tag("semidirect", &[tag("add and reset", &[]), amount, tag("unit", &[]), four]);
    assert_frozen::<Semidirect<AddAndReset, Four>>(name, &steps, "01  01 0101 00");
}

#[test]
fn a_message_names_only_items_and_places_that_exist() {
    let ada = ada::<ItemList<Counter, Fixed<Trio, 1>>>(&[ItemOp::Insert(0)]);
    assert_eq!(verdict(&ada, ONE, [0_u8, 1, 1, 0, 2, 1, 0]), Ok(()));
    assert_eq!(verdict(&ada, ONE, [0_u8, 1, 2, 0, 2, 1, 0]), Err(MissingElement));
    assert_eq!(verdict(&ada, ONE, [0_u8, 0, 2, 1, 2]), Err(MissingAnchor));
    assert_eq!(verdict(&ada, ONE, [0_u8, 0, 3, 1, 0]), Err(Time));
    assert_eq!([1, 2].map(|time| verdict(&ada, ONE, [2_u8, time, 0])), [Ok(()), Err(MissingElement)]);
    assert_eq!(
        [2, 3].map(|time| verdict(&ada, MANY, [2_u8, 0, 0, 2, 0, 0, 1, time, 1, 9])),
        [Ok(()), Err(MissingElement)]
    );
    assert_eq!(verdict(&ada, MANY, [2_u8, 0, 0, 2, 0, 0, 0, 0, 3, 0, 0]), Err(OverQuota));
}

#[test]
fn a_message_spends_only_its_authors_rights_and_quota() {
    let budget = ada::<BoundedCounter<AtMost<9>, Four>>(&[]);
    assert_eq!([3_i64, 4].map(|amount| verdict(&budget, ONE, (0_u8, amount))), [Ok(()), Err(NoRights)]);
    assert_eq!(
        [1_i64, 2].map(|amount| verdict(&budget, MANY, (2_u8, 0_u8, 2_i64, [1_u8, 0], amount))),
        [Ok(()), Err(NoRights)]
    );
    assert_eq!([3, 4].map(|taken| verdict(&budget, ONE, [3_u8, 0, 1, 0, taken])), [Ok(()), Err(NoRights)]);
    assert_eq!(verdict(&budget, ONE, [1_u8, 3, 2]), Err(UnknownReplica(ReplicaId::new(3))));
    assert_eq!(verdict(&budget, ONE, [2_u8, 0, 0]), Err(Time));

    let map = ada::<RemoveWinsMap<u8, Counter, Fixed<Trio, 1>>>(&[]);
    assert_eq!([7, 8].map(|key| verdict(&map, MANY, [2_u8, 7, 1, 2, key, 0])), [Ok(()), Err(OverQuota)]);
    let resets = ada::<Semidirect<AddAndReset, Fixed<Trio, 1>>>(&[]);
    assert_eq!(
        [verdict(&resets, MANY, [2_u8, 1, 0, 2]), verdict(&resets, MANY, [2_u8, 1, 1])],
        [Ok(()), Err(OverQuota)]
    );
}

#[test]
fn a_snapshot_has_just_the_rights_that_its_value_leaves_and_only_messages_that_it_holds() {
    let stock = |value: i128, rights: u8| fault::<BoundedCounter<AtLeast<0>>>((value, [0, 1, 0, rights, 0, 0]));
    assert_eq!([stock(5, 5), stock(5, 6), stock(-5, 5)], [None, invalid(Inconsistent), invalid(Inconsistent)]);
    let removal = |number: u8| fault::<RemoveWinsMap<u8, Counter>>([0, 1, 7, 1, number, 0]);
    assert_eq!([2, 3, 0].map(removal), [None, invalid(UnseenMessage), invalid(Inconsistent)]);
    assert_eq!(
        fault::<RemoveWinsMap<u8, Counter, Four>>([1_u8, 7, 2, 0]),
        invalid(Inconsistent),
        "nobody holds the key"
    );
    let reset = |number: u8| fault::<Semidirect<AddAndReset, Four>>([0, 1, 1, number, 0]);
    assert_eq!([2, 3].map(reset), [None, invalid(UnseenMessage)]);
    let item = |place: u8| fault::<ItemList<Counter>>([1, 0, 1, 0, 2, 8, 2, 1, 1, 0, 1, 1, 0, place, 0, 0, 1, 0, 0, 0]);
    assert_eq!([1, 2].map(item), [None, invalid(Inconsistent)]);
}
