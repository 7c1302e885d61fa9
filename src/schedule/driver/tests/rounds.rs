//! How long a round waits, when it asks for help, and when it is whole.

use super::super::machine::Wish;
use super::*;

/// When its round ends, if nothing arrives.
fn end(member: &mut Member) -> u64 {
    (member.now()..).find(|now| step(member, *now)).unwrap()
}

/// The members once each has started the first round.
fn started() -> [Member; 3] {
    let mut members = group();
    members.iter_mut().for_each(|member| assert!(!step(member, 1_000)));
    members
}

#[test]
fn the_slot_of_an_excluded_member_is_not_waited_for() {
    let [a, _, mut c] = started();
    give(&mut c, &latest(&a));
    learn(&mut c, &[Change::Exclude(1)]);
    assert_eq!((end(&mut c), c.holds(&PLAN[2])), (1_000, true));
}

#[test]
fn a_member_that_has_given_up_its_slot_waits_for_those_of_the_others_alone() {
    for (arrived, time) in [(1, 1_032), (2, 1_000)] {
        let [a, b, mut c] = started();
        c.round.writes = false;
        [a, b][..arrived].iter().for_each(|other| give(&mut c, &latest(other)));
        assert_eq!((end(&mut c), c.holds(&PLAN[2])), (time, false));
    }
}

#[test]
fn a_peer_in_the_next_round_shortens_a_wait_and_one_further_on_has_the_slots_given_up() {
    let outcomes = [None, Some((2, 1_000)), Some((3, 1_000))].map(|ahead| {
        let [_, _, mut c] = started();
        c.times.ahead = ahead;
        (end(&mut c), c.holds(&PLAN[2]))
    });
    assert_eq!(outcomes, [(1_032, true), (1_016, true), (1_000, false)]);
}

#[test]
fn a_member_with_no_room_waits_a_step_before_it_gives_up_its_slot() {
    let [mut a, ..] = group();
    skip(&mut a, 3);
    let writes = [1_000, 1_015, 1_016].map(|now| (step(&mut a, now), a.round.writes).1);
    assert_eq!((writes, counts(&a)), ([true, true, false], [3, 0, 0]));
}

#[test]
fn a_round_starts_on_the_beat_or_with_a_peers_unless_that_is_long_past() {
    let start = |ahead, now| {
        let [mut a, ..] = started();
        end(&mut a);
        a.times.ahead = ahead;
        step(&mut a, now);
        (a.round.number, a.times.round_start)
    };
    assert_eq!([1_040, 1_043, 1_044, 1_045].map(|now| start(None, now).1), [1_040, 1_040, 1_044, 1_045]);
    assert_eq!([2, 5].map(|round| start(Some((round, 1_035)), 1_038)), [(2, 1_035), (5, 1_038)]);
}

#[test]
fn waits_count_from_the_first_time_that_is_given() {
    let ([_, _, c], mut resumed) = (started(), blank::<Counter>(2));
    resumed.load(&frame(|buffer| c.save(buffer))).unwrap();
    resumed.set_time(5_000).unwrap();
    assert_eq!(end(&mut resumed), 5_032);

    let mut a = blank::<Counter>(0);
    a.phase = Phase::Running;
    step(&mut a, 2);
    assert_eq!((end(&mut a), a.wake_at()), (34, 42));
}

#[test]
fn each_trouble_alone_has_a_member_ask_at_once() {
    let asks = |trouble: fn(&mut Member)| {
        let [_, _, mut c] = started();
        trouble(&mut c);
        step(&mut c, 1_000);
        c.status_due == Some(true)
    };
    assert!(!asks(|_| {}));
    assert!(asks(|c| c.is_behind = true));
    assert!(asks(|c| give(c, &skip(&mut group()[0], 2))));
    assert!(asks(|c| learn(c, &[Change::Exclude(1)])));
    assert!(asks(|c| c.peers[1].wish = Wish::Always));
    assert!(asks(|c| drop(skip(c, 3))));
    assert!(asks(|c| c.round.is_over = true));
}

#[test]
fn it_asks_for_a_late_slot_but_not_of_the_silent_nor_after_the_round_nor_once_it_is_out() {
    let [mut a, mut b, mut c] = started();
    b.timing.silence = 0;
    assert_eq!([a.wake_at(), b.wake_at()], [1_004, 1_032]);
    assert_eq!((end(&mut a), a.wake_at()), (1_032, 1_040));
    let wakes = [Phase::Leaving, Phase::Excluded { counted: 0 }, Phase::Replaced].map(|phase| {
        c.phase = phase;
        c.wake_at()
    });
    assert_eq!(wakes, [1_000, u64::MAX, u64::MAX]);
}

#[test]
fn an_excluded_member_is_let_off_only_if_a_slot_of_the_round_shows_its_exclusion() {
    for is_shown in [false, true] {
        let [mut a, _, mut c] = group();
        c.plan = &PLAN[..2];
        learn(&mut a, &[Change::Exclude(1)][..is_shown.into()]);
        learn(&mut c, &[Change::Exclude(1)]);
        [&mut a, &mut c].into_iter().for_each(|member| assert!(!step(member, 1_000)));
        give(&mut c, &latest(&a));
        learn(&mut c, &[Change::Exclude(0)]);
        end(&mut c);
        assert_eq!((c.ledger.retiring().count(), c.is_whole()), (0, is_shown));
    }
}
