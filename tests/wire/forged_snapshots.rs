//! Well-formed snapshots and saves that no honest history leads to, and states at their limits.

use causeproof::clock::{MAX_MESSAGES, MAX_OPERATIONS, Member, Open, ReplicaId};
use causeproof::crdt::Invalid::{self, *};
use causeproof::crdt::{Crdt, UpdateError};
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::*;
use causeproof::wire::{DecodeError, Portable};
use serde::Serialize;

use crate::forge::*;
use crate::forged_messages::offer;

const STEP: u64 = MAX_OPERATIONS as u64;
const MALFORMED: Option<DecodeError> = Some(DecodeError::Malformed);

/// Starts Cy from a snapshot in which Ada has written `count` messages and Ben two, neither having heard the other.
fn start<T: Portable>(count: u64, state: impl Serialize) -> Result<Replica<T, Trio>, DecodeError> {
    let payload = encode(&([count, 2, 0], [[count, 0, 0], [0, 2, 0], [0; 3]], state));
    Replica::from_snapshot(&envelope::<T, Trio>(SNAPSHOT, &payload), DOCUMENT, Trio::identity(2))
}

/// Why a state is refused after one message of Ada's and two of Ben's.
pub(crate) fn fault<T: Portable>(state: impl Serialize) -> Option<DecodeError> {
    start::<T>(1, state).err()
}

pub(crate) fn invalid(cause: Invalid) -> Option<DecodeError> {
    Some(cause.into())
}

/// The update is refused, alone or with another, and the replica is as it was.
fn assert_overflows<T: Portable>(replica: &mut Replica<T, Trio>, op: T::Op) {
    let before = replica.save().unwrap();
    assert_eq!(replica.update(op.clone()).err(), Some(UpdateError::Overflow));
    assert_eq!(replica.update_all([op.clone(), op]).err(), Some(UpdateError::Overflow));
    assert_eq!(replica.save().unwrap(), before);
}

#[test]
fn a_sum_is_one_that_so_many_messages_could_reach() {
    assert_eq!(fault::<Counter>(-3_i128 << 84), None);
    assert_eq!(fault::<Counter>((-3_i128 << 84) - 1), invalid(Inconsistent));
    assert_eq!(fault::<GrowOnlyCounter>(3_u128 << 84), None);
    assert_eq!(fault::<GrowOnlyCounter>((3_u128 << 84) + 1), invalid(Inconsistent));
    for sum in [i128::MIN, i128::MAX, (1 << 126) + 1] {
        assert_eq!(start::<Counter>(MAX_MESSAGES, sum).err(), invalid(Inconsistent));
    }
}

#[test]
fn a_counter_near_its_limit_refuses_rather_than_leave_a_state_that_would_not_open() {
    let (edge, message) = ((1_i128 << 126) - (1 << 85), [0x51, 0, 2, 0, 2]);
    // As in two's complement, the range reaches one further below zero.
    for sum in [edge, -edge - 1, 1 << 126] {
        let mut cy = start::<Counter>(1 << 50, sum).unwrap();
        assert_overflows(&mut cy, CounterOp::Add(1));
        assert_eq!(offer(&cy, &message).err(), Some(Inconsistent.into()));
    }
    let mut cy = start::<Counter>(1 << 50, edge - 1).unwrap();
    assert_eq!(offer(&cy, &message).unwrap().read(), edge);
    assert!(cy.update_all([CounterOp::Add(i64::MAX); 5]).is_ok());
    let mut cy = start::<Counter>(1 << 50, -edge).unwrap();
    assert!(cy.update_all([CounterOp::Add(i64::MIN); 5]).is_ok());
    assert_eq!(start::<Counter>(1 << 50, cy.read()).err(), None);

    let mut cy = start::<GrowOnlyCounter>(1 << 50, edge.unsigned_abs()).unwrap();
    assert_overflows(&mut cy, GrowOnlyOp::Add(1));
    assert_eq!(offer(&cy, &message).err(), Some(Inconsistent.into()));
}

