//! A store's history. Power cuts are unit tests, in `src/node/store/tests`.

mod file;
mod random;
mod versions;

use std::time::SystemTime;

use causeproof::clock::{Group, MessageId, ReplicaId, VectorClock};
use causeproof::node::Node;
use causeproof::node::store::{Entry, EntryKind, Inspection, Store, StoreError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica};
use causeproof::types::changes::{Changed, Detail, Replaced, TextChange};
use causeproof::types::{Counter, CounterOp, LwwRegister, MapOp, RegisterOp, RemoveWinsMap, Text, TextOp, Watched};
use causeproof::wire::Portable;
use tempfile::TempDir;

use crate::{DOCUMENT, founder, place};

fn keeping<T: Portable, G: Group>(node: Node<T, G>) -> (TempDir, Store<T, G>) {
    let (directory, path) = place();
    let mut store = Store::create(path, node).unwrap();
    store.keep_history().unwrap();
    (directory, store)
}

fn all<E>(entries: impl Iterator<Item = Result<E, StoreError>>) -> Vec<E> {
    entries.collect::<Result<_, _>>().unwrap()
}

fn id(author: u64, number: u64) -> MessageId {
    MessageId::new(ReplicaId::new(author), number)
}

fn clock(counts: &[(u64, u64)]) -> VectorClock {
    serde_json::from_value(serde_json::json!(counts)).unwrap()
}

/// Each entry of a counter's history, as its message or as the last of each run that is missing, and the sum after it.
fn sums<G: Group>(store: &Store<Counter, G>) -> Vec<String> {
    let line = |entry: Entry<Changed<Replaced<i128>>, G>| {
        let missing: Vec<_> = entry.missing().map(|gap| gap.first()..=gap.last()).collect();
        let after: Vec<_> = entry.changes.iter().map(|changed| changed.change.after).collect();
        entry.id.map_or(format!("gap {missing:?} {after:?}"), |id| format!("{id:?} {after:?}"))
    };
    all(store.history().unwrap().changes()).into_iter().map(line).collect()
}

#[test]
fn a_history_says_who_changed_what_and_when_though_all_was_compacted() {
    let ((directory, mut ada), mut ben) = (keeping(founder::<Text>(1, &[2])), founder::<Text>(2, &[1]));
    let start = SystemTime::now();
    ben.receive(&ada.update(TextOp::insert(0, "milk")).unwrap()).unwrap();
    let middle = SystemTime::now();
    ada.receive(&ben.update(TextOp::delete(0, 4)).unwrap()).unwrap();
    ben.receive(&ada.acknowledge().unwrap().unwrap()).unwrap();
    ada.retire(ben.id()).unwrap();
    ada.welcome(ReplicaId::new(3)).unwrap();
    ada.trim_log(0).unwrap();
    drop(ada);

    let history = Inspection::<Watched<Text>>::open(directory.path().join("node.redb"), DOCUMENT).unwrap().history();
    let entries = all(history.as_ref().unwrap().changes());
    let kinds = [
        (id(1, 1), EntryKind::Update),
        (id(2, 1), EntryKind::Update),
        (id(1, 2), EntryKind::Acknowledgement),
        (id(1, 3), EntryKind::Retirement(ben.id())),
        (id(1, 4), EntryKind::Welcome(ReplicaId::new(3))),
    ];
    assert_eq!(entries.iter().map(|entry| (entry.id.unwrap(), entry.kind)).collect::<Vec<_>>(), kinds);
    assert_eq!(entries[1].changes[0].change, TextChange::Deleted(0, 4));
    assert_eq!((entries[1].author(), entries[1].changes[0].author), (Some(ben.id()), Some(ben.id())));
    assert!([start, entries[0].arrived, middle, entries[1].arrived, SystemTime::now()].is_sorted());

    let json = serde_json::to_string(&entries).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Entry<Changed<TextChange>>>>(&json).unwrap(), entries);
    let deleted = all(history.as_ref().unwrap().detailed().changes()).remove(1).changes.remove(0).change;
    let contents = vec![TextChange::Inserted(0, "milk".into())];
    assert_eq!(deleted, Detail::Deleted { change: TextChange::Deleted(0, 4), contents });

    let earlier = history.unwrap().at(&entries[1].past).unwrap();
    assert_eq!((&*earlier == "milk", earlier.has_changes()), (true, false));
}

#[test]
fn a_message_that_waits_is_listed_once_and_when_its_past_has_come() {
    let ((_directory, mut ada), mut ben) = (keeping(founder::<Counter>(1, &[2])), founder::<Counter>(2, &[1]));
    let frames = [1, 10].map(|amount| ben.update(CounterOp::Add(amount)).unwrap());
    ada.receive(&frames[1]).unwrap();
    assert_eq!(sums(&ada), [""; 0]);
    ada.update(CounterOp::Add(100)).unwrap();
    ada.receive_each([&frames[0][..], &frames[1], b"noise"]).unwrap();
    assert_eq!(sums(&ada), ["r1#1 [100]", "r2#1 [101]", "r2#2 [111]"]);
}

