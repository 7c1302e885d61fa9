//! The fixed containers, the bounded counter and the semidirect products, with their changes and cursors.

#![no_std]
#![no_main]

use core::hint::black_box;

use bare_metal::op_based::exercise;
use bare_metal::{DOCUMENT, Failed, Flight, Left, ensure, status};
use causeproof::compose;
use causeproof::crdt::{Crdt, Observe};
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
    }
    enum PlanOp;
    enum PlanEffect;
    enum PlanChange;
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

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    status(&[
        exercise::<WatchedPlan>([PlanOp::Fuel(BoundedOp::Add(9)), PlanOp::Legs(MapOp::Update(1, ItemOp::Insert(0)))]),
        changes_and_cursors(),
    ])
}