#[test]
fn the_shares_of_a_nested_counter_are_in_order_and_in_range() {
    let share = |author: u64, removed: (u64, i128), latest: (u64, i128)| (author, removed, latest);
    let fault = |shares: &[_]| fault::<NestedCounter>(shares);
    assert_eq!(fault(&[share(0, (0, 0), (1, 5)), share(1, (1, 3), (2, 4))]), None);
    assert_eq!(fault(&[share(0, (0, 0), (2, 5))]), invalid(UnseenMessage));
    assert_eq!(fault(&[share(1, (2, 0), (1, 5))]), invalid(UnseenMessage));
    assert_eq!(fault(&[share(1, (1, 5), (1, 5))]), invalid(Inconsistent));
    assert_eq!(fault(&[share(0, (0, 1), (1, 5))]), invalid(Inconsistent));
    assert_eq!(fault(&[share(0, (0, 0), (1, i128::MAX))]), invalid(Inconsistent));
    assert_eq!(fault(&[share(0, (0, 0), (1, 5)); 2]), invalid(Inconsistent));

    let at = |total: i128| vec![share(0, (0, 0), (1 << 50, total))];
    assert_eq!(start::<NestedCounter>(1 << 50, at((1 << 109) + 1)).err(), invalid(Inconsistent));
    let save = encode(&([1_u64 << 50, 0, 0], [1_u64 << 50, 0, 0], [0_u8; 6], at(1 << 109), [0_u8; 8]));
    let mut ada = Replica::resume(&envelope::<NestedCounter, Trio>(SAVE, &save), DOCUMENT, Latest::vouch()).unwrap();
    assert_overflows::<NestedCounter>(&mut ada, CounterOp::Add(1));
}

#[test]
fn a_register_holds_writes_of_its_history() {
    let lww = |time: u64, author: u64| fault::<LwwRegister<u8>>(Some((time, author, 9_u8)));
    assert_eq!([lww(1, 0), lww(3 * STEP, 1)], [None; 2]);
    assert_eq!([lww(0, 0), lww(3 * STEP + 1, 1)], [invalid(Time); 2]);
    assert_eq!([lww(1, 2), lww(1, u64::MAX)], [invalid(UnseenMessage); 2]);

    let multi = |writes: &[[u8; 3]]| fault::<MvRegister<u8>>(writes);
    assert_eq!(multi(&[[0, 1, 9], [1, 2, 9]]), None);
    assert_eq!([multi(&[[0, 2, 9]]), multi(&[[0, 0, 9]])], [invalid(UnseenMessage); 2]);
    assert_eq!(multi(&[[1, 1, 9], [1, 2, 9]]), invalid(Inconsistent));
    assert_eq!(multi(&[[1, 2, 9], [0, 1, 9]]), MALFORMED);

    let nested = |number: u64, time: u64| fault::<NestedRegister<u8>>(vec![(0_u8, number, time, 9_u8)]);
    assert_eq!([nested(1, 3 * STEP), nested(2, 1)], [None, invalid(UnseenMessage)]);
    assert_eq!([nested(1, 0), nested(1, 3 * STEP + 1)], [invalid(Time); 2]);
}

#[test]
fn a_write_is_refused_when_time_runs_out() {
    let at = |time: u64| start::<LwwRegister<u8>>(1 << 50, Some((time, 0_u8, 9_u8)));
    assert_eq!(at((1 << 63) + 1).err(), invalid(Time));
    assert_overflows(&mut at((1 << 63) - STEP + 1).unwrap(), RegisterOp::Write(1));
    assert!(at((1 << 63) - STEP).unwrap().update_all([RegisterOp::Write(1); 3]).is_ok());
    assert_overflows(&mut start::<LwwMap<u8, u8>>(1 << 50, (1_u64 << 63, 0_u8)).unwrap(), LwwMapOp::Remove(1));

    let write = |time: u64| encode(&(0x51_u8, [1_u64 << 50, 2, 0], time, 7_u8));
    assert_eq!(offer(&at(1).unwrap(), &write(1 << 63)).unwrap().read(), Some(&7));
    assert_eq!(offer(&at(1).unwrap(), &write((1 << 63) + 1)).err(), Some(Time.into()));
}

#[test]
fn a_set_holds_one_add_of_an_element_for_each_author() {
    let set = |adds: &[[u8; 3]]| fault::<OrSet<u8>>(adds);
    assert_eq!(set(&[[5, 0, 1], [5, 1, 2], [6, 0, 1]]), None);
    assert_eq!([set(&[[5, 0, 2]]), set(&[[5, 0, 0]]), set(&[[5, 7, 1]])], [invalid(UnseenMessage); 3]);
    assert_eq!([set(&[[5, 1, 1], [5, 1, 2]]), set(&[[5, 1, 1], [5, 0, 1]])], [invalid(Inconsistent); 2]);
    assert_eq!(set(&[[6, 0, 1], [5, 0, 1]]), MALFORMED);
}

