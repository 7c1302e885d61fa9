use std::io::ErrorKind;
use std::vec::Vec;

use super::{DOCUMENT, Dice, Drive, founder, open};
use crate::clock::Tag;
use crate::crdt::UpdateError;
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::replica::Identity;
use crate::types::{Counter, CounterOp};

crate::group!(Link { Sensor, Display });

/// Works with a peer until the disk fails. The peer takes each frame as it is issued, so it sees any reused id.
fn work(store: &mut Store<Counter>, peer: &mut Node<Counter>, dice: &mut Dice) -> Result<(), StoreError> {
    for _ in 0..200 {
        let amount = CounterOp::Add(dice.below(1 << 40) as i64);
        let frames = match dice.below(8) {
            0 => store.acknowledge()?.into_iter().collect(),
            1 => store.update_each([amount; 20])?.into_iter().map(Result::unwrap).collect(),
            2 => store.receive(&peer.update(amount).unwrap()).map(|_| Vec::new())?,
            3 if dice.below(4) == 0 => store.compact().map(|()| Vec::new())?,
            _ => std::vec![store.update(amount)?],
        };
        for frame in frames {
            assert_eq!(peer.receive(&frame).unwrap().applied, 1, "a message id was issued twice");
        }
    }
    panic!("the disk has failed, but no call said so");
}

fn sync(store: &mut Store<Counter>, peer: &mut Node<Counter>) {
    let mut frame = Some(store.node().summary().unwrap());
    while let Some(reply) = frame.and_then(|frame| peer.receive(&frame).unwrap().reply) {
        frame = store.receive(&reply).unwrap().reply;
    }
    assert_eq!(store.node().read(), peer.read());
}

/// Fails the disk at random steps, reopening too, and goes on from what `left` says remains.
fn survives(kind: ErrorKind, times: u64, is_reported: fn(&StoreError) -> bool, left: fn(&Drive, &mut Dice) -> Drive) {
    let (mut dice, mut drive, mut peer) = (Dice(Tag::named("faults")), Drive::default(), founder(2, &[1]));
    let mut store = Store::create_in(drive.clone(), founder(1, &[2])).unwrap();
    for _ in 0..times {
        drive.fail_after(dice.below(60), kind);
        let error = work(&mut store, &mut peer, &mut dice).unwrap_err();
        assert!(is_reported(&error), "{error}");
        assert!(store.update(CounterOp::Add(1)).is_err_and(|again| is_reported(&again)));
        assert_eq!(store.node().summary(), Err(NodeError::Poisoned));
        assert_eq!(store.node().snapshot(), Err(NodeError::Poisoned));
        drive = left(&drive, &mut dice);

        if dice.below(3) == 0 {
            drive.fail_after(dice.below(8), kind);
            let reopened = open(&drive).map(drop);
            assert!(reopened.as_ref().err().is_none_or(is_reported), "{reopened:?}");
            drive = left(&drive, &mut dice);
        }
        store = open(&drive).unwrap();
        let id = store.node().id();
        assert!(store.node().replica().clock().get(id) >= peer.replica().clock().get(id), "an update was lost");
        sync(&mut store, &mut peer);
    }
    assert!(peer.replica().clock().get(store.node().id()) > times);
}

#[test]
fn power_cuts_lose_nothing_acknowledged_and_reuse_no_id() {
    let is_io = |error: &StoreError| matches!(error, StoreError::Io(_));
    survives(ErrorKind::Other, 400, is_io, |drive, dice| Drive::holding(drive.cut(dice)));
}

#[test]
fn a_full_disk_is_named_and_loses_nothing_acknowledged() {
    let is_full = |error: &StoreError| matches!(error, StoreError::Full);
    survives(ErrorKind::StorageFull, 100, is_full, |drive, _| {
        drive.platter().fuse = None;
        drive.clone()
    });
}

/// The drive is a model of Linux's cache, after Rebello and others, "Can Applications Recover from fsync Failures?".
#[test]
fn what_a_failed_sync_leaves_only_in_the_cache_is_not_built_on() {
    let mut dice = Dice(Tag::named("failed syncs"));
    let mut taken_up = 0;
    for steps_of_commit in 0.. {
        // The power is cut at each step of opening the file again, and at last after a further update.
        for steps_of_reopening in 0.. {
            let drive = Drive::default();
            drive.platter().drops_failed_writes = true;
            let mut store = Store::create_in(drive.clone(), founder(1, &[2])).unwrap();
            store.update(CounterOp::Add(1)).unwrap();
            drive.fail_after(steps_of_commit, ErrorKind::Other);
            if store.update_each([CounterOp::Add(10); 300]).is_ok() {
                assert!(taken_up >= 2, "a commit has two syncs that can fail");
                return;
            }

            drive.fail_after(steps_of_reopening, ErrorKind::Other);
            let reopened = open(&drive).and_then(|mut store| store.update(CounterOp::Add(1)).map(|_| store));
            let sum = open(&Drive::holding(drive.cut(&mut dice))).unwrap().node().read();
            assert!([1, 2, 3001, 3002].contains(&sum));
            if let Ok(store) = reopened {
                assert_eq!(sum, store.node().read());
                taken_up += usize::from(sum == 3002);
                break;
            }
        }
    }
}

#[test]
fn a_round_gets_no_message_that_a_power_cut_could_take_back() {
    let mut dice = Dice(Tag::named("rounds"));
    for steps in 0..40 {
        let (drive, mut sent) = (Drive::default(), 0);
        let node = Node::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor));
        let mut store = Store::create_in(drive.clone(), node).unwrap();
        drive.fail_after(steps, ErrorKind::StorageFull);
        let error = loop {
            let round = store.round(Sensor, |sensor| {
                let written = sensor.update(CounterOp::Add(1));
                let (sensor, _) = written.inspect_err(|refused| assert_eq!(refused.error, UpdateError::NotRecorded))?;
                sent += 1;
                Ok(sensor)
            });
            if let Err(error) = round {
                break error;
            }
            assert!(sent <= steps.into(), "the disk has failed, but no round said so");
        };
        assert!(matches!(error, StoreError::Full), "{error}");
        assert_eq!(store.node().replica().kept().count(), 0);

        let store = Store::<Counter, Link>::open_in(Drive::holding(drive.cut(&mut dice)), DOCUMENT).unwrap();
        assert!((sent..=sent + 1).contains(&store.node().read()));
        assert_eq!(store.node().replica().kept().count() as i128, store.node().read());
    }
}
