//! A field is a value, where it must be a data type.

use causeproof::types::Counter;

causeproof::compose! {
    struct Panel {
        cycles: Counter as Cycles,
        mode: u8 as Mode,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}
