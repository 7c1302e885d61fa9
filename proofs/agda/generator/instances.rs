//! Each op-based type that has a proof, beside its model.

use causeproof::prelude::*;
use causeproof::types::{
    Counter, CounterOp, Fixed, GrowOnlyCounter, GrowOnlyOp, Growable, List, ListOp, LwwMap, LwwMapOp, LwwRegister,
    MvRegister, OrSet, RegisterOp, SetOp, Storage, Text, TextOp,
};
use fastrand::Rng;

use crate::agda::{DOMAIN, File, integer, maybe, shown};
use crate::op_based::{Cue, Drawn, Instance, OpenFour};

group!(Duo { First, Second });
group!(pub(crate) Trio { Left, Centre, Right });

compose! {
    struct Both {
        count: Counter as Count,
        items: List<u8> as Items,
    }
    enum BothOp;
    enum BothEffect;
}

const LIST_QUOTA: usize = 3;
/// In a short sequence, concurrent edits often meet.
pub(crate) const SHORT: usize = 4;
/// A long one outgrows a leaf of the library's tree.
const LONG: usize = 200;

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let grow = |rng: &mut Rng, _: &GrowOnlyCounter| {
        let amount = rng.u64(..);
        (GrowOnlyOp::Add(amount), vec![amount.to_string()])
    };
    let write = |rng: &mut Rng, _: &LwwRegister<u8>| register_op(rng.u8(1..));
    let short = sequence("List", "Rga", |rng, l: &List<u8>| list_op(rng, l.len(), SHORT), |l| shown(l));
    let long = sequence("LongList", "Rga", |rng, l: &List<u8>| list_op(rng, l.len(), LONG), |l| shown(l));

    Ok(vec![
        instance("Counter", "Counter", |rng, _| counter_op(rng), |c: &Counter| c.value().to_string())
            .file::<OpenFour>(rng)?,
        instance("LwwRegister", "LwwRegister", write, |r| format!("{:?}", r.get())).file::<Trio>(rng)?,
        mv_register::<Growable>("MvRegister", "MvRegister").file::<OpenFour>(rng)?,
        or_set::<Growable>("OrSet", "OrSet").file::<OpenFour>(rng)?,
        lww_map::<Growable>("LwwMap", "LwwMap").file::<Trio>(rng)?,
        Instance { scripts: list_scripts(), ..short }.file::<Trio>(rng)?,
        Instance { executions: 1, events: 120, ..long }.file::<Trio>(rng)?,
        sequence("Text", "Rga", text_op, |text| shown(text.chars().map(u32::from))).file::<OpenFour>(rng)?,
        sequence("Product", "Product", both_op, read_both).file::<Duo>(rng)?,
        fixed(or_set::<Fixed<Trio, 2>>("FixedOrSet", "FixedOrSet"), 2).file::<Trio>(rng)?,
        Instance { quota: Some(1), ..mv_register::<Fixed<Trio>>("FixedMvRegister", "FixedMvRegister") }
            .file::<Trio>(rng)?,
        fixed(lww_map::<Fixed<Trio, 2>>("FixedLwwMap", "FixedLwwMap"), 2).file::<Trio>(rng)?,
        fixed(fixed_list::<Duo>("FixedListOfTwo"), LIST_QUOTA).file::<Duo>(rng)?,
        Instance { scripts: list_scripts(), ..fixed(fixed_list::<Trio>("FixedListOfThree"), LIST_QUOTA) }
            .file::<Trio>(rng)?,
        instance("ThesisCounter", "ThesisCounter", grow, |c| c.value().to_string()).file::<Trio>(rng)?,
        // The thesis's register starts with a value, here 0, which no write has.
        instance("ThesisLwwRegister", "ThesisLwwRegister", write, |r| r.get().unwrap_or(&0).to_string())
            .file::<Trio>(rng)?,
        or_set::<Growable>("ThesisOrSet", "ThesisOrSet").file::<OpenFour>(rng)?,
    ])
}

