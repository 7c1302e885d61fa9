//! The elements of a set change their type, which could merge two of them at some members only.

use causeproof::types::OrSet;
use causeproof::upgrade::Upgraded;

causeproof::compose! {
    struct Pump {
        alarms: OrSet<Upgraded<u8, u16, 2>> as Alarms,
    }
    enum PumpOp;
    enum PumpEffect;
}

fn main() {}
