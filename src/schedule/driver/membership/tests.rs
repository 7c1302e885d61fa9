//! The rules by which a member judges its peers, and chooses what to propose and when.

use super::*;
use crate::clock::{DocumentId, VectorClock};
use crate::schedule::Timing;
use crate::schedule::driver::ledger::Ledger;
use crate::types::Counter;

crate::group!(Three { A, B, C });

const OWN: ReplicaId = ReplicaId::new(0);
const PEER: ReplicaId = ReplicaId::new(1);
const THIRD: ReplicaId = ReplicaId::new(2);

const SILENCE: u64 = 720;
/// How long what a peer has said is believed.
const MEMORY: u64 = SILENCE / 2;

const CLUSTER: u32 = 6;
const SEATED: Incarnation = [0; 8];
const UNSEATED: Incarnation = [7; 8];

const OUT: Change = Change::Exclude(2);
const IN: Change = Change::Admit(2, SEATED);

/// A round is 40 and a step 16.
fn at(now: u64) -> Timer {
    let mut timer = Timer::new(Timing::new(40, 16), 2);
    for reading in (0..now).step_by(SILENCE as usize) {
        timer.set(reading);
    }
    timer.set(now);
    timer
}

fn view_after(changes: &[Change]) -> View<Three> {
    changes.iter().fold(View::new(CLUSTER), |view, change| view.after(*change))
}

/// A ledger with no messages, in which every exclusion is final.
fn ledger_in(view: &View<Three>) -> Ledger<Counter, Three> {
    let mut ledger = Ledger::new(DocumentId::DEFAULT, OWN);
    ledger.found(view);
    ledger
}

/// A member that has run in this view since the time `now`.
fn running_in(view: &View<Three>, now: u64) -> Membership<Three> {
    let mut membership = Membership::blank(OWN, SEATED);
    membership.learn(&View::new(NO_CLUSTER), view, &at(now));
    membership
}

fn heartbeat(from: ReplicaId, incarnation: Incarnation, phase: PhaseCode, view: &View<Three>) -> Heartbeat<Three> {
    Heartbeat {
        from,
        incarnation,
        phase,
        asks: false,
        echo: Incarnation::default(),
        round: 0,
        clock: VectorClock::new(),
        retired: Members::NONE,
        view: view.clone(),
        election: Election::new(),
        report: None,
    }
}

/// Books a round of this length, in which only `member` failed.
fn blame(membership: &mut Membership<Three>, member: ReplicaId, length: u64, now: u64) {
    membership.book_round(Members::all::<Three>().without(member), Ticks(length), &view_after(&[]), &at(now));
}

fn has_missed(member: ReplicaId) -> Testimony {
    Testimony { missed: Members::only(member), awaited: Members::NONE }
}

#[test]
fn only_a_newcomer_runs_up_no_debt_for_five_rounds_after_a_view_or_a_snapshot() {
    let view = view_after(&[OUT, IN]);
    for takes_snapshot in [false, true] {
        let silent = [1_199, 1_200].map(|now| {
            let mut membership = running_in(&view, if takes_snapshot { 0 } else { 1_000 });
            if takes_snapshot {
                membership.run(ledger_in(&view).roster(), &at(1_000));
            }
            membership.book_round(Members::NONE, Ticks(SILENCE), &view, &at(now));
            membership.silent(&view, &at(now))
        });
        assert_eq!(silent, [Members::only(PEER), Members::only(PEER).with(THIRD)]);
    }
}

#[test]
fn a_peer_works_while_it_remains_and_is_less_than_half_way_to_being_silent() {
    let view = view_after(&[OUT]);
    let working = [SILENCE / 2 - 1, SILENCE / 2].map(|debt| {
        let mut membership = running_in(&view, 0);
        blame(&mut membership, PEER, debt, 0);
        membership.working(&view, &at(0))
    });
    assert_eq!(working, [Members::only(OWN).with(PEER), Members::only(OWN)]);
}

#[test]
fn an_accusation_of_silence_lapses_once_the_peer_works_or_is_forgiven() {
    let view = view_after(&[]);
    let stands_after = |event: fn(&mut Membership<Three>)| {
        let mut membership = running_in(&view, 0);
        blame(&mut membership, THIRD, SILENCE, 0);
        membership.accuse(THIRD, &at(0));
        event(&mut membership);
        (membership.has_accusation(&view), membership.silent(&view, &at(0)).contains(THIRD))
    };
    assert_eq!(stands_after(|membership| blame(membership, THIRD, 40, 0)), (true, true));
    assert_eq!(stands_after(|membership| blame(membership, PEER, 40, 0)), (false, false));
    assert_eq!(stands_after(|membership| membership.forgive(Members::only(PEER))), (true, true));
    assert_eq!(stands_after(|membership| membership.forgive(Members::only(THIRD))), (false, false));
}