#[test]
fn an_lww_map_holds_one_write_of_its_history_for_each_key() {
    let map = |time: u64, cells: &[[u8; 5]]| fault::<LwwMap<u8, u8>>((time, cells));
    assert_eq!([map(2, &[[5, 1, 0, 1, 0], [6, 2, 1, 2, 0]]), map(3 * STEP, &[])], [None; 2]);
    assert_eq!([map(2, &[[5, 1, 0, 2, 0]]), map(2, &[[5, 1, 0, 0, 0]])], [invalid(UnseenMessage); 2]);
    assert_eq!([map(2, &[[5, 3, 0, 1, 0]]), map(2, &[[5, 0, 0, 1, 0]]), map(3 * STEP + 1, &[])], [invalid(Time); 3]);
    assert_eq!(map(2, &[[5, 1, 0, 1, 0], [5, 2, 1, 2, 0]]), invalid(Inconsistent));
}

#[test]
fn a_map_holds_each_key_once_with_a_valid_value_that_is_not_vacant() {
    let map = |entries: &[(u8, &[[u8; 3]])]| fault::<Map<u8, OrSet<u8>>>(entries);
    let value = &[[5, 0, 1]];
    assert_eq!(map(&[(1, value), (2, value)]), None);
    assert_eq!([map(&[(1, value), (1, value)]), map(&[(1, &[])])], [invalid(Inconsistent); 2]);
    assert_eq!(map(&[(1, &[[5, 0, 2]])]), invalid(UnseenMessage));
    let record = |number: u8| fault::<crate::samples::Record>([0, 1, 0, number, 1, 9]);
    assert_eq!([record(1), record(2)], [None, invalid(UnseenMessage)]);
}

#[test]
fn no_author_is_over_its_quota() {
    type One = Fixed<Trio, 1>;
    for (by, expected) in [(0_u8, None), (1, invalid(OverQuota))] {
        assert_eq!(fault::<OrSet<u8, One>>(vec![[5, by, 1], [6, 1, 1]]), expected);
        assert_eq!(fault::<LwwMap<u8, u8, One>>((1_u8, vec![[5, 1, by, 1, 0], [6, 1, 1, 1, 0]])), expected);
        assert_eq!(fault::<Map<u8, MvRegister<u8>, One>>(vec![[5, 1, by, 1, 9], [6, 1, 1, 1, 9]]), expected);
    }
    let list = |len: u8| fault::<List<u8, One>>((vec![[0, len]], 0_u8, vec![len << 3, 2], vec![9_u8; len.into()]));
    assert_eq!([list(1), list(2), list(4)], [None, invalid(OverQuota), MALFORMED]);
    assert_eq!(fault::<OrSet<u8, One>>(vec![[1_u8, 0, 1], [2, 0, 1], [3, 0, 1], [4, 0, 1]]), MALFORMED);
}

type Pairs<'a> = &'a [[u64; 2]];

