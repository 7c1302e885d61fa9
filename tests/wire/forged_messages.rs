//! Well-formed messages that no honest replica could have written, each beside the nearest one that it could.

use causeproof::clock::{MAX_MESSAGES, MAX_OPERATIONS, MessageId, Open, ReplicaId};
use causeproof::crdt::Invalid::{self, *};
use causeproof::replica::{Latest, Message, Refusal, Replica};
use causeproof::types::*;
use causeproof::wire::{DecodeError, Portable};
use serde::Serialize;

use crate::forge::*;

/// The first bytes of Ben's messages of one effect, and of several.
const ONE: u8 = 0x51;
const MANY: u8 = 0x61;
const STEP: u64 = MAX_OPERATIONS as u64;

/// Ada, after one message of her own.
pub(crate) fn ada<T: Portable>(ops: &[T::Op]) -> Replica<T, Trio> {
    let mut ada = Replica::new(DOCUMENT, Trio::identity(0));
    let _ = ada.update_all(ops).unwrap();
    ada
}

/// Offers a message to a copy of the replica. A refusal must change nothing, and what is accepted must leave a state
/// that opens.
pub(crate) fn offer<T: Portable, G: Known>(replica: &Replica<T, G>, content: &[u8]) -> Result<Replica<T, G>, Refusal> {
    let resume = |save: &[u8]| Replica::<T, G>::resume(save, DOCUMENT, Latest::vouch()).unwrap();
    let before = replica.save().unwrap();
    let mut copy = resume(&before);
    let message = Message::decode(&seal(content, salt::<T, G>()), DOCUMENT).unwrap();
    match copy.admit(&message).map(|token| token.apply()) {
        Ok(()) => Ok(resume(&copy.save().unwrap())),
        Err(refusal) => {
            assert_eq!(copy.save().unwrap(), before);
            Err(refusal)
        }
    }
}

/// What Ada makes of Ben's first message, written after hers.
pub(crate) fn verdict<T: Portable>(ada: &Replica<T, Trio>, first: u8, body: impl Serialize) -> Result<(), Invalid> {
    offer(ada, &encode(&(first, [1_u8, 0, 0], body))).map(drop).map_err(|refusal| match refusal {
        Refusal::Invalid(cause) => cause,
        other => panic!("{other}"),
    })
}

