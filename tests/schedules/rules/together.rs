//! A guard with containers, changes, compaction and upgrades.

use causeproof::crdt::{Plain, UpdateError};
use causeproof::prelude::*;
use causeproof::types::LockOp::{Pass, Take, Update};
use causeproof::types::changes::{MapChange, Replaced};
use causeproof::types::{ByLock, Counter, CounterOp, Guarded, MapOp, RemoveWinsMap, Rule, Text, TextOp, Watched};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp, Revocable, RevocableOp};

use super::{Locked, OVERDRAWN, add, nodes, refusal, sync};

#[test]
fn each_value_of_a_map_has_its_own_lock_which_starts_afresh_after_a_removal() {
    let [mut founder, mut ada, _] = nodes::<Watched<RemoveWinsMap<u8, Locked>>>();
    let at = MapOp::Update;
    founder.update_all([at(1, Take), at(1, add(5)), at(2, Take), at(2, add(5)), at(2, Pass(ada.id()))]).unwrap();
    sync(&mut founder, &mut ada);
    assert_eq!(refusal(&mut ada, at(1, add(-1))), UpdateError::NotHolder { holder: Some(founder.id()) });
    assert_eq!(refusal(&mut ada, at(2, add(-6))), OVERDRAWN);

    let _earlier = ada.take_changes();
    ada.update(at(2, add(-5))).unwrap();
    let changes = Vec::from_iter(ada.take_changes().map(|changed| changed.change));
    assert_eq!(changes, [MapChange::Updated(2, Replaced { before: 5, after: 0 })]);

    // The removal beats Ada's withdrawal, so that is never applied to the new value.
    founder.update_all([MapOp::Remove(2), at(2, Take), at(2, add(1)), at(2, add(-1))]).unwrap();
    sync(&mut founder, &mut ada);
    for node in [&founder, &ada] {
        assert_eq!(serde_json::to_string(&node.state().plain()).unwrap(), r#"{"1":5,"2":0}"#);
        assert_eq!(node.state().get(&2).unwrap().lock().holder(), Some(founder.id()));
    }
}

#[test]
fn compaction_reaches_the_guarded_type() {
    struct Short;

    impl Rule<Text> for Short {
        const NAME: &'static str = "at most 600 characters";

        fn holds(text: &Text) -> bool {
            text.len() <= 600
        }

        fn is_ordered(_: &TextOp) -> bool {
            true
        }
    }

    let [mut founder, mut ada, mut ben] = nodes::<Guarded<Text, Short, ByLock>>();
    founder.update(Take).unwrap();
    for _ in 0..50 {
        founder.update(Update(TextOp::insert(0, "a"))).unwrap();
    }
    founder.update(Update(TextOp::delete(0, 50))).unwrap();
    sync(&mut founder, &mut ada);
    sync(&mut founder, &mut ben);
    let size = |text: &Text| serde_json::to_string(text).unwrap().len();
    let before = size(founder.state());
    founder.compact();
    assert!(size(founder.state()) < before / 2, "{} of {before}", size(founder.state()));
}

compose! {
    struct Account { balance: Locked as Balance }
    enum AccountOp;
    enum AccountEffect;
}

impl MigrateFrom<Counter> for Account {
    const ORDERED_DIGEST: bool = true;

    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        const FEE: i64 = 1;
        new.update(AccountOp::Balance(add(old.value() as i64)))?;
        new.update(AccountOp::Balance(add(-FEE)))
    }
}

#[test]
fn a_migration_brings_in_a_rule_and_its_draft_needs_no_lock() {
    let [mut founder, mut ada, mut ben] = nodes::<Migrated<Counter, Account, 2>>();
    ada.update(MigrationOp::Old(CounterOp::Add(4))).unwrap();
    let mut everywhere = |op| {
        for _ in 0..2 {
            sync(&mut ada, &mut founder);
            sync(&mut ada, &mut ben);
        }
        ada.update(op).unwrap();
    };
    everywhere(MigrationOp::Begin);
    everywhere(MigrationOp::Finish);
    sync(&mut ada, &mut founder);

    let balance = |op| MigrationOp::New(AccountOp::Balance(op));
    founder.update(balance(Take)).unwrap();
    assert_eq!(refusal(&mut founder, balance(add(-4))), OVERDRAWN);
    founder.update(balance(add(-3))).unwrap();
    sync(&mut founder, &mut ben);
    let ben = causeproof::node::Node::<Migrated<Counter, Account, 2>>::resume(
        &ben.save().unwrap(),
        crate::DOCUMENT,
        causeproof::replica::Latest::vouch(),
    );
    assert_eq!(ben.unwrap().state().migrated().unwrap().balance.value(), 0);
}

#[test]
fn a_migration_that_keeps_a_part_is_refused_while_that_part_breaks_the_rule() {
    struct ByKeeping;

    impl MigrateFrom<Counter, ByKeeping> for Account {
        fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            new.keep(|new| &*new.balance, old)
        }
    }

    let [mut node, ada, ben] = nodes::<Migrated<Counter, Account, 2, Revocable<ByKeeping>>>();
    node.retire(ada.id()).and(node.retire(ben.id())).unwrap();
    node.update_all([RevocableOp::Old(CounterOp::Add(-1)), RevocableOp::Begin]).unwrap();
    assert_eq!(refusal(&mut node, RevocableOp::Finish), OVERDRAWN);

    for op in [RevocableOp::CallOff, RevocableOp::Old(CounterOp::Add(1)), RevocableOp::Begin, RevocableOp::Finish] {
        node.update(op).unwrap();
    }
    assert_eq!(node.state().migrated().unwrap().balance.value(), 0);
}
