//! A history in which the data type changes.

use causeproof::crdt::UpdateError;
use causeproof::node::store::Store;
use causeproof::prelude::*;
use causeproof::types::changes::Replaced;
use causeproof::types::{Counter, CounterOp};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, MigrationChange, MigrationOp, Stage};

use super::{all, keeping};
use crate::{DOCUMENT, founder};

compose! {
    struct Till { cents: Counter as Cents }
    enum TillOp;
    enum TillEffect;
    enum TillChange;
}

compose! {
    struct Shop { cents: Counter as Cents, visits: Added<Counter, 2> as Visits }
    enum ShopOp;
    enum ShopEffect;
    enum ShopChange;
}

impl MigrateFrom<Counter> for Till {
    const ORDERED_DIGEST: bool = true;

    fn migrate(euros: &Counter, till: &mut Draft<Self>) -> Result<(), UpdateError> {
        till.update(TillOp::Cents(CounterOp::Add(euros.value() as i64 * 100)))
    }
}

fn step(before: i128, after: i128) -> Replaced<i128> {
    Replaced { before, after }
}

#[test]
fn a_history_goes_on_through_an_added_field() {
    let (directory, mut store) = keeping(founder::<Till>(1, &[]));
    store.update(TillOp::Cents(CounterOp::Add(5))).unwrap();
    drop(store);
    let mut store = Store::<Shop>::open(directory.path().join("node.redb"), DOCUMENT).unwrap();
    store.update(ShopOp::Visits(CounterOp::Add(1))).unwrap();

    let changes = all(store.history().unwrap().changes()).into_iter().flat_map(|entry| entry.changes);
    assert!(changes.map(|changed| changed.change).eq([ShopChange::Cents(step(0, 5)), ShopChange::Visits(step(0, 1))]));
}

#[test]
fn a_history_goes_on_through_a_migration_that_compacts_within_a_commit() {
    let (directory, mut store) = keeping(founder::<Counter>(1, &[]));
    store.update(CounterOp::Add(3)).unwrap();
    drop(store);
    let mut store = Store::<Migrated<Counter, Till, 2>>::open(directory.path().join("node.redb"), DOCUMENT).unwrap();
    let cent = MigrationOp::New(TillOp::Cents(CounterOp::Add(1)));
    let frames =
        store.update_each([MigrationOp::Old(CounterOp::Add(4)), MigrationOp::Begin, MigrationOp::Finish, cent]);
    assert!(frames.unwrap().iter().all(Result::is_ok));

    let history = store.history().unwrap();
    let entries = all(history.changes());
    let changes = |at: usize| entries[at].changes.iter().map(|changed| changed.change.clone()).collect::<Vec<_>>();
    assert_eq!(
        [0, 1, 2, 3, 4].map(changes),
        [
            vec![MigrationChange::Old(step(0, 3))],
            vec![MigrationChange::Old(step(3, 7))],
            vec![MigrationChange::Entered(Stage::Frozen(()))],
            vec![MigrationChange::Entered(Stage::New(())), MigrationChange::New(TillChange::Cents(step(0, 700)))],
            vec![MigrationChange::New(TillChange::Cents(step(700, 701)))],
        ]
    );
    assert_eq!(history.at(&entries[1].clock).unwrap().eval(), Stage::Old(7));
    assert_eq!(history.at(&entries[3].clock).unwrap().migrated().unwrap().cents.value(), 700);
}
