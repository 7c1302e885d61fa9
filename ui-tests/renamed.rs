//! The macros, in a crate that knows this one by another name and does not depend on serde.

use std::fs;

use crate::outside;

const PROGRAM: &str = r#"
#![deny(warnings)]
use crdts::prelude::*;
use crdts::types::{LwwRegister, RegisterOp, lattice};

crdts::value!(pub struct Peer(pub std::net::Ipv4Addr) = "peer");
group!(pub Link { Sensor, Display });
compose! {
    pub struct Panel { pub peer: LwwRegister<Peer> as Peer }
    pub enum PanelOp;
    pub enum PanelEffect;
}

pub type Reply = message!(Display saw { Sensor: 1 });

fn main() -> Result<(), crdts::Error> {
    product! {
        struct Totals { cycles: lattice::GCounter as Cycles }
        enum TotalsOp;
    }
    assert_eq!(Totals::bottom().eval(), (0, ()));
    Link::replicas::<Panel>().round(|(sensor, _)| {
        let (_, message) = sensor.update(PanelOp::Peer(RegisterOp::Write(Peer([10, 0, 0, 1].into()))))?;
        Ok(message.to_bytes().map(drop)?)
    })
}
"#;

#[test]
fn the_macros_work_when_the_dependency_is_renamed() {
    let program = outside::directory("renamed").unwrap().join("main.rs");
    fs::write(&program, PROGRAM).unwrap();
    let output = outside::cargo_naming("crdts", "run", "renamed", &program).unwrap().output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
