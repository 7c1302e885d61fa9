//! One composed type that holds ten op-based types, maps and nested types included. `containers` has the rest.

#![no_std]
#![no_main]

use core::hint::black_box;

use bare_metal::op_based::exercise;
use bare_metal::{Flight, status};
use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::types::*;

type Each = Fixed<Flight>;
type Four = Fixed<Flight, 4>;

compose! {
    struct Unit {
        cycles: NestedCounter<Each> as Cycles,
        mode: NestedRegister<u8, Each> as Mode,
        alarms: OrSet<u16, Four> as Alarms,
    }
    enum UnitOp;
    enum UnitEffect;
}

compose! {
    struct Plant {
        cycles: Counter as Cycles,
        hours: GrowOnlyCounter as Hours,
        mode: LwwRegister<u8> as Mode,
        targets: MvRegister<i32, Each> as Targets,
        settings: LwwMap<u8, u32, Four> as Settings,
        route: List<u16, Four> as Route,
        units: Map<u8, Unit, Fixed<Flight, 2>> as Units,
    }
    enum PlantOp;
    enum PlantEffect;
}

/// The reading methods that no view calls.
fn read(plant: &Plant, key: u8, element: u16, position: usize) {
    black_box((plant.settings.get(&key), plant.settings.len(), plant.targets.get(ReplicaId::new(key.into()))));
    black_box((plant.route.get(position), plant.route.contains(&element), plant.route.len()));
    black_box(plant.units.get(&key).map(|unit| unit.alarms.contains(&element)));
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    read(black_box(&Plant::initial()), black_box(0), black_box(0), black_box(0));
    let alarm = |code| MapOp::Update(1, UnitOp::Alarms(SetOp::Add(code)));
    status(&[exercise::<Plant>([PlantOp::Units(alarm(404)), PlantOp::Route(ListOp::Insert(0, 9))])])
}
