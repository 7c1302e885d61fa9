//! The rows of the readings and the ring log.

use causeproof::clock::ReplicaId;
use causeproof::types::*;

use crate::shipped::{Pair, Row, Trio, declared, tidy, two_keys};

pub(crate) fn rows() -> Vec<Row> {
    declared!(G, One => [
        tidy::<Readings<u8>, G>("Readings", |id, _| reports(id)),
        tidy::<Map<u8, Readings<u8, One>, One>, G>("Map<_, Readings>; fixed", |id, _| two_keys(id, reports(id)[0])),
        tidy::<RingLog<u8, 1>, G>("RingLog<_, 1>", |id, log| vec![append(id, log.iter().last())]),
        tidy::<RingLog<u8, 2, One>, G>("RingLog<_, 2>; fixed", |id, log| vec![append(id, log.iter().last())]),
    ])
}

/// A report for the first round, and one for the last that there can be.
fn reports(id: ReplicaId) -> Vec<ReadingsOp<u8>> {
    [1, u64::MAX].map(|round| ReadingsOp::Report { round, value: id.get() as u8 }).into()
}

/// An event tells its author and what that had seen, so a change of order shows.
fn append(id: ReplicaId, last: Option<&u8>) -> RingLogOp<u8> {
    RingLogOp::Append(last.map_or(0, |last| last.wrapping_mul(4)) + 1 + id.get() as u8)
}
