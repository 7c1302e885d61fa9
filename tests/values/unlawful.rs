//! Two kinds of value that make replicas show different things, and what finds each.

use std::cell::Cell;
use std::cmp::Ordering;

use causeproof::crdt::Plain;
use causeproof::node::Node;
use causeproof::types::{LwwMap, LwwMapOp, LwwRegister, RegisterOp};
use causeproof::wire::{Portable, digest_of};
use serde::{Deserialize, Serialize};

use crate::founders;

fn json<T: Portable + Plain>(node: &Node<T>) -> String {
    serde_json::to_string(&node.state().plain()).unwrap()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Gauge(Cell<u8>);
causeproof::value!(Gauge = "gauge");

#[test]
fn a_value_that_is_changed_through_a_read_changes_the_digest() {
    let [mut ada, mut ben] = founders::<LwwRegister<Gauge>>();
    ben.receive(&ada.update(RegisterOp::Write(Gauge(Cell::new(1)))).unwrap()).unwrap();
    assert_eq!(digest_of(ada.state()), digest_of(ben.state()));
    ben.read().unwrap().0.set(2);
    assert_eq!([json(&ada), json(&ben)], ["1", "2"]);
    assert_ne!(digest_of(ada.state()), digest_of(ben.state()));
}

/// A name in which case does not count.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Name(String);
causeproof::value!(Name = "name");

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.to_lowercase().cmp(&other.0.to_lowercase())
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Name {}

#[test]
fn keys_that_are_equal_and_spelt_differently_read_the_same_and_change_the_digest() {
    let [mut ada, mut ben] = founders::<LwwMap<Name, u8>>();
    let upper = ada.update(LwwMapOp::Put(Name("PUMP".into()), 1)).unwrap();
    let lower = ben.update(LwwMapOp::Put(Name("pump".into()), 2)).unwrap();
    ada.receive(&lower).unwrap();
    ben.receive(&upper).unwrap();
    assert!(ada.read() == ben.read());
    assert_eq!([json(&ada), json(&ben)], [r#"{"PUMP":2}"#, r#"{"pump":2}"#]);
    assert_ne!(digest_of(ada.state()), digest_of(ben.state()));
}
