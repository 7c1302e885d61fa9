//! Each data type in the terms of the reference, and two structs that hold them all.

use causeproof::clock::{ReplicaId, Tag};
use causeproof::crdt::{Context, Delivery, MaxBytes, Observe, Plain, Removable, Report, UpdateError};
use causeproof::prelude::*;
use causeproof::types::*;
use serde::{Deserialize, Serialize, Serializer};

use crate::mirror::Mirrored;
use crate::reference::{Op, Shape};

group!(pub(crate) Trio { Ada, Ben, Cy });

type Quota<const QUOTA: usize> = Fixed<Trio, QUOTA>;

pub(crate) trait Subject: Mirrored {
    fn shape() -> Shape;
    fn op(op: &Op) -> Self::Op;
}

/// A struct, of which a history uses one field.
pub(crate) trait Document: Mirrored + Serialize + serde::de::DeserializeOwned {
    fn fields() -> Vec<(&'static str, Shape)>;
    fn op(field: &str, op: &Op) -> Self::Op;
}

pub(crate) trait Room: Storage {
    const LIMIT: usize = usize::MAX;
    const SHARERS: i64 = 1;
}

impl Room for Growable {}

impl<const QUOTA: usize> Room for Quota<QUOTA> {
    const LIMIT: usize = QUOTA;
    const SHARERS: i64 = 3;
}

pub(crate) fn id(member: usize) -> ReplicaId {
    ReplicaId::new(member as u64)
}

/// A user's own type, with as few methods as can be.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Peak(i64);

impl Crdt for Peak {
    type Op = i64;
    type Effect = i64;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("peak");
    const MAX_BYTES: MaxBytes = MaxBytes::new(10, 10, 10);

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, level: i64, _: Context<'_>) -> Result<i64, UpdateError> {
        Ok(level)
    }
    fn effect(&mut self, level: &i64, _: Delivery<'_>) {
        self.0 = self.0.max(*level);
    }
    fn eval(&self) -> i64 {
        self.0
    }
}

impl Observe for Peak {
    type Change = i64;

    fn diff(&self, later: &Self, report: Report<'_, i64>) {
        if self.0 != later.0 {
            report(None, later.0);
        }
    }
}

impl Plain for Peak {
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_i64(self.0)
    }
}

macro_rules! subjects {
    ($([$($parameters:tt)*] $type:ty = $shape:expr, { $($pattern:pat => $result:expr),+ $(,)? })+) => {$(
        impl<$($parameters)*> Subject for $type {
            fn shape() -> Shape {
                $shape
            }
            fn op(op: &Op) -> Self::Op {
                match op {
                    $($pattern => $result,)+
                    other => panic!("{other:?} is for another type"),
                }
            }
        }
    )+};
}

pub(crate) trait Ends: Bounds {
    const ENDS: [Option<i64>; 2];
}

impl Ends for AtLeast<0> {
    const ENDS: [Option<i64>; 2] = [Some(0), None];
}

impl Ends for AtMost<7> {
    const ENDS: [Option<i64>; 2] = [None, Some(7)];
}

impl Ends for Between<-4, 11> {
    const ENDS: [Option<i64>; 2] = [Some(-4), Some(11)];
}

/// One of a few small numbers, from each byte of a seed.
fn part(seed: &u64, at: usize, limit: u8) -> u8 {
    seed.to_le_bytes()[at] % limit
}

fn edit<P>(seed: &u64) -> ListOp<u8, P> {
    match part(seed, 0, 5) {
        0 | 1 => ListOp::Delete(part(seed, 1, 3).into(), part(seed, 2, 4).into()),
        _ => ListOp::Insert(part(seed, 1, 4).into(), part(seed, 2, 99)),
    }
}

