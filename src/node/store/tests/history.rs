//! A history on a disk that fails, and with so many states and parts as only a long one has outside these tests.

use std::io::ErrorKind;
use std::vec::Vec;

use super::{Dice, Drive, founder, open};
use crate::clock::Tag;
use crate::node::store::{Store, StoreError};
use crate::types::{Counter, CounterOp};

fn keeping(drive: &Drive) -> Store<Counter> {
    let mut store = Store::create_in(drive.clone(), founder(1, &[])).unwrap();
    store.keep_history().unwrap();
    store
}

/// Checks that the history has just the messages of the node, each of which added 1.
fn check(store: &Store<Counter>) {
    let history = store.history().unwrap();
    let entries = history.changes().map(Result::unwrap);
    let sums = entries.map(|entry| (i128::from(entry.id.unwrap().number()), entry.changes[0].change.after));
    assert!(sums.eq((1..=store.node().read()).map(|sum| (sum, sum))));
}

#[test]
fn after_a_power_cut_the_history_has_just_what_the_node_has() {
    let (mut dice, mut drive) = (Dice(Tag::named("history")), Drive::default());
    let mut store = keeping(&drive);
    for _ in 0..60 {
        drive.fail_after(dice.below(30), ErrorKind::Other);
        let mut work = || -> Result<(), StoreError> {
            if dice.below(4) == 0 { store.compact() } else { store.update_each([CounterOp::Add(1); 4]).map(drop) }
        };
        while work().is_ok() {}
        assert!(matches!(store.history(), Err(StoreError::Io(_))));
        drive = Drive::holding(drive.cut(&mut dice));
        store = open(&drive).unwrap();
        check(&store);
    }
    assert!(store.node().read() > 60);
}

#[test]
fn a_power_cut_leaves_a_history_started_or_not_started() {
    let mut dice = Dice(Tag::named("start"));
    for steps in 0.. {
        let drive = Drive::default();
        let mut store = Store::create_in(drive.clone(), founder(1, &[])).unwrap();
        drive.fail_after(steps, ErrorKind::Other);
        let has_started = store.keep_history().is_ok();
        let mut store = open(&Drive::holding(drive.cut(&mut dice))).unwrap();
        assert!(!has_started || store.history().is_ok());
        store.keep_history().unwrap();
        store.update(CounterOp::Add(1)).unwrap();
        check(&store);
        if has_started {
            break;
        }
    }
}

#[test]
fn a_long_history_has_states_from_which_to_replay_and_they_are_no_gaps() {
    let drive = Drive::default();
    let mut store = keeping(&drive);
    for _ in 0..12 {
        store.update_each([CounterOp::Add(1); 40]).unwrap();
        store.compact().unwrap();
        store.stop(StoreError::Locked);
        store = open(&drive).unwrap();
    }
    check(&store);
    let history = store.history().unwrap();
    let entries: Vec<_> = history.changes().map(Result::unwrap).collect();
    let tables = store.journal.disk.history().unwrap().unwrap();
    let mut starts = Vec::new();
    for (index, entry) in entries.iter().enumerate().skip(19).step_by(20) {
        assert_eq!(history.at(&entry.clock).unwrap().value(), index as i128 + 1);
        assert_eq!(history.changes_after(&entry.clock).next().map(Result::unwrap).as_ref(), entries.get(index + 1));
        starts.push(tables.start_for(&entry.clock).unwrap());
    }
    starts.dedup();
    // Each commit adds about 500 bytes of rows, and a state is due after 1,024.
    assert!((4..=7).contains(&starts.len()), "{starts:?}");
}

#[test]
fn a_file_gives_space_back_only_once_its_history_is_no_longer_read() {
    let drive = Drive::default();
    let mut store = keeping(&drive);
    let history = store.history().unwrap();
    store.journal.disk.shrink(1 << 20, 100).unwrap();
    let len = drive.platter().cached.len();
    assert_eq!(history.effects().count(), 0);
    drop(history);
    store.compact().unwrap();
    assert!(drive.platter().cached.len() < len);
}
