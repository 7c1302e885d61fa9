//! The read of each shipped type, as plain serde data.

#[cfg(feature = "json")]
mod json_key;
mod key_text;
mod text_keys;

use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Serialize, Serializer};

#[cfg(feature = "json")]
pub use json_key::JsonKey;
use key_text::Key;
use text_keys::TextKeys;

use super::*;
use crate::clock::{Group, VectorClock};
use crate::crdt::{Crdt, Lattice, Plain, Removable, Value};

/// `[parameters] type = |state, serializer| what it writes;`
macro_rules! plain {
    ($([$($parameters:tt)*] $type:ty = |$state:ident, $out:ident| $write:expr;)+) => {$(
        impl<$($parameters)*> Plain for $type {
            fn serialize_plain<Z: Serializer>(&self, $out: Z) -> Result<Z::Ok, Z::Error> {
                let $state = self;
                $write
            }
        }
    )+};
}

plain! {
    [] Counter = |state, out| signed(state.value(), out);
    [] GrowOnlyCounter = |state, out| unsigned(state.value(), out);
    [S: Storage] NestedCounter<S> = |state, out| signed(state.value(), out);
    [B: Bounds, S: Storage] BoundedCounter<B, S> = |state, out| signed(state.value(), out);
    [F: Factors<Read: Serialize>, S: Storage] Semidirect<F, S> = |state, out| TextKeys(state.value()).serialize(out);
    [T: Serialize] LwwRegister<T> = |state, out| TextKeys(state.get()).serialize(out);
    [T: Value + Serialize, S: Storage] NestedRegister<T, S> = |state, out| TextKeys(state.get()).serialize(out);
    [T: Value + Serialize, S: Storage] MvRegister<T, S> = |state, out| values(state.len(), state.iter(), out);
    [T: Value + Ord + Serialize, S: Storage] OrSet<T, S> = |state, out| values(state.len(), state.iter(), out);
    [T: Value + Serialize, S: Storage] List<T, S> = |state, out| values(state.len(), state.iter(), out);
    [V: Crdt + Plain, S: Storage] ItemList<V, S> = |state, out| sequence(state.len(), state.values().map(V::plain), out);
    [K: Value + Ord + Serialize, V: Value + Serialize, S: Storage] LwwMap<K, V, S> =
        |state, out| map(state.len(), state.iter().map(|(key, value)| (key, TextKeys(value))), out);
    [K: Value + Ord + Serialize, V: Removable + Plain, S: Storage] Map<K, V, S> =
        |state, out| map(state.len(), state.iter().map(|(key, value)| (key, value.plain())), out);
    [K: Value + Ord + Serialize, V: Crdt + Plain, S: Storage] RemoveWinsMap<K, V, S> =
        |state, out| map(state.len(), state.iter().map(|(key, value)| (key, value.plain())), out);
    [V: Value + Serialize, S: Storage] Readings<V, S> =
        |state, out| map(state.len(), state.iter().map(|(member, reading)| (member.get(), TextKeys(reading))), out);
    [T: Value + Serialize, const N: usize, S: RingStorage] RingLog<T, N, S> =
        |state, out| values(state.len(), state.iter(), out);

    [S: Storage] lattice::GCounter<S> = |state, out| unsigned(state.value(), out);
    [S: Storage] lattice::PnCounter<S> = |state, out| signed(state.value(), out);
    [T: Serialize] lattice::LwwRegister<T> = |state, out| TextKeys(state.get()).serialize(out);
    [T: Value + Ord + Serialize, S: Storage] lattice::GSet<T, S> = |state, out| values(state.len(), state.iter(), out);
    [T: Value + Ord + Serialize, S: Storage] lattice::TwoPhaseSet<T, S> =
        |state, out| values(state.len(), state.iter(), out);
    [T: Value + Ord + Serialize, S: Storage] lattice::AddWinsSet<T, S> =
        |state, out| values(state.len(), state.iter(), out);
    [K: Value + Ord + Serialize, V: Lattice + Plain, S: Storage] lattice::LatticeMap<K, V, S> =
        |state, out| map(state.len(), state.iter().map(|(key, value)| (key, value.plain())), out);
    [G: Group] VectorClock<G> =
        |state, out| map(state.iter().count(), state.iter().map(|(id, count)| (id.get(), count)), out);
}

#[cfg(feature = "alloc")]
plain!([] Text = |state, out| out.collect_str(state););

/// Many formats have no numbers of 128 bits.
fn signed<Z: Serializer>(number: i128, out: Z) -> Result<Z::Ok, Z::Error> {
    match i64::try_from(number) {
        Ok(narrow) => out.serialize_i64(narrow),
        Err(_) => out.serialize_i128(number),
    }
}

fn unsigned<Z: Serializer>(number: u128, out: Z) -> Result<Z::Ok, Z::Error> {
    match u64::try_from(number) {
        Ok(narrow) => out.serialize_u64(narrow),
        Err(_) => out.serialize_u128(number),
    }
}

fn values<Z: Serializer>(len: usize, values: impl Iterator<Item: Serialize>, out: Z) -> Result<Z::Ok, Z::Error> {
    sequence(len, values.map(TextKeys), out)
}

fn sequence<Z: Serializer>(len: usize, mut items: impl Iterator<Item: Serialize>, out: Z) -> Result<Z::Ok, Z::Error> {
    let mut sequence = out.serialize_seq(Some(len))?;
    items.try_for_each(|item| sequence.serialize_element(&item))?;
    sequence.end()
}

fn map<K: Serialize, V: Serialize, Z: Serializer>(
    len: usize,
    entries: impl Iterator<Item = (K, V)>,
    out: Z,
) -> Result<Z::Ok, Z::Error> {
    let is_text = out.is_human_readable();
    let mut map = out.serialize_map(Some(len))?;
    for (key, value) in entries {
        if is_text {
            map.serialize_entry(&Key(&key), &value)?;
        } else {
            map.serialize_entry(&key, &value)?;
        }
    }
    map.end()
}
