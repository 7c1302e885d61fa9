//! Versions of a data type.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, Invalid, Lattice, MAX_VERSION, Removable, UpdateError, Value, ValueError, Versions};
use causeproof::node::{Node, NodeError};
use causeproof::schedule::{Driver, Schedule, Turn};
use causeproof::types::lattice::GCounter;
use causeproof::types::{Counter, CounterOp, NestedCounter};
use causeproof::upgrade::{
    Added, AddedEffect, AddedLattice, AddedRemoval, Draft, MigrateFrom, Migrated, MigrationChange, MigrationEffect,
    MigrationOp, Stage, Upgraded,
};
use causeproof::wire::DecodeError;

use crate::variants;

causeproof::compose! {
    struct Tally { count: Counter as Count }
    enum TallyOp;
    enum TallyEffect;
}

impl MigrateFrom<Counter> for Tally {
    fn migrate(_: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let _: &Self = new.state();
        new.update(TallyOp::Count(CounterOp::Add(1)))
    }
}

type Field = Added<NestedCounter, 2>;
type Wider = Upgraded<u8, u16, 3>;
type Moved = Migrated<Counter, Tally, 4>;

const _: fn(&Field) -> &NestedCounter = |field| field;
const _: fn(<Field as Crdt>::Op) -> CounterOp = |op| op;
const _: fn(<Field as Crdt>::Effect) -> AddedEffect<<NestedCounter as Crdt>::Effect, 2> = |effect| effect;
const _: fn(<Field as Removable>::Removal) -> AddedRemoval<<NestedCounter as Removable>::Removal, 2> = |one| one;
const _: fn(&AddedLattice<GCounter, 2>) -> &GCounter = |field| field;

const _: for<'a> fn(&'a Moved) -> Stage<&'a Counter, &'a Tally> = Moved::stage;
const _: fn(&Moved) -> Option<&Tally> = Moved::migrated;
const _: fn(<Moved as Crdt>::Op) -> MigrationOp<CounterOp, TallyOp, 4> = |op| op;
const _: fn(<Moved as Crdt>::Effect) -> MigrationEffect<<Counter as Crdt>::Effect, TallyEffect, 4> = |effect| effect;

const _: fn(&Node<Counter>, ReplicaId) -> u8 = Node::version_of;
const _: fn(&Node<Counter>) -> u8 = Node::common_version;
const _: fn(&Node<Counter>) -> Result<Vec<u8>, NodeError> = Node::summary_with_versions;

#[expect(dead_code, reason = "only its types matter")]
fn common_versions<S: Schedule, R>(driver: &Driver<Counter, S, R>, turn: &Turn<'_, Counter, S>) -> [u8; 2] {
    [driver.common_version(), turn.common_version()]
}

#[test]
fn versions() {
    const BOTH: Versions = Versions::FIRST.with(Field::VERSIONS).with(<Wider as Value>::VERSIONS);
    let all = [Versions::FIRST, <AddedLattice<GCounter, 2> as Lattice>::VERSIONS, BOTH, Moved::VERSIONS];
    assert_eq!((all.map(|versions| versions.latest()), MAX_VERSION), ([1, 2, 3, 4], 100_u8));
}

#[test]
fn an_upgraded_value() {
    let (old, new): (Wider, Wider) = (Upgraded::old(7_u8), Upgraded::new(7_u16));
    assert_eq!(old, new);
    assert_eq!((*old, new.into_inner()), (7_u16, 7_u16));
}

#[test]
fn steps_and_errors() {
    variants!(Stage<u8, u16> { Old(1), Frozen(1), New(1) });
    variants!(MigrationOp<u8, u16, 2> { Old(1), Begin, Finish, AssumeAllHeardAndFinish, New(1) });
    variants!(MigrationChange<u8, u16> { Old(1), Entered(Stage::Frozen(())), New(1) });
    variants!(DecodeError { NewerVersion { found: 2_u8, known: 1_u8 }, OtherVersion(2_u8) });
    variants!(UpdateError { NotStable { awaiting: Some(ReplicaId::new(1)) }, OtherStage });
    variants!(ValueError { Unversioned, Changed });
    variants!(Invalid { Migration, Stamp });
}
