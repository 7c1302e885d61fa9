//! Operations, which saves and an observer's requests hold, and digests, which votes and migrations compare. Never change a
//! value to make a test pass.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Debug;
use std::time::Duration;

use causeproof::clock::ReplicaId;
use causeproof::replica::{Latest, Replica};
use causeproof::schedule::Schedule;
use causeproof::types::*;
use causeproof::upgrade::RevocableOp;
use causeproof::wire::digest_of;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::forge::{Ada, Ben, DOCUMENT, Known, Trio, encode, mix, name};
use crate::samples::History;

#[track_caller]
fn assert_frozen<Op: Serialize + DeserializeOwned + PartialEq + Debug>(ops: &[(Op, &[u8])]) {
    for (op, bytes) in ops {
        assert_eq!(encode(op), *bytes, "{op:?}");
        assert_eq!(postcard::from_bytes::<Op>(bytes).as_ref(), Ok(op));
    }
}

#[test]
fn the_operations_of_a_lock_are_frozen() {
    use LockOp::*;
    let pass = Pass(ReplicaId::new(4));
    assert_frozen(&[
        (Update(9_u8), &[0, 9]),
        (Take, &[1]),
        (Ask, &[2]),
        (pass, &[3, 4]),
        (Claim, &[4]),
        (Recover, &[5]),
    ]);
}

#[test]
fn the_operations_of_readings_a_ring_log_and_a_tree_are_frozen() {
    assert_frozen(&[(ReadingsOp::Report { round: 300, value: 9_u8 }, &[0, 0xac, 2, 9])]);
    assert_frozen(&[(RingLogOp::Append(9_u8), &[0, 9])]);
    assert_frozen(&[
        (TreeOp::insert(NodeRef::New(7), 2), &[0, 1, 7, 2]),
        (TreeOp::move_to(NodeId::ROOT, NodeRef::New(7), 2), &[1, 0, 0, 0, 0, 0, 1, 7, 2]),
        (TreeOp::update(NodeRef::New(7), 9_u8), &[2, 1, 7, 9]),
        (TreeOp::delete(NodeRef::New(7)), &[3, 1, 7]),
    ]);
}

#[test]
fn the_operations_of_a_revocable_migration_are_frozen() {
    use RevocableOp::*;
    assert_frozen::<RevocableOp<u8, u8, 2>>(&[
        (Old(9), &[0, 9]),
        (Begin, &[1, 0]),
        (Finish, &[1, 1]),
        (AssumeAllHeardAndFinish, &[1, 2]),
        (New(9), &[1, 3, 9]),
        (CallOff, &[1, 4]),
        (TakeOver, &[1, 5]),
    ]);
}

#[test]
fn the_tag_of_a_schedule_with_an_ordered_slot_is_frozen() {
    causeproof::schedule!(Talk for Trio { Ada writes Ask; Ben writes Answer after Ask; } ordered { Answer });
    let slot = |tag, text, author, of_ada| [author, of_ada].into_iter().chain([0; 15]).fold(name(tag, text), mix);
    let ask = slot(name(name(0, "schedule"), "Talk"), "Ask", 0, 0);
    assert_eq!(Talk::TAG.get(), name(slot(ask, "Answer", 1, 1), "ordered"));
}

#[test]
fn the_digests_of_a_tree_are_frozen() {
    let digest = |save: Vec<u8>| {
        digest_of(Replica::<Tree<Counter>, Trio>::resume(&save, DOCUMENT, Latest::vouch()).unwrap().state())
    };
    assert_eq!(
        History::of::<Tree<Counter>, Trio>().saves.into_iter().map(digest).fold(0, mix),
        3_198_736_827_908_636_466
    );
}

#[test]
fn the_digest_of_a_counter_that_is_reset_is_frozen() {
    let mut ada = Replica::<Semidirect<AddAndReset, Fixed<Trio, 4>>, Trio>::new(DOCUMENT, Trio::identity(0));
    let _message = ada.update_all([ResetOp::Add(5), ResetOp::Reset, ResetOp::Add(-300)]).unwrap();
    assert_eq!(digest_of(ada.state()), 11_589_223_582_439_273_192);
}

#[test]
fn the_digest_of_the_standard_values_is_frozen() {
    let scalars = (true, 'é', -300_i64, 1.5_f64, Duration::new(2, 3), ReplicaId::new(4));
    let choices = (Some(1_u8), None::<u8>, Ok::<u8, u8>(2), Err::<u8, u8>(3), Box::new(4_u8), ());
    let sequences = ([1_u8, 2], vec![3_u8, 4], causeproof::heapless::Vec::<u8, 2>::from([5, 6]), String::from("héllo"));
    let sets = (BTreeSet::from([1_u8, 2]), HashSet::from([3_u8, 4]));
    let maps = (BTreeMap::from([(1_u8, 2_u8), (3, 4)]), HashMap::from([(5_u8, 6_u8), (7, 8)]));
    let mut ada = Replica::<LwwRegister<_>, Trio>::new(DOCUMENT, Trio::identity(0));
    let _message = ada.update(RegisterOp::Write((scalars, choices, sequences, sets, maps))).unwrap();
    assert_eq!(digest_of(ada.state()), 6_188_666_397_030_773_318);
}
