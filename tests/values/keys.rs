//! A plain read can be written as JSON whatever its keys are, and read back.

use std::collections::BTreeMap;

use causeproof::crdt::{Crdt, Plain, Value};
use causeproof::replica::{Replica, StateReplica};
use causeproof::types::lattice::{GCounter, LatticeMap, LatticeMapOp};
use causeproof::types::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{DOCUMENT, identity};

fn state<T: Crdt>(ops: impl IntoIterator<Item = T::Op>) -> T {
    let mut replica = Replica::<T>::new(DOCUMENT, identity(0));
    let _message = replica.update_all(Vec::from_iter(ops)).unwrap();
    replica.state().clone()
}

fn json<T: Crdt + Plain>(ops: impl IntoIterator<Item = T::Op>) -> String {
    serde_json::to_string(&state::<T>(ops).plain()).unwrap()
}

/// The text of each key, in the order of the keys. It also checks that the map is read back.
fn texts<K: Value + Ord + Serialize + DeserializeOwned, const N: usize>(keys: [K; N]) -> Vec<String> {
    let written = json::<LwwMap<K, u8>>(keys.iter().cloned().zip(0..).map(|(key, at)| LwwMapOp::Put(key, at)));
    let read: BTreeMap<JsonKey<K>, u8> = serde_json::from_str(&written).unwrap();
    assert_eq!(read, keys.into_iter().map(JsonKey).zip(0..).collect());
    assert_eq!(serde_json::to_string(&read).unwrap(), written);
    let by_text: BTreeMap<String, u8> = serde_json::from_str(&written).unwrap();
    BTreeMap::from_iter(by_text.into_iter().map(|(text, at)| (at, text))).into_values().collect()
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Place {
    Hangar,
    Bay(i8),
    Shelf(char, bool),
    Crate { label: String, holds: BTreeMap<u8, Vec<Option<u128>>>, by_name: BTreeMap<String, ()> },
}
causeproof::value!(Place = "place");

#[test]
fn strings_and_numbers_are_keys_as_they_are() {
    let words = ["", "null", "[2,3]", "\"a\""];
    assert_eq!(texts(words.map(String::from)), words);
    assert_eq!(texts([-1_i64, 7]), ["-1", "7"]);
}

#[test]
fn any_other_key_is_a_string_that_holds_the_json_that_serde_json_gives_it() {
    assert_eq!(texts([(2_u8, 3_u8)]), ["[2,3]"]);
    let packed = Place::Crate {
        label: "\"é\\\u{1}".into(),
        holds: [(1, vec![None, Some(u128::MAX)]), (2, vec![])].into(),
        by_name: [("a".into(), ())].into(),
    };
    let packed_json = serde_json::to_string(&packed).unwrap();
    let places = [Place::Hangar, Place::Bay(-4), Place::Shelf('x', true), packed];
    assert_eq!(texts(places), ["Hangar", r#"{"Bay":-4}"#, r#"{"Shelf":["x",true]}"#, &packed_json]);

    let id = state::<ItemList<Counter>>([ItemOp::Insert(0)]).id_at(0).unwrap();
    assert_eq!(texts([id]), [serde_json::to_string(&id).unwrap()]);
}

#[test]
fn no_two_keys_have_one_text() {
    let keys = [None, Some("null"), Some("\"null\""), Some("nullify")].map(|key| key.map(String::from));
    assert_eq!(texts(keys), ["null", r#""null""#, r#""\"null\"""#, "nullify"]);

    let ambiguous = state::<LwwMap<Option<Option<u8>>, u8>>([LwwMapOp::Put(Some(None), 1)]);
    assert!(serde_json::to_string(&ambiguous.plain()).unwrap_err().to_string().contains("read it as absent"));
}

#[test]
fn each_map_takes_such_keys_and_so_does_a_map_inside_a_value() {
    type Cells = Vec<Option<BTreeMap<(u8, u8), u8>>>;
    let cells = || vec![Some(BTreeMap::from([((2, 3), 7)]))];
    let inside = r#"[{"[2,3]":7}]"#;
    let write = || MapOp::Update((0, 1), RegisterOp::Write(cells()));

    assert_eq!(json::<LwwRegister<Cells>>([RegisterOp::Write(cells())]), inside);
    assert_eq!(json::<LwwMap<u8, Cells>>([LwwMapOp::Put(1, cells())]), format!(r#"{{"1":{inside}}}"#));
    assert_eq!(json::<Map<(u8, u8), NestedRegister<Cells>>>([write()]), format!(r#"{{"[0,1]":{inside}}}"#));
    assert_eq!(json::<RemoveWinsMap<(u8, u8), MvRegister<Cells>>>([write()]), format!(r#"{{"[0,1]":[{inside}]}}"#));

    let mut counts = StateReplica::<LatticeMap<(u8, u8), GCounter>>::new(DOCUMENT, identity(0));
    counts.update(LatticeMapOp::Update((0, 1), GrowOnlyOp::Add(5))).unwrap();
    assert_eq!(serde_json::to_value(counts.state().plain()).unwrap(), serde_json::json!({ "[0,1]": 5 }));
}

#[test]
fn a_binary_format_gets_the_key_itself() {
    let grid = state::<LwwMap<(u8, u8), u8>>([LwwMapOp::Put((2, 3), 7)]);
    assert_eq!(postcard::to_slice(&grid.plain(), &mut [0; 16]).unwrap(), [1, 2, 3, 7]);
}
