//! Serde's attributes and common types, each many times through every path. The manual's table is this one.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::{Duration, SystemTime};

use causeproof::crdt::ValueError;
use causeproof::value;
use serde::{Deserialize, Serialize};

use crate::paths::{Outcome, Sendable, applied_first, encoded_first};

/// Each try has a hash map in another order. Of a fault that shows in one try of four, all would miss once in 10⁶.
const TRIES: usize = 48;
const TRIES_ON_DISK: usize = 4;

macro_rules! values {
    ($($name:ident: $item:item)+) => {$(
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        $item
        value!($name = stringify!($name));
    )+};
}

values! {
    Plain: #[serde(rename_all = "camelCase", deny_unknown_fields)]
    struct Plain { #[serde(alias = "name")] long_name: String, #[serde(default)] sizes: Vec<Shape> }
    Shape: enum Shape { Point, Circle(u8), Box { side: u8 }, #[serde(other)] Unknown }
    Converted: #[serde(from = "u8", into = "u8")] struct Converted(u8);
    Labels: struct Labels { names: HashMap<String, u8>, marks: HashSet<u64> }
    Reading: struct Reading { level: f64, limits: HashMap<String, f32>, #[serde(skip)] shown: bool }
    Skipped: struct Skipped { title: String, #[serde(skip)] selected: bool }
    Rounded: struct Rounded(#[serde(with = "seconds")] Duration);
    Stamped: struct Stamped(#[serde(skip, default = "fresh")] u64, u8);
    Gear: enum Gear { #[serde(skip)] #[expect(dead_code)] Unknown, Low, Middle, High }
    Unsent: struct Unsent { #[serde(skip_serializing, default)] secret: u8 }
    Sparse: struct Sparse { #[serde(default, skip_serializing_if = "Option::is_none")] note: Option<String> }
    Flat: struct Flat { #[serde(flatten)] inner: Sparse }
    Tagged: #[serde(tag = "type")] enum Tagged { Dot { size: u8 } }
    Adjacent: #[serde(tag = "type", content = "data")] enum Adjacent { Dot { size: u8 } }
    Untagged: #[serde(untagged)] enum Untagged { Number(u8), Word(String) }
}

value!(struct Id(uuid::Uuid) = "id");
value!(struct Time(SystemTime) = "time");
value!(struct Document(serde_json::Value) = "document");

impl From<u8> for Converted {
    fn from(byte: u8) -> Self {
        Self(!byte)
    }
}

impl From<Converted> for u8 {
    fn from(value: Converted) -> Self {
        !value.0
    }
}

mod seconds {
    use super::*;

    pub(super) fn serialize<S: serde::Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
        time.as_secs().serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        u64::deserialize(deserializer).map(Duration::from_secs)
    }
}

fn fresh() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}

fn words(outcome: Outcome) -> String {
    match outcome {
        Outcome::Works => "Works".into(),
        Outcome::Decoded => "Held as decoded".into(),
        Outcome::Refused(cause) => format!("`{cause:?}`"),
    }
}

/// The outcomes at a bare replica and at a node, which must be the same each time.
fn outcomes<V: Sendable>(make: impl Fn() -> V) -> (Outcome, Outcome) {
    let attempt = |at| (applied_first(&make()), encoded_first(&make(), (1..=TRIES_ON_DISK).contains(&at)));
    let first = attempt(0);
    (1..TRIES).for_each(|at| assert_eq!(attempt(at), first, "{:?}", make()));
    first
}

fn row<V: Sendable>(name: &str, make: impl Fn() -> V) -> String {
    let (bare, node) = outcomes(&make);
    let row = format!("| {name} | {} | {} |", words(bare), words(node));
    if matches!(node, Outcome::Refused(ValueError::NeedsSelfDescribing | ValueError::Unreadable)) {
        assert_eq!(outcomes(|| causeproof::types::Json(make())), (Outcome::Works, Outcome::Works), "{name}");
    }
    assert!(!matches!(bare, Outcome::Decoded | Outcome::Refused(ValueError::Unwritable)));
    row
}

#[test]
fn each_value_works_or_is_refused_the_same_way_every_time_as_the_manual_says() {
    let names = || HashMap::from([("floor".to_owned(), 2_u8), ("room".into(), 9), ("desk".into(), 4)]);
    let limits = || HashMap::from([("low".into(), 0.5), ("high".into(), 2.0)]);
    let shapes = || vec![Shape::Point, Shape::Circle(2), Shape::Box { side: 3 }, Shape::Unknown];
    let rows = [
        row("Numbers, strings, tuples, `Option`, `Vec`, `BTreeMap`", || {
            (-1_i128, Some(BTreeMap::from([('é', vec![1.5])])))
        }),
        row("`rename_all`, `alias`, `default`, `other`, `deny_unknown_fields`", || Plain {
            long_name: "x".into(),
            sizes: shapes(),
        }),
        row("`from` and `into`", || Converted(7)),
        row("`HashMap`, `HashSet`", || (names(), HashSet::from([1_u8, 2, 3]))),
        row("A struct that holds them", || Labels { names: names(), marks: (0..5).collect() }),
        row("A NaN", || (f32::NAN, Reading { level: f64::NAN, limits: limits(), shown: false })),
        row("`Uuid`, `SystemTime`", || (Id(uuid::Uuid::from_u128(7 << 90)), Time(SystemTime::now()))),
        row("`skip`, on a field that has its default", || Skipped { title: "oil".into(), selected: false }),
        row("`skip`, on one that does not", || Skipped { title: "oil".into(), selected: true }),
        row("The same beside a NaN", || Reading { level: f64::NAN, limits: limits(), shown: true }),
        row("A time that is rounded to seconds", || Rounded(Duration::from_millis(1_500))),
        row("`skip`, on a variant before the one used", || vec![Gear::Low]),
        row("`skip_serializing`", || Unsent { secret: 0 }),
        row("`skip_serializing_if`, on a field that is there", || Sparse { note: Some("x".into()) }),
        row("`skip_serializing_if`, on one that is left out", || Sparse { note: None }),
        row("`flatten`", || Flat { inner: Sparse { note: Some("x".into()) } }),
        row("`tag`", || Tagged::Dot { size: 2 }),
        row("`tag` and `content`", || Adjacent::Dot { size: 2 }),
        row("`untagged`", || (Untagged::Number(1), Untagged::Word("x".into()))),
        row("`serde_json::Value`", || Document(serde_json::json!({ "on": true, "level": 0.1 + 0.2 }))),
    ];
    let table = rows.join("\n");
    let manual = include_str!("../../src/manual/values.md");
    assert!(manual.contains(&format!("|---|---|---|\n{table}\n\n")), "the manual's table should be:\n{table}");
}

#[test]
fn a_value_that_is_decoded_differently_each_time_is_refused() {
    let [mut ada, _] = crate::founders::<causeproof::types::MvRegister<Stamped>>();
    let write = || causeproof::types::RegisterOp::Write(Stamped(0, 1));
    let refusal = Err(causeproof::crdt::UpdateError::from(ValueError::Changed).into());
    assert_eq!([ada.update(write()), ada.update_all([write(), write()])], [refusal.clone(), refusal]);
    assert!(ada.state().is_empty() && ada.save().is_ok());
}
