//! What a driver sends and stores after a cold start, with a data type in its second version.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use causeproof::replica::Latest;
use causeproof::schedule::{Durable, describe};
use causeproof::types::CounterOp;

use crate::data_types::{Meter, MeterOp};
use crate::network::{HEARTBEAT, MESSAGE, SNAPSHOT};
use crate::rig::{DOCUMENT, Member, Rig, blank};
use crate::trip::{ALL, Cycle};

/// As [`samples`] writes them. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen.hex");

/// A version mark adds 32 to the kind.
const MARKED_SNAPSHOT: u8 = SNAPSHOT + 32;

/// The last frame of each kind, a save and a checkpoint, from a run of generation 1 in which Right restarts.
fn samples() -> BTreeMap<&'static str, Vec<u8>> {
    let mut rig = Rig::<Meter, Cycle, Durable>::running(|_, _, _| vec![MeterOp::Fault(CounterOp::Add(1))]);
    rig.store(ALL);
    rig.start(ALL);
    rig.store(ALL);

    let samples = Rc::new(RefCell::new(BTreeMap::new()));
    let seen = samples.clone();
    rig.network.filter = Box::new(move |_, _, frame| {
        let kinds = [(MESSAGE, "message"), (HEARTBEAT, "heartbeat"), (MARKED_SNAPSHOT, "snapshot")];
        if let Some((_, name)) = kinds.into_iter().find(|(kind, _)| *kind == frame[0]) {
            seen.borrow_mut().insert(name, frame.to_vec());
        }
        Some(0)
    });
    rig.start(&[2]);
    let mut samples = samples.take();
    samples.insert("save", rig.boards[0].flash.save.clone());
    samples.insert("checkpoint", rig.stored(0).bytes);
    samples
}

fn frozen(name: &str) -> Vec<u8> {
    let hex = FROZEN.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn frames_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = samples().iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN, "written:\n{written}");
}

#[test]
fn the_frozen_save_and_checkpoint_are_loaded() {
    let mut resumed: Member<Meter, Cycle, Durable> = blank(0, 9);
    resumed.load_save(&frozen("save"), Latest::vouch()).unwrap();
    let origin = resumed.started_from().map(|id| (id.generation(), id.round()));
    assert_eq!((origin, resumed.state().faults.value()), (Some((0, 7)), 69));

    let mut cold: Member<Meter, Cycle, Durable> = blank(0, 9);
    cold.load_checkpoint(&frozen("checkpoint"), Latest::vouch()).unwrap();
    assert_eq!(cold.state().faults.value(), 42);
}

#[test]
fn the_frozen_frames_are_read() {
    let parts = [
        ("message", "r2#27 after {r0: 28, r1: 27, r2: 26}"),
        ("heartbeat", "generation: 1, origin: Some(CheckpointId { generation: 0, round: 7 })"),
        ("heartbeat", "loaded: 0, promised: 1, checkpoint: Some(CheckpointId { generation: 1, round: 65554 })"),
        ("snapshot", "faults: 58"),
    ];
    for (name, part) in parts {
        let text = describe::<Meter, Cycle>(&frozen(name), DOCUMENT).unwrap();
        assert!(text.contains(part), "{text}");
    }
}
