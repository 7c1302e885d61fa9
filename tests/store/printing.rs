//! Frames and files as text.

use causeproof::clock::{DocumentId, Open, ReplicaId};
use causeproof::node::store::{Inspection, Store};
use causeproof::node::{Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica, SharedState, StateReplica};
use causeproof::types::lattice::{GSet, GSetOp};
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::DecodeError;

use crate::{DOCUMENT, founder, place};

/// The document of the frozen frames of nodes and drivers.
pub(crate) const SEVEN: DocumentId = DocumentId::new(7);

pub(crate) fn frames(hex: &str) -> impl Iterator<Item = Vec<u8>> {
    let byte = |hex: &str, at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let lines = hex.lines().filter_map(|line| line.split(' ').next_back());
    lines.map(move |hex| (0..hex.len()).step_by(2).map(|at| byte(hex, at)).collect())
}

/// Describes a frame, and checks that it is refused if any byte is wrong or it is cut short.
pub(crate) fn checked<E: std::fmt::Debug>(frame: &[u8], describe: impl Fn(&[u8]) -> Result<String, E>) -> String {
    for at in 0..frame.len() {
        let mut damaged = frame.to_vec();
        damaged[at] ^= 1 << (at % 8);
        assert!(describe(&damaged).is_err() && describe(&frame[..at]).is_err(), "byte {at} of {frame:02x?}");
    }
    describe(frame).unwrap() + "\n"
}

#[test]
fn each_kind_of_frame_of_a_node_is_described() {
    let hex = [
        include_str!("../node/frozen.hex"),
        include_str!("../node/frozen-2.hex"),
        include_str!("../node/frozen-3.hex"),
    ];
    let describe = |frame: Vec<u8>| checked(&frame, |frame| Node::<Counter>::describe(frame, SEVEN));
    let text: String = hex.into_iter().flat_map(frames).map(describe).collect();
    assert_eq!(text, include_str!("described-nodes.txt"));
}

#[test]
fn each_message_of_a_run_is_described() {
    let describe = |frame: Vec<u8>| checked(&frame, |frame| Node::<causeproof::types::Text>::describe(frame, SEVEN));
    let pages: Vec<_> = frames(include_str!("../node/frozen-runs.hex")).map(describe).collect();
    assert!(pages[0].contains("\n  brings in a run: r0#3 after {r0: 2} and their past: "), "{}", pages[0]);
    assert_eq!([pages[0].matches("brings").count(), pages[1].matches("log: ").count()], [153, 154]);
}

#[test]
fn each_kind_of_frame_of_a_replica_is_described() {
    group!(Link { Sensor, Display }, kept = 4, operations = 2);
    schedule!(Report for Link { Sensor writes Pulses; });
    let mut sensor = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor));
    let mut frames = Vec::new();
    let round = sensor.follow(Report, Sensor, |sensor| {
        let (sensor, pulses) = sensor.write(Pulses, CounterOp::Add(3))?;
        frames.push(pulses.to_bytes()?);
        Ok(sensor)
    });
    round.unwrap();
    frames.push(sensor.update_all([CounterOp::Add(4), CounterOp::Add(5)]).unwrap().to_bytes().unwrap());
    frames.extend([sensor.snapshot().unwrap(), sensor.save().unwrap()]);
    let mut text: String =
        frames.iter().map(|frame| checked(frame, |frame| Node::<Counter, Link>::describe(frame, DOCUMENT))).collect();

    let mut keys = StateReplica::<GSet<u8>>::new(DOCUMENT, Identity::assume_unused(ReplicaId::new(1)));
    keys.update(GSetOp::Add(9)).unwrap();
    for frame in [keys.shared().to_bytes().unwrap(), keys.save().unwrap()] {
        text += &checked(&frame, |frame| SharedState::<GSet<u8>, Open>::describe(frame, DOCUMENT));
    }
    assert_eq!(text, include_str!("described-replicas.txt"));
}

#[test]
fn a_frame_of_another_document_is_refused_by_name() {
    let summary = founder::<Counter>(1, &[]).summary().unwrap();
    assert_eq!(
        Node::<Counter>::describe(&summary, SEVEN),
        Err(NodeError::Decode(DecodeError::OtherDocument(DOCUMENT)))
    );
}

#[test]
fn a_store_is_described_and_its_file_is_unchanged() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, founder::<Counter>(1, &[2])).unwrap();
    store.keep_history().unwrap();
    store.update(CounterOp::Add(3)).unwrap();
    let before = std::fs::read(&path).unwrap();
    let inspection = Inspection::<Counter>::open(&path, DOCUMENT).unwrap();
    let lines = [
        &format!("A store of document {DOCUMENT}"),
        "id: r1 (Member), which sends format 1",
        "member: r1, known to have {r1: 1}",
        "member: r2, known to have {}",
        "stable: {}",
        "clock: {r1: 1}",
        "read: 3",
        "log: 1 messages, of 8 bytes",
        "history: kept",
    ];
    assert_eq!(inspection.to_string(), lines.join("\n  "));
    assert_eq!(inspection.history().unwrap().changes().count(), 1);
    assert!(std::fs::read(&path).unwrap() == before);
}
