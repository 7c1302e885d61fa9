//! Through JSON, which has one `null` for `None`, `()` and NaN, each message and state arrives as sent or is refused.

use std::fmt::Debug;

use causeproof::clock::Tag;
use causeproof::crdt::{Author, Context, Delivery, Invalid, UpdateError, Value};
use causeproof::prelude::*;
use causeproof::replica::{Message, StateReplica};
use causeproof::types::RegisterOp::Write;
use causeproof::types::lattice::{self, AddWinsSet, LatticeMap, LatticeMapOp};
use causeproof::types::*;
use causeproof::upgrade::{Added, AddedLattice, Migrated, MigrationOp, Upgraded};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Arrives,
    Refused,
    Changed,
}
use Outcome::{Arrives, Changed, Refused};

/// Postcard tells apart all that JSON may not, and finds one NaN equal to another.
fn through_json<X: Serialize + DeserializeOwned>(sent: &X) -> Outcome {
    let bytes = |value: &X| postcard::to_slice(value, &mut [0; 512]).unwrap().to_vec();
    match serde_json::to_string(sent).and_then(|json| serde_json::from_str::<X>(&json)) {
        Ok(arrived) if bytes(&arrived) == bytes(sent) => Arrives,
        Ok(_) => Changed,
        Err(_) => Refused,
    }
}

/// What becomes of each message, and of the state after it.
fn op_based<T: Portable>(ops: impl IntoIterator<Item = T::Op>) -> Vec<Outcome> {
    let mut author = replica::<T>(0);
    let send = |op| [through_json(&author.update(op).unwrap()), through_json(author.state())];
    ops.into_iter().flat_map(send).collect()
}

fn state_based<L: Lattice + Serialize + DeserializeOwned>(op: L::Op) -> Vec<Outcome> {
    let mut author = StateReplica::<L>::new(DOCUMENT, identity(0));
    author.update(op).unwrap();
    vec![through_json(author.state())]
}

/// The factors of a product that remembers each value written, and never changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Bare<V>(Option<V>);

impl<V: Value> Factors for Bare<V> {
    type Op = V;
    type First = ();
    type Second = V;
    type Transformed = ();
    type Read = Option<V>;
    const TAG: Tag = Tag::named("bare");