subjects! {
    [] Peak = Shape::Peak, { Op::Add(level) => *level }
    [] Text = Shape::Text, {
        Op::Type(at, text) => TextOp::insert(*at, text),
        Op::Erase(at, count) => TextOp::delete(*at, *count),
    }
    [const N: usize, S: RingStorage] RingLog<u8, N, S> = Shape::Ring(N), { Op::Append(event) => RingLogOp::Append(*event) }
    [B: Ends, S: Room] BoundedCounter<B, S> = Shape::Bounded(B::ENDS, S::SHARERS), {
        Op::Add(amount) => BoundedOp::Add(*amount),
        Op::Give(to, amount) => BoundedOp::Give(id(*to), *amount),
        Op::Claim(of) => BoundedOp::Claim(id(*of)),
        Op::Recover(of) => BoundedOp::Recover(id(*of)),
    }
    [S: Room] Semidirect<AddAndMultiply, S> = Shape::Scaled(S::LIMIT), {
        Op::Add(amount) => NumberOp::Add(*amount),
        Op::Multiply(by) => NumberOp::Multiply(*by),
    }
    [S: Room] Semidirect<AddAndReset, S> = Shape::Reset(S::LIMIT), {
        Op::Add(amount) => ResetOp::Add(*amount),
        Op::Multiply(0) => ResetOp::Reset,
    }
    [V: Subject, S: Room] RemoveWinsMap<u8, V, S> = Shape::Map(S::LIMIT, Box::new(V::shape())), {
        Op::At(key, op) => MapOp::Update(*key, V::op(op)),
        Op::Remove(key) => MapOp::Remove(*key),
    }
    [V: Subject, S: Room] ItemList<V, S> = Shape::Items(S::LIMIT, Box::new(V::shape())), {
        Op::Insert(at) => ItemOp::Insert(*at),
        Op::Move(from, to) => ItemOp::Move(Item::At(*from), *to),
        Op::Edit(at, op) => ItemOp::Update(Item::At(*at), V::op(op)),
        Op::Delete(at) => ItemOp::Delete(Item::At(*at)),
    }

    [] Counter = Shape::Other, { Op::Other(seed) => CounterOp::Add(i64::from(part(seed, 0, 5)) - 2) }
    [S: Room] NestedCounter<S> = Shape::Other, { op @ Op::Other(_) => <Counter as Subject>::op(op) }
    [] GrowOnlyCounter = Shape::Other, { Op::Other(seed) => GrowOnlyOp::Add(part(seed, 0, 3).into()) }
    [] LwwRegister<u8> = Shape::Other, { Op::Other(seed) => RegisterOp::Write(part(seed, 0, 3)) }
    [S: Room] NestedRegister<u8, S> = Shape::Other, { Op::Other(seed) => RegisterOp::Write(part(seed, 0, 3)) }
    [S: Room] MvRegister<u8, S> = Shape::Other, { Op::Other(seed) => RegisterOp::Write(part(seed, 0, 3)) }
    [S: Room] Readings<u8, S> = Shape::Other, {
        Op::Other(seed) => ReadingsOp::Report { round: part(seed, 0, 2).into(), value: part(seed, 1, 2) },
    }
    [] List<u8> = Shape::Other, { Op::Other(seed) => edit(seed) }
    [] List<u8, Quota<4>> = Shape::Other, { Op::Other(seed) => edit(seed) }
    [S: Room] OrSet<u8, S> = Shape::Other, {
        Op::Other(seed) => [SetOp::Add, SetOp::Remove][usize::from(part(seed, 0, 2))](part(seed, 1, 3)),
    }
    [S: Room] LwwMap<u8, u8, S> = Shape::Other, {
        Op::Other(seed) => match part(seed, 0, 4) {
            3 => LwwMapOp::Remove(part(seed, 1, 3)),
            value => LwwMapOp::Put(part(seed, 1, 3), value),
        },
    }
    [V: Subject + Removable, S: Room] Map<u8, V, S> = Shape::Other, {
        Op::Other(seed) => match part(seed, 0, 5) {
            0 => MapOp::Remove(part(seed, 1, 2)),
            _ => MapOp::Update(part(seed, 1, 2), V::op(&Op::Other(seed >> 16))),
        },
    }
}

macro_rules! document {
    ($name:ident, $op:ident, $effect:ident, $change:ident, $mirror:ident { $($field:ident: $type:ty as $variant:ident,)+ }) => {
        compose! {
            pub(crate) struct $name { $(pub(crate) $field: $type as $variant),+ }
            pub(crate) enum $op;
            pub(crate) enum $effect;
            pub(crate) enum $change;
        }

        #[derive(Clone, Serialize)]
        pub(crate) struct $mirror { $($field: <$type as Mirrored>::Mirror),+ }

        impl Mirrored for $name {
            type Mirror = $mirror;

            fn blank() -> $mirror {
                $mirror { $($field: <$type>::blank()),+ }
            }
            fn follow(mirror: &mut $mirror, change: $change) {
                match change {
                    $($change::$variant(change) => <$type>::follow(&mut mirror.$field, change),)+
                }
            }
        }

        impl Document for $name {
            fn fields() -> Vec<(&'static str, Shape)> {
                vec![$((stringify!($field), <$type>::shape())),+]
            }
            fn op(field: &str, op: &Op) -> $op {
                match field {
                    $(stringify!($field) => $op::$variant(<$type as Subject>::op(op)),)+
                    _ => panic!("there is no {field}"),
                }
            }
        }
    };
}

document!(Roomy, RoomyOp, RoomyEffect, RoomyChange, RoomyMirror {
    notes: RemoveWinsMap<u8, Text> as Notes,
    peaks: ItemList<Peak> as Peaks,
    deep: ItemList<RemoveWinsMap<u8, ItemList<Text>>> as Deep,
    stock: BoundedCounter<AtLeast<0>> as Stock,
    budget: BoundedCounter<Between<-4, 11>> as Budget,
    scaled: Semidirect<AddAndMultiply> as Scaled,
    reset: Semidirect<AddAndReset> as Reset,
    log: RingLog<u8, 4> as Log,
    speeds: Map<u8, Readings<u8>> as Speeds,
    text: Text as Text,
    count: Counter as Count,
    total: GrowOnlyCounter as Total,
    mode: LwwRegister<u8> as Mode,
    owner: MvRegister<u8> as Owner,
    limits: LwwMap<u8, u8> as Limits,
    list: List<u8> as List,
    alarms: OrSet<u8> as Alarms,
    sets: Map<u8, Map<u8, OrSet<u8>>> as Sets,
    hits: Map<u8, NestedCounter> as Hits,
    states: Map<u8, NestedRegister<u8>> as States,
});

document!(Tight, TightOp, TightEffect, TightChange, TightMirror {
    caps: RemoveWinsMap<u8, BoundedCounter<AtMost<7>, Quota<1>>, Quota<2>> as Caps,
    peaks: ItemList<Peak, Quota<3>> as Peaks,
    deep: RemoveWinsMap<u8, ItemList<Semidirect<AddAndReset, Quota<1>>, Quota<2>>, Quota<1>> as Deep,
    budget: BoundedCounter<Between<-4, 11>, Quota<1>> as Budget,
    scaled: Semidirect<AddAndMultiply, Quota<2>> as Scaled,
    logs: RemoveWinsMap<u8, RingLog<u8, 2, Quota<1>>, Quota<2>> as Logs,
    speed: Readings<u8, Quota<1>> as Speed,
    owner: MvRegister<u8, Quota<1>> as Owner,
    limits: LwwMap<u8, u8, Quota<2>> as Limits,
    list: List<u8, Quota<4>> as List,
    sets: Map<u8, OrSet<u8, Quota<2>>, Quota<2>> as Sets,
});
