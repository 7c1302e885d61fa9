//! Maps of CRDTs, beside their models.

use causeproof::types::{CounterOp, Map, MapOp, NestedCounter, NestedRegister};
use fastrand::Rng;

use crate::agda::{File, integer, shown};
use crate::instances::{Trio, counter_op, instance, register_op};
use crate::op_based::{Cue, Drawn, Instance, OpenFour};

type Counters = Map<u8, NestedCounter>;
type Registers = Map<u8, NestedRegister<u8>>;

/// The names of a map's two operations in the model.
type Names = [&'static str; 2];
const INNERMOST: Names = ["at", "without"];
const OUTER: Names = ["inside", "without-all"];

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let counters = instance("CounterMap", "CounterMap", |rng, _| count(rng), |map| shown(values(map)));
    let registers = instance(
        "RegisterMap",
        "RegisterMap",
        |rng, _| map_op(rng, INNERMOST, |rng| register_op(rng.u8(..))),
        |map: &Registers| shown(map.iter().map(|(key, register)| (key, register.get()))),
    );
    let maps = instance(
        "MapOfMaps",
        "MapOfMaps",
        |rng, _| map_op(rng, OUTER, count),
        |map: &Map<u8, Counters>| shown(map.iter().map(|(key, inner)| (key, values(inner)))),
    );
    Ok(vec![
        Instance { scripts: counter_scripts(), ..counters }.file::<Trio>(rng)?,
        registers.file::<OpenFour>(rng)?,
        maps.file::<Trio>(rng)?,
    ])
}

fn values(map: &Counters) -> Vec<(u8, i128)> {
    map.iter().map(|(key, counter)| (*key, counter.value())).collect()
}

fn count(rng: &mut Rng) -> Drawn<MapOp<u8, CounterOp>> {
    map_op(rng, INNERMOST, counter_op)
}

/// Of the model's three keys the low ones are likelier, so that concurrent operations often meet.
fn map_op<O>(rng: &mut Rng, [update, remove]: Names, inner: fn(&mut Rng) -> Drawn<O>) -> Drawn<MapOp<u8, O>> {
    let key = rng.u8(..3).min(rng.u8(..3));
    if rng.u8(..3) == 0 {
        return (MapOp::Remove(key), vec![format!("{remove} {key}")]);
    }
    let (op, modelled) = inner(rng);
    (MapOp::Update(key, op), modelled.iter().map(|op| format!("{update} {key} ({op})")).collect())
}

/// For three replicas.
fn counter_scripts() -> Vec<Vec<Cue<MapOp<u8, CounterOp>>>> {
    use Cue::{Gets, Writes};
    let add = |amount| (MapOp::Update(0, CounterOp::Add(amount)), vec![format!("at 0 {}", integer(amount))]);
    let remove = || (MapOp::Remove(0), vec!["without 0".into()]);

    // Replica 0 starts its total afresh, and only then gets two removals that mark its earlier total.
    let stale_removals = vec![
        Writes(0, vec![add(1)]),
        Gets(1, 0),
        Writes(1, vec![remove()]),
        Writes(0, vec![add(10)]),
        Gets(2, 0),
        Gets(2, 2),
        Writes(2, vec![remove()]),
        Writes(0, vec![remove(), add(100), add(1000)]),
        Gets(0, 3),
        Gets(0, 1),
    ];
    vec![stale_removals]
}
