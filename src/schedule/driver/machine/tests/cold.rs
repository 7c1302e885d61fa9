//! When a checkpoint is given, and when a member says that its run needs a cold start.

use super::*;
use crate::schedule::driver::machine::Provenance;
use crate::schedule::driver::membership::{FIRST_CLUSTER, View};
use crate::schedule::driver::voting::{Agreement, StateHash};

const SILENCE: u64 = 720;

/// The checkpoint that a member gives at an agreement on one message.
fn checkpoint_at_agreement(probation: u8) -> Option<Vec<u8>> {
    let [mut a, ..] = voting_group();
    skip(&mut a, 1);
    a.rounds.restore(Round { number: 1, is_over: true, writes: false, probation });
    let state = StateHash::of(&a.ledger);
    a.voting.vouch(state);
    a.agreement = Some(Agreement { round: 1, state, voters: Members::all::<Three>(), outvoted: Members::NONE });
    let mut buffer = [0; 1024];
    a.checkpoint(&mut buffer).unwrap().map(|len| buffer[..len].to_vec())
}

fn cold(place: usize) -> Member {
    let mut member = blank(place);
    member.load_checkpoint(&checkpoint_at_agreement(0).unwrap(), Provenance::Latest).unwrap();
    member
}

/// When a member first needs a cold start, if it hears these peers from the time `first` on, and no round is agreed.
fn needs_cold_start_at(mut member: Member, peers: &[&Member], first: u64) -> Option<u64> {
    (0..70 * SILENCE).step_by(SILENCE as usize / 2).find(|now| {
        member.set_time(1_000 + now).unwrap();
        if *now >= first {
            for peer in peers {
                give(&mut member, &heartbeat(peer, false));
            }
        }
        member.bootstrap();
        member.needs_cold_start()
    })
}

#[test]
fn a_newcomer_gives_no_checkpoint_on_probation() {
    assert_eq!([0, 1].map(|probation| checkpoint_at_agreement(probation).is_some()), [true, false]);
}

#[test]
fn only_a_blank_member_promises_a_generation() {
    let promises = [PhaseCode::Blank, PhaseCode::Running].map(|phase| {
        let mut a = cold(0);
        give(&mut a, &heartbeat(&cold(1), false));
        set_phase(&mut a, phase);
        a.checkpoint(&mut [0; 1024]).unwrap().is_some()
    });
    assert_eq!(promises, [true, false]);
}

#[test]
fn a_cold_member_keeps_its_state_until_it_is_admitted() {
    let mut c = cold(2);
    let excluded = View::new(FIRST_CLUSTER).after(Change::Exclude(2));
    c.learn(&excluded);
    assert_eq!(counts(&c), [1, 0, 0]);
    c.learn(&excluded.after(Change::Admit(2, c.membership.incarnation())));
    assert_eq!((c.membership.phase(), counts(&c)), (PhaseCode::Joining, [0; 3]));
}

#[test]
fn a_blank_member_that_knows_of_a_cluster_loads_no_checkpoint() {
    let mut a = blank::<Counter>(0);
    a.ledger.note_view(&View::new(FIRST_CLUSTER));
    let outcome = a.load_checkpoint(&checkpoint_at_agreement(0).unwrap(), Provenance::Latest);
    assert_eq!(outcome, Err(DriverError::InUse));
}

#[test]
fn a_run_in_which_a_quorum_runs_is_given_up_late_unless_a_peer_has_restarted_blank() {
    let [a, b, _] = voting_group();
    assert_eq!(needs_cold_start_at(a, &[&b], 0), Some(64 * SILENCE));
    let [a, ..] = voting_group();
    assert_eq!(needs_cold_start_at(a, &[&b, &blank(2)], 0), Some(2 * SILENCE));
}

#[test]
fn a_run_waits_longer_for_a_joining_member_if_it_can_give_it_a_snapshot() {
    let times = [false, true].map(|can_give| {
        let [mut a, mut b, _] = voting_group();
        set_phase(&mut b, PhaseCode::Joining);
        if can_give {
            a.trust_own_state();
        }
        needs_cold_start_at(a, &[&b], 0)
    });
    assert_eq!(times, [Some(2 * SILENCE), Some(8 * SILENCE)]);
}

#[test]
fn the_time_in_which_nobody_is_heard_does_not_count_against_a_run() {
    let [a, mut b, _] = voting_group();
    set_phase(&mut b, PhaseCode::Joining);
    let last_isolated = 10 * SILENCE;
    assert_eq!(needs_cold_start_at(a, &[&b], last_isolated + 1), Some(last_isolated + 2 * SILENCE));
}
