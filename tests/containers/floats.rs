//! A change is reported exactly when the bits of a value change.

use std::collections::{BTreeMap, HashSet};

use causeproof::clock::DocumentId;
use causeproof::crdt::{Observe, Value};
use causeproof::replica::{Identity, Replica};
use causeproof::types::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sample {
    values: Vec<f32>,
    counts: Vec<u8>,
    limits: BTreeMap<u8, f64>,
    tags: HashSet<u8>,
}
causeproof::value!(Sample = "sample");

/// Whether the second of two operations is reported, which must be the same by message and by comparing states.
fn is_reported<T: Observe>(first: T::Op, second: T::Op) -> bool {
    let mut replica = Replica::<Watched<T>>::new(DocumentId::DEFAULT, Identity::random());
    let _message = replica.update(first).unwrap();
    let earlier = T::clone(replica.state());
    replica.take_changes().for_each(drop);
    let _message = replica.update(second).unwrap();
    let mut differences = 0;
    earlier.diff(replica.state(), &mut |_, _| differences += 1);
    assert_eq!(replica.take_changes().count(), differences);
    differences > 0
}

fn register<V: Value>(first: V, second: V) -> bool {
    is_reported::<LwwRegister<V>>(RegisterOp::Write(first), RegisterOp::Write(second))
}

#[test]
fn every_type_that_replaces_a_value_reports_a_change_of_bits() {
    let floats = [0.0, -0.0, 1.0, f64::NAN, -f64::NAN, f64::from_bits(f64::NAN.to_bits() + 1)];
    for (a, b) in floats.into_iter().flat_map(|a| floats.map(|b| (a, b))) {
        let reports = [
            register(a, b),
            is_reported::<MvRegister<f64>>(RegisterOp::Write(a), RegisterOp::Write(b)),
            is_reported::<NestedRegister<f64>>(RegisterOp::Write(a), RegisterOp::Write(b)),
            is_reported::<LwwMap<u8, f64>>(LwwMapOp::Put(1, a), LwwMapOp::Put(1, b)),
        ];
        assert_eq!(reports, [a.to_bits() != b.to_bits(); 4], "{a:?} becomes {b:?}");
    }
}

#[test]
fn a_change_inside_a_value_is_reported_also_beside_a_nan() {
    let sample = |values: &[f32], counts: &[u8], limit: f64| Sample {
        values: values.into(),
        counts: counts.into(),
        limits: [(1, limit), (2, -limit)].into(),
        // Each set has an order of its own.
        tags: (0..20).collect(),
    };
    assert!(!register(sample(&[0.0, -0.0], &[1, 2], 0.0), sample(&[0.0, -0.0], &[1, 2], 0.0)));
    assert!(register(sample(&[0.0, -0.0], &[], 0.0), sample(&[-0.0, 0.0], &[], 0.0)));
    assert!(register(sample(&[], &[], 0.0), sample(&[], &[], -0.0)));
    let beside_nan = |counts| Sample { tags: HashSet::new(), ..sample(&[f32::NAN], counts, 0.0) };
    assert!(register(beside_nan(&[1, 2]), beside_nan(&[2, 1])));
    assert!(!register(beside_nan(&[1, 2]), beside_nan(&[1, 2])));
    assert!(register((f64::NAN, Some(1_u8)), (f64::NAN, Some(2))));
}