#[test]
fn the_runs_of_a_list_fit_its_content_and_its_history() {
    let text = |latest: Pairs<'_>, deletions: Pairs<'_>, words: &[u64], content: &str| {
        let state = (latest, deletions, words, content);
        assert_eq!(fault::<List<u8>>(state), fault::<Text>(state));
        fault::<Text>(state)
    };
    // Two visible elements of Ada's from time 1, and then one that Ben has deleted.
    let words = &[2 << 3, 2, 1 << 3 | 5, 0, 2, 1];
    assert_eq!(text(&[[0, 3]], &[[1, 2]], words, "ab"), None);
    assert_eq!(text(&[[0, 3]], &[[1, 3]], words, "ab"), invalid(UnseenMessage));
    // Ada has deleted the first two herself.
    let both = |number| text(&[[0, 3]], &[[0, 1], [1, number]], &[&[2 << 3 | 1], &words[1..]].concat(), "");
    assert_eq!([both(2), both(3)], [None, invalid(UnseenMessage)]);
    assert_eq!(text(&[[0, 3], [2, 1]], &[[1, 2]], words, "ab"), invalid(UnseenMessage));
    assert_eq!(text(&[[0, 2]], &[[1, 2]], words, "ab"), invalid(Time));
    assert_eq!(text(&[[1, 3]], &[[1, 2]], words, "ab"), invalid(Time));
    assert_eq!(text(&[[0, 3]], &[[0, 1], [1, 2]], words, "ab"), Some(DecodeError::NotCanonical));
    assert_eq!(text(&[[0, 2]], &[], &[1 << 3, 2, 1 << 3, 0], "ab"), Some(DecodeError::NotCanonical));
    for (deletions, words, content, what) in [
        (&[[1, 2], [1, 2]][..], &words[..], "ab", "a deleter twice"),
        (&[], &[1 << 3 | 2, 2, 0], "a", "the same author again"),
        (&[], &[1 << 3 | 4, 2, 0], "a", "no flags"),
        (&[], &[1 << 3 | 4, 2, 5], "a", "an unknown flag"),
        (&[], &[1 << 3 | 4, 2, 2, 1], "a", "a deleter of what is visible"),
        (&[[0, 1]], &[1 << 3 | 5, 2, 2, 0], "", "the author as another deleter"),
        (&[[0, 1]], &[1 << 3 | 1, 2, 1 << 3 | 1, 0], "", "tombstones that continue each other"),
    ] {
        assert_eq!(text(&[[0, 3]], deletions, words, content), Some(DecodeError::NotCanonical), "{what}");
    }
    for (fault, what) in [
        (text(&[[0, 3]], &[[1, 2]], words, "a"), "too little content"),
        (text(&[[0, 3]], &[[1, 2]], words, "abc"), "too much content"),
        (text(&[[0, 3]], &[], words, "ab"), "no deleting message"),
        (text(&[[0, 3]], &[[1, 0]], words, "ab"), "message 0"),
        (text(&[[0, 3]], &[[1, 2]], &words[..5], "ab"), "a run cut short"),
        (text(&[[0, 3], [0, 4]], &[[1, 2]], words, "ab"), "an author twice"),
        (text(&[[0, 0]], &[], &[], ""), "a latest time of 0"),
        (text(&[[0, (1 << 60) + 1]], &[], &[], ""), "a latest time over the limit"),
        (text(&[[0, 3]], &[], &[1 << 3, 0], "a"), "an element at time 0"),
        (text(&[[0, 3]], &[], &[0, 2], ""), "an empty run"),
        (text(&[[0, 3]], &[], &[2 << 3, 2, 1 << 3, 1], "abc"), "an id twice"),
        (text(&[[0, 3]], &[[0, 1]], &[u64::MAX << 3 | 1, 2], ""), "a run past the greatest time"),
        (text(&[[0, 3]], &[], &[1 << 63, 2].repeat(17), ""), "lengths that add up beyond 64 bits"),
    ] {
        assert_eq!(fault, MALFORMED, "{what}");
    }

    let fixed = |words: &[u64]| fault::<List<u8, Fixed<Trio, 4>>>((vec![[0_u8, 3]], 0_u8, words, "a"));
    assert_eq!(fixed(&[2 << 3 | 1, 2, 1, 1 << 3, 0]), None);
    assert_eq!(fixed(&[2 << 3 | 1, 2, 2, 1 << 3, 0]), invalid(UnseenMessage));
    assert_eq!([fixed(&[2 << 3 | 1, 2, 0, 1 << 3, 0]), fixed(&[2 << 3 | 1, 2, 1, 1 << 3, 1])], [MALFORMED; 2]);
}

#[test]
fn a_list_at_the_greatest_time_refuses_insertions_and_still_deletes() {
    let last = 1_u64 << 60;
    let words = vec![(last - 1) << 3 | 1, 2];
    let mut cy = start::<Text>(1, (vec![[0, last - 1]], vec![[0_u8, 1]], words, "")).unwrap();
    let run = |text: &str| encode(&(0x51_u8, [1_u8, 2, 0], 2_u8, last, [0_u8; 2], text));
    assert_eq!(offer(&cy, &run("x")).unwrap().state(), "x");
    assert_eq!(offer(&cy, &run("xy")).err(), Some(Time.into()));
    assert!(offer(&cy, &encode(&(0x51_u8, [1_u8, 2, 0], 4_u8, [1, 0, last - 1]))).is_ok());

    assert_overflows(&mut cy, TextOp::insert(0, "xy"));
    assert_eq!(cy.update_all([TextOp::insert(0, "x"), TextOp::insert(0, "y")]), Err(UpdateError::Overflow));
    assert!(cy.update_all([TextOp::insert(0, "x"), TextOp::delete(0, 1)]).is_ok());
    assert_overflows(&mut cy, TextOp::insert(0, "x"));
}

