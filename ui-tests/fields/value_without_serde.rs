//! A value of a field cannot be sent.

use causeproof::types::LwwRegister;

#[derive(Clone, Debug, PartialEq)]
struct Mode(u8);
causeproof::value!(Mode = "mode");

causeproof::compose! {
    struct Panel {
        mode: LwwRegister<Mode> as Mode,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}
