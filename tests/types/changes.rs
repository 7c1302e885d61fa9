//! The changes that `Watched` and `Detailed` report, and all that `Detailed` leaves to the type inside it.

use std::collections::HashMap;
use std::fmt;

use causeproof::clock::Tag;
use causeproof::crdt::{Crdt, Digest, Invalid, Observe, Value, ValueError};
use causeproof::replica::{Message, Refusal, Replica};
use causeproof::types::MapOp::{Remove, Update};
use causeproof::types::changes::{Detail, Detailed, EntryChange, MapChange, SetChange, TextChange};
use causeproof::types::{LwwMap, LwwMapOp, Map, OrSet, RemoveWinsMap, SetOp, Text, TextOp, Watched};
use causeproof::wire::EncodeError;
use serde::{Deserialize, Serialize, Serializer};

use crate::{hear, replica};

type Folders = Watched<Detailed<RemoveWinsMap<u8, RemoveWinsMap<u8, Text>>>>;
type Levels = Detailed<LwwMap<u8, Level>>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Level {
    Low,
    High,
    /// Its number is lost on the way.
    Exact(#[serde(skip)] u8),
}
causeproof::value!(Level = "level");

struct Read<'a>(&'a Levels);

impl fmt::Display for Read<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt_read(f)
    }
}

fn take_changes<T: Observe>(replica: &mut Replica<Watched<T>>) -> Vec<T::Change> {
    replica.take_changes().map(|changed| changed.change).collect()
}

/// The message with another time in one of its writes, which a JSON pointer names.
fn with_time(message: &Message<Levels>, write: &str, time: u64) -> serde_json::Value {
    let mut forged = serde_json::to_value(message).unwrap();
    forged.pointer_mut(write).unwrap()["time"] = time.into();
    forged
}

#[test]
fn a_deletion_under_a_key_of_a_remove_wins_map_gives_what_it_deleted() {
    let mut ada = replica::<Folders>(1);
    let _ = ada.update(Update(1, Update(2, TextOp::insert(0, "oat milk")))).unwrap();
    take_changes(&mut ada);

    let _ = ada.update(Update(1, Update(2, TextOp::delete(0, 4)))).unwrap();
    let inside = |change| MapChange::Updated(1, MapChange::Updated(2, change));
    let contents = vec![inside(TextChange::Inserted(0, "oat ".into()))];
    assert_eq!(take_changes(&mut ada), [Detail::Deleted { change: inside(TextChange::Deleted(0, 4)), contents }]);
}

#[test]
fn a_removal_under_a_key_of_a_map_gives_what_it_deleted() {
    let mut ada = replica::<Watched<Detailed<Map<u8, Map<u8, OrSet<u8>>>>>>(1);
    let _ = ada.update(Update(1, Update(2, SetOp::Add(7)))).unwrap();
    let _ = ada.update(Update(1, Update(3, SetOp::Add(8)))).unwrap();
    take_changes(&mut ada);

    let _ = ada.update(Update(1, Remove(2))).unwrap();
    let inside = |change| MapChange::Updated(1, change);
    let contents = vec![inside(MapChange::Added(2)), inside(MapChange::Updated(2, SetChange::Added(7)))];
    assert_eq!(take_changes(&mut ada), [Detail::Deleted { change: inside(MapChange::Removed(2)), contents }]);
}

#[test]
fn a_removal_inside_an_earlier_value_of_a_key_drops_no_update_to_its_later_value() {
    let [mut ada, mut ben] = [1, 2].map(replica::<Folders>);
    hear(&mut ben, &ada.update(Update(1, Update(2, TextOp::insert(0, "old")))).unwrap());
    let removal = ben.update(Update(1, Remove(2))).unwrap();
    let _ = ada.update(Remove(1)).unwrap();
    let _ = ada.update(Update(1, Update(2, TextOp::insert(0, "new")))).unwrap();
    take_changes(&mut ada);

    hear(&mut ada, &removal);
    assert_eq!(take_changes(&mut ada), []);
}

