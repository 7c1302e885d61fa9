//! A migration only reads the old state and gives operations to its draft, which it can neither change directly nor keep.

use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp};
use causeproof::upgrade::{Draft, MigrateFrom};

compose! {
    struct Tank { level: Counter as Level }
    enum TankOp;
    enum TankEffect;
}

fn keep(_: impl Sized + 'static) {}

impl MigrateFrom<Counter> for Tank {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TankOp::Level(CounterOp::Add(1)))?;
        new.state().level = old.clone();
        *old = Counter::initial();
        keep(new);
        Ok(())
    }
}

fn main() {}
