//! The plain reads of the state-based types. `histories` has those of the op-based ones.

use causeproof::clock::VectorClock;
use causeproof::crdt::Plain;
use causeproof::product;
use causeproof::replica::{Identity, StateReplica};
use causeproof::types::lattice::*;
use causeproof::types::{CounterOp, GrowOnlyOp, RegisterOp, SetOp};

use crate::mirror::json;
use crate::peers::DOCUMENT;
use crate::subjects::id;

product! {
    struct Status {
        total: GCounter as Total,
        r#type: LwwRegister<String> as Type,
        seen: GSet<u8> as Seen,
        used: TwoPhaseSet<u8> as Used,
        open: AddWinsSet<char> as Open,
        scores: LatticeMap<String, PnCounter> as Scores,
        clock: VectorClock as Clock,
    }
    enum StatusOp;
}

#[test]
fn a_product_of_every_lattice_prints_as_a_person_expects() {
    use StatusOp::*;
    let mut ada = StateReplica::<Status>::new(DOCUMENT, Identity::assume_unused(id(9)));
    assert_eq!(
        json(&ada.state().plain()),
        r#"{"total":0,"type":null,"seen":[],"used":[],"open":[],"scores":{},"clock":{}}"#
    );
    for op in [
        Total(GrowOnlyOp::Add(u64::MAX)),
        Total(GrowOnlyOp::Add(1)),
        Type(RegisterOp::Write("pump".into())),
        Seen(GSetOp::Add(2)),
        Seen(GSetOp::Add(1)),
        Used(SetOp::Add(3)),
        Used(SetOp::Add(4)),
        Used(SetOp::Remove(3)),
        Open(SetOp::Add('a')),
        Open(SetOp::Add('b')),
        Open(SetOp::Remove('b')),
        Scores(LatticeMapOp::Update("ada".into(), CounterOp::Add(-2))),
        Clock(ClockOp::Tick),
    ] {
        ada.update(op).unwrap();
    }
    assert_eq!(
        json(&ada.state().plain()),
        r#"{"total":18446744073709551616,"type":"pump","seen":[1,2],"used":[4],"open":["a"],"scores":{"ada":-2},"clock":{"9":1}}"#
    );
}
