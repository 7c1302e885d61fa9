//! A read names the fields of each declared struct in it, however deep the struct lies.

use causeproof::check::{OpBased, StateBased};
use causeproof::crdt::UpdateError;
use causeproof::types::lattice::{GCounter, LatticeMap, LatticeMapOp};
use causeproof::types::{GrowOnlyOp, ItemList, ItemOp, Map, MapOp, OrSet, RemoveWinsMap, SetOp};
use causeproof::upgrade::{Added, AddedLattice, Draft, MigrateFrom, Migrated, MigrationOp};
use causeproof::{compose, product};

use crate::{Careless, failure};

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Panel {
        alarms: OrSet<u8> as Alarms,
        r#type: Careless as Type,
    }
    enum PanelOp;
    #[derive(Eq, Hash)]
    enum PanelEffect;
}

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Unit {
        alarms: OrSet<u8> as Alarms,
    }
    enum UnitOp;
    #[derive(Eq, Hash)]
    enum UnitEffect;
}

product! {
    #[derive(Eq, Hash)]
    struct Totals {
        trips: GCounter as Trips,
    }
    enum TotalsOp;
}

/// The first step of the counterexample to "no replica makes an update".
macro_rules! first_step {
    ($checker:expr) => {
        failure($checker.invariant("idle", |all| all[0].made == 0)).to_string().lines().nth(1).unwrap().to_owned()
    };
}

#[test]
fn the_steps_and_the_explanation_name_the_fields() {
    let expected = "\
Property 4 (concurrent messages commute) fails on the reliable causal network after 2 steps:
  1. r0 does Type(1) and reads Panel { alarms: {}, type: 1 }
  2. r0 sends m1: Type(1) (r0#1)
At r1: its own next Type(2) and r0#1 are concurrent. \
In that order they read Panel { alarms: {}, type: 1 }, and in the other Panel { alarms: {}, type: 2 }.";
    assert_eq!(failure(OpBased::<Panel>::checker([PanelOp::Type(1), PanelOp::Type(2)])).to_string(), expected);
}

#[test]
fn a_struct_in_a_container_names_its_fields() {
    let add = || UnitOp::Alarms(SetOp::Add(4));
    for step in [
        first_step!(OpBased::<Map<u8, Unit>>::checker([MapOp::Update(7, add())])),
        first_step!(OpBased::<RemoveWinsMap<u8, Unit>>::checker([MapOp::Update(7, add())])),
    ] {
        assert!(step.ends_with("reads {7: Unit { alarms: {4} }}"), "{step}");
    }
    let step = first_step!(OpBased::<ItemList<Unit>>::checker([ItemOp::Insert(0)]));
    assert!(step.ends_with(": Unit { alarms: {} }}"), "{step}");

    let trip = LatticeMapOp::Update(7, TotalsOp::Trips(GrowOnlyOp::Add(1)));
    let step = first_step!(StateBased::<LatticeMap<u8, Totals>>::checker([trip]));
    assert!(step.ends_with("reads {7: Totals { trips: 1 }}"), "{step}");
}

impl MigrateFrom<Unit> for Careless {
    const ORDERED_DIGEST: bool = true;

    fn migrate(_: &Unit, _: &mut Draft<Self>) -> Result<(), UpdateError> {
        Ok(())
    }
}

#[test]
fn an_upgraded_struct_names_its_fields() {
    let step = first_step!(OpBased::<Added<Unit, 2>>::checker([UnitOp::Alarms(SetOp::Add(4))]));
    assert!(step.ends_with("reads Unit { alarms: {4} }"), "{step}");
    let step = first_step!(OpBased::<Migrated<Unit, Careless, 2>>::checker([MigrationOp::Begin]));
    assert!(step.ends_with("reads Frozen(Unit { alarms: {} })"), "{step}");
    let step = first_step!(StateBased::<AddedLattice<Totals, 2>>::checker([TotalsOp::Trips(GrowOnlyOp::Add(1))]));
    assert!(step.ends_with("reads Totals { trips: 1 }"), "{step}");
}
