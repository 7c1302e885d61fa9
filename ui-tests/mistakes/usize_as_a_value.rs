//! A register holds a `usize`, whose range differs between machines.

use causeproof::types::LwwRegister;

causeproof::compose! {
    struct Panel {
        page: LwwRegister<usize> as Page,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}

// Repair: <usize> => <u64>
