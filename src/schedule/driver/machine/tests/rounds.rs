//! How long a round waits, when it asks for help, and when it is whole.

use super::*;

/// When its round ends, if nothing arrives.
fn end(member: &mut Member) -> u64 {
    (member.timer.reading_at(member.timer.now())..).find(|now| step(member, *now)).unwrap()
}

/// The members once each has started the first round.
fn started() -> [Member; 3] {
    let mut members = group();
    members.iter_mut().for_each(|member| assert!(!step(member, 1_000)));
    members
}

fn has_mix(member: &Member) -> bool {
    member.rounds.holds(&PLAN[2], member.ledger.roster())
}

/// Has both peers of `c` show it a round.
fn show_round(c: &mut Member, round: u64) {
    for peer in [0, 1] {
        c.rounds.note_peer(id(peer), round, &c.timer);
    }
    c.keep_pace();
}

#[test]
fn the_slot_of_an_excluded_member_is_not_waited_for() {
    let [a, _, mut c] = started();
    give(&mut c, &latest(&a));
    learn(&mut c, &[Change::Exclude(1)]);
    assert_eq!((end(&mut c), has_mix(&c)), (1_000, true));
}

#[test]
fn a_member_that_has_given_up_its_slot_waits_for_those_of_the_others_alone() {
    for (arrived, time) in [(1, 1_032), (2, 1_000)] {
        let [a, b, mut c] = started();
        c.rounds.give_up();
        for other in &[a, b][..arrived] {
            give(&mut c, &latest(other));
        }
        assert_eq!((end(&mut c), has_mix(&c)), (time, false));
    }
}

#[test]
fn peers_in_the_next_round_shorten_a_wait_and_peers_further_on_have_the_slots_given_up() {
    let outcomes = [1, 2, 3].map(|round| {
        let [_, _, mut c] = started();
        show_round(&mut c, round);
        (end(&mut c), has_mix(&c))
    });
    assert_eq!(outcomes, [(1_032, true), (1_016, true), (1_000, false)]);
}

#[test]
fn a_lone_peer_can_bring_the_next_round_forward_by_a_sixteenth_of_a_period() {
    let [a, b, mut c] = started();
    for other in &[a, b] {
        give(&mut c, &latest(other));
    }
    end(&mut c);
    c.rounds.note_peer(id(0), 2, &c.timer);
    assert_eq!([1_036, 1_037].map(|now| (step(&mut c, now), c.rounds.number()).1), [1, 2]);
}

#[test]
fn a_member_with_no_room_waits_a_step_before_it_gives_up_its_slot() {
    let [mut a, ..] = group();
    skip(&mut a, 3);
    let writes = [1_000, 1_015, 1_016].map(|now| (step(&mut a, now), a.rounds.current().writes).1);
    assert_eq!((writes, counts(&a)), ([true, true, false], [3, 0, 0]));
}

#[test]
fn a_round_starts_on_the_beat_unless_that_is_long_past() {
    let ends = [1_040, 1_043, 1_044, 1_045].map(|now| {
        let [mut a, ..] = started();
        end(&mut a);
        step(&mut a, now);
        end(&mut a)
    });
    assert_eq!(ends, [1_072, 1_072, 1_076, 1_077]);
}

#[test]
fn waits_count_from_the_first_time_that_is_given() {
    let ([_, _, c], mut resumed) = (started(), blank::<Counter>(2));
    resumed.load(&frame(|buffer| c.save(buffer))).unwrap();
    resumed.set_time(5_000).unwrap();
    assert_eq!(end(&mut resumed), 5_032);
}

#[test]
fn each_trouble_alone_has_a_member_ask_at_once() {
    let asks = |trouble: fn(&mut Member)| {
        let [_, _, mut c] = started();
        trouble(&mut c);
        step(&mut c, 1_000);
        sent(&mut c).contains(&Kind::Heartbeat)
    };
    assert!(!asks(|_| {}));
    assert!(asks(|c| c.transport.note_behind()));
    assert!(asks(|c| give(c, &skip(&mut group()[0], 2))));
    assert!(asks(|c| learn(c, &[Change::Exclude(1)])));
    assert!(asks(|c| drop(skip(c, 3))));
    assert!(asks(|c| set_round(c, 1)));
}

#[test]
fn it_asks_for_a_late_slot_but_not_after_the_round_nor_once_it_is_out() {
    let [mut a, _, mut c] = started();
    assert_eq!(a.wake_at(), 1_004);
    assert_eq!((end(&mut a), a.wake_at()), (1_032, 1_040));
    let wakes = [PhaseCode::Leaving, PhaseCode::Excluded { counted: 0 }].map(|phase| {
        set_phase(&mut c, phase);
        c.wake_at()
    });
    assert_eq!(wakes, [1_000, u64::MAX]);
}

/// The newcomer may have got its snapshot from the member that is leaving, and so lack these messages.
#[test]
fn a_newcomer_is_assumed_to_hold_a_message_only_while_no_exclusion_is_pending() {
    let [mut a, ..] = group();
    learn(&mut a, &[Change::Exclude(2), Change::Admit(2, [0; 8])]);
    skip(&mut a, 3);
    assert!(a.transport.blockers(&a.ledger).iter().eq([id(1)]));
    learn(&mut a, &[Change::Exclude(1)]);
    assert!(a.transport.blockers(&a.ledger).iter().eq([id(2)]));
}
