//! One value through each way of reaching another replica.

use causeproof::crdt::{Value, ValueError};
use causeproof::node::NodeError;
use causeproof::replica::{Latest, Message, Replica, SharedState, StateReplica};
use causeproof::types::{List, ListOp, LwwRegister, RegisterOp, lattice};
use causeproof::wire::{DecodeError, EncodeError, check_value};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{DOCUMENT, founders, identity, restarted};

pub(crate) trait Sendable: Value + Serialize + DeserializeOwned {}

impl<V: Value + Serialize + DeserializeOwned> Sendable for V {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    /// Everyone holds what was written.
    Works,
    /// Everyone holds the same, which is not what was written.
    Decoded,
    Refused(ValueError),
}

/// Equality, under which a NaN is itself.
fn same<V: Value>(a: &V, b: &V) -> bool {
    let letters = |value: &V| {
        let mut letters = format!("{value:?}").into_bytes();
        letters.sort_unstable();
        letters
    };
    a == b || !a.eq(a) && letters(a) == letters(b)
}

/// `held` is what the author and then each other replica reads.
fn outcome<V: Value>(written: &V, held: &[Option<&V>]) -> Outcome {
    let author = held[0].unwrap();
    assert!(held.iter().all(|other| same(author, other.unwrap())), "replicas differ: {held:?}");
    if same(written, author) { Outcome::Works } else { Outcome::Decoded }
}

fn refusal(error: impl Into<causeproof::Error>) -> Outcome {
    use causeproof::Error::{Encode, Node, Update};
    let error = error.into();
    let words = error.to_string();
    assert!(words.starts_with("a value") && !words.contains("malformed"), "{words}");
    Outcome::Refused(match error {
        Encode(EncodeError::Unsendable(cause))
        | Node(NodeError::Unsendable(DecodeError::Value(cause)))
        | Update(causeproof::crdt::UpdateError::Unsendable(cause)) => cause,
        Encode(EncodeError::Value) | Node(NodeError::Encode(EncodeError::Value)) => ValueError::Unwritable,
        other => panic!("{other:?}"),
    })
}

/// The one outcome of several ways that must agree.
fn agreed(outcomes: impl IntoIterator<Item = Outcome>) -> Outcome {
    let outcomes = Vec::from_iter(outcomes);
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    outcomes[0]
}

/// Through the replicas that apply a value before they encode it.
pub(crate) fn applied_first<V: Sendable>(value: &V) -> Outcome {
    let checked = check_value(value).map_or_else(Outcome::Refused, |()| Outcome::Works);
    agreed([checked].into_iter().chain(replica(value)).chain(state_replica(value)))
}

/// Through those that encode it first.
pub(crate) fn encoded_first<V: Sendable>(value: &V, on_disk: bool) -> Outcome {
    if on_disk {
        return agreed([stored::run_time(value), stored::round(value)]);
    }
    agreed([node(value), node_with_several(value)])
}

fn replica<V: Sendable>(value: &V) -> Vec<Outcome> {
    let mut ada = Replica::<LwwRegister<V>>::new(DOCUMENT, identity(0));
    let message = ada.update(RegisterOp::Write(value.clone())).unwrap();
    let buffer = &mut [0; 512];
    let frames = [message.to_bytes(), message.encode_into(buffer).map(Vec::from)].map(|frame| {
        let mut ben = Replica::new(DOCUMENT, identity(1));
        ben.admit(&Message::decode(&frame?, DOCUMENT).unwrap()).unwrap().apply();
        Ok(ben)
    });
    let snapshots = [ada.snapshot(), ada.snapshot_into(buffer).map(Vec::from)]
        .map(|bytes| Ok(Replica::from_snapshot(&bytes?, DOCUMENT, identity(1)).unwrap()));
    let saves = [ada.save(), ada.save_into(buffer).map(Vec::from)]
        .map(|bytes| Ok(Replica::resume(&bytes?, DOCUMENT, Latest::vouch()).unwrap()));
    let compare = |other: Result<Replica<LwwRegister<V>>, EncodeError>| {
        other.map_or_else(refusal, |other| outcome(value, &[ada.read(), other.read()]))
    };
    [frames, snapshots, saves].into_iter().flatten().map(compare).collect()
}

fn state_replica<V: Sendable>(value: &V) -> Vec<Outcome> {
    let mut ada = StateReplica::<lattice::LwwRegister<V>>::new(DOCUMENT, identity(0));
    ada.update(RegisterOp::Write(value.clone())).unwrap();
    let buffer = &mut [0; 512];
    let frames = [ada.shared().to_bytes(), ada.shared().encode_into(buffer).map(Vec::from)].map(|frame| {
        let mut ben = StateReplica::new(DOCUMENT, identity(1));
        ben.merge(&SharedState::decode(&frame?, DOCUMENT).unwrap()).unwrap();
        Ok(ben)
    });
    let saves = [ada.save(), ada.save_into(buffer).map(Vec::from)]
        .map(|bytes| Ok(StateReplica::resume(&bytes?, DOCUMENT, Latest::vouch()).unwrap()));
    let compare = |other: Result<StateReplica<lattice::LwwRegister<V>>, EncodeError>| {
        other.map_or_else(refusal, |other| outcome(value, &[ada.read(), other.read()]))
    };
    [frames, saves].into_iter().flatten().map(compare).collect()
}

