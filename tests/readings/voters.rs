//! What each voter gives, by example, and its guarantees on every small case.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::Value;
use causeproof::group;
use causeproof::replica::{Identity, Message, Replica};
use causeproof::types::VoteError::{Disagreement, TooFew};
use causeproof::types::{Fixed, Readings, ReadingsOp};
use serde::Serialize;
use serde::de::DeserializeOwned;

group!(Trio { Ada, Ben, Cy });

const DOCUMENT: DocumentId = DocumentId::named("probes");
const NOW: u64 = 100_000;

fn id(member: usize) -> ReplicaId {
    ReplicaId::new(member as u64)
}

/// The state of a replica that has received each (member, round, value) in a frame.
fn reported<V: Value + Serialize + DeserializeOwned>(reports: &[(usize, u64, V)]) -> Readings<V, Fixed<Trio>> {
    let start = |member| Replica::<_, Trio>::new(DOCUMENT, Identity::first_start_of(id(member)).unwrap());
    let mut replicas: [Replica<Readings<V, Fixed<Trio>>, Trio>; 3] = [0, 1, 2].map(start);
    for (author, round, value) in reports.iter().cloned() {
        let frame = replicas[author].update(ReadingsOp::Report { round, value }).unwrap().to_bytes().unwrap();
        for other in (0..3).filter(|other| *other != author) {
            replicas[other].admit(&Message::decode(&frame, DOCUMENT).unwrap()).unwrap().apply();
        }
    }
    replicas[0].state().clone()
}

/// The first members have each reported one of these in this round.
fn of<V: Value + Serialize + DeserializeOwned>(values: &[V]) -> Readings<V, Fixed<Trio>> {
    reported(&Vec::from_iter(values.iter().enumerate().map(|(member, value)| (member, NOW, value.clone()))))
}

#[test]
fn the_voters_give_what_their_table_says() {
    let too_few = TooFew { usable: 1, needed: 2 };
    for (values, middle, outliers, majority) in [
        (&[10.0, 10.0, 99.0][..], Ok(10.0), Ok(vec![id(2)]), Ok(10.0)),
        (&[10.0, 11.0, 99.0], Ok(11.0), Ok(vec![id(2)]), Err(Disagreement)),
        (&[10.0, 11.0, f32::NAN], Ok(10.0), Ok(vec![id(2)]), Err(Disagreement)),
        (&[10.0, 20.0, 30.0], Ok(20.0), Ok(vec![id(0), id(2)]), Err(Disagreement)),
        (&[10.0, 11.0], Ok(10.0), Ok(vec![]), Err(Disagreement)),
        (&[10.0, 99.0], Err(Disagreement), Err(Disagreement), Err(Disagreement)),
        (&[10.0], Err(too_few), Err(too_few), Err(too_few)),
    ] {
        let readings = of(values);
        let fresh = readings.fresh(NOW, 0);
        assert_eq!(fresh.mid_value(2.0), middle, "{values:?}");
        assert_eq!(fresh.outliers(2.0).map(Vec::from_iter), outliers, "{values:?}");
        assert_eq!(fresh.majority(), majority, "{values:?}");
    }
    assert_eq!(too_few.to_string(), "a vote needs 2 usable readings, and has 1");
}

#[test]
fn a_reading_is_fresh_from_its_round_until_it_passes_the_greatest_age() {
    let readings = reported(&[(0, NOW, 1_u8)]);
    let is_fresh = |now, max_age| readings.fresh(now, max_age).absent().eq([id(1), id(2)]);
    assert_eq!([NOW - 1, NOW, NOW + 3, NOW + 4].map(|now| is_fresh(now, 3)), [false, true, true, false]);
    assert_eq!([65_535, 65_536].map(|later| is_fresh(NOW + later, u16::MAX)), [true, false]);
    assert_eq!([NOW - 1, NOW + 2].map(|now| readings.get(id(0)).unwrap().age(now)), [None, Some(2)]);
}

#[test]
fn a_round_far_ahead_is_absent_and_the_next_report_replaces_it() {
    let wrong = reported(&[(1, u64::MAX, 9_u8)]);
    assert!([0, NOW].iter().all(|now| wrong.fresh(*now, u16::MAX).iter().next().is_none()));
    let mended = reported(&[(1, u64::MAX, 9_u8), (1, NOW, 5)]);
    assert!(mended.fresh(NOW, 0).iter().eq([(id(1), 5)]));
}

#[test]
fn no_distance_overflows() {
    assert_eq!(of(&[i8::MIN, i8::MAX]).fresh(NOW, 0).mid_value(254), Err(Disagreement));
    assert_eq!(of(&[i8::MIN, i8::MAX]).fresh(NOW, 0).mid_value(255), Ok(i8::MIN));
    assert_eq!(of(&[i128::MAX, i128::MIN]).fresh(NOW, 0).mid_value(1), Err(Disagreement));
    assert_eq!(of(&[0, u64::MAX]).fresh(NOW, 0).mid_value(1), Err(Disagreement));
    assert_eq!(of(&[f64::MIN, f64::MAX]).fresh(NOW, 0).mid_value(f64::MAX), Err(Disagreement));
}

