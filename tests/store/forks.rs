//! A store that is restored from a backup, and writes.

use std::fs;

use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica};
use causeproof::types::{Counter, CounterOp};

use crate::{DOCUMENT, founder, place};

fn is_fork<X>(outcome: Result<X, StoreError>) -> bool {
    matches!(outcome, Err(StoreError::Node(NodeError::Fork(_))))
}

#[test]
fn both_sides_remember_a_fork_in_their_files() {
    let ((directory, tablet_path), (_other, depot_path)) = (place(), place());
    let backup = directory.path().join("backup");
    let mut depot = Store::create(&depot_path, founder::<Counter>(1, &[2])).unwrap();
    let mut tablet = Store::create(&tablet_path, founder::<Counter>(2, &[1])).unwrap();
    fs::copy(&tablet_path, &backup).unwrap();
    depot.receive(&tablet.update(CounterOp::Add(100)).unwrap()).unwrap();

    let mut restored = Store::<Counter>::open(&backup, DOCUMENT).unwrap();
    restored.update(CounterOp::Add(1)).unwrap();
    let summary = restored.node().summary().unwrap();
    let later = restored.update(CounterOp::Add(1)).unwrap();
    assert!(is_fork(depot.receive(&summary)));
    assert!(is_fork(restored.receive(&depot.node().summary().unwrap())));

    drop((depot, restored));
    let mut depot = Store::<Counter>::open(&depot_path, DOCUMENT).unwrap();
    assert!(is_fork(depot.receive(&later)));
    assert!(is_fork(Store::<Counter>::open(&backup, DOCUMENT).unwrap().update(CounterOp::Add(1))));
    depot.update(CounterOp::Add(5)).unwrap();
    assert_eq!(depot.node().read(), 105);
}

group!(Link { Sensor, Display });
schedule!(Report for Link { Display writes Request; Sensor writes Pulses after Request; });

#[test]
fn a_fork_that_a_round_finds_is_remembered() {
    let start = || Node::<Counter, Link>::create_member(DOCUMENT, Identity::first_start(Sensor));
    // The display has a message that the sensor's file does not remember.
    let mut display = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Display));
    let lost = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor)).skip().unwrap();
    display.admit(&lost).unwrap().apply();
    let mut request = None;
    let _cut_short = display.follow(Report, Display, |display| {
        let (display, written) = display.skip(Request)?;
        request = Some(written.into_untyped());
        Ok(display.receive(Pulses, &[], prove())?.0)
    });
    let request = request.unwrap();

    for is_caught_up in [false, true] {
        let (_directory, path) = place();
        let mut sensor = Store::create(&path, start()).unwrap();
        let follow = |sensor: &mut Store<Counter, Link>| {
            sensor.follow(Report, Sensor, |sensor| {
                Ok(sensor.receive(Request, &request.to_bytes()?, prove())?.0.skip(Pulses)?.0)
            })
        };
        let first = if is_caught_up { sensor.catch_up(&request) } else { follow(&mut sensor) };
        assert!(first.unwrap_err().to_string().contains("two versions"));
        drop(sensor);
        let mut sensor = Store::<Counter, Link>::open(&path, DOCUMENT).unwrap();
        assert!(is_fork(follow(&mut sensor)) && is_fork(sensor.finish_round()));
    }
}