#[test]
fn what_came_before_the_history_is_a_gap() {
    let ((_directory, path), mut ben) = (place(), founder::<Counter>(2, &[1]));
    let mut ada = Store::create(&path, founder::<Counter>(1, &[2])).unwrap();
    ada.update_each([CounterOp::Add(1); 2]).unwrap();
    assert!(matches!(ada.history(), Err(StoreError::NoHistory)));
    ada.keep_history().unwrap();
    ada.receive(&ben.update(CounterOp::Add(10)).unwrap()).unwrap();
    ada.keep_history().unwrap();
    assert_eq!(sums(&ada), ["gap [r1#1..=r1#2] [2]", "r2#1 [12]"]);

    let at = |counts| ada.history().unwrap().at(&clock(counts)).map(|sum| sum.value()).map_err(|e| e.to_string());
    assert_eq!([at(&[]), at(&[(2, 1)]), at(&[(1, 2)]), at(&[(1, 2), (2, 1)])], [0, 10, 2, 12].map(Ok));
    assert_eq!(at(&[(1, 1)]).unwrap_err(), "the history has a gap, and does not hold message 1 of replica 1");
    assert_eq!(at(&[(2, 2)]).unwrap_err(), "the store has not applied message 2 of replica 2");
}

#[test]
fn a_clock_that_lacks_the_past_of_a_message_is_refused() {
    let ((_directory, mut ada), mut ben) = (keeping(founder::<Counter>(1, &[2])), founder::<Counter>(2, &[1]));
    ben.receive(&ada.update(CounterOp::Add(1)).unwrap()).unwrap();
    ada.receive(&ben.update(CounterOp::Add(10)).unwrap()).unwrap();
    assert_eq!(
        ada.history().unwrap().at(&clock(&[(2, 1)])).unwrap_err().to_string(),
        "no replica can have had this clock: it has message 1 of replica 2 without message 1 of replica 1"
    );
}

#[test]
fn a_snapshot_is_a_gap_and_takes_no_other_message_of_its_commit_with_it() {
    let ((_directory, mut ada), mut ben) = (keeping(founder::<Counter>(1, &[2])), founder::<Counter>(2, &[1]));
    ada.update(CounterOp::Add(1000)).unwrap();
    let before = ben.update(CounterOp::Add(1)).unwrap();
    for _ in 0..2 {
        ben.update(CounterOp::Add(10)).unwrap();
    }
    ben.trim_log(0);
    let snapshot = ben.receive(&ada.node().summary().unwrap()).unwrap().reply.unwrap();
    let [waiting, after] = [100, 200].map(|amount| ben.update(CounterOp::Add(amount)).unwrap());
    ada.receive_each([before, waiting, snapshot, after]).unwrap();
    assert_eq!(sums(&ada), ["r1#1 [1000]", "r2#1 [1001]", "gap [r2#2..=r2#3] [1021]", "r2#4 [1121]", "r2#5 [1321]"]);

    let history = ada.history().unwrap();
    let entries = all(history.changes());
    for (index, entry) in entries.iter().enumerate() {
        assert_eq!(all(history.changes_after(&entry.clock)), entries[index + 1..]);
    }
    let effects = all(history.effects()).into_iter().map(|entry| entry.changes);
    assert!(effects.eq([vec![1000], vec![1], vec![], vec![100], vec![200]]));
}

#[test]
fn a_newcomer_starts_with_a_gap() {
    let mut ada = Node::<Counter>::create(DOCUMENT, Identity::assume_unused(ReplicaId::new(1)), &[]);
    ada.update(CounterOp::Add(1)).unwrap();
    ada.welcome(ReplicaId::new(2)).unwrap();
    let identity = Identity::assume_unused(ReplicaId::new(2));
    let (_directory, mut ben) =
        keeping(Node::<Counter>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, identity).unwrap());
    ben.update(CounterOp::Add(10)).unwrap();
    assert_eq!(sums(&ben), ["gap [r1#1..=r1#2] [1]", "r2#1 [11]"]);
    assert_eq!(all(ben.history().unwrap().changes())[1].past, clock(&[(1, 2)]));
}

