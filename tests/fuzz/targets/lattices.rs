//! Edited states and saves for a state-based replica, whose type has three versions.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::fmt::Debug;

use causeproof::clock::Open;
use causeproof::crdt::Lattice;
use causeproof::product;
use causeproof::replica::{Latest, SharedState, StateReplica};
use causeproof::types::lattice::*;
use causeproof::types::{CounterOp, Fixed, GrowOnlyOp, Growable, RegisterOp, SetOp};
use causeproof::upgrade::{AddedLattice, Upgraded};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::exercise::Input;
use crate::forge::{DOCUMENT, HEADER, Known, Trio, content, seal};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let input = &mut Input(input);
    match input.below(2) {
        0 => drive::<Pump, Open>(input),
        _ => drive::<FixedPump, Trio>(input),
    }
});

trait Subject: Lattice + Debug + Serialize + DeserializeOwned {
    fn op(input: &mut Input<'_>) -> Self::Op;
}

/// Members 0 and 1 are honest, and member 2 gets the edited frames.
fn drive<L: Subject, G: Known>(input: &mut Input<'_>) {
    let resume = |save: &[u8]| StateReplica::<L, G>::resume(save, DOCUMENT, Latest::vouch());
    let [mut ada, mut ben, mut replica] = [0, 1, 2].map(|id| StateReplica::<L, G>::new(DOCUMENT, G::identity(id)));
    while !input.0.is_empty() {
        let before = replica.save().unwrap();
        let (peer, other) = if input.below(2) == 0 { (&mut ada, &ben) } else { (&mut ben, &ada) };
        let refused = match input.below(8) {
            0..3 => {
                // Its quota may be spent.
                let _ = peer.update(L::op(input));
                false
            }
            3 => {
                peer.merge(other.shared()).expect("honest states merge");
                false
            }
            4 => replica.update(L::op(input)).is_err(),
            5 => resume(&seal(&input.edit(content(&before), HEADER), 0)).map(|resumed| replica = resumed).is_err(),
            _ => {
                let frame = seal(&input.edit(content(&peer.shared().to_bytes().unwrap()), HEADER), 0);
                !SharedState::<L, G>::decode(&frame, DOCUMENT).is_ok_and(|state| {
                    assert_eq!(state.to_bytes().unwrap(), frame, "a state has one frame");
                    replica.merge(&state).is_ok()
                })
            }
        };
        let after = replica.save().unwrap();
        assert!(!refused || after == before, "a refusal changes nothing");
        assert_eq!(resume(&after).expect("a replica's own save opens").state(), replica.state());
    }
}

macro_rules! pump {
    ($name:ident, $op:ident, $storage:ty) => {
        product! {
            struct $name {
                mode: LwwRegister<Upgraded<u8, u32, 3>> as Mode,
                seen: GSet<u8, $storage> as Seen,
                spent: TwoPhaseSet<u8, $storage> as Spent,
                alarms: AddWinsSet<u8, $storage> as Alarms,
                levels: LatticeMap<u8, PnCounter<$storage>, $storage> as Levels,
                hours: AddedLattice<GCounter<$storage>, 2> as Hours,
            }
            enum $op;
        }

        impl Subject for $name {
            fn op(input: &mut Input<'_>) -> $op {
                let value = input.below(4) as u8;
                match input.below(9) {
                    0 => $op::Mode(RegisterOp::Write(Upgraded::old(value))),
                    1 => $op::Mode(RegisterOp::Write(Upgraded::new(70_000))),
                    2 => $op::Seen(GSetOp::Add(value)),
                    3 => $op::Spent(SetOp::Add(value)),
                    4 => $op::Spent(SetOp::Remove(value)),
                    5 => $op::Alarms(SetOp::Add(value)),
                    6 => $op::Alarms(SetOp::Remove(value)),
                    7 => $op::Levels(LatticeMapOp::Update(value, CounterOp::Add(i64::from(value) - 2))),
                    _ => $op::Hours(GrowOnlyOp::Add(value.into())),
                }
            }
        }
    };
}

pump!(Pump, PumpOp, Growable);
pump!(FixedPump, FixedPumpOp, Fixed<Trio, 2>);
