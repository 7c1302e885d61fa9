//! The readings and the ring log: their frozen bytes, what they refuse, and how they take a later version of a value.

use causeproof::crdt::Invalid::*;
use causeproof::crdt::{Crdt, Plain, UpdateError};
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::*;
use causeproof::upgrade::Upgraded;
use causeproof::wire::{DecodeError, Portable};

use crate::forge::{DOCUMENT, Known, Trio, encode};
use crate::forged_messages::{ada, offer, verdict};
use crate::forged_snapshots::{fault, invalid};
use crate::frozen::{assert_frozen, parts, tag};

type One = Fixed<Trio>;

/// The first byte of Ben's messages of one effect.
const ONE: u8 = 0x51;

fn report<V>(round: u64, value: V) -> ReadingsOp<V> {
    ReadingsOp::Report { round, value }
}

#[test]
fn readings_are_frozen() {
    let [byte, growable, _, one_each] = parts();
    let steps = [(1, report(300, 7), "ac02 07"), (0, report(5, 8), "05 08"), (1, report(6, 9), "06 09")];
    let state = "02  00 01 05 08  01 02 06 09";
    assert_frozen::<Readings<u8>>(tag("readings", &[byte, growable]), &steps, state);
    assert_frozen::<Readings<u8, Fixed<Trio, 4>>>(tag("readings", &[byte, one_each]), &steps, state);
}

#[test]
fn the_ring_log_is_frozen() {
    let [byte, growable, _, one_each] = parts();
    let append = RingLogOp::Append;
    let steps = [(0, append(7), "01 07"), (1, append(8), "02 08"), (0, append(9), "03 09")];
    let state = "03  02  0201 08  0300 09";
    assert_frozen::<RingLog<u8, 2>>(tag("ring log", &[byte, 2, growable]), &steps, state);
    assert_frozen::<RingLog<u8, 2, Fixed<Trio, 4>>>(tag("ring log", &[byte, 2, one_each]), &steps, state);
}

#[test]
fn a_snapshot_has_one_reading_of_each_member_from_a_message_that_it_holds() {
    let single = |member: u8, message: u8| fault::<Readings<u8, One>>([1, member, message, 9, 9]);
    assert_eq!(single(1, 2), None);
    assert_eq!([single(1, 3), single(1, 0), single(2, 1), single(7, 1)], [(); 4].map(|()| invalid(UnseenMessage)));
    let pair = |first: u8, second: u8| fault::<Readings<u8>>([2, first, 1, 9, 9, second, 1, 9, 9]);
    assert_eq!([pair(0, 1), pair(1, 1), pair(1, 0)], [None, invalid(Inconsistent), Some(DecodeError::Malformed)]);
}

#[test]
fn a_snapshot_has_no_more_events_than_fit_and_each_has_a_possible_id() {
    let log = |time: u64, ids: &[(u64, u8)]| (time, Vec::from_iter(ids.iter().map(|id| (*id, 9_u8))));
    let growable = |time, ids| fault::<RingLog<u8, 2>>(log(time, ids));
    assert_eq!([growable(0, &[]), growable(2, &[(1, 0), (2, 1)])], [None, None]);
    assert_eq!(growable(1, &[(1, 2)]), invalid(UnseenMessage));
    assert_eq!([growable(0, &[(0, 0)]), growable(1 << 30, &[(1 << 30, 0)])], [invalid(Time), invalid(Time)]);
    let three = [(1, 0), (1, 1), (2, 1)];
    for (time, ids) in [(1, &[][..]), (1, &[(2, 1)]), (3, &[(2, 1)]), (1, &[(1, 0), (1, 0)]), (2, &three)] {
        assert_eq!(growable(time, ids), invalid(Inconsistent), "{time}, {ids:?}");
    }
    assert_eq!(fault::<RingLog<u8, 2, One>>(log(2, &three)), Some(DecodeError::Malformed));
}

#[test]
fn an_event_has_a_time_that_its_history_allows() {
    let ada = ada::<RingLog<u8, 2, One>>(&[RingLogOp::Append(7)]);
    assert_eq!([2, 0, u64::MAX].map(|time| verdict(&ada, ONE, (time, 8_u8))), [Ok(()), Err(Time), Err(Time)]);
}

#[test]
fn an_id_that_is_used_twice_holds_the_later_event_and_pushes_out_no_other() {
    let ada = ada::<RingLog<u8, 2, One>>(&[RingLogOp::Append(7)]);
    let ada = offer(&ada, &encode(&[ONE, 1, 0, 0, 2, 8])).unwrap();
    let ada = offer(&ada, &encode(&[ONE, 1, 1, 0, 2, 9])).unwrap();
    assert!(ada.state().iter().eq(&[7, 9]));
}

#[test]
fn the_fixed_forms_refuse_an_open_group() {
    fn refusal<T: Crdt>(op: T::Op) -> Option<UpdateError> {
        Replica::<T>::new(DOCUMENT, Identity::random()).update(op).err()
    }
    assert_eq!(refusal::<Readings<u8, One>>(report(1, 1)), Some(UpdateError::WrongGroup));
    assert_eq!(refusal::<RingLog<u8, 2, One>>(RingLogOp::Append(1)), Some(UpdateError::WrongGroup));
}

/// Ada writes as an `Old`, resumes as a `New`, and applies a new value of Cy's, which an `Old` cannot decode.
fn upgrade<Old: Portable, New: Portable>(before: Old::Op, after: New::Op) -> New {
    let save = ada::<Old>(&[before]).save().unwrap();
    let mut ada = Replica::<New, Trio>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
    let mut cy = Replica::<New, Trio>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, Trio::identity(2)).unwrap();
    let frame = cy.update(after).unwrap().to_bytes().unwrap();
    assert!(Message::<Old, Trio>::decode(&frame, DOCUMENT).is_err());
    ada.admit(&Message::decode(&frame, DOCUMENT).unwrap()).unwrap().apply();
    ada.state().clone()
}

#[test]
fn both_types_keep_their_old_values_when_the_value_gains_a_version() {
    type Wider = Upgraded<u8, u16, 2>;
    let readings = upgrade::<Readings<u8, One>, Readings<Wider, One>>(report(1, 255), report(1, Wider::new(256)));
    assert_eq!(readings.fresh(1, 0).map(Wider::into_inner).mid_value(1), Ok(255));
    let log = upgrade::<RingLog<u8, 2>, RingLog<Wider, 2>>(RingLogOp::Append(7), RingLogOp::Append(Wider::new(300)));
    assert_eq!(serde_json::to_string(&log.plain()).unwrap(), "[7,300]");
}
