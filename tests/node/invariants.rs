//! Saves and summaries that are well formed, and break one rule each. The layouts are those of `src/manual/wire.md`.

use std::collections::{BTreeMap, BTreeSet};

use causeproof::crdt::Invalid;
use causeproof::node::{Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::types::Counter;
use causeproof::wire::DecodeError;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::support::*;

const HEADER: usize = 34;
const INCONSISTENT: Option<NodeError> = Some(NodeError::Decode(DecodeError::Invalid(Invalid::Inconsistent)));

type Clock = BTreeMap<u64, u64>;
type Hash = [u8; 8];
type Retiring = BTreeMap<u64, Vec<(u64, u64)>>;
type Edit<X> = (&'static str, fn(&mut X));

group!(Pair { Ada, Ben });

#[derive(Serialize, Deserialize)]
struct Save {
    clock: Clock,
    sum: i128,
    founders: Hash,
    members: BTreeMap<u64, Option<Clock>>,
    retiring: Retiring,
    log: Vec<(Hash, Vec<Vec<u8>>)>,
    id: u64,
    confirmed_and_round: [Clock; 2],
    kept: Vec<()>,
    operations: Vec<(u64, Vec<u8>)>,
    counted: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct RaisedSave {
    clock: Clock,
    sum: i128,
    is_raised: bool,
    founders: Hash,
    stable: Clock,
    present: BTreeMap<u64, Clock>,
    retiring: Retiring,
    retired: BTreeSet<u64>,
    log: Vec<(Hash, u64)>,
}

#[derive(Serialize, Deserialize)]
struct DeclaredSave {
    clock_and_heard: [[u64; 2]; 3],
    sum: i128,
    founders: Hash,
    members: BTreeMap<u64, Option<[u64; 2]>>,
    retiring: Retiring,
}

#[derive(Serialize, Deserialize)]
struct Summary<C> {
    from: u64,
    founders: Hash,
    clock: C,
    authors: Vec<(Hash, u64)>,
    retired: Vec<u64>,
}

/// Edits the start of an envelope's payload.
fn forged<X: Serialize + DeserializeOwned>(frame: &[u8], edit: impl FnOnce(&mut X)) -> Vec<u8> {
    resealed(frame, |content| {
        let (mut start, rest) = postcard::take_from_bytes(&content[HEADER..]).unwrap();
        edit(&mut start);
        *content = [&postcard::to_extend(&start, content[..HEADER].to_vec()).unwrap(), rest].concat();
    })
}

/// Node 0 of three. It holds one message of node 2 and four of its own, the last of which retires node 2.
fn busy(is_raised: bool) -> Node<Counter> {
    let [mut a, _, mut c] = founders_in::<Counter, 3>(is_raised);
    add(&mut a, 300);
    a.receive(&add(&mut c, -2)).unwrap();
    add(&mut a, 1);
    a.welcome(id(3)).unwrap();
    a.retire(id(2)).unwrap();
    a
}

fn refusal(save: &[u8]) -> Option<NodeError> {
    Node::<Counter>::resume(save, DOCUMENT, Latest::vouch()).err()
}

#[test]
fn a_save_that_breaks_one_rule_is_refused() {
    let save = busy(false).save().unwrap();
    assert_eq!(forged(&save, |_: &mut Save| {}), save);
    let edits: [Edit<Save>; 15] = [
        ("a stamp beyond the clock", |save| _ = save.members.insert(1, Some([(0, 5)].into()))),
        ("a stamp without its own message", |save| _ = save.members.insert(2, Some([].into()))),
        ("a stranger retires", |save| _ = save.retiring.insert(9, vec![(0, 4)])),
        ("no message retired it", |save| _ = save.retiring.insert(2, vec![])),
        ("a later message retired it", |save| _ = save.retiring.insert(2, vec![(0, 5)])),
        ("an author has no log", |save| _ = save.log.pop()),
        ("a frame too many", |save| save.log[1].1 = vec![save.log[1].1[0].clone(); 2]),
        ("frames out of order", |save| save.log[0].1.swap(0, 1)),
        ("a hash of no messages", |save| save.log[0].0 = [1; 8]),
        ("a frame whose past is missing", |save| {
            let [_, mut b, mut c] = founders::<Counter, 3>();
            c.receive(&add(&mut b, 1)).unwrap();
            save.log[1].1[0] = add(&mut c, -2);
        }),
        ("operations out of order", |save| save.operations.swap(0, 1)),
        ("two operations of one message", |save| save.operations[1].0 = 1),
        ("an operation of no message", |save| save.operations[1].0 = 5),
        ("more counted than written", |save| save.counted = Some(5)),
        ("the save of a stranger", |save| (save.id, save.operations) = (9, vec![])),
    ];
    for (name, edit) in edits {
        assert_eq!(refusal(&forged(&save, edit)), INCONSISTENT, "{name}");
    }
    let unknown = forged(&save, |save: &mut Save| _ = (save.members.remove(&2), save.retiring.remove(&2)));
    assert_eq!(refusal(&unknown), Some(DecodeError::Invalid(Invalid::UnknownReplica(id(2))).into()));
    assert!(refusal(&forged(&save, |save: &mut Save| save.operations[0].1.truncate(1))).is_some());
    assert_eq!(refusal(&forged(&save, |save: &mut Save| save.counted = Some(4))), None);
}

#[test]
fn a_save_in_format_2_that_breaks_one_rule_is_refused() {
    let save = busy(true).save().unwrap();
    assert_eq!(forged(&save, |_: &mut RaisedSave| {}), save);
    let edits: [Edit<RaisedSave>; 4] = [
        ("more is stable than applied", |save| save.stable = [(9, 1)].into()),
        ("present and retired", |save| save.retired = [1].into()),
        ("a log longer than the clock", |save| save.log[0].1 = 5),
        ("a log that ends early", |save| {
            save.clock.insert(2, 2);
            save.present.insert(2, [(2, 2)].into());
            save.log[1].1 = 2;
        }),
    ];
    for (name, edit) in edits {
        assert_eq!(refusal(&forged(&save, edit)), INCONSISTENT, "{name}");
    }
}

#[test]
fn a_declared_groups_save_has_just_its_members() {
    let save = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ada)).save().unwrap();
    let refusal = |edit| Node::<Counter, Pair>::resume(&forged(&save, edit), DOCUMENT, Latest::vouch()).err();
    let edits: [Edit<DeclaredSave>; 4] = [
        ("other founders", |save| save.founders = [1; 8]),
        ("one more", |save| _ = save.members.insert(2, None)),
        ("one fewer", |save| _ = save.members.remove(&1)),
        ("one retired", |save| _ = save.members.insert(1, None)),
    ];
    for (name, edit) in edits {
        assert_eq!(refusal(edit), INCONSISTENT, "{name}");
    }
    assert_eq!(refusal(|_| {}), None);
}

#[test]
fn a_summary_that_breaks_one_rule_is_refused() {
    let summary = busy(false).summary().unwrap();
    let refusal = |edit| founders::<Counter, 3>()[1].receive(&forged(&summary, edit)).err();
    let edits: [Edit<Summary<Clock>>; 3] = [
        ("an author has no hash", |summary| _ = summary.authors.pop()),
        ("more unshown than applied", |summary| summary.authors[1].1 = 2),
        ("its sender is retired", |summary| summary.retired = vec![0]),
    ];
    for (name, edit) in edits {
        assert_eq!(refusal(edit), INCONSISTENT, "{name}");
    }
    assert_eq!(refusal(|summary| summary.authors[1].1 = 1), None);
}

#[test]
fn a_declared_groups_summary_names_no_stranger_and_retires_nobody() {
    let mut ada = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    let summary = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ben)).summary().unwrap();
    let mut refusal = |edit: fn(&mut Summary<[u64; 2]>)| ada.receive(&forged(&summary, edit)).err();
    assert_eq!(refusal(|summary| summary.from = 2), Some(DecodeError::Invalid(Invalid::UnknownReplica(id(2))).into()));
    assert_eq!(refusal(|summary| summary.retired = vec![0]), INCONSISTENT);
    assert_eq!(refusal(|_| {}), None);
}