#[test]
fn nan_and_the_infinities_are_never_the_mid_value() {
    for wrong in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        for at in 0..3 {
            let mut values = vec![1.0, 2.0];
            values.insert(at, wrong);
            let readings = of(&values);
            assert_eq!(readings.fresh(NOW, 0).mid_value(1.0), Ok(1.0));
            assert!(readings.fresh(NOW, 0).outliers(f32::INFINITY).unwrap().eq([id(at)]));
        }
        assert_eq!(of(&[wrong, wrong, 1.0]).fresh(NOW, 0).mid_value(9.0), Err(TooFew { usable: 1, needed: 2 }));
    }
    assert_eq!(of(&[f32::NAN; 3]).fresh(NOW, 0).majority(), Err(Disagreement));
    assert_eq!(of(&[1.0, 1.0]).fresh(NOW, 0).mid_value(f64::NAN), Ok(1.0));
    assert_eq!(of(&[1.0, 2.0]).fresh(NOW, 0).mid_value(f64::NAN), Err(Disagreement));
}

#[test]
fn only_listed_members_vote_and_each_once() {
    let readings = of(&['a', 'b', 'a']);
    let majority = |members: &[usize]| {
        let members = Vec::from_iter(members.iter().copied().map(id));
        readings.fresh_among(&members, NOW, 0).majority()
    };
    assert_eq!([majority(&[2, 0]), majority(&[0, 0, 1])], [Ok('a'), Err(Disagreement)]);
    assert_eq!(majority(&[0, 2, 7, 8]), Err(TooFew { usable: 2, needed: 3 }));
    assert_eq!(majority(&[]), Err(TooFew { usable: 0, needed: 1 }));
}

/// The readings of a group in which each member has a value, or none.
fn open(values: &[Option<i8>]) -> Readings<i8> {
    let start = |member| Replica::<Readings<i8>>::new(DOCUMENT, Identity::assume_unused(id(member)));
    let mut reader = start(values.len());
    for (member, value) in values.iter().enumerate() {
        if let Some(value) = *value {
            let message = start(member).update(ReadingsOp::Report { round: NOW, value }).unwrap();
            reader.admit(&message).unwrap().apply();
        }
    }
    reader.state().clone()
}

#[test]
fn the_guarantees_hold_for_up_to_five_members_whoever_is_wrong_or_absent() {
    const CHOICES: [Option<i8>; 5] = [None, Some(i8::MIN), Some(0), Some(1), Some(2)];
    for size in 1..=5_u32 {
        for case in 0..CHOICES.len().pow(size) {
            let choice = |member| CHOICES[case / CHOICES.len().pow(member) % CHOICES.len()];
            check_guarantees(&Vec::from_iter((0..size).map(choice)));
        }
    }
}

fn check_guarantees(values: &[Option<i8>]) {
    const TOLERANCE: u8 = 1;
    let members = Vec::from_iter((0..values.len()).map(id));
    let is_majority = |count: usize| 2 * count > values.len();
    let readings = open(values);
    let fresh = readings.fresh_among(&members, NOW, 0);

    let holders = |value: &i8| values.iter().filter(|other| **other == Some(*value)).count();
    let winner = values.iter().flatten().copied().find(|value| is_majority(holders(value)));
    assert_eq!(fresh.majority().ok(), winner, "{values:?}");
    let others = (0..values.len()).filter(|at| values[*at].is_some() && values[*at] != winner).map(id);
    assert_eq!(fresh.dissenters().ok().map(Vec::from_iter), winner.map(|_| others.collect()), "{values:?}");

    let middle = fresh.mid_value(TOLERANCE).ok().map(i32::from);
    let outliers = fresh.outliers(TOLERANCE).map_or(vec![], Vec::from_iter);
    for wrong in (0..1_u32 << values.len()).filter(|set| !is_majority(set.count_ones() as usize)) {
        let is_right = |at: &usize| wrong >> at & 1 == 0;
        let right = Vec::from_iter((0..values.len()).filter(is_right).filter_map(|at| values[at]).map(i32::from));
        let (Some(&least), Some(&most)) = (right.iter().min(), right.iter().max()) else {
            assert_eq!(middle, None, "{values:?} has no right reading");
            continue;
        };
        let slack = i32::from(TOLERANCE);
        assert!(middle.is_none_or(|middle| (least - slack..=most + slack).contains(&middle)), "safety: {values:?}");
        if is_majority(right.len()) && most - least <= slack {
            assert!(middle.is_some_and(|middle| (least..=most).contains(&middle)), "progress: {values:?}");
            assert!(!outliers.iter().any(|member| is_right(&(member.get() as usize))), "blame: {values:?}");
        }
    }
}
