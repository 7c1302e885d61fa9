//! A field of a state-based struct is op-based.

causeproof::product! {
    struct Panel {
        cycles: causeproof::types::Counter as Cycles,
    }
    enum PanelOp;
}

fn main() {}
