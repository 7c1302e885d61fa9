//! Values in every place that a message has for them, and frames that are passed on or were written by a release.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use causeproof::clock::Tag;
use causeproof::crdt::{Crdt, Value, ValueCheck, ValueError};
use causeproof::replica::{Identity, Message, Replica};
use causeproof::types::*;
use causeproof::wire::{EncodeError, Portable};
use causeproof::{compose, heapless, value};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Ada, DOCUMENT, Pair, founders, identity};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
struct Row(u8, #[serde(skip)] bool);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Labels(HashMap<String, u8>);

/// It can be written, but borrows from what it is read from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Name {
    text: &'static str,
}

value!(Row = "row", Labels = "labels v1", Name = "name");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Cached<T>(T, #[serde(skip)] bool);

impl<T: Value + Serialize + DeserializeOwned> Value for Cached<T> {
    const TAG: Tag = Tag::named("cached").with(T::TAG);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check.check(value)
    }
}

compose! {
    struct Sheet {
        edits: Counter as Edits,
        rows: OrSet<Row> as Rows,
    }
    enum SheetOp;
    enum SheetEffect;
}

const CHANGED: Result<(), EncodeError> = Err(EncodeError::Unsendable(ValueError::Changed));

/// The last operation is encoded if its row has lost nothing, and otherwise refused.
fn assert_checked<T: Portable>(ops: impl Fn(Row) -> Vec<T::Op>) {
    for (selected, expected) in [(false, Ok(())), (true, CHANGED)] {
        let mut ada = Replica::<T>::new(DOCUMENT, identity(0));
        let messages = ops(Row(1, selected)).into_iter().map(|op| ada.update(op).unwrap());
        assert_eq!(messages.last().unwrap().to_bytes().map(drop), expected, "{}", std::any::type_name::<T>());
    }
}

fn assert_checked_in<V: Value + Serialize + DeserializeOwned>(wrap: impl Fn(Row) -> V) {
    assert_checked::<MvRegister<V>>(|row| vec![RegisterOp::Write(wrap(row))]);
}

#[test]
fn a_value_is_checked_wherever_it_stands_in_a_data_type() {
    assert_checked::<LwwRegister<Row>>(|row| vec![RegisterOp::Write(row)]);
    assert_checked::<OrSet<Row>>(|row| vec![SetOp::Add(row)]);
    assert_checked::<OrSet<Row>>(|row| vec![SetOp::Remove(row)]);
    assert_checked::<LwwMap<Row, u8>>(|row| vec![LwwMapOp::Remove(row)]);
    assert_checked::<LwwMap<u8, Row>>(|row| vec![LwwMapOp::Put(1, row)]);
    assert_checked::<List<Row>>(|row| vec![ListOp::Insert(0, row)]);
    assert_checked::<List<Row>>(|row| vec![ListOp::Insert(0, Row(0, false)), ListOp::Insert(1, row)]);
    assert_checked::<List<Row>>(|row| vec![ListOp::InsertAll(0, vec![Row(0, false), row])]);
    assert_checked::<Map<u8, NestedRegister<Row>>>(|row| vec![MapOp::Update(1, RegisterOp::Write(row))]);
    assert_checked::<Map<Row, NestedCounter>>(|row| vec![MapOp::Update(row, CounterOp::Add(1))]);
    assert_checked::<Map<Row, NestedCounter>>(|row| {
        vec![MapOp::Update(row.clone(), CounterOp::Add(1)), MapOp::Remove(row)]
    });
    assert_checked::<Sheet>(|row| vec![SheetOp::Rows(SetOp::Add(row))]);
}

#[test]
fn a_value_is_checked_wherever_it_stands_in_another() {
    assert_checked_in(Some);
    assert_checked_in(Ok::<Row, u8>);
    assert_checked_in(Err::<u8, Row>);
    assert_checked_in(Box::new);
    assert_checked_in(|row| (1_u8, row));
    assert_checked_in(|row| [Row(0, false), row]);
    assert_checked_in(|row| vec![row]);
    assert_checked_in(|row| heapless::Vec::<Row, 2>::from_iter([row]));
    assert_checked_in(|row| BTreeSet::from([row]));
    assert_checked_in(|row| BTreeMap::from([(row, 1_u8)]));
    assert_checked_in(|row| BTreeMap::from([(1_u8, row)]));
    assert_checked_in(|row| std::collections::HashSet::from([row]));
    assert_checked_in(|row| HashMap::from([(row, 1_u8)]));
    assert_checked_in(|row| HashMap::from([(1_u8, row)]));
    assert_checked_in(|row| Cached(row.0, row.1));
}

#[test]
fn a_value_that_can_only_be_written_is_still_encoded() {
    let mut ada = Replica::<MvRegister<Name>>::new(DOCUMENT, identity(0));
    let frame = ada.update(RegisterOp::Write(Name { text: "pump" })).unwrap().to_bytes().unwrap();
    assert!(frame.windows(4).any(|bytes| bytes == b"pump"));
}

