//! The fixed containers, the bounded counter, the semidirect products, the readings, the ring log and a lock,
//! with their changes, cursors and voters.

#![no_std]
#![no_main]

use core::hint::black_box;

use bare_metal::op_based::exercise;
use bare_metal::{DOCUMENT, Failed, Flight, Left, Right, ensure, status};
use causeproof::clock::Member;
use causeproof::compose;
use causeproof::crdt::{Crdt, Observe, Value};
use causeproof::replica::{Identity, Replica};
use causeproof::types::*;

type Each = Fixed<Flight>;
type Two = Fixed<Flight, 2>;

compose! {
    struct Plan {
        legs: RemoveWinsMap<u8, ItemList<Semidirect<AddAndReset, Each>, Two>, Each> as Legs,
        fuel: BoundedCounter<Between<0, 90>, Each> as Fuel,
        trim: Semidirect<AddAndMultiply, Two> as Trim,
        route: List<u8, Two> as Route,
        alarms: Map<u8, OrSet<u8, Each>, Each> as Alarms,
        limits: LwwMap<u8, u8, Each> as Limits,
        owner: MvRegister<u8, Each> as Owner,
        speeds: Map<u8, Readings<f32, Each>, Each> as Speeds,
        log: RingLog<u8, 2, Each> as Log,
        helm: Guarded<OrSet<u8, Each>, OneCommander, ByLock<Each>> as Helm,
    }
    enum PlanOp;
    enum PlanEffect;
    enum PlanChange;
}

struct OneCommander;

impl Rule<OrSet<u8, Each>> for OneCommander {
    const NAME: &'static str = "at most one is in command";

    fn holds(commanders: &OrSet<u8, Each>) -> bool {
        commanders.len() <= 1
    }

    fn is_ordered(op: &SetOp<u8>) -> bool {
        matches!(op, SetOp::Add(_))
    }
}

type WatchedPlan = Watched<Plan, Two>;

fn changes_and_cursors() -> Result<(), Failed> {
    let mut left = Replica::<WatchedPlan, Flight>::new(DOCUMENT, Identity::first_start(Left));
    let ops = [PlanOp::Route(ListOp::Insert(0, 7)), PlanOp::Fuel(BoundedOp::Add(30))];
    let _message = black_box(&mut left).update_all(black_box(ops))?;
    let mut differences = 0_usize;
    black_box(&Plan::initial()).diff(black_box(left.state()), &mut |_, change| {
        black_box(change);
        differences = differences.wrapping_add(1);
    });
    ensure(differences == 2 && black_box(&mut left).take_changes().count() == 2)?;
    let route = black_box(&left.state().route);
    ensure(route.locate(black_box(&route.cursor(black_box(0)).ok_or(())?)) == Place::At(0))
}

fn ring_log() -> Result<(), Failed> {
    let mut left = Replica::<WatchedPlan, Flight>::new(DOCUMENT, Identity::first_start(Left));
    for event in [1, 2, 3] {
        let _message = black_box(&mut left).update(black_box(PlanOp::Log(RingLogOp::Append(event))))?;
    }
    ensure(black_box(&left.state().log).iter().eq(&[2, 3]))
}

fn lock() -> Result<(), Failed> {
    let mut left = Replica::<WatchedPlan, Flight>::new(DOCUMENT, Identity::first_start(Left));
    for op in [LockOp::Take, LockOp::Update(SetOp::Add(1)), LockOp::Pass(Right::ID), LockOp::Ask] {
        let _message = black_box(&mut left).update(black_box(PlanOp::Helm(op)))?;
    }
    ensure(black_box(left.state().helm.lock()).waiting().eq([Left::ID]))
}

/// Two of three members report unequal values that are within the tolerance.
fn voters<V: Value + Measurement>([low, high]: [V; 2], tolerance: V::Distance) -> Result<(), Failed> {
    let mut left = Replica::<Readings<V, Each>, Flight>::new(DOCUMENT, Identity::first_start(Left));
    let mut right = Replica::<Readings<V, Each>, Flight>::new(DOCUMENT, Identity::first_start(Right));
    let _message = left.update(ReadingsOp::Report { round: 5, value: low.clone() })?;
    left.admit(&right.update(ReadingsOp::Report { round: 4, value: high })?)?.apply();

    let (readings, round, max_age, tolerance) = black_box((left.state(), 5, 1, tolerance));
    let fresh = readings.fresh(round, max_age);
    ensure(fresh.mid_value(tolerance)? == low && fresh.outliers(tolerance)?.count() == 0)?;
    ensure(fresh.absent().count() == 1 && fresh.majority() == Err(VoteError::Disagreement))?;
    let alone = readings.fresh_among(black_box(&[Left::ID]), round, max_age);
    ensure(alone.dissenters()?.count() == 0)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    status(&[
        exercise::<WatchedPlan>([PlanOp::Fuel(BoundedOp::Add(9)), PlanOp::Legs(MapOp::Update(1, ItemOp::Insert(0)))]),
        changes_and_cursors(),
        ring_log(),
        lock(),
        voters::<i32>([7, 9], 2),
        voters::<f32>([7.0, 9.0], 2.0),
    ])
}