#[test]
fn a_dismissal_stands_although_the_peer_works_and_only_a_running_member_proposes_it() {
    let view = view_after(&[]);
    let mut membership = running_in(&view, 0);
    membership.accuse(THIRD, &at(0));
    blame(&mut membership, PEER, 40, 0);
    membership.forgive(Members::only(THIRD));
    assert_eq!(membership.proposal(ledger_in(&view).roster(), &at(0)), Some(OUT));
    membership.rejoin();
    assert_eq!(membership.proposal(ledger_in(&view).roster(), &at(0)), None);
}

#[test]
fn a_silent_peer_is_excluded_only_if_a_working_peer_has_lately_missed_it_too() {
    let view = view_after(&[]);
    let proposal = |missed, debt_of_witness, now| {
        let mut membership = running_in(&view, 0);
        blame(&mut membership, THIRD, SILENCE, 0);
        membership.book_round(Members::NONE, Ticks(debt_of_witness), &view, &at(0));
        membership.accuse(THIRD, &at(0));
        membership.note_testimony(PEER, has_missed(missed), &at(0));
        membership.proposal(ledger_in(&view).roster(), &at(now))
    };
    assert_eq!(proposal(THIRD, 0, MEMORY - 1), Some(OUT));
    assert_eq!(proposal(THIRD, 0, MEMORY), None);
    assert_eq!(proposal(THIRD, SILENCE / 2, 0), None);
    assert_eq!(proposal(OWN, 0, 0), None);
}

#[test]
fn a_peer_that_asks_for_a_slot_is_a_witness_after_six_of_eight_rounds() {
    let is_witness = |rounds_with_an_ask, rounds_since| {
        let mut health = Health::<Three>::new();
        for round in 0..rounds_with_an_ask + rounds_since {
            if round < rounds_with_an_ask {
                health.note_testimony(PEER, Testimony { missed: Members::NONE, awaited: Members::only(THIRD) }, &at(0));
            }
            health.book_round(Members::NONE, Members::NONE, Ticks(40), &at(0));
        }
        health.witnesses_against(THIRD, &at(0)).contains(PEER)
    };
    assert_eq!([is_witness(5, 0), is_witness(6, 0), is_witness(6, 2), is_witness(6, 3)], [false, true, true, false]);
}

#[test]
fn a_peer_is_heard_only_in_its_seat_and_once_it_has_taken_it() {
    let view = view_after(&[]);
    let is_heard = |incarnation, phase| {
        let mut membership = running_in(&view, 0);
        membership.hear(&heartbeat(PEER, incarnation, phase, &view), &view, &at(SILENCE));
        !membership.unheard(&at(SILENCE)).contains(PEER)
    };
    assert!(is_heard(SEATED, PhaseCode::Running));
    assert!(!is_heard(UNSEATED, PhaseCode::Running));
    assert!(!is_heard(SEATED, PhaseCode::Blank));
}

#[test]
fn a_message_shows_that_its_author_runs_and_a_snapshot_does_not_undo_what_was_heard() {
    let view = view_after(&[]);
    let mut membership = running_in(&view, 0);
    membership.note_message(PEER, &at(0));
    membership.hear(&heartbeat(THIRD, SEATED, PhaseCode::Joining, &view), &view, &at(0));
    membership.run(ledger_in(&view).roster(), &at(0));
    assert_eq!(membership.heard_running(&at(0)), Members::only(PEER));
    assert_eq!(membership.heard_joining(&at(0)), Members::only(THIRD));
}

#[test]
fn a_blank_peer_that_has_yet_to_hear_of_its_seat_is_no_stray() {
    let view = view_after(&[]);
    let mut membership = running_in(&view, 0);
    for (peer, incarnation) in [(PEER, SEATED), (THIRD, UNSEATED)] {
        membership.locate(&heartbeat(peer, incarnation, PhaseCode::Blank, &View::new(NO_CLUSTER)), &view, &at(0));
    }
    assert_eq!(membership.strays(Stray::Blank, &at(0)), Members::only(THIRD));
    assert_eq!(membership.strays(Stray::OtherCluster, &at(0)), Members::NONE);
}