#[test]
fn a_detailed_type_reads_prints_and_compares_as_the_type_inside_it() {
    let mut ada = replica::<Levels>(1);
    let empty = ada.state().clone();
    let _ = ada.update(LwwMapOp::Put(1, Level::Low)).unwrap();
    let state = ada.state();

    assert_eq!(format!("{state:?}"), "{1: Low}");
    assert_eq!(Read(state).to_string(), "{1: Low}");
    assert!(state.equivalent(state));
    assert!(!state.equivalent(&empty));

    let mut changes = Vec::new();
    empty.diff(state, &mut |author, change| changes.push((author, change)));
    assert_eq!(changes, [(Some(ada.id()), Detail::Changed(EntryChange::Put(1, Level::Low)))]);
}

#[test]
fn a_detailed_type_refuses_what_the_type_inside_it_refuses() {
    let [mut ada, mut ben, mut cy] = [1, 2, 3].map(replica::<Levels>);
    let one = ada.update(LwwMapOp::Put(1, Level::Low)).unwrap();
    let many = ben.update_all([LwwMapOp::Put(1, Level::Low), LwwMapOp::Put(2, Level::High)]).unwrap();
    for forged in [with_time(&one, "/body/one", 0), with_time(&many, "/body/many/1", 0)] {
        let forged = serde_json::from_value(forged).unwrap();
        assert_eq!(cy.admit(&forged).err(), Some(Refusal::Invalid(Invalid::Time)));
    }

    // Cy's clock lacks the write that Ada's state holds.
    assert_eq!(ada.state().validate_state(cy.clock().seen()), Err(Invalid::UnseenMessage));

    let lossy = ada.update(LwwMapOp::Put(1, Level::Exact(7))).unwrap();
    assert_eq!(lossy.to_bytes(), Err(EncodeError::Unsendable(ValueError::Changed)));
}

#[test]
fn a_write_that_repeats_its_authors_time_loses_and_is_not_reported() {
    let mut ada = replica::<Levels>(1);
    let first = ada.update(LwwMapOp::Put(1, Level::Low)).unwrap();
    let second = ada.update(LwwMapOp::Put(1, Level::High)).unwrap();

    let mut ben = replica::<Watched<Levels>>(2);
    for message in [first, second] {
        hear(&mut ben, &serde_json::from_value(with_time(&message, "/body/one", 1)).unwrap());
    }
    assert_eq!(ben.state().get(&1), Some(&Level::Low));
    assert_eq!(take_changes(&mut ben), [Detail::Changed(EntryChange::Put(1, Level::Low))]);
}

/// Places where a float can hide from a comparison of bits.
#[derive(Clone, Debug, PartialEq, Serialize)]
enum Sample {
    Rows(Vec<Vec<f32>>),
    Printed(#[serde(serialize_with = "print")] f32),
}

impl Value for Sample {
    const TAG: Tag = Tag::named("sample");

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed(value);
    }
}

/// Rounded for people, and exact in a frame.
fn print<S: Serializer>(number: &f32, serializer: S) -> Result<S::Ok, S::Error> {
    if serializer.is_human_readable() {
        serializer.serialize_i32(*number as i32)
    } else {
        serializer.collect_str(number)
    }
}

#[test]
fn a_change_in_the_sign_of_a_zero_is_reported_wherever_the_zero_is() {
    let rows = |first, second| Sample::Rows(vec![vec![first], vec![second]]);
    for (before, after) in [(rows(0.0, -0.0), rows(-0.0, 0.0)), (Sample::Printed(0.0), Sample::Printed(-0.0))] {
        let mut ada = replica::<Watched<LwwMap<u8, HashMap<u8, Sample>>>>(1);
        let mut changes_of_writing = |sample: &Sample| {
            let _ = ada.update(LwwMapOp::Put(1, HashMap::from([(0, sample.clone())]))).unwrap();
            ada.take_changes().count()
        };
        assert_eq!([&before, &before, &after].map(&mut changes_of_writing), [1, 0, 1], "{after:?}");
    }
}
