//! Each fault in the driver's table, on its own.

use causeproof::replica::Latest;
use causeproof::schedule::{AnyMember, Driver, DriverError, Standing};

use crate::cluster::{Cluster, Fault, TIMING, id};
use crate::{DOCUMENT, Trim, Watch};

const ALL: &[usize] = &[0, 1, 2];

causeproof::group!(Hall { H0, H1, H2, H3, H4 }, kept = 12, operations = 2);
causeproof::schedule!(Pair for Hall { H0 writes First; H1 writes Second; });

fn running() -> Cluster<Trim> {
    let mut cluster = Cluster::new(0);
    cluster.run_for(200);
    cluster
}

#[test]
fn a_healthy_group_ends_a_whole_round_in_each_period_and_sends_only_its_messages() {
    let (mut writers, mut with_a_listener) = (Cluster::<Trim>::new(0), Cluster::<Watch>::new(0));
    writers.run_for(100 * TIMING.period);
    with_a_listener.run_for(100 * TIMING.period);
    assert!(writers.members.iter().all(|member| member.whole_rounds == 100));
    assert!(with_a_listener.members.iter().all(|member| member.whole_rounds == 100));
    assert_eq!((writers.observer.statuses, with_a_listener.observer.statuses), (0, 0));
}

#[test]
fn a_lost_frame_is_asked_for_in_time_for_a_whole_round() {
    for events in 0..9 {
        let mut cluster = Cluster::<Trim>::new(0);
        (0..events).for_each(|_| cluster.advance());
        cluster.inject(Fault::Lose);
        cluster.run_for(5 * TIMING.period - 5);
        assert!(cluster.members.iter().all(|member| member.whole_rounds == 5), "{events}: {}", cluster.describe());
    }
}

#[test]
fn a_third_member_carries_the_frames_of_a_cut_link() {
    let mut cluster = running();
    cluster.inject(Fault::Cut(0, 2));
    assert!(cluster.recovers(ALL, &[]));
    assert_eq!((cluster.observer.snapshots, cluster.members[0].driver.silent().count()), (0, 0));
}

#[test]
fn a_silent_member_is_reported_holds_space_back_and_returns_by_a_snapshot() {
    let mut cluster = running();
    cluster.excludes_the_silent = false;
    cluster.inject(Fault::Kill(2));
    cluster.run_for(1_000);
    let (puts, round) = (cluster.members[1].work.puts, cluster.members[1].driver.round());
    cluster.run_for(1_000);
    let centre = &cluster.members[1];
    assert!(centre.driver.round() >= round + 20 && centre.driver.silent().eq([id(2)]));
    assert_eq!((centre.work.puts, centre.work.missing.as_slice()), (puts, ["Down"].as_slice()));

    cluster.inject(Fault::Restart(2));
    assert!(cluster.recovers(ALL, &[]) && cluster.observer.snapshots > 0);
}

#[test]
fn a_member_that_is_cut_off_writes_a_bounded_amount_which_counts_or_is_handed_back() {
    for is_excluded in [false, true] {
        let mut cluster = running();
        cluster.excludes_the_silent = is_excluded;
        let serial = cluster.members[0].work.serial;
        [1, 2].into_iter().for_each(|other| cluster.inject(Fault::Cut(0, other)));
        cluster.run_for(2_000);
        // The minority cannot exclude the others, however long it asks.
        assert!(cluster.members[0].work.serial <= serial + 4 && cluster.members[0].driver.members().count() == 3);
        assert_eq!(cluster.members[1].driver.members().count(), if is_excluded { 2 } else { 3 });
        cluster.cut.clear();
        assert!(cluster.recovers(ALL, &[]));
        assert_eq!(cluster.handed_back > 0, is_excluded);
    }
}

#[test]
fn a_group_whose_links_all_fail_at_once_goes_on_when_they_are_mended() {
    let mut cluster = running();
    (0..3).for_each(|at| cluster.inject(Fault::Cut(at, (at + 1) % 3)));
    cluster.run_for(2_000);
    cluster.cut.clear();
    assert!(cluster.recovers(ALL, &[]));
}

#[test]
fn an_exclusion_that_would_leave_no_majority_is_refused() {
    let mut cluster = running();
    cluster.inject(Fault::Kill(2));
    assert!(cluster.recovers(&[0, 1], &[]));
    let driver = &mut cluster.members[0].driver;
    let refusals = [1, 2, 9].map(|place| driver.exclude(id(place)).unwrap_err());
    assert_eq!(refusals, [DriverError::NoMajority, DriverError::NotAMember(id(2)), DriverError::NotAMember(id(9))]);
}

