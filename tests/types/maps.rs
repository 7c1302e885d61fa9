//! Maps: what counts against a quota, how two maps compare, and which ids a value takes after a removal.

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Delivery, Invalid, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::{Message, Refusal, Replica};
use causeproof::types::MapOp::{Remove, Update};
use causeproof::types::{
    Counter, CounterOp, Fixed, ItemId, ItemList, ItemOp, LwwMap, LwwMapOp, Map, OrSet, RemoveWinsMap, SetOp,
};

use crate::replica;

group!(Pair { Ada, Ben });

type Totals = RemoveWinsMap<u8, Counter>;
type FixedLists = RemoveWinsMap<u8, ItemList<Counter>, Fixed<Pair, 3>>;

fn totals(entries: &[(u8, i64)]) -> Totals {
    let mut ada = replica::<Totals>(1);
    for &(key, total) in entries {
        let _ = ada.update(Update(key, CounterOp::Add(total))).unwrap();
    }
    ada.state().clone()
}

/// Inserts an item at the front of a key's list, and returns its id.
fn insert(replica: &mut Replica<FixedLists, Pair>, key: u8) -> ItemId {
    let _ = replica.update(Update(key, ItemOp::Insert(0))).unwrap();
    replica.state().get(&key).unwrap().id_at(0).unwrap()
}

#[test]
fn a_key_of_a_fixed_map_takes_room_only_if_something_is_added_under_it() {
    let [mut ada, _] = Pair::replicas::<Map<u8, Map<u8, OrSet<u8>>, Fixed<Pair, 1>>>().into_members();
    let _ = ada.update(Update(1, Update(0, SetOp::Add(7)))).unwrap();

    let full = UpdateError::QuotaFull { quota: 1, awaiting: None };
    assert_eq!(ada.update(Update(2, Update(0, SetOp::Add(7)))).err(), Some(full));
    assert_eq!(ada.update(Update(2, Update(0, SetOp::Remove(7)))).err(), None);
    assert_eq!(ada.update(Update(2, Remove(0))).err(), None);
}

#[test]
fn a_message_over_the_quota_of_an_lww_map_is_refused_even_where_one_of_its_writes_loses() {
    type Settings = LwwMap<u8, u8, Fixed<Pair, 1>>;
    let [mut ada, mut ben] = Pair::replicas::<Settings>().into_members();
    // This beats Ada's first write, which has the same time.
    let _ = ben.update(LwwMapOp::Put(1, 0)).unwrap();

    let honest = ada.update_all([LwwMapOp::Put(1, 10), LwwMapOp::Put(1, 20)]).unwrap();
    let mut forged = serde_json::to_value(honest).unwrap();
    forged["body"]["many"][1]["key"] = 2.into();
    let forged: Message<Settings, Pair> = serde_json::from_value(forged).unwrap();
    assert_eq!(ben.admit(&forged).err(), Some(Refusal::Invalid(Invalid::OverQuota)));
}

#[test]
fn a_remove_wins_map_reads_and_prints_as_a_map() {
    assert!(totals(&[]).is_empty());
    assert!(!totals(&[(1, 5)]).is_empty());
    assert_eq!(format!("{:?}", totals(&[(2, 6), (1, 5)])), "{1: 5, 2: 6}");
}

#[test]
fn remove_wins_maps_are_equivalent_only_with_the_same_keys_and_values() {
    let map = totals(&[(1, 5)]);
    assert!(map.equivalent(&totals(&[(1, 2), (1, 3)])));
    assert!(!map.equivalent(&totals(&[(1, 6)])));
    assert!(!map.equivalent(&totals(&[(2, 5)])));
    assert!(!map.equivalent(&totals(&[(1, 5), (2, 5)])));
}

#[test]
fn a_growable_remove_wins_map_that_marks_an_update_is_refused() {
    let mut ada = replica::<Totals>(1);
    let removal = ada.update(Remove(1)).unwrap().id();
    let _ = ada.update(Update(1, CounterOp::Add(5))).unwrap();

    let verdict = |has_updated: bool| {
        let marks = vec![(1_u8, (removal, has_updated))];
        let bytes = postcard::to_extend(&(vec![(1_u8, 5_i128)], marks), Vec::new()).unwrap();
        postcard::from_bytes::<Totals>(&bytes).unwrap().validate_state(ada.clock().seen())
    };
    assert_eq!(verdict(false), Ok(()));
    assert_eq!(verdict(true), Err(Invalid::Inconsistent));
}

#[test]
fn a_remove_wins_map_that_is_full_of_removals_names_the_member_that_must_acknowledge_them() {
    let [mut ada, ben] = Pair::replicas::<FixedLists>().into_members();
    let _ = ada.update_all([Remove(1), Remove(2), Remove(3)]).unwrap();

    let awaiting = Some(ben.id());
    assert_eq!(ada.update(Update(4, ItemOp::Insert(0))).err(), Some(UpdateError::QuotaFull { quota: 3, awaiting }));
}

/// A list that may replace another starts at a later time, which makes its messages longer.
#[test]
fn the_lists_of_a_fixed_map_all_start_at_the_same_id_until_a_key_is_removed() {
    let [mut ada, _] = Pair::replicas::<FixedLists>().into_members();
    assert_eq!(insert(&mut ada, 1), insert(&mut ada, 2));
}

#[test]
fn a_fixed_map_remembers_just_one_stable_removal_and_so_reuses_no_id() {
    let [mut ada, mut ben] = Pair::replicas::<FixedLists>().into_members();
    let lists = ada.update_all([1, 2, 3].map(|key| Update(key, ItemOp::Insert(0)))).unwrap();
    let removed_id = ada.state().get(&2).unwrap().id_at(0).unwrap();
    let removals = ada.update_all([Remove(2), Remove(3)]).unwrap();
    ben.admit(&lists).unwrap().apply();
    ben.admit(&removals).unwrap().apply();
    ada.admit(&ben.skip().unwrap()).unwrap().apply();

    // The next update finds the removals stable. One mark is left for key 1, and one for a removal.
    insert(&mut ada, 1);
    let marks = &serde_json::to_value(ada.state()).unwrap()[1];
    assert_eq!(marks.as_array().unwrap().len(), 2);
    assert_ne!(insert(&mut ada, 2), removed_id);
}

/// A list with the default check of a message, which tries it on a copy and so knows the ids of its new items.
#[derive(Clone)]
struct Tried(ItemList<Counter>);

impl Crdt for Tried {
    type Op = ItemOp<CounterOp>;
    type Effect = <ItemList<Counter> as Crdt>::Effect;
    type View<'a> = Option<ItemId>;
    const TAG: Tag = Tag::named("tried");

    fn initial() -> Self {
        Self(ItemList::initial())
    }
    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        self.0.prepare(op, context)
    }
    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.0.effect(effect, delivery);
    }
    fn eval(&self) -> Option<ItemId> {
        self.0.id_at(0)
    }
}

#[test]
fn a_message_that_removes_another_key_is_checked_with_the_ids_that_it_then_makes() {
    for removed in [1, 3] {
        // A twin of Ada's shows which id the item will have.
        let [mut ada, mut twin] = [1, 1].map(replica::<RemoveWinsMap<u8, Tried>>);
        let _ = twin.update_all([Remove(removed), Update(2, ItemOp::Insert(0))]).unwrap();
        let id = twin.state().get(&2).unwrap().eval().unwrap();

        let ops = [Remove(removed), Update(2, ItemOp::Insert(0)), Update(2, ItemOp::Delete(id.into()))];
        assert_eq!(ada.update_all(ops).err(), None, "after removing {removed}");
    }
}
