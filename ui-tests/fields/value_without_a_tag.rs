//! A value of a field has no tag.

use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp, OrSet};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
struct Alarm(u16);

compose! {
    struct Panel {
        cycles: Counter as Cycles,
        alarms: OrSet<Alarm> as Alarms,
    }
    enum PanelOp;
    enum PanelEffect;
}

group!(Plant { Desk, Field });

fn main() -> Result<(), causeproof::Error> {
    Plant::replicas::<Panel>().round(|(desk, _)| Ok(desk.update(PanelOp::Cycles(CounterOp::Add(1))).map(drop)?))
}
