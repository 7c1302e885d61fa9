//! Each data type in the terms of the model. A read also checks that all of a type's readers agree.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::hash::Hash;

use causeproof::clock::Declared;
use causeproof::crdt::Removable;
use causeproof::prelude::*;
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::model::{Model, Op, Read, Register};
use crate::naive_list::NaiveList;

group!(pub(crate) Trio { Ada, Ben, Cy });

pub(crate) type Quota<const QUOTA: usize> = Fixed<Trio, QUOTA>;

pub(crate) trait Subject: Portable + Eq + Hash + Debug {
    fn model() -> Model;
    fn op(op: &Op) -> Self::Op;
    fn inspect(&self) -> Read;
}

pub(crate) trait Room: Storage {
    const LIMIT: Option<usize>;
}

impl Room for Growable {
    const LIMIT: Option<usize> = None;
}

impl<G: Declared, const QUOTA: usize> Room for Fixed<G, QUOTA> {
    const LIMIT: Option<usize> = Some(QUOTA);
}

/// Takes an operation apart, and panics if it is for another type.
macro_rules! translate {
    ($op:ident: $($pattern:pat => $result:expr),+ $(,)?) => {
        match $op {
            $($pattern => $result,)+
            other => panic!("{other:?} is for another type"),
        }
    };
}

/// Keys to look up: the lowest few, and the neighbours of some that are present.
fn probes<'a>(keys: impl Iterator<Item = &'a u32>) -> impl Iterator<Item = u32> {
    (0..4).chain(keys.step_by(5).flat_map(|key| [*key, key + 1]))
}

impl Subject for Counter {
    fn model() -> Model {
        Model::Counter { signed: true, adds: Vec::new() }
    }
    fn op(op: &Op) -> CounterOp {
        translate!(op: Op::Add(amount) => CounterOp::Add(*amount))
    }
    fn inspect(&self) -> Read {
        assert_eq!(self.eval(), self.value());
        Read::Number(self.value())
    }
}

impl Subject for GrowOnlyCounter {
    fn model() -> Model {
        Model::Counter { signed: false, adds: Vec::new() }
    }
    fn op(op: &Op) -> GrowOnlyOp {
        translate!(op: Op::Add(amount) => GrowOnlyOp::Add(amount.unsigned_abs()))
    }
    fn inspect(&self) -> Read {
        assert_eq!(self.eval(), self.value());
        Read::Number(self.value().try_into().unwrap())
    }
}

impl<S: Room> Subject for NestedCounter<S> {
    fn model() -> Model {
        Counter::model()
    }
    fn op(op: &Op) -> CounterOp {
        Counter::op(op)
    }
    fn inspect(&self) -> Read {
        assert_eq!(self.eval(), self.value());
        Read::Number(self.value())
    }
}

impl Subject for LwwRegister<u32> {
    fn model() -> Model {
        Model::Register { kind: Register::Lww, writes: Vec::new() }
    }
    fn op(op: &Op) -> RegisterOp<u32> {
        translate!(op: Op::Write(value) => RegisterOp::Write(*value))
    }
    fn inspect(&self) -> Read {
        assert_eq!(self.eval(), self.get());
        Read::Values(self.get().into_iter().copied().collect())
    }
}

impl<S: Room> Subject for NestedRegister<u32, S> {
    fn model() -> Model {
        Model::Register { kind: Register::Nested, writes: Vec::new() }
    }
    fn op(op: &Op) -> RegisterOp<u32> {
        LwwRegister::op(op)
    }
    fn inspect(&self) -> Read {
        assert_eq!(self.eval(), self.get());
        Read::Values(self.get().into_iter().copied().collect())
    }
}

