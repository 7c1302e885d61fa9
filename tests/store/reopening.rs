use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use causeproof::clock::ReplicaId;
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{NodeError, Standing};
use causeproof::types::{Counter, CounterOp, Text, TextOp};
use causeproof::wire::Portable;

use crate::{DOCUMENT, founder, place, sync};

/// Closes and opens a store, which must give the very same node.
fn reopen<T: Portable>(store: Store<T>, path: &Path) -> Store<T> {
    let save = store.node().save().unwrap();
    drop(store);
    let store = Store::<T>::open(path, DOCUMENT).unwrap();
    assert_eq!(store.node().save().unwrap(), save);
    store
}

#[test]
fn every_kind_of_change_survives() {
    let (_directory, path) = place();
    let (mut store, mut peer) = (Store::create(&path, founder::<Text>(1, &[2])).unwrap(), founder::<Text>(2, &[1]));
    store.update(TextOp::insert(0, "milk")).unwrap();
    store = reopen(store, &path);
    store.update_all([TextOp::insert(0, "oat "), TextOp::insert(0, "Buy ")]).unwrap();
    store.welcome(ReplicaId::new(3)).unwrap();
    store.retire(ReplicaId::new(3)).unwrap();
    store = reopen(store, &path);
    sync(&mut store, &mut peer);
    store.receive(&peer.update(TextOp::insert(12, "!")).unwrap()).unwrap();
    store = reopen(store, &path);
    store.acknowledge().unwrap().expect("the peer's update is yet to be acknowledged");
    assert_eq!(reopen(store, &path).node().state(), "Buy oat milk!");
}

#[test]
fn a_refusal_in_a_shared_commit_leaves_the_others_stored() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, founder::<Text>(1, &[])).unwrap();
    let results = store.update_each([TextOp::insert(0, "a"), TextOp::insert(9, "x"), TextOp::insert(1, "b")]).unwrap();
    assert!(matches!(results[..], [Ok(_), Err(NodeError::Update(_)), Ok(_)]));
    assert!(matches!(store.receive(b"noise"), Err(StoreError::Node(NodeError::Decode(_)))));
    store.update(TextOp::insert(2, "c")).unwrap();
    assert_eq!(reopen(store, &path).node().state(), "abc");
}

#[test]
fn an_early_message_is_stored_once_it_is_applied() {
    let (_directory, path) = place();
    let (mut store, mut peer) =
        (Store::create(&path, founder::<Counter>(1, &[2])).unwrap(), founder::<Counter>(2, &[1]));
    let [first, second] = [1, 2].map(|amount| peer.update(CounterOp::Add(amount)).unwrap());
    assert_eq!(store.receive(&second).unwrap().waiting, 1);
    store = reopen(store, &path);
    assert_eq!(store.node().waiting().len(), 0);
    store.receive_each([second, first]).unwrap();
    assert_eq!(reopen(store, &path).node().read(), 3);
}

#[test]
fn an_adopted_snapshot_survives_with_the_unsent_updates() {
    let (_directory, path) = place();
    let (mut store, mut peer) =
        (Store::create(&path, founder::<Counter>(1, &[2])).unwrap(), founder::<Counter>(2, &[1]));
    store.update(CounterOp::Add(1)).unwrap();
    peer.update(CounterOp::Add(10)).unwrap();
    peer.trim_log(0);
    sync(&mut store, &mut peer);
    store = reopen(store, &path);
    store.update(CounterOp::Add(100)).unwrap();
    assert_eq!(reopen(store, &path).node().read(), 111);
}

#[test]
fn a_retired_node_still_has_its_updates_to_hand_back() {
    let (_directory, path) = place();
    let (mut store, mut peer) =
        (Store::create(&path, founder::<Counter>(1, &[2])).unwrap(), founder::<Counter>(2, &[1]));
    store.update(CounterOp::Add(7)).unwrap();
    store = reopen(store, &path);
    peer.retire(ReplicaId::new(1)).unwrap();
    sync(&mut store, &mut peer);
    store = reopen(store, &path);
    assert_eq!(store.node().standing(), Standing::Retired);
    assert_eq!(store.node().handed_back(), Some(vec![vec![CounterOp::Add(7)]]));
}

#[test]
fn a_panic_before_the_commit_lets_no_unstored_update_out() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, founder::<Counter>(1, &[])).unwrap();
    let ops = [Some(1), None].into_iter().map(|amount| CounterOp::Add(amount.unwrap()));
    catch_unwind(AssertUnwindSafe(|| store.update_each(ops))).unwrap_err();
    assert_eq!(store.node().snapshot(), Err(NodeError::Poisoned));
    assert_eq!(Store::<Counter>::open(&path, DOCUMENT).unwrap().node().read(), 0);
}

#[test]
fn a_raised_format_and_frames_of_that_format_survive() {
    let (_directory, path) = place();
    let (mut store, mut peer) = (Store::create(&path, founder::<Text>(1, &[2])).unwrap(), founder::<Text>(2, &[1]));
    peer.raise_format();
    for text in ["milk", "oat "] {
        store.receive(&peer.update(TextOp::insert(0, text)).unwrap()).unwrap();
        store = reopen(store, &path);
    }
    assert_eq!(store.node().format(), 1);
    store.raise_format().unwrap();
    store = reopen(store, &path);
    peer.receive(&store.update(TextOp::insert(0, "Buy ")).unwrap()).unwrap();
    store = reopen(store, &path);
    peer.receive(&store.update(TextOp::insert(12, "!")).unwrap()).unwrap();
    assert_eq!((store.node().format(), peer.state().to_string()), (2, "Buy oat milk!".into()));
}

#[test]
fn an_early_message_that_was_cleared_is_not_applied() {
    let (_directory, path) = place();
    let (mut store, mut peer) =
        (Store::create(&path, founder::<Counter>(1, &[2])).unwrap(), founder::<Counter>(2, &[1]));
    let [first, second] = [1, 10].map(|amount| peer.update(CounterOp::Add(amount)).unwrap());
    store.receive(&second).unwrap();
    store.clear_inbox();
    assert_eq!((store.receive(&first).unwrap().applied, store.node().read()), (1, 1));
}

#[test]
fn a_drivers_store_has_no_save_at_first_and_then_the_latest() {
    use causeproof::replica::{Identity, Latest};
    use causeproof::schedule::{Driver, DriverStore, Timing, Turn, Writes};

    causeproof::group!(Solo { Meter });
    causeproof::schedule!(Tick for Solo { Meter writes Pulse; });
    struct Pulses;
    impl Writes<Pulse, Counter> for Pulses {
        fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
            turn.update(CounterOp::Add(1)).unwrap();
        }
    }

    let ((_directory, path), timing) = (place(), Timing::new(100, 10));
    let mut store = DriverStore::open(&path).unwrap();
    assert_eq!((store.latest(), &*format!("{store:?}")), (None, "DriverStore { stopped_by: None, .. }"));
    let mut driver =
        Driver::<Counter, Tick, _>::first_start(DOCUMENT, Meter, Identity::first_start(Meter), timing).unwrap();
    for now in [0, 100] {
        drop(driver.step(now, &mut Pulses, &mut [0; 1024]).unwrap().save_in(&mut store).unwrap());
    }
    let save = store.latest().unwrap().to_vec();
    drop(store);
    assert_eq!(DriverStore::open(&path).unwrap().latest(), Some(&*save));
    assert_eq!(Driver::<Counter, Tick, _>::resume(&save, DOCUMENT, Meter, Latest::vouch(), timing).unwrap().read(), 2);
}
