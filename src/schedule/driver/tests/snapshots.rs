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
    assert!(!is_taken(4, |a, b| [a, b].into_iter().for_each(|member| learn(member, &[Change::Exclude(0)]))));
    assert!(!is_taken(4, |_, b| b.phase = Phase::Leaving));
}

#[test]
fn a_snapshot_moves_the_round_on_and_never_back() {
    let after = |round, ahead| {
        let [mut a, mut b, _] = group();
        skip(&mut a, 4);
        (a.round.number, b.round.number, b.times.ahead) = (round, 5, Some((ahead, 1_000)));
        give(&mut b, &snapshot(&a));
        assert_eq!((counts(&b), b.round.probation), ([4, 0, 0], 0));
        (b.round.number, b.round.is_over, b.times.ahead.is_some())
    };
    assert_eq!([4, 5].map(|round| after(round, 6)), [(5, true, true); 2]);
    assert_eq!([6, 7, 8].map(|ahead| after(7, ahead)), [(7, false, false), (7, false, false), (7, false, true)]);
}

/// Those who have not heard of its admission may end so many rounds whole without it.
#[test]
fn a_newcomer_fills_no_slot_until_the_lease_has_run_out() {
    let ([mut a, mut b, _], mut c) = (group(), blank::<Counter>(2));
    c.life = [9; 8];
    [&mut a, &mut b].into_iter().for_each(|member| learn(member, &[Change::Exclude(2), Change::Admit(2, c.life)]));
    give(&mut a, &skip(&mut b, 1));
    skip(&mut a, 1);
    [status(&a, false), snapshot(&a)].iter().for_each(|frame| give(&mut c, frame));
    let filled = [0, 40, 80].map(|start| {
        assert_eq!([start, start + 32].map(|now| step(&mut c, now)), [false, true]);
        c.holds(&PLAN[2])
    });
    assert_eq!(filled, [false, false, true]);
}
