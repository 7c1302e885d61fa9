//! What a heartbeat is answered with, and what it changes.

use super::*;
use crate::schedule::Life;

/// What a member sends, with no step of its rounds.
fn answers(member: &mut Member) -> Vec<Kind> {
    member.transport.release(&member.timer);
    sent(member)
}

/// Has it start a ballot, to exclude `c`.
fn propose(member: &mut Member) {
    member.exclude(id(2)).unwrap();
    member.elect();
    answers(member);
}

fn promised(member: &Member) -> [u32; 3] {
    [0, 1, 2].map(|place| member.membership.election().votes()[place].promised)
}

#[test]
fn a_vote_is_saved_and_announced() {
    let [mut a, mut b, _] = group();
    propose(&mut a);
    b.note_saved();
    give(&mut b, &heartbeat(&a, false));
    assert!(b.is_dirty && answers(&mut b) == [Kind::Heartbeat] && promised(&b) == [16, 16, 0]);
}

#[test]
fn a_vote_of_an_earlier_epoch_or_from_a_blank_member_does_not_count() {
    let [mut a, mut b, _] = group();
    learn(&mut a, &[Change::Exclude(2)]);
    propose(&mut b);
    give(&mut a, &heartbeat(&b, false));
    b.ledger.note_view(a.ledger.view());
    b.membership.restore([0; 8], PhaseCode::Blank, b.membership.election().clone());
    give(&mut a, &heartbeat(&b, false));
    assert_eq!(promised(&a), [0; 3]);
}

#[test]
fn members_wait_unlike_times_to_outbid_a_ballot() {
    let waits = group().map(|mut member| {
        propose(&mut member);
        member.timer.reading_at(member.membership.next_ballot(&member.timer)) - 1_000
    });
    assert_eq!(waits, [32, 48, 64]);
}

#[test]
fn a_heartbeat_is_answered_if_it_asks_or_lacks_a_view_or_a_vote() {
    let is_answered = |asks, prepare: fn(&mut Member, &mut Member)| {
        let [mut a, mut b, _] = group();
        prepare(&mut a, &mut b);
        give(&mut a, &heartbeat(&b, asks));
        answers(&mut a) == [Kind::Heartbeat]
    };
    assert_eq!([false, true].map(|asks| is_answered(asks, |_, _| {})), [false, true]);
    assert!(is_answered(false, |a, _| learn(a, &[Change::Exclude(2)])));
    assert!(is_answered(false, |a, _| propose(a)));
    assert!(is_answered(false, |_, b| *b = blank(1)));
}

#[test]
fn a_heartbeat_shows_its_receiver_behind_if_it_counts_more_and_only_otherwise_confirms() {
    for is_ahead in [false, true] {
        let [mut a, mut b, _] = group();
        give(&mut b, &skip(&mut a, 1));
        if is_ahead {
            skip(&mut b, 1);
        }
        give(&mut a, &heartbeat(&b, false));
        assert_eq!((a.transport.is_behind(), a.transport.confirmed(id(1))), (is_ahead, u64::from(!is_ahead)));
    }
}

#[test]
fn asks_that_show_no_progress_are_answered_less_and_less_often_and_by_one_giver_at_a_time() {
    let times_of = |kind, written| {
        let [mut a, b, _] = group();
        skip(&mut a, written);
        sent(&mut a);
        let is_answered = |now: &u64| {
            a.receive(1_000 + now, &heartbeat(&b, true), &mut [], &mut []).unwrap();
            sent(&mut a).contains(&kind)
        };
        (0..230).filter(is_answered).collect::<Vec<_>>()
    };
    assert_eq!(times_of(Kind::Message, 3), [0, 4, 12, 28, 60, 124, 188]);
    // The asks at 32 and 224 are for `c` to answer.
    assert_eq!(times_of(Kind::Snapshot, 4), [0, 96]);
}

#[test]
fn no_snapshot_is_sent_that_its_receiver_could_not_use() {
    let [mut a, mut b, mut c] = group();
    for member in [&mut a, &mut b] {
        skip(member, 4);
    }
    give(&mut a, &heartbeat(&b, true));
    assert!(!sent(&mut a).contains(&Kind::Snapshot));

    // A newcomer needs a stamp of its epoch.
    learn(&mut a, &[Change::Exclude(2), Change::Admit(2, [0; 8])]);
    set_phase(&mut c, PhaseCode::Joining);
    c.ledger.note_view(a.ledger.view());
    let is_sent = [0, 1].map(|written| {
        skip(&mut a, written);
        give(&mut a, &heartbeat(&c, true));
        sent(&mut a).contains(&Kind::Snapshot)
    });
    assert_eq!(is_sent, [false, true]);
}

#[test]
fn blank_members_found_a_cluster_that_is_not_that_of_a_first_start() {
    for number in 0..16 {
        let mut members = [0, 1, 2].map(blank::<Counter>);
        for member in &mut members {
            member.membership.restore(Life::assume_new(number).0, PhaseCode::Blank, Election::new());
        }
        let [a, others @ ..] = &mut members;
        for other in others {
            give(other, &heartbeat(a, true));
            give(a, &heartbeat(other, true));
        }
        assert!(a.membership.is_running() && a.ledger.view().cluster & 2 == 2);
    }
}

#[test]
fn an_exclusion_has_a_running_member_leave_and_one_with_no_state_ask_again() {
    let phases = [PhaseCode::Running, PhaseCode::Joining, PhaseCode::Blank].map(|phase| {
        let [mut a, ..] = group();
        set_phase(&mut a, phase);
        learn(&mut a, &[Change::Exclude(0)]);
        a.membership.phase()
    });
    assert_eq!(phases, [PhaseCode::Leaving, PhaseCode::Rejoining, PhaseCode::Rejoining]);
}

#[test]
fn a_member_whose_seat_goes_to_another_incarnation_is_replaced() {
    let [mut a, ..] = group();
    learn(&mut a, &[Change::Exclude(0), Change::Admit(0, [7; 8])]);
    assert_eq!((a.standing(), a.wake_at()), (crate::schedule::Standing::Replaced, u64::MAX));
}

#[test]
fn a_life_ignores_its_top_bit_and_is_never_that_of_a_first_start() {
    let [zero, top, one] = [0, 1 << 63, 1].map(|number| Life::assume_new(number).0);
    assert!(zero == top && zero != one && zero != [0; 8]);
}
