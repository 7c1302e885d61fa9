//! As `replica` and `node`, for a type with four versions, whose frames have marks.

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

use causeproof::compose;
use causeproof::crdt::UpdateError;
use causeproof::replica::Replica;
use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, MigrationOp, Upgraded};

use crate::exercise::{Input, Traffic, drive_node, drive_replica};
use crate::forge::Trio;
use crate::samples::{History, Sample};

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(&mut Input(input)));

fn drive(input: &mut Input<'_>) {
    static HISTORY: LazyLock<History> = LazyLock::new(History::of::<Changed, Trio>);
    static TRAFFIC: LazyLock<Traffic> = LazyLock::new(|| Traffic::record::<Changed>(true));
    match input.below(2) {
        0 => drive_replica::<Changed, Trio>(&HISTORY, input, Replica::compact),
        _ => drive_node::<Changed>(&TRAFFIC, input),
    }
}

compose! {
    struct Tank {
        level: LwwRegister<u8> as Level,
    }
    enum TankOp;
    enum TankEffect;
}

impl MigrateFrom<Counter> for Tank {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TankOp::Level(RegisterOp::Write(old.value() as u8)))
    }
}

compose! {
    struct Changed {
        limit: LwwRegister<Upgraded<u8, u32, 3>> as Limit,
        tank: Migrated<Counter, Tank, 4> as Tank,
        hours: Added<Counter, 2> as Hours,
    }
    enum ChangedOp;
    enum ChangedEffect;
}

impl Sample for Changed {
    fn script() -> Vec<Vec<ChangedOp>> {
        use ChangedOp::*;
        let (limit, hours) = (|value| Limit(RegisterOp::Write(value)), |amount| Hours(CounterOp::Add(amount)));
        vec![
            vec![Tank(MigrationOp::Old(CounterOp::Add(3))), limit(Upgraded::old(1))],
            vec![hours(1)],
            vec![Tank(MigrationOp::Begin)],
            vec![limit(Upgraded::new(70_000))],
            vec![limit(Upgraded::old(2)), hours(2)],
            vec![],
            vec![limit(Upgraded::old(3))],
            vec![hours(-3), limit(Upgraded::new(4))],
            vec![Tank(MigrationOp::Finish)],
            vec![limit(Upgraded::old(5))],
            vec![Tank(MigrationOp::New(TankOp::Level(RegisterOp::Write(9))))],
        ]
    }
}
