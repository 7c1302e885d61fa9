//! A new field stands before an old one, whose messages it would take for its own.

use causeproof::types::Counter;
use causeproof::upgrade::Added;

causeproof::compose! {
    struct Pump {
        hours: Added<Counter, 2> as Hours,
        starts: Counter as Starts,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