/// Resuming would make the message one that can be sent, and peers would remove what its author did not.
#[test]
fn a_save_is_refused_for_a_kept_message_whose_value_is_not_in_the_state() {
    let mut ada = Replica::<OrSet<Row>, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    ada.round(Ada, |ada| Ok(ada.update(SetOp::Remove(Row(1, true)))?.0)).unwrap();
    assert_eq!([ada.snapshot().map(drop), ada.save().map(drop)], [Ok(()), CHANGED]);
}

#[test]
fn a_decoded_message_is_passed_on_in_the_bytes_that_it_came_in() {
    for _ in 0..20 {
        let [mut ada, _] = founders::<LwwRegister<Labels>>();
        let frame = ada.update(RegisterOp::Write(Labels((0..6).map(|n| (n.to_string(), n)).collect()))).unwrap();
        let message = Message::<LwwRegister<Labels>>::decode(&frame, DOCUMENT).unwrap();
        assert_eq!(message.clone().to_bytes().unwrap(), frame);
        assert_eq!(message.encode_into(&mut [0; 64]).unwrap(), frame);
        assert_eq!(message.encode_into(&mut [0; 4]), Err(EncodeError::BufferTooSmall { needed: frame.len() }));
    }
}

#[test]
fn a_wrapper_has_the_bytes_and_the_traits_of_its_inner_type() {
    value!(struct Port(u16) = "u16");
    value!(struct Level(f32) = "level");
    static_assertions::assert_impl_all!(Port: Copy, Ord, std::hash::Hash);
    static_assertions::assert_not_impl_any!(Level: Eq, Ord, std::hash::Hash);
    assert_eq!((Port::from(80).to_string(), *Port(80), Level(1.0) < Level(2.0)), ("80".into(), 80, true));

    let ([mut ada, _], [_, mut ben]) = (founders::<OrSet<Port>>(), founders::<OrSet<u16>>());
    ben.receive(&ada.update(SetOp::Add(Port(443))).unwrap()).unwrap();
    assert!(ben.state().contains(&443) && OrSet::<Port>::TAG == OrSet::<u16>::TAG);
}

#[test]
fn json_has_these_bytes_in_a_frame_and_leaves_no_trace_in_a_text_format() {
    let value = Json(serde_json::json!({ "on": true }));
    assert_eq!(postcard::to_extend(&value, Vec::new()).unwrap(), b"\x0b{\"on\":true}");
    assert_eq!(serde_json::to_string(&value).unwrap(), "{\"on\":true}");
    assert_eq!(serde_json::from_str::<Json<serde_json::Value>>("{\"on\":true}").unwrap(), value);
    assert_eq!(
        [Json::<serde_json::Value>::TAG, Json::<u8>::TAG],
        [Tag::named("json"), Tag::named("json").with(u8::TAG)]
    );
}

#[test]
fn a_node_takes_a_hash_map_inside_json() {
    let [mut ada, mut ben] = founders::<LwwRegister<Json<HashMap<u8, u8>>>>();
    let halves = Json(HashMap::from_iter((0..40).map(|key| (key, key / 2))));
    ben.receive(&ada.update(RegisterOp::Write(halves.clone())).unwrap()).unwrap();
    assert_eq!(ben.read(), Some(&halves));
}

#[test]
fn a_float_inside_json_is_watched_bit_for_bit_and_is_not_sent_if_json_lacks_it() {
    let mut ada = Replica::<Watched<LwwRegister<Json<f32>>>>::new(DOCUMENT, identity(0));
    for zero in [0.0, -0.0] {
        let _ = ada.update(RegisterOp::Write(Json(zero))).unwrap();
        assert_eq!(ada.take_changes().count(), 1);
    }
    let infinite = ada.update(RegisterOp::Write(Json(f32::INFINITY))).unwrap();
    assert_eq!(infinite.to_bytes(), Err(EncodeError::Unsendable(ValueError::Unreadable)));
}

/// It has one write in its checkpoint, and one in its journal. The writer could itself open it only by chance.
#[test]
fn a_store_of_format_1_that_holds_a_hash_map_opens_every_time() {
    let directory = tempfile::tempdir().unwrap();
    let (path, mut frozen) =
        (directory.path().join("labels"), flate2::read::GzDecoder::new(&include_bytes!("labels.redb.gz")[..]));
    std::io::copy(&mut frozen, &mut std::fs::File::create(&path).unwrap()).unwrap();
    for _ in 0..20 {
        let store = causeproof::node::store::Store::<LwwMap<u8, Labels>>::open(&path, DOCUMENT).unwrap();
        let labels = |floor| Labels([("floor".into(), floor), ("room".into(), 9)].into());
        assert!(store.node().read().eq([(&1, &labels(1)), (&2, &labels(2))]));
    }
}
