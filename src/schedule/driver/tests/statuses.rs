//! What a status is answered with, and what it changes.

use super::super::Life;
use super::super::machine::Owed;
use super::*;

/// What a member would send to the one at this place, which it then no longer owes.
fn owed(member: &mut Member, place: usize) -> &'static str {
    match core::mem::replace(&mut member.peers[place].owed, Owed::Nothing) {
        Owed::Nothing => "nothing",
        Owed::MessagesAfter(_) => "messages",
        Owed::Snapshot => "a snapshot",
    }
}

#[test]
fn a_vote_is_saved_and_announced() {
    let [mut a, mut b, _] = group();
    a.election.propose(id(0));
    b.is_dirty = false;
    give(&mut b, &status(&a, false));
    assert_eq!((b.is_dirty, b.status_due), (true, Some(false)));
}

#[test]
fn a_vote_of_an_earlier_epoch_or_from_a_blank_member_does_not_count() {
    let [mut a, mut b, _] = group();
    learn(&mut a, &[Change::Exclude(2)]);
    b.election.propose(id(1));
    give(&mut a, &status(&b, false));
    (b.phase, b.ledger.view) = (Phase::Blank, a.ledger.view.clone());
    give(&mut a, &status(&b, false));
    assert_eq!(a.election.latest_ballot(), 0);
}

#[test]
fn members_wait_unlike_times_to_outbid_a_ballot() {
    let waits = group().map(|mut member| {
        member.election.propose(id(0));
        member.next_ballot() - 1_000
    });
    assert_eq!(waits, [32, 48, 64]);
}

#[test]
fn a_status_is_answered_if_it_asks_or_lacks_a_view_or_a_vote() {
    let is_answered = |asks, prepare: fn(&mut Member, &mut Member)| {
        let [mut a, mut b, _] = group();
        prepare(&mut a, &mut b);
        give(&mut a, &status(&b, asks));
        a.status_due.is_some()
    };
    assert_eq!([false, true].map(|asks| is_answered(asks, |_, _| {})), [false, true]);
    assert!(is_answered(false, |a, _| learn(a, &[Change::Exclude(2)])));
    assert!(is_answered(false, |a, _| a.election.propose(id(0))));
    assert!(is_answered(false, |_, b| *b = blank(1)));
    assert!(!is_answered(true, |a, _| a.times.next_answer = 1_001));
}

#[test]
fn a_status_shows_its_receiver_behind_if_it_counts_more_and_only_otherwise_confirms() {
    for is_ahead in [false, true] {
        let [mut a, mut b, _] = group();
        give(&mut b, &skip(&mut a, 1));
        if is_ahead {
            skip(&mut b, 1);
        }
        give(&mut a, &status(&b, false));
        assert_eq!((a.is_behind, a.peers[1].confirmed), (is_ahead, u64::from(!is_ahead)));
    }
}

#[test]
fn a_member_that_asks_gets_messages_at_once_and_a_snapshot_once_in_a_step() {
    let ([mut a, b, _], mut answers) = (group(), Vec::new());
    for (written, now, asks) in [(3, 1_000, false), (0, 1_000, true), (0, 1_000, true), (1, 1_000, true)]
        .into_iter()
        .chain([(0, 1_015, true), (0, 1_016, true)])
    {
        skip(&mut a, written);
        a.receive(now, &status(&b, asks), &mut []).unwrap();
        answers.push(owed(&mut a, 1));
    }
    assert_eq!(answers, ["nothing", "messages", "messages", "a snapshot", "nothing", "a snapshot"]);
}

#[test]
fn no_snapshot_is_sent_that_its_receiver_could_not_use() {
    let [mut a, mut b, mut c] = group();
    [&mut a, &mut b].into_iter().for_each(|member| drop(skip(member, 4)));
    give(&mut a, &status(&b, true));
    assert_eq!(owed(&mut a, 1), "nothing");

    // A newcomer needs a stamp of its epoch.
    learn(&mut a, &[Change::Exclude(2), Change::Admit(2, [0; 8])]);
    (c.phase, c.ledger.view) = (Phase::Joining, a.ledger.view.clone());
    let answers = [0, 1].map(|written| {
        skip(&mut a, written);
        give(&mut a, &status(&c, true));
        owed(&mut a, 2)
    });
    assert_eq!(answers, ["nothing", "a snapshot"]);
}

#[test]
fn blank_members_found_a_run_that_is_not_that_of_a_first_start() {
    for number in 0..16 {
        let mut members = [0, 1, 2].map(blank::<Counter>);
        members.iter_mut().for_each(|member| member.life = Life::assume_new(number).0);
        let [a, others @ ..] = &mut members;
        for other in others {
            give(other, &status(a, true));
            give(a, &status(other, true));
        }
        step(a, 0);
        assert!(a.phase == Phase::Running && a.ledger.view.run & 2 == 2);
    }
}

#[test]
fn an_exclusion_has_a_running_member_leave_and_one_with_no_state_ask_again() {
    let phases = [Phase::Running, Phase::Joining, Phase::Blank].map(|phase| {
        let [mut a, ..] = group();
        a.phase = phase;
        learn(&mut a, &[Change::Exclude(0)]);
        a.phase
    });
    assert!(phases == [Phase::Leaving, Phase::Rejoining, Phase::Rejoining]);
}

#[test]
fn a_life_ignores_its_top_bit_and_is_never_that_of_a_first_start() {
    let [zero, top, one] = [0, 1 << 63, 1].map(|number| Life::assume_new(number).0);
    assert!(zero == top && zero != one && zero != [0; 8]);
}