/// The effects of a list, as the specification numbers them. An id is a time and a replica.
#[derive(Clone, Serialize)]
enum Edit {
    Next(u64, u8),
    One(u64, (u64, u64), u8),
    Run(u64, (u64, u64), &'static str),
    DeleteOne((u64, u64)),
    DeleteSpan((u64, u64), u64),
    DeleteSpans(Vec<((u64, u64), u64)>),
}

/// Each kind of list holds Ada's elements 1 to 3, and gives the same verdicts.
fn assert_list_verdicts(cases: &[(&[Edit], Result<(), Invalid>)]) {
    let text = ada::<Text>(&[TextOp::insert(0, "abc")]);
    let list = ada::<List<u8>>(&[ListOp::InsertAll(0, vec![1, 2, 3])]);
    let fixed = ada::<List<u8, Fixed<Trio, 8>>>(&[ListOp::InsertAll(0, [1, 2, 3].into())]);
    for (at, (edits, expected)) in cases.iter().enumerate() {
        let verdicts = match edits {
            [edit] => [verdict(&text, ONE, edit), verdict(&list, ONE, edit), verdict(&fixed, ONE, edit)],
            _ => [verdict(&text, MANY, edits), verdict(&list, MANY, edits), verdict(&fixed, MANY, edits)],
        };
        assert_eq!(verdicts, [*expected; 3], "case {at}");
    }
}

#[test]
fn an_insertion_needs_its_anchor_and_the_next_time() {
    use Edit::*;
    assert_list_verdicts(&[
        (&[One(4, (3, 0), 1)], Ok(())),
        (&[One(4, (3, 1), 1)], Err(MissingAnchor)),
        (&[One(4, (3, u64::MAX), 1)], Err(MissingAnchor)),
        (&[One(4, (0, 1), 1)], Err(MissingAnchor)),
        (&[Next(4, 1)], Err(MissingAnchor)),
        (&[One(3, (3, 0), 1)], Err(Time)),
        (&[One(5, (3, 0), 1)], Err(Time)),
        (&[One(0, (0, 0), 1)], Err(Time)),
        (&[Next(0, 1)], Err(Time)),
        (&[One(4, (u64::MAX, 0), 1)], Err(Time)),
        (&[Run(u64::MAX, (0, 0), "xy")], Err(Time)),
        (&[Run(4, (0, 0), "")], Err(Inconsistent)),
    ]);
}

#[test]
fn a_deletion_needs_every_element() {
    use Edit::*;
    assert_list_verdicts(&[
        (&[DeleteSpan((1, 0), 3)], Ok(())),
        (&[DeleteSpan((1, 0), 4)], Err(MissingElement)),
        (&[DeleteSpan((1, 0), u64::MAX)], Err(MissingElement)),
        (&[DeleteSpan((1, 0), 0)], Err(Inconsistent)),
        (&[DeleteOne((0, 0))], Err(MissingElement)),
        (&[DeleteOne((1, 2))], Err(MissingElement)),
        (&[DeleteOne((u64::MAX, 0))], Err(MissingElement)),
        (&[DeleteSpans(vec![((1, 0), 1), ((3, 0), 1)])], Ok(())),
        (&[DeleteSpans(vec![((1, 0), 1), ((3, 0), 2)])], Err(MissingElement)),
        (&[DeleteSpans(vec![((1, 0), 1)])], Err(Inconsistent)),
        (&[DeleteSpans(vec![])], Err(Inconsistent)),
    ]);
}

#[test]
fn each_edit_of_a_message_is_checked_after_those_before_it_and_none_is_applied_if_one_fails() {
    use Edit::*;
    let first = || Run(4, (1, 0), "xy");
    assert_list_verdicts(&[
        (&[first(), Next(6, 1), One(7, (4, 1), 1), DeleteSpan((4, 1), 4)], Ok(())),
        (&[first(), Next(6, 1), One(7, (4, 1), 1), DeleteSpan((4, 1), 5)], Err(MissingElement)),
        (&[first(), DeleteSpan((3, 1), 2)], Err(MissingElement)),
        (&[first(), DeleteOne((4, 0))], Err(MissingElement)),
        (&[first(), One(6, (5, 2), 1)], Err(MissingAnchor)),
        (&[first(), One(5, (1, 0), 1)], Err(Time)),
        (&[first(), One(7, (1, 0), 1)], Err(Time)),
        (&[first(), first()], Err(Time)),
        (&[DeleteOne((4, 1)), first()], Err(MissingElement)),
    ]);
}

#[test]
fn an_author_cannot_use_a_time_twice_even_after_its_tombstone_has_gone() {
    fn check<T: Portable>() {
        let mut ada = Replica::<T, Trio>::new(DOCUMENT, Trio::identity(0));
        let typed_and_deleted = vec![Edit::One(1, (0, 0), 1), Edit::DeleteOne((1, 1))];
        ada = offer(&ada, &encode(&(MANY, [0_u8; 3], typed_and_deleted))).unwrap();
        ada = offer(&ada, &[0x42, 0, 1, 0]).unwrap();
        let _ = ada.skip().unwrap();
        ada.compact();
        let second = |edit| offer(&ada, &encode(&(ONE, [0_u8, 1, 0], edit))).err();
        assert_eq!(second(Edit::One(2, (0, 0), 1)), None);
        assert_eq!(second(Edit::One(1, (0, 0), 1)), Some(Time.into()));
        assert_eq!(second(Edit::Next(2, 1)), Some(MissingAnchor.into()));
    }
    check::<Text>();
    check::<List<u8, Fixed<Trio, 8>>>();
}

#[test]
fn a_write_has_a_time_that_its_history_allows() {
    let (register, nested) = (ada::<LwwRegister<u8>>(&[]), ada::<NestedRegister<u8>>(&[]));
    let map = ada::<LwwMap<u8, u8>>(&[]);
    for (time, expected) in [(0, Err(Time)), (1, Ok(())), (STEP + 1, Ok(())), (STEP + 2, Err(Time)), (!0, Err(Time))] {
        assert_eq!(verdict(&register, ONE, (time, 7_u8)), expected);
        assert_eq!(verdict(&nested, ONE, (time, 7_u8)), expected);
        assert_eq!(verdict(&map, ONE, (time, 7_u8, Some(7_u8))), expected);
    }
    assert_eq!(verdict(&register, MANY, vec![(1, 7_u8), (STEP + 2, 7)]), Ok(()));
    assert_eq!(verdict(&register, MANY, vec![(1, 7_u8), (STEP + 3, 7)]), Err(Time));
}

#[test]
fn a_write_that_repeats_its_authors_time_loses_to_the_first() {
    let twice = |writes: &[u8]| [&[MANY, 1, 0, 0, 2], writes].concat();
    assert_eq!(offer(&ada::<LwwRegister<u8>>(&[]), &twice(&[1, 7, 1, 8])).unwrap().read(), Some(&7));
    let map = offer(&ada::<LwwMap<u8, u8>>(&[]), &twice(&[1, 5, 1, 7, 1, 5, 1, 8])).unwrap();
    assert!(map.read().eq([(&5, &7)]));
}

#[test]
fn a_nested_counter_takes_only_totals_that_its_author_could_have_reached() {
    let ada = ada::<Map<u8, NestedCounter>>(&[MapOp::Update(1, CounterOp::Add(5))]);
    let add = |amount: i64, number: u64, total: i128| (0_u8, 1_u8, amount, number, total);
    assert_eq!(verdict(&ada, ONE, add(i64::MIN, 0, 0)), Ok(()));
    assert_eq!(verdict(&ada, ONE, add(1, 1, 0)), Err(UnseenMessage));
    assert_eq!(verdict(&ada, ONE, add(1, 0, 1)), Err(Inconsistent));
    assert_eq!(verdict(&ada, ONE, add(-1, 0, i128::MIN)), Err(Inconsistent));
    let under_a_new_key = |amount, total| vec![add(1, 0, 0), (0, 2, amount, 1, total)];
    assert_eq!(verdict(&ada, MANY, under_a_new_key(0, 1 << 84)), Ok(()));
    assert_eq!(verdict(&ada, MANY, under_a_new_key(1, 1 << 84)), Err(Inconsistent));

    let remove = |marks: &[(u64, u64, i128)]| (1_u8, 1_u8, marks.to_vec());
    assert_eq!(verdict(&ada, ONE, remove(&[(0, 1, 5)])), Ok(()));
    assert_eq!(verdict(&ada, ONE, remove(&[(0, 2, 5)])), Err(UnseenMessage));
    assert_eq!(verdict(&ada, ONE, remove(&[(9, 1, 5)])), Err(UnseenMessage));
    assert_eq!(verdict(&ada, ONE, remove(&[(0, 1, i128::MAX)])), Err(Inconsistent));
    assert_eq!(verdict(&ada, ONE, remove(&[(0, 1, 5), (0, 1, 5)])), Err(Inconsistent));
}

#[test]
fn a_removal_is_checked_through_maps_and_structs() {
    let ada = ada::<Map<u8, Map<u8, crate::samples::Record>>>(&[]);
    let remove =
        |keys: [u8; 2], number: u64| (1_u8, 1_u8, Vec::from(keys.map(|key| (key, vec![(0_u8, number, 0_u8)]))));
    assert_eq!(verdict(&ada, ONE, remove([1, 2], 1)), Ok(()));
    assert_eq!(verdict(&ada, ONE, remove([1, 2], 2)), Err(UnseenMessage));
    assert_eq!(verdict(&ada, ONE, remove([1, 1], 1)), Err(Inconsistent));
}

#[test]
fn a_message_cannot_take_its_author_over_a_quota() {
    fn check<T: Portable>(effect: impl Fn(u8) -> Vec<u8>) {
        let message = |count: u8| [vec![MANY, 1, 0, 0, count], (1..=count).flat_map(&effect).collect()].concat();
        assert!(offer(&ada::<T>(&[]), &message(2)).is_ok());
        assert_eq!(offer(&ada::<T>(&[]), &message(3)).err(), Some(OverQuota.into()));
    }
    type Two = Fixed<Trio, 2>;
    check::<OrSet<u8, Two>>(|element| vec![0, element]);
    check::<LwwMap<u8, u8, Two>>(|key| vec![key, key, 0]);
    check::<List<u8, Two>>(|time| vec![1, time, 0, 0, 9]);
    check::<Map<u8, MvRegister<u8>, Two>>(|key| vec![0, key, 9]);
    check::<Map<u8, OrSet<u8, Two>>>(|element| vec![0, 1, 0, element]);
}

#[test]
fn a_fixed_type_takes_no_entry_in_a_group_that_it_has_no_room_for() {
    fn check<T: Portable>(effect: &[u8]) {
        let replica = Replica::<T>::new(DOCUMENT, Open::identity(0));
        assert_eq!(offer(&replica, &[&[0x5f, 0, 1], effect].concat()).err(), Some(OverQuota.into()));
    }
    check::<MvRegister<u8, Fixed<Trio>>>(&[9]);
    check::<NestedRegister<u8, Fixed<Trio>>>(&[1, 9]);
    check::<NestedCounter<Fixed<Trio>>>(&[2, 0, 0]);
}

#[test]
fn a_stamp_cannot_go_backwards_or_stand_at_its_limit() {
    let ada = offer(&ada::<Counter>(&[]), &[0x41, 1, 0, 0]).unwrap();
    assert!(offer(&ada, &[0x41, 1, 1, 0]).is_ok());
    assert_eq!(offer(&ada, &[0x41, 0, 1, 0]).err(), Some(Stamp.into()));
    assert_eq!(offer(&ada, &[0x41, 2, 1, 0]).err(), Some(Refusal::Fork(MessageId::new(ReplicaId::new(0), 2))));
    assert_eq!(offer(&ada, &[0x71, 1, 1, 0, 0, 9]).err(), Some(Membership.into()));

    let stamped = |count: u64| encode(&(0x41_u8, [1, count, 0]));
    let decode = |count| Message::<Counter, Trio>::decode(&seal(&stamped(count), salt::<Counter, Trio>()), DOCUMENT);
    assert!(matches!(offer(&ada, &stamped(MAX_MESSAGES - 1)), Err(Refusal::Early { .. })));
    assert_eq!(decode(MAX_MESSAGES), Err(DecodeError::Invalid(Stamp)));
    assert_eq!(decode(MAX_MESSAGES + 1), Err(DecodeError::Malformed));
    assert_eq!(decode(u64::MAX), Err(DecodeError::Malformed));
}

#[test]
fn a_bare_replica_of_an_open_group_takes_no_join_or_retirement() {
    let replica = Replica::<Counter>::new(DOCUMENT, Open::identity(0));
    for retires in [0, 1] {
        assert_eq!(offer(&replica, &[0x7f, 0, 1, retires, 9]).err(), Some(Membership.into()));
    }
}
