//! A register holds a borrowed string.

use causeproof::types::LwwRegister;

causeproof::compose! {
    struct Panel {
        title: LwwRegister<&'static str> as Title,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}

// Repair: <&'static str> => <String>
