//! Readings and the ring log: wrong authors, values that are read back, and printing.

use causeproof::clock::ReplicaId;
use causeproof::crdt::Invalid;
use causeproof::types::{Fixed, Reading, Readings, ReadingsOp, RingLog, RingLogOp};
use serde_json::json;

use crate::forged::forged_message;
use crate::lossy::{CHANGED, LOSSY, Row, SOUND};
use crate::{Trio, hear, replica};

#[test]
fn a_reading_that_would_be_decoded_as_another_is_not_sent() {
    let mut ada = replica::<Readings<Row>>(0);
    let send = |value| ada.update(ReadingsOp::Report { round: 1, value }).unwrap().to_bytes().err();
    assert_eq!([SOUND, LOSSY].map(send), [None, CHANGED]);
}

#[test]
fn fixed_readings_refuse_a_report_in_an_open_group() {
    let report = forged_message(&mut replica::<Readings<u8, Fixed<Trio>>>(3), Reading { round: 1, value: 9 });
    assert_eq!(replica(0).admit(&report).err(), Some(Invalid::OverQuota.into()));
}

#[test]
fn readings_print_as_a_map_from_their_members() {
    let mut ada = replica::<Readings<Row>>(0);
    let _message = ada.update(ReadingsOp::Report { round: 7, value: SOUND }).unwrap();
    let members @ [own, absent] = [0, 1].map(ReplicaId::new);
    assert_eq!(format!("{:?}", ada.state()), format!("{{{own:?}: Reading {{ round: 7, value: {SOUND:?} }}}}"));

    let fresh = ada.state().fresh_among(&members, 7, 0);
    assert_eq!(format!("{fresh:?}"), format!("{{{own:?}: Some({SOUND:?}), {absent:?}: None}}"));
}

#[test]
fn an_event_that_would_be_decoded_as_another_is_not_sent() {
    let mut ada = replica::<RingLog<Row, 2>>(0);
    let send = |event| ada.update(RingLogOp::Append(event)).unwrap().to_bytes().err();
    assert_eq!([SOUND, LOSSY].map(send), [None, CHANGED]);
}

#[test]
fn a_log_is_empty_until_its_first_event_and_prints_as_a_list() {
    let mut ada = replica::<RingLog<char, 2>>(0);
    assert!(ada.state().is_empty());
    let _message = ada.update(RingLogOp::Append('a')).unwrap();
    assert!(!ada.state().is_empty());
    assert_eq!(format!("{:?}", ada.state()), "['a']");
}

#[test]
fn an_event_with_a_used_id_replaces_the_earlier_one_even_as_the_oldest_of_a_full_log() {
    let [mut ada, mut ben] = [0, 1].map(replica::<RingLog<char, 2>>);
    hear(&mut ben, &ada.update(RingLogOp::Append('a')).unwrap());
    let _message = ben.update(RingLogOp::Append('c')).unwrap();
    hear(&mut ben, &forged_message(&mut ada, json!({ "time": 1, "event": 'b' })));
    assert_eq!(ben.state().iter().collect::<String>(), "bc");
}
