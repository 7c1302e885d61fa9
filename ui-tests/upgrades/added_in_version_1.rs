//! A new field claims version 1, whose files do not hold it.

use causeproof::types::Counter;
use causeproof::upgrade::Added;

causeproof::compose! {
    struct Pump {
        starts: Counter as Starts,
        hours: Added<Counter, 1> as Hours,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
