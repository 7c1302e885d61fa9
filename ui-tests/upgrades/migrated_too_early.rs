//! A migration has the version of a change to the type that it replaces.

use causeproof::crdt::UpdateError;
use causeproof::types::Counter;
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated};

causeproof::compose! {
    struct Log {
        entries: Counter as Entries,
    }
    enum LogOp;
    enum LogEffect;
}

impl MigrateFrom<Added<Counter, 2>> for Log {
    fn migrate(_: &Added<Counter, 2>, _: &mut Draft<Self>) -> Result<(), UpdateError> {
        Ok(())
    }
}

causeproof::compose! {
    struct Pump {
        starts: Counter as Starts,
        hours: Migrated<Added<Counter, 2>, Log, 2> as Hours,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
