//! Which snapshots are taken, and how a member goes on from one.

use super::*;

fn snapshot(member: &Member) -> Vec<u8> {
    frame(|buffer| member.snapshot_frame(buffer))
}

#[test]
fn a_snapshot_is_taken_only_from_a_remaining_member_in_the_same_view_whose_messages_would_not_do() {
    let is_taken = |written, prepare: fn(&mut Member, &mut Member)| {
        let [mut a, mut b, _] = group();
        skip(&mut a, written);
        prepare(&mut a, &mut b);
        give(&mut b, &snapshot(&a));
        counts(&b)[0] > 0
    };
    assert_eq!([3, 4].map(|written| is_taken(written, |_, _| {})), [false, true]);
    assert!(!is_taken(4, |_, b| drop(skip(b, 4))));
    assert!(!is_taken(4, |_, b| learn(b, &[Change::Exclude(2)])));
    assert!(!is_taken(4, |a, b| {
        learn(a, &[Change::Exclude(0)]);
        learn(b, &[Change::Exclude(0)]);
    }));
    assert!(!is_taken(4, |_, b| set_phase(b, PhaseCode::Leaving)));
    assert!(!is_taken(4, |_, b| b.raise_format()), "nobody vouches for a snapshot of format 2");
}

#[test]
fn a_snapshot_from_a_member_whose_clock_has_run_away_is_not_taken() {
    let taken = [5, 1_000].map(|round| {
        let [mut a, mut b, mut c] = group();
        skip(&mut a, 4);
        set_round(&mut a, round);
        set_round(&mut b, 5);
        set_round(&mut c, 5);
        give(&mut b, &heartbeat(&c, false));
        give(&mut b, &snapshot(&a));
        counts(&b)[0]
    });
    assert_eq!(taken, [4, 0]);
}

#[test]
fn a_snapshot_moves_the_round_on_and_never_back() {
    let after = |round| {
        let [mut a, mut b, _] = group();
        skip(&mut a, 4);
        set_round(&mut a, round);
        set_round(&mut b, 5);
        give(&mut b, &snapshot(&a));
        assert_eq!((counts(&b), b.rounds.current().probation), ([4, 0, 0], 0));
        (b.rounds.number(), b.rounds.current().is_over)
    };
    assert_eq!([4, 5, 7].map(after), [(5, true), (5, true), (7, false)]);
}

/// `a` and `b` have admitted a new incarnation of `c`, and `a` has a stamp of each.
fn with_a_newcomer() -> [Member; 3] {
    let ([mut a, mut b, _], c) = (group(), blank::<Counter>(2));
    for member in [&mut a, &mut b] {
        learn(member, &[Change::Exclude(2), Change::Admit(2, c.membership.incarnation())]);
    }
    give(&mut a, &skip(&mut b, 1));
    skip(&mut a, 1);
    [a, b, c]
}

#[test]
fn a_newcomer_takes_no_snapshot_whose_giver_has_no_stamp_since_the_admission() {
    let ([mut a, mut b, _], mut c) = (group(), blank::<Counter>(2));
    for change in [Change::Exclude(2), Change::Admit(2, c.membership.incarnation())] {
        learn(&mut a, &[change]);
        learn(&mut b, &[change]);
        give(&mut c, &heartbeat(&a, false));
        give(&mut c, &snapshot(&a));
        assert!(!c.membership.is_running());
        give(&mut b, &skip(&mut a, 1));
        give(&mut a, &skip(&mut b, 1));
    }
    give(&mut c, &snapshot(&a));
    assert!(c.membership.is_running());
}

/// Those who have not heard of its admission may end so many rounds whole without it.
#[test]
fn a_newcomer_fills_no_slot_until_the_lease_has_run_out() {
    let [a, _, mut c] = with_a_newcomer();
    for frame in &[heartbeat(&a, false), snapshot(&a)] {
        give(&mut c, frame);
    }
    let filled = [0, 40, 80].map(|start| {
        assert_eq!([start, start + 32].map(|now| step(&mut c, now)), [false, true]);
        c.rounds.holds(&PLAN[2], c.ledger.roster())
    });
    assert_eq!(filled, [false, false, true]);
}

/// Its earlier incarnation may have ended rounds whole with `b`, which `a` knows nothing of.
#[test]
fn a_new_incarnation_starts_no_earlier_than_a_quorum_of_others() {
    let ([mut a, mut b, _], mut c) = (group(), blank::<Counter>(2));
    for (member, round) in [(&mut a, 3), (&mut b, 20)] {
        learn(member, &[Change::Exclude(2), Change::Exclude(1), Change::Admit(2, c.membership.incarnation())]);
        set_round(member, round);
    }
    skip(&mut a, 1);
    for frame in &[heartbeat(&a, false), snapshot(&a)] {
        give(&mut c, frame);
    }
    assert_eq!(c.membership.phase(), PhaseCode::Joining);
    for frame in &[heartbeat(&b, false), snapshot(&a)] {
        give(&mut c, frame);
    }
    assert_eq!((c.membership.phase(), c.rounds.number()), (PhaseCode::Running, 20));
}
