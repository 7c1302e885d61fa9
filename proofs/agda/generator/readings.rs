//! The readings and the ring log, beside their models.

use causeproof::clock::ReplicaId;
use causeproof::types::{Fixed, Growable, Readings, ReadingsOp, RingLog, RingLogOp, RingStorage, Storage};
use fastrand::Rng;

use crate::agda::{File, shown};
use crate::instances::{Trio, instance};
use crate::op_based::{Instance, OpenFour};

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let files = [
        readings::<Growable, 4>("Readings").file::<OpenFour>(rng)?,
        readings::<Fixed<Trio>, 3>("FixedReadings").file::<Trio>(rng)?,
        ring_log::<Growable>("RingLog").file::<OpenFour>(rng)?,
        ring_log::<Fixed<Trio>>("FixedRingLog").file::<Trio>(rng)?,
    ];
    Ok(files.map(|file| File { models: "Readings", ..file }).into())
}

/// A member's rounds go down as often as up.
fn readings<S: Storage, const MEMBERS: u64>(name: &'static str) -> Instance<Readings<u8, S>> {
    let draw = |rng: &mut Rng, _: &Readings<u8, S>| {
        let (round, value) = (rng.u64(..9), rng.u8(..));
        (ReadingsOp::Report { round, value }, vec![format!("({round} , {value})")])
    };
    let read = |readings: &Readings<u8, S>| {
        let latest = (0..MEMBERS).map(|member| readings.get(ReplicaId::new(member)));
        shown(latest.map(|reading| reading.map(|reading| (reading.round, reading.value))))
    };
    Instance { executions: 1, ..instance(name, "Readings", draw, read) }
}

/// The log is so short that many events arrive too late to be kept.
fn ring_log<S: RingStorage>(name: &'static str) -> Instance<RingLog<u8, 3, S>> {
    let draw = |rng: &mut Rng, _: &RingLog<u8, 3, S>| {
        let event = rng.u8(..);
        (RingLogOp::Append(event), vec![event.to_string()])
    };
    let read =
        |log: &RingLog<u8, 3, S>| shown(log.entries().map(|(id, event)| ((id.time(), id.replica().get()), event)));
    Instance { executions: 1, ..instance(name, "RingLog 3", draw, read) }
}