impl<S: Room> Subject for MvRegister<u32, S> {
    fn model() -> Model {
        Model::Register { kind: Register::Multi, writes: Vec::new() }
    }
    fn op(op: &Op) -> RegisterOp<u32> {
        LwwRegister::op(op)
    }
    fn inspect(&self) -> Read {
        let values: Vec<u32> = self.eval().copied().collect();
        assert_eq!((self.len(), self.is_empty()), (values.len(), values.is_empty()));
        assert!(probes(values.iter()).all(|value| self.contains(&value) == values.contains(&value)));
        Read::Values(values)
    }
}

/// A reading's round is made from its value, so rounds go down as often as up.
impl<S: Room> Subject for Readings<u32, S> {
    fn model() -> Model {
        Model::Register { kind: Register::PerAuthor, writes: Vec::new() }
    }
    fn op(op: &Op) -> ReadingsOp<u32> {
        translate!(op: Op::Write(value) => ReadingsOp::Report { round: !u64::from(*value), value: *value })
    }
    fn inspect(&self) -> Read {
        for (member, reading) in self {
            assert_eq!((self.get(member), reading.round), (Some(reading), !u64::from(reading.value)));
        }
        let values: Vec<u32> = self.eval().map(|(_, reading)| reading.value).collect();
        assert_eq!((self.len(), self.is_empty()), (values.len(), values.is_empty()));
        Read::Values(values)
    }
}

impl<S: Room> Subject for OrSet<u32, S> {
    fn model() -> Model {
        Model::Set { quota: S::LIMIT, adds: BTreeMap::new() }
    }
    fn op(op: &Op) -> SetOp<u32> {
        translate!(op: Op::Include(key) => SetOp::Add(*key), Op::Remove(key) => SetOp::Remove(*key))
    }
    fn inspect(&self) -> Read {
        let set: BTreeSet<u32> = self.into_iter().copied().collect();
        assert_eq!((self.len(), self.is_empty()), (set.len(), set.is_empty()));
        assert!(probes(set.iter()).all(|key| self.contains(&key) == set.contains(&key)));
        Read::Values(self.eval().copied().collect())
    }
}

impl<S: Room> Subject for LwwMap<u32, u32, S> {
    fn model() -> Model {
        Model::LwwMap { quota: S::LIMIT, time: 0, writes: BTreeMap::new() }
    }
    fn op(op: &Op) -> LwwMapOp<u32, u32> {
        translate!(op: Op::Put(key, value) => LwwMapOp::Put(*key, *value), Op::Remove(key) => LwwMapOp::Remove(*key))
    }
    fn inspect(&self) -> Read {
        let map: BTreeMap<&u32, &u32> = self.into_iter().collect();
        assert_eq!((self.len(), self.is_empty()), (map.len(), map.is_empty()));
        for key in probes(self.keys()) {
            assert_eq!((self.get(&key), self.contains_key(&key)), (map.get(&key).copied(), map.contains_key(&key)));
        }
        Read::Entries(self.eval().map(|(key, value)| (*key, Read::Number((*value).into()))).collect())
    }
}

impl<V, S: Room> Subject for Map<u32, V, S>
where
    V: Subject + Removable<Removal: serde::Serialize + serde::de::DeserializeOwned>,
{
    fn model() -> Model {
        Model::Map { quota: S::LIMIT, empty: Box::new(V::model()), values: BTreeMap::new() }
    }
    fn op(op: &Op) -> MapOp<u32, V::Op> {
        translate!(op: Op::At(key, op) => MapOp::Update(*key, V::op(op)), Op::Remove(key) => MapOp::Remove(*key))
    }
    fn inspect(&self) -> Read {
        let keys: Vec<u32> = self.keys().copied().collect();
        assert_eq!((self.len(), self.is_empty()), (keys.len(), keys.is_empty()));
        assert!(probes(keys.iter()).all(|key| self.contains_key(&key) == keys.binary_search(&key).is_ok()));
        Read::Entries(keys.iter().map(|key| (*key, self.get(key).unwrap().inspect())).collect())
    }
}

