//! An added field, an upgraded value and each stage of a migration are lent only to be read.

use causeproof::crdt::{Author, Delivery};
use causeproof::prelude::*;
use causeproof::types::lattice::PnCounter;
use causeproof::types::{Counter, CounterOp};
use causeproof::upgrade::{Added, AddedLattice, Migrated, Stage, Upgraded};

fn added(field: &mut Added<Counter, 2>, delivery: Delivery<'_>) {
    Counter::effect(field, &5, delivery);
}

fn added_lattice(field: &mut AddedLattice<PnCounter, 2>, author: Author<'_>) {
    let _ = PnCounter::update(field, CounterOp::Add(5), author);
}

fn upgraded(value: &mut Upgraded<u8, u16, 2>) {
    **value = 5;
}

fn migrated(state: &mut Migrated<Counter, Counter, 2>, delivery: Delivery<'_>) {
    if let Stage::Frozen(old) = state.stage() {
        old.effect(&5, delivery);
    }
}

fn main() {}