#[test]
fn a_deserted_cluster_is_given_up_after_a_silence_and_only_if_it_never_worked() {
    let is_stillborn = |view: &View<Three>, age: u64| {
        let mut membership = running_in(view, 100);
        let timer = at(100 + age);
        for peer in [PEER, THIRD] {
            membership.locate(&heartbeat(peer, UNSEATED, PhaseCode::Blank, &View::new(NO_CLUSTER)), view, &timer);
        }
        membership.is_stillborn(ledger_in(view).roster(), &timer)
    };
    let ages = [SILENCE - 1, SILENCE, SILENCE + 1];
    assert_eq!(ages.map(|age| is_stillborn(&view_after(&[]), age)), [false, true, true]);
    assert!(!is_stillborn(&view_after(&[OUT]), SILENCE));
    assert!(!is_stillborn(&View::new(FIRST_CLUSTER), SILENCE));
}

#[test]
fn a_cluster_is_founded_only_with_peers_that_have_lately_echoed_and_are_still_blank() {
    let mut bootstrap = Bootstrap::<Three>::new();
    for peer in [PEER, THIRD] {
        bootstrap.meet(peer, UNSEATED, true, &at(0));
    }
    assert!(bootstrap.first_view(OWN, SEATED, &at(MEMORY - 1)).is_some());
    assert!(bootstrap.first_view(OWN, SEATED, &at(MEMORY)).is_none());
    bootstrap.withdraw(PEER);
    assert!(bootstrap.first_view(OWN, SEATED, &at(0)).is_none());
}

#[test]
fn each_exclusion_of_a_member_lengthens_its_wait_unless_a_quorum_needs_it() {
    let wait_after = |changes: &[Change]| {
        let mut view = view_after(&[]);
        let mut membership = running_in(&view, 0);
        for change in changes {
            let next = view.after(*change);
            membership.learn(&view, &next, &at(0));
            view = next;
        }
        (0..8).find(|silences| {
            let timer = at(silences * SILENCE);
            membership.hear(&heartbeat(THIRD, SEATED, PhaseCode::Rejoining, &view), &view, &timer);
            membership.proposal(ledger_in(&view).roster(), &timer) == Some(IN)
        })
    };
    assert_eq!(wait_after(&[OUT]), Some(0));
    assert_eq!(wait_after(&[OUT, IN, OUT]), Some(1));
    assert_eq!(wait_after(&[OUT, IN, OUT, IN, OUT]), Some(2));
    assert_eq!(wait_after(&[OUT, Change::Exclude(1), Change::Admit(1, SEATED)]), Some(0));
    assert_eq!(wait_after(&[OUT, IN, OUT, Change::Exclude(1)]), Some(0));
}

#[test]
fn exclusions_are_forgotten_after_a_stay_of_eight_silences_and_not_after_an_absence() {
    let is_admitted_at_once = [8 * SILENCE - 1, 8 * SILENCE].map(|stay| {
        let mut admissions = Admissions::<Three>::new();
        admissions.note_seat(THIRD, true, false, &at(0));
        admissions.note_seat(THIRD, false, true, &at(10_000));
        let timer = at(10_000 + stay);
        admissions.note_seat(THIRD, true, false, &timer);
        admissions.note_request(THIRD, SEATED, &timer);
        admissions.best(Members::only(THIRD), false, &timer).is_some()
    });
    assert_eq!(is_admitted_at_once, [false, true]);
}

#[test]
fn the_wait_to_outbid_counts_from_a_working_rivals_ballot_and_otherwise_from_the_view() {
    let view = view_after(&[]);
    let next_ballots = [0, SILENCE].map(|debt_of_rival| {
        let mut membership = running_in(&view, 1_000);
        blame(&mut membership, PEER, debt_of_rival, 1_000);
        let mut rival = heartbeat(PEER, SEATED, PhaseCode::Running, &view);
        rival.election.propose(PEER);
        for now in [1_010, 1_020] {
            membership.hear(&rival, &view, &at(now));
            membership.vote(ledger_in(&view).roster(), &at(now));
        }
        membership.next_ballot(&at(1_020))
    });
    assert_eq!(next_ballots, [Ticks(1_010 + 32), Ticks(1_000 + 32)]);
}

#[test]
fn a_vote_is_lacking_until_its_member_has_answered_a_ballot() {
    let view = view_after(&[]);
    let mut membership = running_in(&view, 0);
    membership.accuse(THIRD, &at(0));
    assert_eq!(membership.lacking_votes(), Members::all::<Three>());
    membership.vote(ledger_in(&view).roster(), &at(0));
    assert_eq!(membership.lacking_votes(), Members::only(PEER).with(THIRD));
}

#[test]
fn the_latest_exclusion_is_one_that_is_still_in_force() {
    let changes = [Change::Exclude(1), OUT, IN];
    assert_eq!([0, 1, 2, 3].map(|count| view_after(&changes[..count]).latest_exclusion()), [0, 1, 2, 1]);
}