pub(crate) fn instance<T: Crdt>(
    name: &'static str,
    model: &'static str,
    draw: fn(&mut Rng, &T) -> Drawn<T::Op>,
    read: fn(&T) -> String,
) -> Instance<T> {
    Instance { name, model, draw, read, quota: None, refuses: false, executions: 3, events: 60, scripts: Vec::new() }
}

fn sequence<T: Crdt>(
    name: &'static str,
    model: &'static str,
    draw: fn(&mut Rng, &T) -> Drawn<T::Op>,
    read: fn(&T) -> String,
) -> Instance<T> {
    Instance { refuses: true, executions: 5, ..instance(name, model, draw, read) }
}

/// Long enough for quotas to fill, and for removals to become stable, several times over.
fn fixed<T: Crdt>(instance: Instance<T>, quota: usize) -> Instance<T> {
    Instance { quota: Some(quota), refuses: true, executions: 4, events: 120, ..instance }
}

fn mv_register<S: Storage>(name: &'static str, model: &'static str) -> Instance<MvRegister<u8, S>> {
    let read = |register: &MvRegister<u8, S>| {
        format!("({}, {})", register.len(), shown((0..DOMAIN).filter(|value| register.contains(value))))
    };
    instance(name, model, |rng, _| register_op(rng.u8(..DOMAIN)), read)
}

fn or_set<S: Storage>(name: &'static str, model: &'static str) -> Instance<OrSet<u8, S>> {
    let draw = |rng: &mut Rng, _: &OrSet<u8, S>| match (rng.u8(..5), key(rng)) {
        (0..3, element) => (SetOp::Add(element), vec![format!("add {element}")]),
        (_, element) => (SetOp::Remove(element), vec![format!("remove {element}")]),
    };
    instance(name, model, draw, |set| shown(set))
}

fn lww_map<S: Storage>(name: &'static str, model: &'static str) -> Instance<LwwMap<u8, u8, S>> {
    let draw = |rng: &mut Rng, _: &LwwMap<u8, u8, S>| {
        let (key, value) = (key(rng), rng.bool().then(|| rng.u8(..)));
        let op = value.map_or(LwwMapOp::Remove(key), |value| LwwMapOp::Put(key, value));
        (op, vec![format!("({key} , {})", maybe(value))])
    };
    instance(name, model, draw, |map| shown(map.iter()))
}

fn fixed_list<G: Declared>(name: &'static str) -> Instance<List<u8, Fixed<G, LIST_QUOTA>>> {
    instance(name, "FixedRga", |rng, l: &List<u8, Fixed<G, LIST_QUOTA>>| list_op(rng, l.len(), SHORT), |l| shown(l))
}

/// For three replicas.
fn list_scripts<P>() -> Vec<Vec<Cue<ListOp<u8, P>>>> {
    use Cue::{Gets, Writes};
    let insert = |position, value| (ListOp::Insert(position, value), insertions(position, [value]));
    let delete = |position| (ListOp::Delete(position, 1), deletions(position, 1));

    // Replica 0 drops the tombstone of 2, whose child 3 is greater than the later 4. Yet 4 must come before 3.
    let tombstone_carries_order = vec![
        Writes(0, vec![insert(0, 1), insert(1, 2)]),
        Gets(1, 0),
        Gets(2, 0),
        Writes(2, vec![insert(2, 3)]),
        Writes(0, vec![delete(1)]),
        Gets(1, 2),
        Writes(1, vec![]),
        Gets(2, 2),
        Writes(2, vec![]),
        Gets(0, 1),
        Gets(0, 3),
        Gets(0, 4),
        Writes(1, vec![insert(1, 4)]),
        Gets(0, 5),
    ];
    // Of two deletions of one element, only the second to arrive is stable when a full replica wants the space.
    let concurrent_deletions = vec![
        Writes(0, (0..LIST_QUOTA).map(|position| insert(position, 1)).collect()),
        Gets(1, 0),
        Gets(2, 0),
        Writes(1, vec![delete(0)]),
        Writes(2, vec![delete(0)]),
        Gets(2, 1),
        Writes(2, vec![]),
        Gets(0, 2),
        Gets(0, 1),
        Gets(0, 3),
        Writes(0, vec![insert(0, 2)]),
    ];
    vec![tombstone_carries_order, concurrent_deletions]
}

