//! A migration that can be called off, keeps parts, and converts updates that are handed back.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, Redo, Remade, UpdateError};
use causeproof::types::{CounterOp, ItemList, Map, NestedCounter, RemoveWinsMap, Tree};
use causeproof::upgrade::{
    Draft, Irrevocable, MigrateFrom, Migrated, MigrationKind, MigrationOp, Revocable, RevocableOp,
};

use crate::variants;

causeproof::compose! {
    struct Tally { count: NestedCounter as Count }
    enum TallyOp;
    enum TallyEffect;
}

impl MigrateFrom<NestedCounter> for Tally {
    fn migrate(old: &NestedCounter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.keep(|tally| &tally.count, old)
    }

    fn redo_old(&self, op: CounterOp, _: Redo<'_, NestedCounter>) -> Remade<TallyOp> {
        Ok(vec![TallyOp::Count(op)])
    }
}

struct Named;

impl MigrateFrom<Map<u8, NestedCounter>, Named> for Map<u8, Tally> {
    fn migrate(old: &Map<u8, NestedCounter>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.convert(|map| map, old)
    }
}

type Moved = Migrated<NestedCounter, Tally, 2, Revocable>;

const _: fn(&Moved) -> Option<&NestedCounter> = Moved::unmigrated;
const _: fn(&Moved) -> Option<ReplicaId> = Moved::begun_by;
const _: fn(<Moved as Crdt>::Op) -> RevocableOp<CounterOp, TallyOp, 2> = |op| op;
const _: fn(Migrated<NestedCounter, Tally, 2>) -> Migrated<NestedCounter, Tally, 2, Irrevocable> = |one| one;
const _: fn(MigrationOp<u8, u16, 2>) -> RevocableOp<u8, u16, 2> = Into::into;
const _: fn(<Revocable<Named> as MigrationKind>::By) -> Named = |by| by;
const _: fn(<Irrevocable as MigrationKind>::Op<u8, u16, 2>) -> MigrationOp<u8, u16, 2> = |op| op;

#[test]
fn containers_are_migrated_whole() {
    let versions = [
        Migrated::<Map<u8, NestedCounter>, Map<u8, Tally>, 2>::VERSIONS,
        Migrated::<Map<u8, NestedCounter>, Map<u8, Tally>, 2, Revocable<Named>>::VERSIONS,
        Migrated::<RemoveWinsMap<u8, NestedCounter>, RemoveWinsMap<u8, Tally>, 2>::VERSIONS,
        Migrated::<ItemList<NestedCounter>, ItemList<Tally>, 2>::VERSIONS,
        Migrated::<Tree<NestedCounter>, Tree<Tally>, 2>::VERSIONS,
    ];
    assert_eq!(versions.map(|versions| versions.latest()), [2; 5]);
}

#[test]
fn steps_and_errors() {
    let id = ReplicaId::new(1);
    assert_eq!([Revocable::<()>::IS_REVOCABLE, Irrevocable::IS_REVOCABLE], [true, false]);
    variants!(RevocableOp<u8, u16, 2> { Old(1), Begin, Finish, AssumeAllHeardAndFinish, New(1), CallOff, TakeOver });
    variants!(UpdateError { LacksVersion { member: id, version: 2_u8 }, BegunBy(id) });
}

fn _is_a_step(op: RevocableOp<u8, u16, 2>) -> bool {
    match op {
        RevocableOp::Old(_) | RevocableOp::New(_) => false,
        RevocableOp::Begin | RevocableOp::Finish | RevocableOp::AssumeAllHeardAndFinish => true,
        RevocableOp::CallOff | RevocableOp::TakeOver => true,
    }
}
