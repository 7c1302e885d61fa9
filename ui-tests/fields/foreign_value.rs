//! A register holds a type of another crate.

use causeproof::types::LwwRegister;

causeproof::compose! {
    struct Panel {
        peer: LwwRegister<std::net::Ipv4Addr> as Peer,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}
