//! Readings, their voters, and the ring log.

use std::fmt::Debug;
use std::hash::Hash;
use std::iter::FusedIterator;

use causeproof::clock::{Lamport, ReplicaId};
use causeproof::crdt::{Crdt, Observe, Plain, Removable};
use causeproof::types::changes::{EntryChange, ListChange};
use causeproof::types::effects::RingLogEffect;
use causeproof::types::iter::{ReadingsIter, RingLogIter};
use causeproof::types::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use static_assertions::{assert_impl_all, assert_type_eq_all};

use crate::{Pair, variants};

assert_type_eq_all!(<Readings<u8> as Crdt>::Op, ReadingsOp<u8>);
assert_type_eq_all!(<Readings<u8> as Crdt>::Effect, Reading<u8>);
assert_type_eq_all!(<Readings<u8> as Observe>::Change, EntryChange<ReplicaId, Reading<u8>>);
assert_type_eq_all!(<RingLog<u8, 4> as Crdt>::Op, RingLogOp<u8>);
assert_type_eq_all!(<RingLog<u8, 4> as Crdt>::Effect, RingLogEffect<u8>);
assert_type_eq_all!(<RingLog<u8, 4> as Observe>::Change, ListChange<u8>);
assert_type_eq_all!(<i16 as Measurement>::Distance, <u16 as Measurement>::Distance, u16);
assert_type_eq_all!(<f32 as Measurement>::Distance, f32);
assert_impl_all!(Readings<u8>: Removable, Plain, Eq, Hash, Debug, Serialize, DeserializeOwned, Send, Sync);
assert_impl_all!(Readings<u8, Fixed<Pair>>: Removable, Plain, Eq, Hash, Debug, Serialize, DeserializeOwned, Send, Sync);
assert_impl_all!(RingLog<u8, 4>: Plain, Eq, Hash, Debug, Serialize, DeserializeOwned, Send, Sync);
assert_impl_all!(RingLog<u8, 4, Fixed<Pair>>: Plain, Eq, Hash, Debug, Serialize, DeserializeOwned, Send, Sync);
assert_impl_all!(Reading<u8>: Copy, Eq, Hash, Debug, Serialize, DeserializeOwned);
assert_impl_all!(ReadingsOp<u8>: Copy, Eq, Hash, Debug, Serialize, DeserializeOwned);
assert_impl_all!(RingLogOp<u8>: Copy, Eq, Hash, Debug, Serialize, DeserializeOwned);
assert_impl_all!(RingLogEffect<u8>: Clone, Eq, Hash, Debug, Serialize, DeserializeOwned);
assert_impl_all!(ReadingsIter<'static, u8, Growable>: Clone, FusedIterator, PartialEq, Debug);
assert_impl_all!(RingLogIter<'static, u8, 4, Growable>: Clone, FusedIterator, PartialEq, Debug);
assert_impl_all!(VoteError: Copy, Eq, Hash, std::error::Error, Send, Sync);

#[derive(PartialEq, PartialOrd)]
struct Level(u8);

impl Measurement for Level {
    type Distance = u8;

    fn distance(&self, other: &Self) -> u8 {
        self.0.distance(&other.0)
    }
}

fn _readings<S: Storage>(readings: &Readings<u8, S>, fixed: &Readings<u8, Fixed<Pair>>, member: ReplicaId) {
    let _: (Option<&Reading<u8>>, usize, bool) = (readings.get(member), readings.len(), readings.is_empty());
    let _: [ReadingsIter<'_, u8, S>; 3] = [readings.iter(), readings.into_iter(), readings.eval()];
    let _: Vec<(ReplicaId, &Reading<u8>)> = readings.iter().collect();
    let _: Option<u64> = Reading { round: 1_u64, value: 1_u8 }.age(2_u64);
    _vote(readings.fresh_among(&[member], 1_u64, 1_u16));
    _vote(fixed.fresh(1_u64, 1_u16));
}

fn _vote(fresh: Fresh<impl Iterator<Item = (ReplicaId, Option<u8>)> + Clone>) {
    let _: [Result<u8, VoteError>; 2] = [fresh.mid_value(1_u8), fresh.clone().majority()];
    let _: Result<Vec<ReplicaId>, VoteError> = fresh.outliers(1_u8).map(Iterator::collect);
    let _: Result<Vec<ReplicaId>, VoteError> = fresh.dissenters().map(Iterator::collect);
    let _: (Vec<ReplicaId>, Vec<(ReplicaId, u8)>) = (fresh.absent().collect(), fresh.iter().collect());
    let _: Result<Level, VoteError> = fresh.map(Level).mid_value(1_u8);
    let _: &dyn Debug = &fresh;
}

fn _log<S: RingStorage>(log: &RingLog<u8, 4, S>) {
    let _: [RingLogIter<'_, u8, 4, S>; 3] = [log.iter(), log.into_iter(), log.eval()];
    let _: (Vec<&u8>, Vec<(Lamport, &u8)>) = (log.iter().collect(), log.entries().collect());
    let _: (usize, bool) = (log.len(), log.is_empty());
}

#[test]
fn operations_errors_and_measurements_keep_their_form() {
    let ReadingsOp::Report { round: _, value: () } = ReadingsOp::Report { round: 1_u64, value: () };
    let RingLogOp::Append(()) = RingLogOp::Append(());
    assert_eq!(Level(1).distance(&Level(3)), 2);
    variants!(VoteError { TooFew { usable: 1_usize, needed: 2_usize }, Disagreement });
}
