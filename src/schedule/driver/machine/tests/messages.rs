//! Which messages are applied, held or refused.

use super::*;
use crate::crdt::{Invalid, UpdateError, ValueError};
use crate::membership::Roll;
use crate::schedule::driver::ledger::{Entry, Header};
use crate::types::{CounterOp, LwwRegister, RegisterOp};

fn held(member: &Member) -> usize {
    let count = core::cell::Cell::new(0);
    member.transport.find_early(&|_| {
        count.set(count.get() + 1);
        false
    });
    count.get()
}

#[test]
fn a_header_that_goes_back_or_names_a_slot_too_many_is_refused() {
    for (round, epoch, slot, is_valid) in
        [(2, 1, None, true), (1, 1, None, false), (2, 0, None, false), (2, 1, Some(1), false), (3, 1, Some(0), true)]
    {
        let [mut a, mut b, _] = group();
        for member in [&mut a, &mut b] {
            learn(member, &[Change::Exclude(2)]);
        }
        set_round(&mut a, 2);
        set_round(&mut b, 3);
        a.write(Some(&PLAN[0]), &[], None, Place::Anywhere, &mut []).unwrap();
        give(&mut b, &latest(&a));
        skip(&mut a, 1);
        let message = a.ledger.entry(MessageId::new(id(0), 2)).unwrap().message.clone();
        let entry = Entry { header: Header { round, epoch, slot, version: 1, ticket: None }, message };
        let outcome = offer(&mut b, &frame(|buffer| a.message_frame(&entry, buffer)));
        let refused = (Err(DriverError::Refused(Invalid::Stamp.into())), 1);
        assert_eq!((outcome, counts(&b)[0]), if is_valid { (Ok(()), 2) } else { refused }, "{round} {epoch} {slot:?}");
    }
}

#[test]
fn an_early_message_is_held_once_and_shows_its_receiver_behind_only_if_it_is_of_a_later_epoch() {
    for (theirs, own) in [(0, 0), (0, 1), (1, 0)] {
        let [mut a, mut b, _] = group();
        learn(&mut a, &[Change::Exclude(2)][..theirs]);
        learn(&mut b, &[Change::Exclude(2)][..own]);
        let early = skip(&mut a, 2);
        (0..2).for_each(|_| give(&mut b, &early));
        assert_eq!((held(&b), b.transport.is_behind()), (1, theirs > own));
    }
}

#[test]
fn a_message_of_a_later_epoch_waits_for_its_view_and_one_of_an_earlier_does_not() {
    let [mut a, mut b, _] = group();
    learn(&mut a, &[Change::Exclude(2)]);
    give(&mut b, &skip(&mut a, 1));
    give(&mut a, &skip(&mut b, 1));
    assert_eq!((counts(&a), counts(&b)), ([1, 1, 0], [0, 1, 0]));
    give(&mut b, &heartbeat(&a, false));
    assert_eq!(counts(&b), [1, 1, 0]);
}

#[test]
fn a_message_of_an_excluded_member_waits_until_a_remaining_one_has_saved_it() {
    let [mut a, mut b, mut c] = group();
    learn(&mut a, &[Change::Exclude(2)]);
    let message = skip(&mut c, 1);
    for frame in &[message.clone(), heartbeat(&c, false), heartbeat(&b, false)] {
        give(&mut a, frame);
    }
    assert_eq!((counts(&a), held(&a)), ([0; 3], 1));
    give(&mut b, &message);
    give(&mut a, &heartbeat(&b, false));
    assert_eq!((counts(&a), held(&a)), ([0, 0, 1], 0));
}

#[test]
fn a_count_from_an_earlier_stay_of_a_member_vouches_for_none_of_its_messages() {
    let [mut a, mut b, mut c] = group();
    give(&mut b, &skip(&mut c, 1));
    let admitted = [Change::Exclude(2), Change::Admit(2, [0; 8])];
    let [_, _, mut again] = group();
    again.ledger.note_view(&admitted.iter().fold(c.ledger.view().clone(), |view, change| view.after(*change)));
    learn(&mut a, &admitted);
    assert_eq!(a.ledger.shown(id(2), id(2)), 0);
    learn(&mut a, &[Change::Exclude(2)]);
    for frame in &[skip(&mut again, 1), heartbeat(&b, false)] {
        give(&mut a, frame);
    }
    assert_eq!((counts(&a), held(&a)), ([0; 3], 1));
}

#[test]
fn what_one_member_has_shown_is_not_taken_back_by_the_stamp_of_another() {
    let [mut a, mut b, mut c] = group();
    give(&mut b, &skip(&mut a, 1));
    for frame in &[skip(&mut b, 1), skip(&mut c, 1)] {
        give(&mut a, frame);
    }
    assert_eq!([1, 2].map(|place| a.ledger.shown(id(place), id(0))), [1, 0]);
}

#[test]
fn a_save_keeps_the_operations_of_each_update_and_none_for_an_empty_message() {
    let ([mut a, ..], mut resumed) = (group(), blank::<Counter>(0));
    skip(&mut a, 1);
    a.write(Some(&PLAN[0]), &[CounterOp::Add(7)], None, Place::Anywhere, &mut []).unwrap();
    resumed.load(&frame(|buffer| a.save(buffer))).unwrap();
    assert!(resumed.updates.after(0, 2).eq([[CounterOp::Add(7)]]));
}

#[test]
fn an_update_is_refused_unless_its_effect_too_fits_in_the_buffer() {
    #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Row([u8; 8]);
    crate::value!(Row = "row");

    let write = |len: usize| {
        let (mut member, op) = (blank::<LwwRegister<Row>>(0), [RegisterOp::Write(Row([1; 8]))]);
        // A time of two bytes makes the effect longer than the operation.
        (0..128).for_each(|_| member.write(Some(&PLAN[0]), &op, None, Place::Anywhere, &mut [0; 64]).unwrap());
        let outcome = member.write(Some(&PLAN[0]), &op, None, Place::Anywhere, &mut [0; 64][..len]);
        outcome.map(|()| member.ledger.entry(MessageId::new(id(0), 129)).unwrap().message.effects()[0].clone())
    };
    let len = postcard::experimental::serialized_size(&write(64).unwrap()).unwrap();
    assert_eq!([len - 1, len].map(|len| write(len).err()), [Some(UpdateError::from(ValueError::TooLarge)), None]);
}

#[test]
fn several_operations_are_refused_before_any_is_applied_if_an_effect_does_not_fit_in_the_buffer() {
    #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Row([u8; 8]);
    crate::value!(Row = "row");

    let mut member = blank::<LwwRegister<Row>>(0);
    let ops = [1, 2].map(|byte| RegisterOp::Write(Row([byte; 8])));
    // A time of two bytes makes the effect longer than the operation.
    for _ in 0..128 {
        member.write(Some(&PLAN[0]), &ops[..1], None, Place::Anywhere, &mut [0; 64]).unwrap();
    }
    let len = postcard::experimental::serialized_size(&ops[0]).unwrap();
    let outcome = member.write(Some(&PLAN[0]), &ops, None, Place::Anywhere, &mut [0; 64][..len]);
    assert_eq!(outcome, Err(UpdateError::from(ValueError::TooLarge)));
    assert_eq!(member.ledger.replica().state().get(), Some(&Row([1; 8])));
}
