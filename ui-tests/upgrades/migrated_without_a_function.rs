//! A field changes its type, and nothing says how its state is carried over.

use causeproof::types::{Counter, Text};
use causeproof::upgrade::Migrated;

causeproof::compose! {
    struct Pump {
        starts: Migrated<Counter, Text, 2> as Starts,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
