//! Frozen files of formats 2 and 3. The release `c8bc013` wrote those of format 2. Never replace one to make a test pass.

use std::path::{Path, PathBuf};

use causeproof::clock::{MessageId, ReplicaId};
use causeproof::node::store::Store;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{Driver, DriverStore, Life, Settings, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp};
use tempfile::TempDir;

use super::{thaw, values};
use crate::{DOCUMENT, founder, place};

group!(Solo { Meter }, kept = 2, operations = 1);
schedule!(Tick for Solo { Meter writes Pulse; });

type Board = Driver<Counter, Tick, Meter>;

const TIMING: Timing = Timing::new(10, 8);

struct AddOne;

impl Writes<Pulse, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

fn write_raised_node(path: &Path) {
    let mut store = Store::create(path, founder::<Counter>(1, &[2])).unwrap();
    let mut peer = founder::<Counter>(2, &[1]);
    store.raise_format().unwrap();
    peer.raise_format();
    peer.receive(&store.update(CounterOp::Add(1)).unwrap()).unwrap();
    store.compact().unwrap();
    store.receive(&peer.update(CounterOp::Add(10)).unwrap()).unwrap();
    store.update(CounterOp::Add(100)).unwrap();
}

/// Member 2 has two first messages.
fn write_forked_node(path: &Path) {
    let mut store = Store::create(path, founder::<Counter>(1, &[2])).unwrap();
    let [mut peer, mut twin] = [(); 2].map(|()| founder::<Counter>(2, &[1]));
    store.receive(&peer.update(CounterOp::Add(10)).unwrap()).unwrap();
    twin.update(CounterOp::Add(20)).unwrap();
    store.receive(&twin.summary().unwrap()).unwrap_err();
    store.update(CounterOp::Add(100)).unwrap();
}

fn write_driver(path: &Path, mut driver: Board) {
    let (mut store, mut buffer) = (DriverStore::open(path).unwrap(), [0; Board::MAX_BYTES]);
    for now in 0..45 {
        let mut outbox = driver.step(now, &mut AddOne, &mut buffer).unwrap().save_in(&mut store).unwrap();
        while outbox.next_frame().unwrap().is_some() {}
    }
}

fn driver_without_votes() -> Board {
    Board::first_start(DOCUMENT, Meter, Identity::first_start(Meter), TIMING).unwrap()
}

fn driver_with_votes() -> Board {
    Board::start(Settings::new(DOCUMENT, Meter, Life::assume_new(1), TIMING))
}

/// Checks that a frozen file has this format, and holds what `write` stores today. Returns a copy of that file.
#[track_caller]
fn as_written(frozen: &[u8], format: u8, write: impl FnOnce(&Path)) -> (TempDir, PathBuf) {
    let ((directory, copy), (_other, fresh)) = (place(), place());
    write(&fresh);
    thaw(frozen, &copy);
    assert_eq!(values(&fresh), values(&copy));
    assert_eq!(values(&copy)[1], [0, 0, 0, format]);
    (directory, copy)
}

fn sum_in_driver_store(path: &Path) -> i128 {
    let store = DriverStore::open(path).unwrap();
    Board::resume(store.latest().unwrap(), DOCUMENT, Meter, Latest::vouch(), TIMING).unwrap().read()
}

#[test]
fn format_2_of_a_node_is_still_read_and_written() {
    let (_directory, path) = as_written(include_bytes!("../format-2-node.redb.gz"), 2, write_raised_node);
    let store = Store::<Counter>::open(&path, DOCUMENT).unwrap();
    assert_eq!((store.node().read(), store.node().format()), (111, 2));
}

#[test]
fn format_3_of_a_node_that_knows_a_fork_is_still_read_and_written() {
    let (_directory, path) = as_written(include_bytes!("../format-3-fork.redb.gz"), 3, write_forked_node);
    let (store, peer) = (Store::<Counter>::open(&path, DOCUMENT).unwrap(), ReplicaId::new(2));
    assert_eq!(store.node().read(), 110);
    assert_eq!(Vec::from_iter(store.node().forks()), [(peer, MessageId::new(peer, 1))]);
}

#[test]
fn format_2_of_a_driver_is_still_read_and_written() {
    let write = |path: &Path| write_driver(path, driver_without_votes());
    let (_directory, path) = as_written(include_bytes!("../format-2-driver.redb.gz"), 2, write);
    assert_eq!(sum_in_driver_store(&path), 5);
}

#[test]
fn format_3_of_a_driver_is_still_read_and_written() {
    let write = |path: &Path| write_driver(path, driver_with_votes());
    let (_directory, path) = as_written(include_bytes!("../format-3-driver.redb.gz"), 3, write);
    assert_eq!(sum_in_driver_store(&path), 5);
}
