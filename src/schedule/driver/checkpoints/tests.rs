//! What a member makes of its peers' reports, and when it asks for them.

use alloc::vec::Vec;

use super::*;
use crate::clock::VectorClock;
use crate::schedule::Timing;
use crate::schedule::driver::membership::Election;

crate::group!(Three { A, B, C });

const OWN: ReplicaId = ReplicaId::new(0);
const PEER: ReplicaId = ReplicaId::new(1);
const THIRD: ReplicaId = ReplicaId::new(2);

const CLUSTER: u32 = 6;
const STORED: Record = Record { promised: 0, id: CheckpointId { generation: 0, round: 5 } };
const PROMISE: Record = Record { promised: 1, ..STORED };

/// A step is 16.
fn at(now: u64) -> Timer {
    let mut timer = Timer::new(Timing::new(40, 16), 2);
    timer.set(0);
    timer.set(now);
    timer
}

fn heartbeat(from: ReplicaId, phase: PhaseCode, report: Report) -> Heartbeat<Three> {
    Heartbeat {
        from,
        incarnation: [7; 8],
        phase,
        asks: false,
        echo: Incarnation::default(),
        round: 0,
        clock: VectorClock::new(),
        retired: Members::NONE,
        view: View::new(CLUSTER),
        election: Election::new(),
        report: Some(report),
    }
}

fn has_stored() -> Report {
    Report { checkpoint: Some(STORED.id), counts: true, ..Report::default() }
}

#[test]
fn a_promise_is_due_only_until_it_has_been_given() {
    let mut checkpoints = Checkpoints::<Three>::new(OWN);
    checkpoints.load(STORED, true);
    checkpoints.hear(&heartbeat(PEER, PhaseCode::Blank, has_stored()), CLUSTER, &at(0));
    assert_eq!(checkpoints.promise_due(&at(0)), Some(PROMISE));
    checkpoints.note_given(PROMISE);
    assert_eq!(checkpoints.promise_due(&at(0)), None);
}

#[test]
fn peers_are_asked_what_they_have_stored_four_times_and_two_steps_apart() {
    let mut checkpoints = Checkpoints::<Three>::new(OWN);
    checkpoints.note_stored(STORED, &at(0));
    let times: Vec<u64> = (0..300).filter(|now| checkpoints.take_inquiry(&at(*now))).collect();
    assert_eq!(times, [32, 64, 96, 128]);
}

#[test]
fn a_generation_is_learnt_only_from_a_member_of_the_same_cluster() {
    let generation_after = |phase, own_cluster| {
        let mut checkpoints = Checkpoints::<Three>::new(OWN);
        let report = Report { run: Run { generation: 3, origin: Some(STORED.id) }, ..Report::default() };
        checkpoints.hear(&heartbeat(PEER, phase, report), own_cluster, &at(0));
        checkpoints.report().run.generation
    };
    assert_eq!(generation_after(PhaseCode::Running, CLUSTER), 3);
    assert_eq!(generation_after(PhaseCode::Running, CLUSTER + 1), 0);
    assert_eq!(generation_after(PhaseCode::Blank, CLUSTER), 0);
}

#[test]
fn a_late_heartbeat_takes_back_nothing_that_its_sender_has_stored() {
    let late = heartbeat(PEER, PhaseCode::Running, Report::default());
    let mut checkpoints = Checkpoints::<Three>::new(OWN);
    checkpoints.hear(&heartbeat(PEER, PhaseCode::Running, has_stored()), CLUSTER, &at(0));
    checkpoints.hear(&late, CLUSTER, &at(0));
    checkpoints.note_stored(STORED, &at(0));
    assert_eq!(checkpoints.durable(), Some(STORED.id));
    checkpoints.hear(&late, CLUSTER, &at(0));
    assert_eq!(checkpoints.durable(), Some(STORED.id));
}

#[test]
fn members_with_no_checkpoint_are_founders_only_once_each_has_echoed_all() {
    let mut checkpoints = Checkpoints::<Three>::new(OWN);
    checkpoints.load(STORED, true);
    checkpoints.note_stored(PROMISE, &at(0));
    for peer in [PEER, THIRD] {
        checkpoints.hear(&heartbeat(peer, PhaseCode::Blank, Report::default()), CLUSTER, &at(0));
    }
    for peer in [PEER, THIRD] {
        assert!(checkpoints.found([1; 8], &at(0)).is_none());
        let report = Report { echo: checkpoints.report().echo, ..Report::default() };
        checkpoints.hear(&heartbeat(peer, PhaseCode::Blank, report), CLUSTER, &at(0));
    }
    let (view, run) = checkpoints.found([1; 8], &at(0)).unwrap();
    assert_eq!((view.remaining(), run.generation), (Members::all::<Three>(), 1));
}
