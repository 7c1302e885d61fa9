//! Exclusions and admissions that leave few members with the state.

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Scenario};
use causeproof::schedule::{DriverError, Policy, Standing, WaitReason};

use crate::{CENTRE, FOR_EVER, LEFT, RIGHT, TIMING, Trim, at, isolated, simulator, wait_of};

#[test]
fn an_exclusion_that_would_leave_no_majority_is_refused() {
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&Scenario::new(1).with(200..FOR_EVER, Fault::Crash(RIGHT)));
    run.advance_to(1_000).unwrap();
    let stranger = ReplicaId::new(9);
    let refusals = [CENTRE, RIGHT, stranger].map(|member| run.driver_mut(LEFT).unwrap().exclude(member).unwrap_err());
    assert_eq!(refusals, [DriverError::NoMajority, DriverError::NotAMember(RIGHT), DriverError::NotAMember(stranger)]);
}

#[test]
fn a_member_that_wants_to_leave_stays_until_the_newcomers_hold_the_state() {
    let simulator = simulator::<Trim>(TIMING);
    let leave = |member| Fault::Exclude { by: member, member };
    let leaving = Scenario::new(1).with(200..201, leave(LEFT)).with(200..201, leave(CENTRE));
    for time in (200..320).step_by(4) {
        let report = simulator.run(&leaving.clone().with(time..time + 1, Fault::Wipe(RIGHT))).unwrap();
        assert_eq!(report.fresh_starts, 0, "{time}");
    }
}

/// `Right` steps out and stays out, and `Centre` is down until 1,500. At 1,000, `Left` has this fault.
fn with_one_member_left(fault: Fault, until: u64, check: impl FnOnce(crate::Run<'_, crate::State, Trim>)) {
    let scenario = Scenario::new(1)
        .with(200..201, Fault::Exclude { by: RIGHT, member: RIGHT })
        .with(400..1_500, Fault::Crash(CENTRE))
        .with(1_000..until, fault);
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&scenario);
    run.advance_to(100).unwrap();
    for member in [LEFT, CENTRE] {
        run.driver_mut(member).unwrap().veto(RIGHT);
    }
    assert!(at(&mut run, 999, LEFT).members().eq([LEFT]));
    check(run);
}

#[test]
fn a_majority_without_the_last_member_names_it_and_goes_on_when_it_is_back() {
    with_one_member_left(Fault::Crash(LEFT), 2_500, |mut run| {
        let right = at(&mut run, 2_499, RIGHT);
        assert!(right.awaited().eq([LEFT]));
        assert_eq!(wait_of(right), Some((WaitReason::Holder, vec![LEFT])));
        assert_eq!(run.finish().unwrap().fresh_starts, 0);
    });
}

#[test]
fn if_the_last_member_loses_its_save_the_others_say_so_and_do_not_go_on_from_an_older_state() {
    with_one_member_left(Fault::Wipe(LEFT), 1_001, |mut run| {
        for member in [CENTRE, RIGHT] {
            assert_eq!(wait_of(at(&mut run, 2_500, member)), Some((WaitReason::StateLost, vec![LEFT])));
        }
        assert_eq!(run.finish().unwrap().fresh_starts, 1);
    });
}

#[test]
fn blank_members_found_the_group_only_when_all_of_them_are() {
    let two = Scenario::new(1).with(200..201, Fault::Wipe(LEFT)).with(200..201, Fault::Wipe(CENTRE));
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&two.with(2_200..2_201, Fault::Wipe(RIGHT)));
    assert_eq!(at(&mut run, 2_199, LEFT).standing(), Standing::Joining);
    assert_eq!(wait_of(at(&mut run, 2_199, RIGHT)), Some((WaitReason::StateLost, vec![LEFT, CENTRE])));
    let report = run.finish().unwrap();
    assert_eq!((report.fresh_starts, report.snapshots), (0, 0));
}

#[test]
fn a_minority_writes_a_bounded_amount_and_excludes_nobody() {
    let simulator = simulator::<Trim>(TIMING).policy(Policy::Manual);
    let mut run = simulator.start(&isolated(Scenario::new(1), LEFT, 200..2_200));
    let before = at(&mut run, 200, LEFT).state().audit.updates[0];
    run.advance_to(1_000).unwrap();
    run.driver_mut(LEFT).unwrap().exclude(CENTRE).unwrap();
    let left = at(&mut run, 2_199, LEFT);
    assert!(left.state().audit.updates[0] <= before + 4 && left.silent().eq([CENTRE, RIGHT]));
    assert_eq!(at(&mut run, 3_000, CENTRE).members().count(), 3);
    run.finish().unwrap();
}

group!(Hall { H0, H1, H2, H3, H4 }, kept = 12, operations = 2);
schedule!(Pair for Hall { H0 writes First; H1 writes Second; });

#[test]
fn the_last_writer_ends_no_round_whole_beside_those_who_have_replaced_it() {
    let scenario = isolated(Scenario::new(1), H0::ID, 1_000..2_000)
        .with(200..1_000, Fault::Crash(H1::ID))
        .with(1_000..1_001, Fault::Exclude { by: H2::ID, member: H0::ID });
    let simulator = simulator::<Pair>(TIMING);
    let mut run = simulator.start(&scenario);
    assert_eq!(at(&mut run, 999, H0::ID).waiting(), None);
    assert_eq!(at(&mut run, 1_140, H0::ID).waiting().map(|wait| wait.reason()), Some(WaitReason::Majority));
    assert_eq!(at(&mut run, 1_999, H1::ID).waiting(), None);
    run.finish().unwrap();
}
