//! A map holds a type whose updates cannot be undone.

use causeproof::types::{Counter, Map};

causeproof::compose! {
    struct Panel {
        stock: Map<u8, Counter> as Stock,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}