fn node<V: Sendable>(value: &V) -> Outcome {
    let [mut ada, mut ben] = founders::<LwwRegister<V>>();
    let before = ada.save().unwrap();
    match ada.update(RegisterOp::Write(value.clone())) {
        Ok(frame) => ben.receive(&frame).map(drop).unwrap(),
        Err(error) => {
            assert_eq!(ada.save().unwrap(), before);
            return refusal(error);
        }
    }
    // A sync compares the bytes that each holds, and would report a fork.
    let (mut ada_again, ben_again) = (restarted(&ada), restarted(&ben));
    assert_eq!(ada_again.receive(&ben_again.summary().unwrap()).unwrap().refused, []);
    outcome(value, &[ada.read(), ben.read(), ada_again.read(), ben_again.read()])
}

/// The value is in an operation that cannot be prepared without the one before.
fn node_with_several<V: Sendable>(value: &V) -> Outcome {
    let [mut ada, mut ben] = founders::<List<Option<V>>>();
    let before = ada.save().unwrap();
    match ada.update_all([ListOp::Insert(0, None), ListOp::Insert(1, Some(value.clone()))]) {
        Ok(frame) => ben.receive(&frame).map(drop).unwrap(),
        Err(error) => {
            assert_eq!(ada.save().unwrap(), before);
            return refusal(error);
        }
    }
    outcome(value, &[&ada, &ben, &restarted(&ada)].map(|node| node.state().get(1).unwrap().as_ref()))
}

mod stored {
    use causeproof::node::Node;
    use causeproof::node::store::{Store, StoreError};
    use causeproof::replica::Identity;

    use super::*;
    use crate::{Ada, Ben, Pair};

    pub(super) fn run_time<V: Sendable>(value: &V) -> Outcome {
        let (directory, [ada, mut ben]) = (tempfile::tempdir().unwrap(), founders::<LwwRegister<V>>());
        let path = directory.path().join("ada");
        let mut ada = Store::create(&path, ada).unwrap();
        match ada.update(RegisterOp::Write(value.clone())) {
            Ok(frame) => ben.receive(&frame).map(drop).unwrap(),
            Err(StoreError::Node(error)) => {
                assert!(ada.compact().is_ok() && ada.node().read().is_none());
                return refusal(error);
            }
            Err(error) => panic!("{error}"),
        }
        let held = ada.node().read().cloned();
        drop(ada);
        let mut from_journal = Store::<LwwRegister<V>>::open(&path, DOCUMENT).unwrap();
        let replayed = from_journal.node().read().cloned();
        from_journal.compact().unwrap();
        drop(from_journal);
        let from_checkpoint = Store::<LwwRegister<V>>::open(&path, DOCUMENT).unwrap();
        outcome(value, &[held.as_ref(), ben.read(), replayed.as_ref(), from_checkpoint.node().read()])
    }

    pub(super) fn round<V: Sendable>(value: &V) -> Outcome {
        let (directory, mut frame) = (tempfile::tempdir().unwrap(), Vec::new());
        let start =
            |name, id| Store::create(directory.path().join(name), Node::<LwwRegister<V>, Pair>::new(DOCUMENT, id));
        let mut ada = start("ada", Identity::first_start(Ada)).unwrap();
        let written = ada.round(Ada, |ada| {
            let (ada, message) = ada.update(RegisterOp::Write(value.clone()))?;
            frame = message.to_bytes()?;
            Ok(ada)
        });
        if let Err(StoreError::Round(error)) = written {
            assert!(ada.compact().is_ok() && ada.node().read().is_none());
            return match error {
                causeproof::Error::Update(causeproof::crdt::UpdateError::Unsendable(_)) => refusal(error),
                other => panic!("{other}"),
            };
        }
        let mut ben = start("ben", Identity::first_start(Ben)).unwrap();
        ben.round(Ben, |ben| {
            Ok(ben.receive::<causeproof::message!(Ada saw {})>(&frame, causeproof::history::prove())?.0)
        })
        .unwrap();
        ada.compact().unwrap();
        drop(ada);
        let mut ada = Store::<LwwRegister<V>, Pair>::open(directory.path().join("ada"), DOCUMENT).unwrap();
        assert_eq!(ada.node().replica().kept().next().unwrap().to_bytes().unwrap(), frame);
        assert_eq!(ada.receive(&ben.node().summary().unwrap()).unwrap().refused, []);
        outcome(value, &[ada.node().read(), ben.node().read()])
    }
}