/// Low keys are likelier, so that concurrent operations often meet.
fn key(rng: &mut Rng) -> u8 {
    rng.u8(..DOMAIN).min(rng.u8(..DOMAIN))
}

pub(crate) fn counter_op(rng: &mut Rng) -> Drawn<CounterOp> {
    let amount = [i64::MIN, i64::MAX, rng.i64(-9..10), rng.i64(..)][rng.usize(..4)];
    (CounterOp::Add(amount), vec![integer(amount)])
}

pub(crate) fn register_op(value: u8) -> Drawn<RegisterOp<u8>> {
    (RegisterOp::Write(value), vec![value.to_string()])
}

/// An edit of a sequence: where, how many elements, and whether it deletes them. Some are out of bounds. Deletions
/// keep the length near `usual`.
fn edit(rng: &mut Rng, len: usize, usual: usize) -> (usize, usize, bool) {
    let (count, deletes) = ([1, 1, 1, 2, 3][rng.usize(..5)], rng.usize(..len + usual) >= usual);
    let last = if deletes { len.saturating_sub(count) } else { len };
    (if rng.u8(..12) == 0 { last + 1 } else { rng.usize(..=last) }, count, deletes)
}

/// The model has no runs: it inserts and deletes one element at a time.
fn insertions(position: usize, values: impl IntoIterator<Item: Into<u32>>) -> Vec<String> {
    (position..).zip(values).map(|(position, value)| format!("insert {position} {}", value.into())).collect()
}

fn deletions(position: usize, count: usize) -> Vec<String> {
    vec![format!("delete {position}"); count]
}

pub(crate) fn list_op<P: FromIterator<u8>>(rng: &mut Rng, len: usize, usual: usize) -> Drawn<ListOp<u8, P>> {
    let (position, count, deletes) = edit(rng, len, usual);
    let values: Vec<_> = (0..count).map(|_| rng.u8(..)).collect();
    match values[..] {
        _ if deletes => (ListOp::Delete(position, count), deletions(position, count)),
        [value] => (ListOp::Insert(position, value), insertions(position, values)),
        _ => (ListOp::InsertAll(position, values.iter().copied().collect()), insertions(position, values)),
    }
}

fn text_op(rng: &mut Rng, text: &Text) -> Drawn<TextOp> {
    let (position, count, deletes) = edit(rng, text.len(), SHORT);
    if deletes {
        return (TextOp::delete(position, count), deletions(position, count));
    }
    // Characters of one to four bytes.
    let widths = ['a'..='z', 'α'..='ω', 'あ'..='ん', '🐀'..='🐿'];
    let character = |_| {
        let width = rng.usize(..widths.len());
        rng.char(widths[width].clone())
    };
    let piece: String = (0..count).map(character).collect();
    let modelled = insertions(position, piece.chars());
    (TextOp::insert(position, &piece), modelled)
}

fn both_op(rng: &mut Rng, both: &Both) -> Drawn<BothOp> {
    let side = |side: &str, ops: Vec<String>| ops.iter().map(|op| format!("{side} ({op})")).collect();
    if rng.u8(..3) == 0 {
        let (op, modelled) = counter_op(rng);
        (BothOp::Count(op), side("inj₁", modelled))
    } else {
        let (op, modelled) = list_op(rng, both.items.len(), SHORT);
        (BothOp::Items(op), side("inj₂", modelled))
    }
}

fn read_both(both: &Both) -> String {
    format!("({}, {})", both.count.value(), shown(&both.items))
}