macro_rules! list {
    ([$($parameters:tt)*] $storage:ty) => {
        impl<$($parameters)*> Subject for List<u32, $storage> {
            fn model() -> Model {
                Model::List(NaiveList::new(<$storage>::LIMIT))
            }
            fn op(op: &Op) -> Self::Op {
                translate!(op:
                    Op::Insert(position, values) => match values[..] {
                        [value] if value % 4 > 0 => ListOp::Insert(*position, value),
                        _ => ListOp::InsertAll(*position, values.iter().copied().collect()),
                    },
                    Op::Delete(position, count) => ListOp::Delete(*position, *count),
                )
            }
            fn inspect(&self) -> Read {
                let values: Vec<u32> = self.eval().copied().collect();
                assert_eq!((self.len(), self.is_empty()), (values.len(), values.is_empty()));
                assert!((0..=values.len()).rev().step_by(7).all(|at| self.get(at) == values.get(at)));
                Read::Values(values)
            }
        }
    };
}

list!([] Growable);
list!([G: Declared, const QUOTA: usize] Fixed<G, QUOTA>);

impl Subject for Text {
    fn model() -> Model {
        Model::List(NaiveList::new(None))
    }
    fn op(op: &Op) -> TextOp {
        let text = |values: &[u32]| values.iter().map(|value| char::from_u32(*value).unwrap()).collect::<String>();
        translate!(op:
            Op::Insert(position, values) => TextOp::insert(*position, &text(values)),
            Op::Delete(position, count) => TextOp::delete(*position, *count),
        )
    }
    fn inspect(&self) -> Read {
        let characters: Vec<char> = self.eval().collect();
        let (text, len) = (String::from_iter(&characters), characters.len());
        assert_eq!((self.len(), self.is_empty(), self.to_string()), (len, len == 0, text.clone()));
        assert!(*self == *text && self.chunks().all(|chunk| !chunk.is_empty()));
        assert!((0..=len).rev().step_by(7).all(|at| self.get(at) == characters.get(at).copied()));
        assert!(self.chars_from(len / 3).eq(characters[len / 3..].iter().copied()));
        Read::Values(characters.into_iter().map(u32::from).collect())
    }
}

macro_rules! composed {
    ($($name:ident, $op:ident, $effect:ident { $($place:literal $field:ident: $type:ty as $variant:ident),+ })+) => {$(
        compose! {
            #[derive(PartialEq, Eq, Hash)]
            pub(crate) struct $name { $($field: $type as $variant),+ }
            pub(crate) enum $op;
            pub(crate) enum $effect;
        }

        impl Subject for $name {
            fn model() -> Model {
                Model::Struct(vec![$(<$type>::model()),+])
            }
            fn op(op: &Op) -> $op {
                translate!(op: $(Op::At($place, op) => $op::$variant(<$type>::op(op))),+)
            }
            fn inspect(&self) -> Read {
                Read::Entries(vec![$(($place, self.$field.inspect())),+])
            }
        }
    )+};
}

composed! {
    Record, RecordOp, RecordEffect {
        0 hits: NestedCounter as Hits,
        1 owner: MvRegister<u32> as Owner,
        2 tags: OrSet<u32> as Tags
    }
    FixedRecord, FixedRecordOp, FixedRecordEffect {
        0 hits: NestedCounter<Quota<1>> as Hits,
        1 owner: MvRegister<u32, Quota<1>> as Owner,
        2 tags: OrSet<u32, Quota<2>> as Tags
    }
    Panel, PanelOp, PanelEffect {
        0 mode: LwwRegister<u32> as Mode,
        1 route: List<u32> as Route,
        2 limits: LwwMap<u32, u32> as Limits,
        3 record: Record as Record
    }
    FixedPanel, FixedPanelOp, FixedPanelEffect {
        0 mode: LwwRegister<u32> as Mode,
        1 route: List<u32, Quota<5>> as Route,
        2 limits: LwwMap<u32, u32, Quota<2>> as Limits,
        3 record: FixedRecord as Record
    }
}
