//! A field changes its data type with the wrapper that is meant for a value.

use causeproof::types::{Counter, Text};
use causeproof::upgrade;

causeproof::compose! {
    struct Old { visits: Counter as Visits }
    enum OldOp;
    enum OldEffect;
}

causeproof::compose! {
    struct New { log: Text as Log }
    enum NewOp;
    enum NewEffect;
}

impl upgrade::MigrateFrom<Old> for New {
    fn migrate(_: &Old, _: &mut upgrade::Draft<Self>) -> Result<(), causeproof::crdt::UpdateError> {
        Ok(())
    }
}

fn open(_: causeproof::replica::Replica<upgrade::Upgraded<Old, New, 2>>) {}

fn main() {}

// Repair: upgrade::Upgraded< => upgrade::Migrated<
