//! A history's tables in the file.

use std::path::Path;

use causeproof::clock::ReplicaId;
use causeproof::node::Node;
use causeproof::node::store::{Store, StoreError};
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, TableHandle, WriteTransaction};

use super::all;
use crate::files::{HEAD, edit, thaw};
use crate::{DOCUMENT, founder, place, sync};

const ROWS: TableDefinition<u64, &[u8]> = TableDefinition::new("history");
const STATES: TableDefinition<(u64, u64), &[u8]> = TableDefinition::new("history states");

/// The format of a file, and its tables.
fn layout(path: &Path) -> (Vec<u8>, Vec<String>) {
    let database = Database::open(path).unwrap();
    let file = database.begin_read().unwrap();
    let format = file.open_table(HEAD).unwrap().get("format").unwrap().unwrap().value().to_vec();
    (format, file.list_tables().unwrap().map(|table| table.name().to_string()).collect())
}

/// Each row without its time and its checksum, and then each part of a state.
fn timeless_values(path: &Path) -> Vec<Vec<u8>> {
    let database = Database::open(path).unwrap();
    let file = database.begin_read().unwrap();
    let (rows, states) = (file.open_table(ROWS).unwrap(), file.open_table(STATES).unwrap());
    let timeless = |row: &[u8]| postcard::take_from_bytes::<(u64, u32)>(&row[..row.len() - 4]).unwrap().1.to_vec();
    let rows = rows.iter().unwrap().map(|row| timeless(row.unwrap().1.value()));
    rows.chain(states.iter().unwrap().map(|part| part.unwrap().1.value().to_vec())).collect()
}

/// Writes five rows: a state, two of messages, the state after a snapshot, and one more of messages.
fn write_sample(path: &Path) {
    let member = |own, other| {
        Node::<Counter>::create(DOCUMENT, Identity::assume_unused(ReplicaId::new(own)), &[ReplicaId::new(other)])
    };
    let (mut ada, mut ben) = (Store::create(path, member(1, 2)).unwrap(), member(2, 1));
    ada.keep_history().unwrap();
    ada.update(CounterOp::Add(1)).unwrap();
    ada.update_each([CounterOp::Add(2), CounterOp::Add(3)]).unwrap();
    ben.update(CounterOp::Add(10)).unwrap();
    ben.trim_log(0);
    sync(&mut ada, &mut ben);
    ada.receive(&ben.update(CounterOp::Add(20)).unwrap()).unwrap();
}

#[test]
fn only_a_store_that_asks_has_the_tables_and_the_format_that_earlier_releases_refuse() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, founder::<Counter>(1, &[])).unwrap();
    store.update(CounterOp::Add(1)).unwrap();
    store.compact().unwrap();
    drop(store);
    assert_eq!(layout(&path), (vec![0, 0, 0, 1], vec!["causeproof".into(), "journal".into()]));

    Store::<Counter>::open(&path, DOCUMENT).unwrap().keep_history().unwrap();
    assert_eq!(layout(&path).0, [0, 0, 0, 3]);
    Store::<Counter>::open(&path, DOCUMENT).unwrap().compact().unwrap();
    let (format, tables) = layout(&path);
    assert_eq!((format, tables.len()), (vec![0, 0, 0, 3], 4));
}

#[test]
fn a_frozen_history_is_still_read_and_written() {
    let ((_first, frozen), (_second, fresh)) = (place(), place());
    write_sample(&fresh);
    thaw(include_bytes!("../format-3-history.redb.gz"), &frozen);
    let entries = |path| all(Store::<Counter>::open(path, DOCUMENT).unwrap().history().unwrap().changes());
    assert_eq!(timeless_values(&fresh), timeless_values(&frozen));
    let (old, mut new) = (entries(&frozen), entries(&fresh));
    let text: String = old.iter().map(|entry| format!("{entry}\n")).collect();
    assert_eq!(text, include_str!("described.txt"));
    for (new, old) in new.iter_mut().zip(&old) {
        new.arrived = old.arrived;
    }
    assert_eq!(new, old);
}

#[test]
fn a_row_that_is_lost_moved_or_damaged_ends_the_list_with_an_error() {
    let (_directory, path) = place();
    write_sample(&path);
    let whole = std::fs::read(&path).unwrap();
    let row = |file: &WriteTransaction, at| file.open_table(ROWS).unwrap().get(at).unwrap().unwrap().value().to_vec();
    let put = |file: &WriteTransaction, at, row: &[u8]| drop(file.open_table(ROWS).unwrap().insert(at, row).unwrap());
    let remove = |file: &WriteTransaction, at| drop(file.open_table(ROWS).unwrap().remove(at).unwrap());
    type Damage<'a> = &'a dyn Fn(&WriteTransaction);
    let faults: [(usize, Damage); 6] = [
        (0, &|file| remove(file, 0)),
        (1, &|file| remove(file, 2)),
        (4, &|file| remove(file, 4)),
        (0, &|file| put(file, 1, &row(file, 2))),
        (1, &|file| put(file, 2, &row(file, 2)[1..])),
        (3, &|file| drop(file.open_table(STATES).unwrap().remove((3, 0)).unwrap())),
    ];
    for (sound, fault) in faults {
        std::fs::write(&path, &whole).unwrap();
        edit(&path, fault);
        let history = Store::<Counter>::open(&path, DOCUMENT).unwrap().history().unwrap();
        let entries: Vec<_> = history.changes().collect();
        assert!(matches!(entries[sound..], [Err(StoreError::Damaged(_))]), "{entries:?}");
    }
}
