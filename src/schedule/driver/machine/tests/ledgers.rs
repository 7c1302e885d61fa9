//! What a ledger keeps and forgets, through snapshots and changes of view.

use super::*;
use crate::schedule::driver::ledger::{Ledger, OBSERVER};
use crate::schedule::driver::membership::{FIRST_CLUSTER, View};
use crate::types::{LwwMap, LwwMapOp, LwwRegister, RegisterOp, Watched};

#[test]
fn a_snapshots_messages_take_the_place_of_earlier_ones() {
    let [mut a, mut b, _] = group();
    give(&mut b, &skip(&mut a, 1));
    skip(&mut a, 4);
    give(&mut b, &frame(|buffer| a.snapshot_frame(buffer)));
    let kept = [1, 2, 3, 4, 5].map(|number| b.ledger.entry(MessageId::new(id(0), number)).is_some());
    assert_eq!(kept, [false, false, true, true, true]);
}

#[test]
fn a_snapshot_with_other_seats_in_the_same_epoch_is_not_taken() {
    let [mut a, mut b, _] = group();
    skip(&mut a, 4);
    learn(&mut a, &[Change::Exclude(1)]);
    learn(&mut b, &[Change::Exclude(2)]);
    give(&mut b, &frame(|buffer| a.snapshot_frame(buffer)));
    assert_eq!(counts(&b), [0; 3]);
}

#[test]
fn a_member_that_remembers_its_rounds_rejoins_without_witnesses() {
    let [mut a, _, mut c] = group();
    learn(&mut a, &[Change::Exclude(2), Change::Exclude(1), Change::Admit(2, c.membership.incarnation())]);
    set_round(&mut a, 3);
    skip(&mut a, 1);
    set_round(&mut c, 2);
    set_phase(&mut c, PhaseCode::Rejoining);
    give(&mut c, &heartbeat(&a, false));
    give(&mut c, &frame(|buffer| a.snapshot_frame(buffer)));
    assert!(c.membership.is_running());
}

#[test]
fn a_cleared_ledger_has_no_message_whether_or_not_its_state_is_watched() {
    fn check<T: Portable>() {
        let mut a = blank::<T>(0);
        a.start_first_cluster();
        a.write(None, &[], None, Place::Anywhere, &mut []).unwrap();
        a.ledger.clear(FIRST_CLUSTER);
        assert!(a.ledger.written() == 0 && a.ledger.entry(MessageId::new(id(0), 1)).is_none());
    }
    check::<Counter>();
    check::<Watched<LwwRegister<u8>>>();
}

#[test]
fn a_state_is_replaced_only_by_one_that_its_history_could_give() {
    let mut writer = blank::<LwwRegister<u8>>(0);
    writer.start_first_cluster();
    writer.write(None, &[RegisterOp::Write(1)], None, Place::Anywhere, &mut [0; 1024]).unwrap();
    let state = writer.ledger.replica().state().clone();
    assert!(!blank::<LwwRegister<u8>>(0).ledger.replace_state(state.clone()));
    assert!(writer.ledger.replace_state(state));
}

#[test]
fn an_observer_finds_an_exclusion_final_and_the_excluded_member_does_not() {
    let [mut a, mut b, _] = group();
    for member in [&mut a, &mut b] {
        learn(member, &[Change::Exclude(2)]);
        skip(member, 1);
    }
    let retired = [OBSERVER, id(2)].map(|own| {
        let mut ledger = Ledger::<Counter, Three>::new(DocumentId::DEFAULT, own);
        ledger.note_view(a.ledger.view());
        for author in [&a, &b] {
            let entry = author.ledger.entry(MessageId::new(author.ledger.own(), 1)).unwrap();
            ledger.apply(entry.clone(), 1).unwrap();
        }
        ledger.roster().retired()
    });
    assert_eq!(retired, [Members::only(id(2)), Members::NONE]);
}

#[test]
fn a_new_view_forgets_the_confirmation_only_of_a_peer_whose_seat_has_changed() {
    let confirmed = [2, 1].map(|excluded| {
        let [mut a, mut b, _] = group();
        give(&mut b, &skip(&mut a, 1));
        give(&mut a, &heartbeat(&b, false));
        learn(&mut a, &[Change::Exclude(excluded)]);
        a.transport.confirmed(id(1))
    });
    assert_eq!(confirmed, [1, 0]);
}

#[test]
fn a_founder_that_is_excluded_before_its_first_round_counts_as_having_run_one() {
    let [mut a, ..] = group();
    learn(&mut a, &[Change::Exclude(0)]);
    assert_eq!(a.rounds.number(), 1);
}

#[test]
fn a_blank_member_takes_no_round_into_a_cluster_that_it_hears_of() {
    let mut a = blank::<Counter>(0);
    set_round(&mut a, 7);
    a.learn(&View::new(FIRST_CLUSTER));
    assert_eq!(a.rounds.number(), 0);
}

#[test]
fn a_stable_tombstone_is_dropped_in_every_sixteenth_round() {
    let mut a = blank::<LwwMap<u8, u8>>(0);
    a.start_first_cluster();
    for place in [1, 2] {
        a.learn(&a.ledger.view().after(Change::Exclude(place)));
    }
    for op in [LwwMapOp::Put(1, 1), LwwMapOp::Remove(1)] {
        a.write(None, &[op], None, Place::Anywhere, &mut [0; 1024]).unwrap();
    }
    let len = |member: &Member<_>| frame(|buffer| member.snapshot_frame(buffer)).len();
    let with_tombstone = len(&a);
    a.ledger.compact_in(15);
    assert_eq!(len(&a), with_tombstone);
    a.ledger.compact_in(16);
    assert!(len(&a) < with_tombstone);
}
