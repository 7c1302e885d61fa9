//! When a member asks for help, and which asks of a peer or an observer it answers.

use core::num::NonZero;

use serde::Serialize;

use super::*;
use crate::clock::VectorClock;
use crate::schedule::driver::membership::{FIRST_CLUSTER, View};
use crate::schedule::driver::requests::{Ask, Terms};
use crate::types::CounterOp;

const OTHER_CLUSTER: u32 = 6;

fn observers_frame(member: &Member, content: &impl Serialize) -> Vec<u8> {
    frame(|buffer| {
        member.framing.seal::<Counter>(Kind::Ask, Format::Three, 1, buffer, &|pen| {
            pen.put(content);
            Ok(())
        })
    })
}

/// Gives it a request for an update by the member in `place`.
fn request_update(member: &mut Member, place: usize, ticket: u32) {
    let terms = Terms::new(id(place), NonZero::new(ticket).unwrap(), &member.ledger);
    let request = observers_frame(member, &(Ask::<Three>::Update(terms), CounterOp::Add(1)));
    give(member, &request);
}

fn held_ticket(member: &Member) -> Option<u32> {
    member.requested.as_ref().map(|requested| requested.terms.ticket().get())
}

/// A member that serves observers, one that does not vote, and one that does not run.
fn able_and_unable() -> [Member; 3] {
    let ([able, ..], [without_votes, ..], [mut leaving, ..]) = (voting_group(), group(), voting_group());
    set_phase(&mut leaving, PhaseCode::Leaving);
    [able, without_votes, leaving]
}

/// Books a whole silence in which only these peers worked.
fn book_silence(member: &mut Member, workers: Members) {
    let silence = member.timer.silence();
    member.membership.book_round(workers, silence, member.ledger.view(), &member.timer);
}

fn asks_at(member: &mut Member, now: u64) -> bool {
    step(member, now);
    sent(member).contains(&Kind::Heartbeat)
}

#[test]
fn only_a_running_member_that_votes_takes_a_request() {
    let tickets = able_and_unable().map(|mut a| {
        request_update(&mut a, 0, 1);
        held_ticket(&a)
    });
    assert_eq!(tickets, [Some(1), None, None]);
}

#[test]
fn a_member_holds_the_first_request_that_names_it() {
    let [mut a, ..] = voting_group();
    for (place, ticket) in [(1, 1), (0, 2), (0, 3), (1, 4)] {
        request_update(&mut a, place, ticket);
    }
    assert_eq!(held_ticket(&a), Some(2));
}

#[test]
fn only_a_running_member_that_votes_sends_an_observer_messages() {
    let is_served = able_and_unable().map(|mut a| {
        skip(&mut a, 1);
        sent(&mut a);
        let ask = observers_frame(&a, &Ask::<Three>::Messages(FIRST_CLUSTER, VectorClock::new()));
        give(&mut a, &ask);
        sent(&mut a).contains(&Kind::Message)
    });
    assert_eq!(is_served, [true, false, false]);
}

#[test]
fn an_observers_ask_for_messages_of_another_cluster_is_refused() {
    let [mut a, ..] = voting_group();
    let ask = observers_frame(&a, &Ask::<Three>::Messages(OTHER_CLUSTER, VectorClock::new()));
    assert_eq!(offer(&mut a, &ask), Err(DriverError::OtherRun));
}

/// Otherwise two clusters would answer each other for ever.
#[test]
fn a_heartbeat_of_another_cluster_is_answered_only_if_it_asks() {
    let is_answered = [false, true].map(|asks| {
        let [mut a, mut b, _] = voting_group();
        b.ledger.note_view(&View::new(OTHER_CLUSTER));
        assert_eq!(offer(&mut a, &heartbeat(&b, asks)), Err(DriverError::OtherRun));
        a.transport.release(&a.timer);
        sent(&mut a).contains(&Kind::Heartbeat)
    });
    assert_eq!(is_answered, [false, true]);
}

#[test]
fn a_peer_gets_messages_or_a_snapshot_only_if_it_asks() {
    for (phase, kind) in [(PhaseCode::Running, Kind::Message), (PhaseCode::Joining, Kind::Snapshot)] {
        let is_sent = [false, true].map(|asks| {
            let [mut a, mut b, _] = group();
            skip(&mut a, 1);
            sent(&mut a);
            set_phase(&mut b, phase);
            give(&mut a, &heartbeat(&b, asks));
            sent(&mut a).contains(&kind)
        });
        assert_eq!(is_sent, [false, true]);
    }
}

#[test]
fn the_clock_of_an_incarnation_that_has_no_seat_is_ignored() {
    let [mut a, mut b, _] = group();
    b.membership.restore([7; 8], PhaseCode::Running, Election::new());
    skip(&mut b, 1);
    give(&mut a, &heartbeat(&b, false));
    assert!(!a.transport.is_behind());
}

#[test]
fn a_member_asks_at_once_if_it_is_out_of_touch_or_seeks_support_for_an_exclusion() {
    let [mut healthy, ..] = group();
    assert!(!asks_at(&mut healthy, 1_000));

    let [mut cut_off, ..] = group();
    book_silence(&mut cut_off, Members::NONE);
    assert!(asks_at(&mut cut_off, 1_000));

    let [mut accuser, ..] = group();
    book_silence(&mut accuser, Members::only(id(1)));
    accuser.exclude(id(2)).unwrap();
    assert!(asks_at(&mut accuser, 1_000));
}

#[test]
fn a_member_asks_for_the_slot_of_a_silent_peer_that_is_still_heard() {
    let [mut a, mut b, c] = group();
    book_silence(&mut a, Members::only(id(1)));
    step(&mut a, 1_000);
    step(&mut b, 1_000);
    give(&mut a, &latest(&b));
    give(&mut a, &heartbeat(&c, false));
    assert_eq!([1_003, 1_004].map(|now| asks_at(&mut a, now)), [false, true]);
}

#[test]
fn a_member_with_no_room_does_not_blame_a_peer_that_keeps_its_lease() {
    let [mut a, mut b, _] = group();
    skip(&mut a, 3);
    for now in (1_000..3_000).step_by(4) {
        if step(&mut a, now) {
            set_round(&mut b, a.rounds.number());
            give(&mut a, &skip(&mut b, 1));
        }
    }
    assert_eq!((a.ledger.written(), a.silent()), (3, Members::only(id(2))));
}
