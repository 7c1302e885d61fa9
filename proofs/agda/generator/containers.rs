//! The remove-wins map, the list of CRDTs, the bounded counter and the semidirect products, beside their models.

use causeproof::clock::{Lamport, ReplicaId};
use causeproof::prelude::*;
use causeproof::types::{
    AddAndMultiply, AddAndReset, Between, BoundedCounter, BoundedOp, Counter, CounterOp, Fixed, Growable, Item, ItemId,
    ItemList, ItemOp, List, MapOp, NumberOp, RemoveWinsMap, ResetOp, Semidirect, Storage,
};
use fastrand::Rng;

use crate::agda::{File, integer, shown};
use crate::instances::{SHORT, Trio, instance, list_op};
use crate::op_based::{Drawn, Instance, OpenFour};

/// The models of these types have no quota, so it is one that no execution fills. A fixed form still reclaims sooner.
type Ample = Fixed<Trio, { 3 * EVENTS }>;
type Bounded<S> = BoundedCounter<Between<LOWER, UPPER>, S>;

const LOWER: i64 = -7;
const UPPER: i64 = 5;
const EVENTS: usize = 60;

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let multiply = |rng: &mut Rng, _: &Semidirect<AddAndMultiply>| match (rng.u8(..3), rng.i64(-9..10)) {
        (0, _) => {
            let factor = [-3, -2, -1, 0, 2, 2, 3][rng.usize(..7)];
            (NumberOp::Multiply(factor), vec![format!("inj₂ {}", integer(factor))])
        }
        (_, amount) => (NumberOp::Add(amount), vec![format!("inj₁ {}", integer(amount))]),
    };
    let reset = |rng: &mut Rng, _: &Semidirect<AddAndReset, Ample>| match (rng.u8(..6), rng.i64(..)) {
        (0, _) => (ResetOp::Reset, vec!["inj₂ _".into()]),
        (_, amount) => (ResetOp::Add(amount), vec![format!("inj₁ {}", integer(amount))]),
    };
    let product = |number: &Semidirect<AddAndMultiply>| number.value().map_or("too great".into(), |n| n.to_string());

    let files = [
        remove_wins_map::<Growable>("RemoveWinsMap").file::<Trio>(rng)?,
        remove_wins_map::<Ample>("FixedRemoveWinsMap").file::<Trio>(rng)?,
        item_list::<Growable>("ItemList").file::<Trio>(rng)?,
        item_list::<Ample>("FixedItemList").file::<Trio>(rng)?,
        // The first rights are replica 0's in the growable form, and are divided in the fixed one.
        bounded::<Growable, 4>("BoundedCounter", "BoundedCounter (7 ∷ []) (5 ∷ [])").file::<OpenFour>(rng)?,
        bounded::<Fixed<Trio>, 3>("FixedBoundedCounter", "BoundedCounter (3 ∷ 2 ∷ 2 ∷ []) (2 ∷ 2 ∷ 1 ∷ [])")
            .file::<Trio>(rng)?,
        brief(instance("AddAndMultiply", "AddAndMultiply", multiply, product)).file::<Trio>(rng)?,
        brief(instance("AddAndReset", "AddAndReset", reset, |sum| sum.value().to_string())).file::<Trio>(rng)?,
    ];
    Ok(files.map(|file| File { models: "Containers", ..file }).into())
}

fn brief<T: Crdt>(instance: Instance<T>) -> Instance<T> {
    Instance { executions: 1, events: EVENTS, ..instance }
}

/// A list starts afresh after a removal, so it diverges if an update is counted that should not be. It starts at a late
/// time, which decides the order of concurrent insertions.
fn remove_wins_map<S: Storage>(name: &'static str) -> Instance<RemoveWinsMap<u8, List<u8>, S>> {
    let draw = |rng: &mut Rng, map: &RemoveWinsMap<u8, List<u8>, S>| {
        let key = u8::from(rng.u8(..3) == 0);
        if rng.u8(..4) == 0 {
            return (MapOp::Remove(key), vec![format!("without {key}")]);
        }
        let (op, modelled) = list_op(rng, map.get(&key).map_or(0, List::len), SHORT);
        (MapOp::Update(key, op), modelled.iter().map(|op| format!("at {key} ({op})")).collect())
    };
    let read = |map: &RemoveWinsMap<u8, List<u8>, S>| shown(map.iter().map(|(key, list)| (key, Vec::from_iter(list))));
    brief(instance(name, name, draw, read))
}

fn item_list<S: Storage>(name: &'static str) -> Instance<ItemList<Counter, S>> {
    let read = |list: &ItemList<Counter, S>| shown(list.iter().map(|(id, count)| (moment(id), count.value())));
    Instance { refuses: true, ..brief(instance(name, "ItemList", |rng, list| item_op(rng, list.len()), read)) }
}

/// An id shows its time and replica only to serde.
pub(crate) fn moment(id: ItemId) -> (u64, u64) {
    let place: Lamport = serde_json::to_value(id).and_then(serde_json::from_value).expect("an id is a logical time");
    (place.time(), place.replica().get())
}

/// Some are out of bounds. Insertions keep the list short, so that concurrent operations often meet.
fn item_op(rng: &mut Rng, len: usize) -> Drawn<ItemOp<CounterOp>> {
    let mut below = |end: usize| if rng.u8(..12) == 0 { end } else { rng.usize(..end.max(1)) };
    let (gap, at, to) = (below(len + 1), below(len), below(len));
    let (op, modelled) = match rng.u8(..6) {
        _ if rng.usize(..SHORT) >= len => (ItemOp::Insert(gap), format!("insert {gap}")),
        // The model counts the item at its old place too.
        0..3 => (ItemOp::Move(Item::At(at), to), format!("move {at} {}", to + usize::from(at < to))),
        3 => (ItemOp::Delete(Item::At(at)), format!("delete {at}")),
        _ => {
            let amount = rng.i64(1..100);
            (ItemOp::Update(Item::At(at), CounterOp::Add(amount)), format!("update {at} {}", integer(amount)))
        }
    };
    (op, vec![modelled])
}

/// The model is a pair of counters with one bound each: the lower, and then the upper.
fn bounded<S: Storage, const MEMBERS: u64>(name: &'static str, model: &'static str) -> Instance<Bounded<S>> {
    let draw = |rng: &mut Rng, _: &Bounded<S>| {
        let (amount, to) = (rng.i64(-3..=3), rng.u64(..MEMBERS));
        let lower = |step: &str, arguments: String| format!("inj₁ ({step}-lower {arguments})");
        let upper = |step: &str, arguments: String| format!("inj₂ ({step}-upper {arguments})");
        let (size, [towards, away]) = (amount.abs(), if amount < 0 { [lower, upper] } else { [upper, lower] });
        if rng.u8(..3) == 0 {
            (BoundedOp::Give(ReplicaId::new(to), amount), vec![towards("give", format!("{to} {size}"))])
        } else {
            (BoundedOp::Add(amount), vec![towards("spend", size.to_string()), away("earn", size.to_string())])
        }
    };
    let read = |counter: &Bounded<S>| {
        let members = (0..MEMBERS).map(ReplicaId::new);
        let down = Vec::from_iter(members.clone().filter_map(|member| counter.rights_to_subtract(member)));
        let up = Vec::from_iter(members.filter_map(|member| counter.rights_to_add(member)));
        format!("{:?}", ((counter.value() - i128::from(LOWER), down), (i128::from(UPPER) - counter.value(), up)))
    };
    Instance { refuses: true, ..brief(instance(name, model, draw, read)) }
}