#[test]
fn what_each_member_has_heard_fits_the_clock() {
    let open = |clock: [u64; 3], heard: [[u64; 3]; 3]| {
        let snapshot = envelope::<Counter, Trio>(SNAPSHOT, &encode(&(clock, heard, 0_u8)));
        Replica::<Counter, Trio>::from_snapshot(&snapshot, DOCUMENT, Trio::identity(2)).err()
    };
    assert_eq!(open([2, 1, 0], [[2, 0, 0], [1, 1, 0], [0; 3]]), None);
    assert_eq!(open([2, 1, 0], [[1, 0, 0], [1, 1, 0], [0; 3]]), invalid(Stamp));
    assert_eq!(open([2, 1, 0], [[2, 0, 0], [3, 1, 0], [0; 3]]), invalid(Stamp));
    assert_eq!(open([2, 1, 0], [[2, 0, 0], [1, 1, 0], [1, 0, 0]]), invalid(Stamp));
    assert_eq!(open([u64::MAX, 0, 0], [[u64::MAX, 0, 0], [0; 3], [0; 3]]), MALFORMED);
}

#[test]
fn a_replica_whose_count_is_at_its_maximum_writes_nothing_more() {
    let at = |count: u64| {
        let save = envelope::<Counter, Open>(SAVE, &encode(&(vec![[7, count]], 0_u8, 7_u8, [0_u8; 3])));
        Replica::<Counter>::resume(&save, DOCUMENT, Latest::vouch()).unwrap()
    };
    let last = at(MAX_MESSAGES - 1).skip().unwrap();
    assert_eq!(Message::decode(&last.to_bytes().unwrap(), DOCUMENT), Ok(last));
    assert_eq!(at(MAX_MESSAGES).update(CounterOp::Add(1)), Err(UpdateError::Overflow));
    assert_eq!(at(MAX_MESSAGES).skip(), Err(UpdateError::Overflow));
}

#[test]
fn the_last_message_that_an_author_may_write_is_admitted_and_one_more_is_not() {
    let cy = start::<Counter>(MAX_MESSAGES - 1, 0_u8).unwrap();
    let mut cy = offer(&cy, &encode(&(0x40_u8, [MAX_MESSAGES - 1, 0, 0]))).unwrap();
    assert_eq!(cy.clock().get(Ada::ID), MAX_MESSAGES);

    // No frame decodes to such a message, but its serde form does.
    let fields = (Counter::TAG, Trio::tag(), DOCUMENT, 0_u8, [MAX_MESSAGES, 0, 0], 0_u8);
    let beyond = postcard::from_bytes(&encode(&fields)).unwrap();
    assert_eq!(cy.admit(&beyond).err(), Some(Stamp.into()));
}

#[test]
fn a_save_keeps_only_its_own_messages_and_ends_its_round_soon() {
    let resume = |id: u8, confirmed: u8, round_end: u64, kept: &[(u8, [u8; 3])]| {
        let message = |(author, past): &(u8, [u8; 3])| (Counter::TAG, Trio::tag(), DOCUMENT, *author, *past, 0_u8);
        let shared = ([2_u8, 1, 0], [[2_u8, 0, 0], [0, 1, 0], [0; 3]], 0_u8);
        let private = (id, [0, confirmed, 0], [round_end, 0, 0], Vec::from_iter(kept.iter().map(message)));
        Replica::<Counter, Trio>::resume(
            &envelope::<Counter, Trio>(SAVE, &encode(&(shared, private))),
            DOCUMENT,
            Latest::vouch(),
        )
    };
    let (first, second) = ((0, [0, 0, 0]), (0, [1, 0, 0]));
    assert_eq!(resume(0, 2, 2 + (1 << 16), &[first, second]).unwrap().kept().count(), 2);
    assert_eq!(resume(3, 0, 0, &[]).err(), invalid(UnknownReplica(ReplicaId::new(3))));
    assert_eq!([resume(0, 3, 0, &[]).err(), resume(0, 0, 3 + (1 << 16), &[]).err()], [invalid(Inconsistent); 2]);
    for kept in [&[second, first][..], &[first, first], &[(1, [0; 3])], &[(0, [2, 0, 0])], &[(0, [1, 0, 1])]] {
        assert_eq!(resume(0, 0, 0, kept).err(), invalid(Inconsistent));
    }
}
