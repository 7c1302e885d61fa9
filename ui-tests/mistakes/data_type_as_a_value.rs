//! A list of plain values holds counters.

use causeproof::types::{self, Counter};

causeproof::compose! {
    struct Panel {
        laps: types::List<Counter> as Laps,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}

// Repair: types::List< => types::ItemList<
