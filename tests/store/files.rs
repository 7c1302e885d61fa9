mod formats;

use std::fs;
use std::io::Read;
use std::path::Path;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::store::{Store, StoreError};
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp, Text, TextOp};
use causeproof::wire::DecodeError;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use crate::{DOCUMENT, founder, place};

pub(crate) const HEAD: TableDefinition<&str, &[u8]> = TableDefinition::new("causeproof");
const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");

group!(Link { Sensor, Display });

fn refusal(path: &Path) -> StoreError {
    Store::<Counter>::open(path, DOCUMENT).unwrap_err()
}

fn three_commits(path: &Path) {
    let mut store = Store::create(path, founder::<Counter>(1, &[])).unwrap();
    (1..=3).for_each(|amount| drop(store.update(CounterOp::Add(amount)).unwrap()));
}

pub(crate) fn edit(path: &Path, change: impl FnOnce(&WriteTransaction)) {
    let database = Database::create(path).unwrap();
    let transaction = database.begin_write().unwrap();
    change(&transaction);
    transaction.commit().unwrap();
}

#[test]
fn a_second_opener_is_refused_until_the_first_is_dropped() {
    let (_directory, path) = place();
    let mut first = Store::create(&path, founder::<Counter>(1, &[])).unwrap();
    assert!(matches!(refusal(&path), StoreError::Locked));
    first.update(CounterOp::Add(1)).unwrap();
    drop(first);
    let second = Store::<Counter>::open(&path, DOCUMENT).unwrap();
    assert!(matches!(refusal(&path), StoreError::Locked));
    assert_eq!(second.node().read(), 1);
}

#[test]
fn opening_creates_nothing_and_creating_replaces_nothing() {
    let (directory, path) = place();
    assert!(matches!(refusal(&path), StoreError::NotFound));
    three_commits(&path);
    assert!(matches!(Store::create(&path, founder::<Counter>(2, &[])), Err(StoreError::Exists)));
    assert_eq!(Store::<Counter>::open(&path, DOCUMENT).unwrap().node().read(), 6);
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
}

#[test]
fn of_several_creators_at_once_exactly_one_succeeds() {
    let (_directory, path) = place();
    let made: Vec<_> = std::thread::scope(|scope| {
        let path = &path;
        let creators = [1, 2, 3, 4].map(|id| scope.spawn(move || Store::create(path, founder::<Counter>(id, &[]))));
        creators.into_iter().filter_map(|creator| Some(creator.join().unwrap().ok()?.node().id())).collect()
    });
    assert_eq!(made, [Store::<Counter>::open(&path, DOCUMENT).unwrap().node().id()]);
}

#[test]
fn another_data_type_group_or_document_is_named() {
    let (_directory, path) = place();
    three_commits(&path);
    let mismatch = |error| match error {
        StoreError::Mismatch(mismatch) => mismatch,
        other => panic!("{other}"),
    };
    assert_eq!(mismatch(Store::<Text>::open(&path, DOCUMENT).unwrap_err()), DecodeError::OtherType(Counter::TAG));
    assert!(matches!(mismatch(Store::<Counter, Link>::open(&path, DOCUMENT).unwrap_err()), DecodeError::OtherGroup(_)));
    let other = Store::<Counter>::open(&path, DocumentId::DEFAULT).unwrap_err();
    assert_eq!(mismatch(other), DecodeError::OtherDocument(DOCUMENT));
    assert_eq!(Store::<Counter>::open(&path, DOCUMENT).unwrap().node().read(), 6);
}

#[test]
fn a_newer_format_is_named() {
    let (_directory, path) = place();
    three_commits(&path);
    edit(&path, |file| drop(file.open_table(HEAD).unwrap().insert("format", [0, 0, 0, 4].as_slice()).unwrap()));
    assert!(matches!(refusal(&path), StoreError::NewerFormat(4)));
}

#[test]
fn any_other_file_is_refused_and_left_alone() {
    let (_directory, path) = place();
    for content in ["", "milk\n", &"eggs\n".repeat(2000)] {
        fs::write(&path, content).unwrap();
        assert!(matches!(refusal(&path), StoreError::NotAStore));
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
    }
    fs::remove_file(&path).unwrap();
    edit(&path, |file| drop(file.open_table(JOURNAL).unwrap()));
    assert!(matches!(refusal(&path), StoreError::NotAStore));
}

#[test]
fn a_file_that_is_cut_short_is_damaged() {
    let (_directory, path) = place();
    three_commits(&path);
    let whole = fs::read(&path).unwrap();
    for len in [320, 4096, 8192, whole.len() - 4096, whole.len() - 1] {
        fs::write(&path, &whole[..len]).unwrap();
        assert!(matches!(refusal(&path), StoreError::Damaged(_)), "{len}");
    }
}

#[test]
fn a_gap_in_the_journal_is_damage() {
    let (_directory, path) = place();
    three_commits(&path);
    edit(&path, |file| drop(file.open_table(JOURNAL).unwrap().remove(1).unwrap().unwrap()));
    assert!(matches!(refusal(&path), StoreError::Damaged(_)));
}

/// The checkpoint, and then each row.
fn values(path: &Path) -> Vec<Vec<u8>> {
    let database = Database::open(path).unwrap();
    let file = database.begin_read().unwrap();
    let (head, journal) = (file.open_table(HEAD).unwrap(), file.open_table(JOURNAL).unwrap());
    let head = head.iter().unwrap().map(|row| row.unwrap().1.value().to_vec());
    head.chain(journal.iter().unwrap().map(|row| row.unwrap().1.value().to_vec())).collect()
}

pub(crate) fn thaw(frozen: &[u8], path: &Path) {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(frozen).read_to_end(&mut bytes).unwrap();
    fs::write(path, bytes).unwrap();
}

#[test]
fn format_1_of_an_open_group_is_still_read_and_written() {
    let ((_first, frozen), (_second, fresh)) = (place(), place());
    let (mut store, mut peer) = (Store::create(&fresh, founder::<Text>(1, &[2])).unwrap(), founder::<Text>(2, &[1]));
    peer.receive(&store.update(TextOp::insert(0, "milk")).unwrap()).unwrap();
    store.compact().unwrap();
    store.receive(&peer.update(TextOp::insert(0, "Buy ")).unwrap()).unwrap();
    store.update(TextOp::insert(8, " today")).unwrap();
    store.welcome(ReplicaId::new(3)).unwrap();
    drop(store);

    thaw(include_bytes!("format-1-open.redb.gz"), &frozen);
    assert_eq!(values(&fresh), values(&frozen));
    let store = Store::<Text>::open(&frozen, DOCUMENT).unwrap();
    assert_eq!(store.node().state(), "Buy milk today");
    assert_eq!((store.node().id().get(), store.node().members().count()), (1, 3));
}

#[test]
fn format_1_of_a_round_is_still_read_and_written() {
    let ((_first, frozen), (_second, fresh)) = (place(), place());
    let mut store = Store::create(&fresh, Node::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor))).unwrap();
    store.round(Sensor, |sensor| Ok(sensor.update(CounterOp::Add(3))?.0)).unwrap();
    drop(store);

    thaw(include_bytes!("format-1-round.redb.gz"), &frozen);
    assert_eq!(values(&fresh), values(&frozen));
    let store = Store::<Counter, Link>::open(&frozen, DOCUMENT).unwrap();
    assert_eq!((store.node().read(), store.node().replica().kept().count()), (3, 1));
}
