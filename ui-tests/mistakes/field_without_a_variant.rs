//! A field of `compose!` does not name its variant of the two enums.

causeproof::compose! {
    struct Panel {
        cycles: causeproof::types::Counter as Cycles,
        alarms: OrSet<u16>,
    }
    enum PanelOp;
    enum PanelEffect;
}

#[allow(unused_imports)]
use causeproof::types::OrSet;

fn main() {}

// Repair: OrSet<u16>, => OrSet<u16> as Alarms,