#[test]
fn a_member_that_wants_to_leave_stays_until_the_newcomers_hold_the_state() {
    for events in 0..60 {
        let mut cluster = running();
        [Fault::Exclude(0, 0), Fault::Exclude(1, 1)].into_iter().for_each(|fault| cluster.inject(fault));
        (0..events).for_each(|_| cluster.advance());
        cluster.inject(Fault::Blank(2));
        assert!(cluster.recovers(ALL, &[]), "{events}: {}", cluster.describe());
    }
}

fn with_one_member_left() -> Cluster<Trim> {
    let mut cluster = running();
    cluster.inject(Fault::Exclude(2, 2));
    assert!(cluster.run_until(1_000, |cluster| cluster.members[0].driver.members().count() == 2));
    cluster.inject(Fault::Kill(1));
    assert!(cluster.run_until(1_000, |cluster| cluster.members[0].driver.members().eq([id(0)])));
    cluster
}

#[test]
fn a_majority_without_the_last_member_names_it_and_goes_on_when_it_is_back() {
    let mut cluster = with_one_member_left();
    cluster.inject(Fault::Kill(0));
    cluster.inject(Fault::Restart(1));
    cluster.run_for(1_000);
    assert!(cluster.is_stranded(&[1, 2]), "{}", cluster.describe());
    cluster.inject(Fault::Restart(0));
    assert!(cluster.recovers(ALL, &[]) && cluster.members.iter().all(|member| member.driver.awaited().count() == 0));
}

#[test]
fn if_the_last_member_loses_its_save_the_others_name_it_and_do_not_go_on_from_an_older_state() {
    let mut cluster = with_one_member_left();
    cluster.inject(Fault::Blank(0));
    cluster.inject(Fault::Restart(1));
    cluster.run_for(1_000);
    assert!(cluster.members[1..].iter().all(|member| member.driver.awaited().any(|awaited| awaited == id(0))));
}

/// The cluster compares the reads of every whole round.
#[test]
fn the_last_writer_ends_no_round_whole_beside_those_who_have_replaced_it() {
    let mut cluster = Cluster::<Pair>::new(0);
    cluster.run_for(200);
    cluster.inject(Fault::Kill(1));
    assert!(cluster.recovers(&[0, 2, 3, 4], &[2, 3, 4]));
    (1..5).for_each(|other| cluster.inject(Fault::Cut(0, other)));
    cluster.inject(Fault::Exclude(2, 0));
    cluster.inject(Fault::Restart(1));
    let whole_rounds = cluster.members[0].whole_rounds;
    assert!(cluster.recovers(&[1, 2, 3, 4], &[2, 3, 4]));
    assert!(cluster.members[0].whole_rounds <= whole_rounds + 2);
}

#[test]
fn blank_members_found_the_group_only_when_all_of_them_are() {
    let mut cluster = running();
    [0, 1].into_iter().for_each(|at| cluster.inject(Fault::Blank(at)));
    cluster.run_for(2_000);
    assert!(cluster.members[..2].iter().all(|member| member.driver.standing() == Standing::Joining));

    let mut cluster = Cluster::<Trim>::new(0);
    ALL.iter().for_each(|at| cluster.inject(Fault::Blank(*at)));
    assert!(cluster.recovers(ALL, &[]) && cluster.observer.snapshots == 0);
}

#[test]
fn a_board_that_returns_after_it_was_replaced_is_told_so() {
    let mut cluster = running();
    let old = cluster.members[2].save.clone();
    cluster.inject(Fault::Blank(2));
    assert!(cluster.recovers(ALL, &[]));
    (cluster.members[2].save, cluster.members[2].promised) = (old, 0);
    cluster.inject(Fault::Restart(2));
    cluster.run_for(100);
    assert_eq!(cluster.members[2].driver.standing(), Standing::Replaced);
    assert!(cluster.recovers(&[0, 1], &[]));
}

#[test]
fn a_save_resumes_only_its_own_member_and_schedule() {
    let save = running().members.swap_remove(0).save.unwrap();
    let role = |place| AnyMember::new(id(place)).unwrap();
    let other_member = Driver::<crate::work::State, Trim, _>::resume(&save, DOCUMENT, role(1), Latest::vouch(), TIMING);
    let other_schedule =
        Driver::<crate::work::State, Watch, _>::resume(&save, DOCUMENT, role(0), Latest::vouch(), TIMING);
    assert_eq!(
        (other_member.unwrap_err(), other_schedule.unwrap_err()),
        (DriverError::OtherMember(id(0)), DriverError::OtherSchedule)
    );
}