#[test]
fn the_messages_of_rounds_are_kept() {
    group!(Link { Sensor, Display }, kept = 4, operations = 1);
    schedule!(Report for Link { Sensor writes Pulses; Display writes Reset after Pulses; });
    let (_directory, mut sensor) =
        keeping(Node::<Counter, Link>::create_member(DOCUMENT, Identity::first_start(Sensor)));
    let mut display = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Display));
    for is_late in [false, true] {
        let mut answer = None;
        let round = sensor.follow(Report, Sensor, |sensor| {
            let (sensor, pulses) = sensor.write(Pulses, CounterOp::Add(10))?;
            display.follow(Report, Display, |display| {
                let (display, _) = display.receive(Pulses, &pulses.to_bytes()?, prove())?;
                let (display, reset) = display.write(Reset, CounterOp::Add(-1))?;
                answer = Some(reset.to_bytes()?);
                Ok(display)
            })?;
            let frame = if is_late { &[][..] } else { answer.as_ref().unwrap() };
            Ok(sensor.receive(Reset, frame, prove())?.0)
        });
        assert_eq!(round.is_err(), is_late);
        if is_late {
            sensor.catch_up(&causeproof::replica::Message::decode(&answer.unwrap(), DOCUMENT).unwrap()).unwrap();
        }
    }
    assert_eq!(sums(&sensor), ["r0#1 [10]", "r1#1 [9]", "r0#2 [19]", "r1#2 [18]"]);
}

#[test]
fn a_history_is_read_on_another_thread_while_its_store_goes_on_and_holds_the_lock() {
    let (directory, mut store) = keeping(founder::<Counter>(1, &[]));
    store.update(CounterOp::Add(1)).unwrap();
    let history = store.history().unwrap();
    store.update(CounterOp::Add(1)).unwrap();
    store.compact().unwrap();
    drop(store);

    let open = || Store::<Counter>::open(directory.path().join("node.redb"), DOCUMENT);
    assert!(matches!(open(), Err(StoreError::Locked)));
    assert_eq!(std::thread::spawn(move || all(history.changes()).len()).join().unwrap(), 1);
    assert_eq!(sums(&open().unwrap()), ["r1#1 [1]", "r1#2 [2]"]);
}

#[test]
fn listing_takes_memory_for_a_state_and_not_for_the_history() {
    const VALUE: usize = 10_000;
    const WRITES: usize = 400;
    let (_directory, mut store) = keeping(founder::<LwwRegister<String>>(1, &[]));
    for _ in 0..4 {
        store.update_each((0..WRITES / 4).map(|number| RegisterOp::Write(format!("{number:VALUE$}")))).unwrap();
    }
    let history = store.history().unwrap();
    // The first listing fills redb's cache, which has a limit of its own.
    let list = || assert_eq!(history.changes().map(Result::unwrap).count(), WRITES);
    list();
    let peak = allocation_counter::measure(list).bytes_max;
    println!("{peak} bytes to list {} bytes", VALUE * WRITES);
    assert!(peak < (VALUE * WRITES / 4) as u64);
}

#[test]
fn a_dropped_update_is_reported_however_long_before_the_removal_it_came() {
    type Notes = RemoveWinsMap<u8, LwwRegister<String>>;
    let ((_directory, mut ada), mut ben) = (keeping(founder::<Notes>(1, &[2, 3])), founder::<Notes>(2, &[1, 3]));
    let mut cy = founder::<Notes>(3, &[1, 2]);
    let write = |key, len| MapOp::Update(key, RegisterOp::Write("x".repeat(len)));
    ada.update(write(1, 1)).unwrap();
    // So much follows that the history gets a state of its own.
    ada.receive_each([300_000, 1].map(|len| cy.update(write(2, len)).unwrap())).unwrap();
    ada.trim_log(0).unwrap();
    let before = ada.node().replica().clock().clone();
    ada.receive(&ben.update(MapOp::Remove(1)).unwrap()).unwrap();

    let history = ada.history().unwrap().detailed();
    for mut entries in [all(history.changes()), all(history.changes_after(&before))] {
        let last = entries.pop().unwrap().changes.pop().unwrap().change;
        assert_eq!(last, Detail::Dropped { update: id(1, 1), operation: 0, removal: id(2, 1) });
    }
}

#[test]
fn a_run_from_a_sync_is_journalled_and_is_in_the_history_message_by_message() {
    let ((directory, mut ada), mut ben) = (keeping(founder::<Text>(1, &[2])), founder::<Text>(2, &[1]));
    ben.raise_format();
    ada.raise_format().unwrap();
    for at in 0..300 {
        ben.update(TextOp::insert(at, "x")).unwrap();
    }
    let runs = ben.receive(&ada.node().summary().unwrap()).unwrap().reply.unwrap();
    assert!(runs.len() < 300);
    assert_eq!(ada.receive(&runs).unwrap().applied, 300);
    drop(ada);

    let inspection = Inspection::<Watched<Text>>::open(directory.path().join("node.redb"), DOCUMENT).unwrap();
    assert_eq!(inspection.node().state().len(), 300);
    let entries = all(inspection.history().unwrap().changes());
    assert!(entries.iter().map(|entry| entry.id).eq((1..=300).map(|number| Some(id(2, number)))));
}