    fn initial() -> Self {
        Self(None)
    }
    fn prepare(&self, value: V) -> Result<Factor<(), V>, UpdateError> {
        Ok(Factor::Second(value))
    }
    fn transform((): &mut (), _: &V) {}
    fn apply_first(&mut self, (): (), _: Context<'_>) {}
    fn apply_second(&mut self, _: &V, _: Context<'_>) {}
    fn read(&self) -> Option<V> {
        self.0.clone()
    }
}

/// A latch that is written as `null` once it has been tripped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Fuse(Option<u8>);

impl Crdt for Fuse {
    type Op = ();
    type Effect = ();
    type View<'a> = bool;
    const TAG: Tag = Tag::named("fuse");

    fn initial() -> Self {
        Self(Some(1))
    }
    fn prepare(&self, (): (), _: Context<'_>) -> Result<(), UpdateError> {
        Ok(())
    }
    fn effect(&mut self, (): &(), _: Delivery<'_>) {
        self.0 = None;
    }
    fn eval(&self) -> bool {
        self.0.is_none()
    }
}

impl Lattice for Fuse {
    type Op = ();
    type View<'a> = bool;
    const TAG: Tag = Tag::named("fuse");

    fn bottom() -> Self {
        Self(Some(1))
    }
    fn update(&mut self, (): (), _: Author<'_>) -> Result<(), UpdateError> {
        self.0 = None;
        Ok(())
    }
    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        Ok(Self(self.0.and(other.0)))
    }
    fn eval(&self) -> bool {
        self.0.is_none()
    }
}

impl<Old> causeproof::upgrade::MigrateFrom<Old> for Fuse {
    fn migrate(_: &Old, new: &mut causeproof::upgrade::Draft<Self>) -> Result<(), UpdateError> {
        new.update(())
    }
}

type Rows = Vec<(&'static str, Vec<Outcome>)>;

fn as_a_value<V: Value + Serialize + DeserializeOwned>(value: V) -> Rows {
    let write = || Write(value.clone());
    let upgraded = Upgraded::<V, V, 2>::new(value.clone());
    vec![
        ("LwwRegister", op_based::<LwwRegister<V>>([write()])),
        ("MvRegister", op_based::<MvRegister<V>>([write()])),
        ("LwwMap", op_based::<LwwMap<u8, V>>([LwwMapOp::Put(1, value.clone()), LwwMapOp::Remove(1)])),
        ("List", op_based::<List<V>>([ListOp::Insert(0, value.clone()), ListOp::InsertAll(0, vec![value.clone()])])),
        ("Map", op_based::<Map<u8, NestedRegister<V>>>([MapOp::Update(1, write()), MapOp::Remove(1)])),
        ("RemoveWinsMap", op_based::<RemoveWinsMap<u8, MvRegister<V>>>([MapOp::Update(1, write())])),
        ("ItemList", op_based::<ItemList<MvRegister<V>>>([ItemOp::Insert(0), ItemOp::Update(0.into(), write())])),
        ("Semidirect", op_based::<Semidirect<Bare<V>>>([value.clone()])),
        ("Added", op_based::<Added<MvRegister<V>, 2>>([write()])),
        ("Migrated", op_based::<Migrated<MvRegister<V>, Fuse, 2>>([MigrationOp::Old(write()), MigrationOp::Begin])),
        ("Upgraded", op_based::<LwwMap<u8, Upgraded<V, V, 2>>>([LwwMapOp::Put(1, upgraded)])),
        ("lattice::LwwRegister", state_based::<AddedLattice<lattice::LwwRegister<V>, 2>>(write())),
    ]
}

fn as_a_key<K: Value + Ord + Serialize + DeserializeOwned>(key: K) -> Rows {
    let add = || SetOp::Add(key.clone());
    vec![
        ("OrSet", op_based::<OrSet<K>>([add()])),
        ("LwwMap", op_based::<LwwMap<K, u8>>([LwwMapOp::Put(key.clone(), 1)])),
        ("Map", op_based::<Map<K, MvRegister<u8>>>([MapOp::Update(key.clone(), Write(1))])),
        ("RemoveWinsMap", op_based::<RemoveWinsMap<K, MvRegister<u8>>>([MapOp::Remove(key.clone())])),
        ("AddWinsSet", state_based::<AddWinsSet<K>>(add())),
        ("TwoPhaseSet", state_based::<lattice::TwoPhaseSet<K>>(add())),
        ("GSet", state_based::<lattice::GSet<K>>(lattice::GSetOp::Add(key.clone()))),
        ("LatticeMap", state_based::<LatticeMap<K, Fuse>>(LatticeMapOp::Update(key.clone(), ()))),
    ]
}

/// The rows in which something has this outcome.
fn with(outcome: Outcome, rows: Rows) -> Vec<&'static str> {
    rows.into_iter().filter(|(_, outcomes)| outcomes.contains(&outcome)).map(|(name, _)| name).collect()
}

#[track_caller]
fn assert_none(outcome: Outcome, tables: Vec<(impl Debug, Rows)>) {
    let found = tables.into_iter().map(|(value, rows)| (value, with(outcome, rows)));
    let found: Vec<_> = found.filter(|(_, names)| !names.is_empty()).collect();
    assert!(found.is_empty(), "{outcome:?}: {found:?}");
}

type Nested = Option<Option<f64>>;

#[test]
fn nothing_arrives_as_something_else() {
    let tables = vec![
        ("()", as_a_value(())),
        ("NaN", as_a_value(f64::NAN)),
        ("infinity", as_a_value(f64::INFINITY)),
        ("None", as_a_value::<Nested>(None)),
        ("Some(None)", as_a_value::<Nested>(Some(None))),
        ("Some(Some(NaN))", as_a_value::<Nested>(Some(Some(f64::NAN)))),
        ("the key None", as_a_key(None::<Option<()>>)),
        ("the key Some(Some(()))", as_a_key(Some(Some(())))),
    ];
    assert_none(Changed, tables);
}

#[test]
fn only_a_null_inside_an_option_is_refused() {
    let tables = vec![
        ("1.5", as_a_value(1.5)),
        ("Some(Some(1.5))", as_a_value::<Nested>(Some(Some(1.5)))),
        ("the key None", as_a_key(None::<Option<()>>)),
    ];
    assert_none(Refused, tables);
    assert_eq!(with(Refused, as_a_value(())), ["LwwMap", "RemoveWinsMap", "Upgraded"]);
}

#[test]
fn a_part_whose_state_or_effect_is_null_does_not_arrive_as_absent() {
    let finish = [MigrationOp::Begin, MigrationOp::AssumeAllHeardAndFinish, MigrationOp::New(())];
    let rows = vec![
        ("RemoveWinsMap", op_based::<RemoveWinsMap<u8, Fuse>>([MapOp::Update(1, ())])),
        ("ItemList", op_based::<ItemList<Fuse>>([ItemOp::Insert(0), ItemOp::Update(0.into(), ())])),
        ("Added", op_based::<Added<Fuse, 2>>([()])),
        ("Migrated", op_based::<Migrated<Fuse, Fuse, 2>>([MigrationOp::Old(())].into_iter().chain(finish))),
        ("AddedLattice", state_based::<AddedLattice<Fuse, 2>>(())),
    ];
    assert_none(Changed, vec![("a fuse", rows)]);
}

compose! {
    struct Shelf { stock: NestedCounter as Stock, labels: Added<OrSet<u8>, 2> as Labels }
    enum ShelfOp;
    enum ShelfEffect;
}

#[test]
fn the_removal_of_an_added_field_arrives_whether_or_not_it_holds_anything() {
    for op in [ShelfOp::Labels(SetOp::Add(4)), ShelfOp::Stock(CounterOp::Add(1))] {
        assert_eq!(op_based::<Map<u8, Shelf>>([MapOp::Update(1, op), MapOp::Remove(1)]), [Arrives; 4]);
    }
}

#[test]
fn a_removal_keeps_its_form() {
    let removal = replica::<LwwMap<u8, ()>>(0).update(LwwMapOp::Remove(1)).unwrap();
    let json = serde_json::to_value(&removal).unwrap();
    assert_eq!(json["body"].to_string(), r#"{"one":{"key":1,"time":1,"value":null}}"#);
    assert_eq!(serde_json::from_value::<Message<_>>(json).unwrap(), removal);
}
