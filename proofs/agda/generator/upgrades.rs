//! Three replicas that each start with the earlier of two programs, and may be restarted with the later at any time.

mod fleet;
mod migrations;

use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp, List, ListOp, LwwMap, LwwMapOp, LwwRegister, RegisterOp};
use causeproof::upgrade::{Added, Upgraded};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

use self::fleet::{Drawn, Program, Programs};
use crate::agda::{File, integer, shown};

compose! {
    struct Shelf { items: List<u8> as Items }
    enum ShelfOp;
    enum ShelfEffect;
}

compose! {
    struct CountedShelf { items: List<u8> as Items, total: Added<Counter, 2> as Total }
    enum CountedShelfOp;
    enum CountedShelfEffect;
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tenths(u16);
causeproof::value!(Tenths = "tenths");

impl From<u8> for Tenths {
    fn from(whole: u8) -> Self {
        Self(u16::from(whole) * 10)
    }
}

type Measure = Upgraded<u8, Tenths, 2>;

/// A replica inserts nothing into a list of this length.
const LONGEST: usize = 5;

/// The keys of the map are below this.
const KEYS: u8 = 3;

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let mut transcripts = added_field().transcripts(rng)?;
    transcripts.extend(upgraded_register().transcripts(rng)?);
    transcripts.extend(upgraded_map().transcripts(rng)?);
    transcripts.extend(upgraded_list().transcripts(rng)?);
    transcripts.extend(migrations::transcripts(rng)?);
    Ok(vec![File { name: "Upgrades", models: "Upgrades", transcripts }])
}

fn added_field() -> Programs<Shelf, CountedShelf> {
    let earlier = Program {
        draw: |rng, shelf: &Shelf| {
            let (op, modelled) = list_op(rng, &shelf.items);
            (ShelfOp::Items(op), modelled)
        },
        read: |shelf| shown(&shelf.items),
    };
    let later = Program {
        draw: |rng, shelf: &CountedShelf| {
            if rng.u8(..3) == 0 {
                let (op, modelled) = counter_op(rng);
                (CountedShelfOp::Total(op), format!("inj₂ {modelled}"))
            } else {
                let (op, modelled) = list_op(rng, &shelf.items);
                (CountedShelfOp::Items(op), format!("inj₁ ({modelled})"))
            }
        },
        read: |shelf| format!("{} {}", shown(&shelf.items), shelf.total.value()),
    };
    Programs::new("AddedField", earlier, later)
}

fn upgraded_register() -> Programs<LwwRegister<u8>, LwwRegister<Measure>> {
    let earlier = Program {
        draw: |rng, _| {
            let value = rng.u8(..);
            (RegisterOp::Write(value), value.to_string())
        },
        read: |register: &LwwRegister<u8>| format!("{:?}", register.get()),
    };
    let later = Program {
        draw: |rng, _| {
            let (value, modelled) = measure(rng);
            (RegisterOp::Write(value), modelled)
        },
        read: |register: &LwwRegister<Measure>| format!("{:?}", register.get().map(|value| value.0)),
    };
    Programs::new("UpgradedRegister", earlier, later)
}

fn upgraded_map() -> Programs<LwwMap<u8, u8>, LwwMap<u8, Measure>> {
    let earlier = Program {
        draw: |rng, _| {
            let value = rng.u8(..);
            map_op(rng, (value, value.to_string()))
        },
        read: |map: &LwwMap<u8, u8>| shown((0..KEYS).map(|key| map.get(&key))),
    };
    let later = Program {
        draw: |rng, _| {
            let value = measure(rng);
            map_op(rng, value)
        },
        read: |map: &LwwMap<u8, Measure>| shown((0..KEYS).map(|key| map.get(&key).map(|value| value.0))),
    };
    Programs::new("UpgradedMap", earlier, later)
}

fn upgraded_list() -> Programs<List<u8>, List<Measure>> {
    let earlier = Program { draw: list_op, read: |list| shown(list) };
    let later = Program {
        draw: |rng, list: &List<Measure>| {
            let value = measure(rng);
            edit(rng, list.len(), value)
        },
        read: |list| shown(list.iter().map(|value| value.0)),
    };
    Programs::new("UpgradedList", earlier, later)
}

fn list_op(rng: &mut Rng, list: &List<u8>) -> Drawn<ListOp<u8>> {
    let value = rng.u8(..20);
    edit(rng, list.len(), (value, value.to_string()))
}

fn edit<V>(rng: &mut Rng, len: usize, (value, modelled): Drawn<V>) -> Drawn<ListOp<V>> {
    if rng.usize(..LONGEST) < len {
        let position = rng.usize(..len);
        (ListOp::Delete(position, 1), format!("delete {position}"))
    } else {
        let position = rng.usize(..=len);
        (ListOp::Insert(position, value), format!("insert {position} {modelled}"))
    }
}

fn counter_op(rng: &mut Rng) -> Drawn<CounterOp> {
    let amount = rng.i64(-9..20);
    (CounterOp::Add(amount), integer(amount))
}

fn measure(rng: &mut Rng) -> Drawn<Measure> {
    let value = rng.u8(..);
    if rng.u8(..3) == 0 {
        (Upgraded::new(Tenths(value.into())), format!("(new {value})"))
    } else {
        (Upgraded::old(value), format!("(old {value})"))
    }
}

fn map_op<V>(rng: &mut Rng, (value, modelled): Drawn<V>) -> Drawn<LwwMapOp<u8, V>> {
    let key = rng.u8(..KEYS);
    if rng.u8(..3) == 0 {
        (LwwMapOp::Remove(key), format!("({key} , nothing)"))
    } else {
        (LwwMapOp::Put(key, value), format!("({key} , just {modelled})"))
    }
}
