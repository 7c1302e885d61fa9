//! As `replica`, for the remove-wins map, the list of CRDTs, the bounded counter and the semidirect products.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::sync::LazyLock;

use causeproof::clock::ReplicaId;
use causeproof::compose;
use causeproof::replica::Replica;
use causeproof::types::*;

use crate::exercise::{Input, drive_replica};
use crate::forge::{Tight, Trio};
use crate::samples::{History, Sample};

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(&mut Input(input)));

fn drive(input: &mut Input<'_>) {
    static HISTORIES: LazyLock<[History; 2]> =
        LazyLock::new(|| [History::of::<Shelves, Trio>(), History::of::<FixedShelves, Tight>()]);
    match input.below(2) {
        0 => drive_replica::<Shelves, Trio>(&HISTORIES[0], input, Replica::compact),
        _ => drive_replica::<FixedShelves, Tight>(&HISTORIES[1], input, Replica::compact),
    }
}

macro_rules! shelves {
    ($name:ident, $op:ident, $effect:ident, $storage:ty) => {
        compose! {
            struct $name {
                notes: RemoveWinsMap<u8, List<u8, $storage>, $storage> as Notes,
                tasks: ItemList<OrSet<u8, $storage>, $storage> as Tasks,
                stock: BoundedCounter<Between<-30, 30>, $storage> as Stock,
                price: Semidirect<AddAndMultiply, $storage> as Price,
                trips: Semidirect<AddAndReset, $storage> as Trips,
            }
            enum $op;
            enum $effect;
        }

        impl Sample for $name {
            fn script() -> Vec<Vec<$op>> {
                use $op::*;
                let note = |key, value| Notes(MapOp::Update(key, ListOp::Insert(0, value)));
                let tag = |at, value| Tasks(ItemOp::Update(Item::At(at), SetOp::Add(value)));
                let third = ReplicaId::new(2);
                vec![
                    vec![Tasks(ItemOp::Insert(0)), Tasks(ItemOp::Insert(1)), tag(1, 7)],
                    vec![note(1, 1), note(2, 2), Price(NumberOp::Add(5))],
                    vec![Notes(MapOp::Remove(1)), Price(NumberOp::Multiply(3)), Tasks(ItemOp::Insert(1))],
                    vec![
                        Stock(BoundedOp::Add(-4)),
                        Stock(BoundedOp::Give(third, 3)),
                        Tasks(ItemOp::Move(Item::At(0), 1)),
                    ],
                    vec![Stock(BoundedOp::Claim(third)), Tasks(ItemOp::Move(Item::At(0), 2))],
                    vec![Tasks(ItemOp::Delete(Item::At(0))), Trips(ResetOp::Reset), note(1, 3)],
                    vec![tag(0, 8), Trips(ResetOp::Add(9))],
                    vec![Notes(MapOp::Remove(2)), note(2, 4)],
                    vec![],
                    vec![Price(NumberOp::Multiply(-2)), Stock(BoundedOp::Add(2))],
                    vec![Stock(BoundedOp::Recover(third))],
                    vec![
                        Tasks(ItemOp::Insert(0)),
                        Tasks(ItemOp::Move(Item::At(0), 1)),
                        Tasks(ItemOp::Delete(Item::At(1))),
                    ],
                ]
            }
        }
    };
}

shelves!(Shelves, ShelvesOp, ShelvesEffect, Growable);
shelves!(FixedShelves, FixedShelvesOp, FixedShelvesEffect, Fixed<Tight, 4>);
