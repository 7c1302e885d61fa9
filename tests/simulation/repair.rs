//! Lost frames, cut links and members that fall behind.

use causeproof::schedule::simulator::{Fault, Scenario};
use causeproof::schedule::{Policy, WaitReason};

use crate::{CENTRE, LEFT, RIGHT, TIMING, Trim, Watch, at, isolated, simulator, wait_of};

#[test]
fn a_healthy_group_has_only_whole_rounds() {
    let (writers, with_a_listener) = (simulator::<Trim>(TIMING), simulator::<Watch>(TIMING));
    let (mut writers, mut with_a_listener) =
        (writers.start(&Scenario::new(1)), with_a_listener.start(&Scenario::new(1)));
    let [founded, later] = [200, 8_200].map(|time| {
        writers.advance_to(time).unwrap();
        with_a_listener.advance_to(time).unwrap();
        [writers.report(), with_a_listener.report()]
    });
    for (founded, later) in founded.iter().zip(later) {
        assert_eq!((later.partial_rounds, later.snapshots), (0, 0));
        assert!((588..=615).contains(&(later.whole_rounds - founded.whole_rounds)), "{later:?}");
    }
}

#[test]
fn a_lost_frame_is_asked_for_in_time_for_a_whole_round() {
    let simulator = simulator::<Trim>(TIMING);
    let mut heartbeats = Vec::new();
    for time in 200..240 {
        let report = simulator.run(&Scenario::new(1).with(time..time + 1, Fault::Mute(CENTRE))).unwrap();
        assert_eq!(report.partial_rounds, 0, "{time}");
        heartbeats.push(report.heartbeats);
    }
    assert!(heartbeats.iter().max() > heartbeats.iter().min(), "no frame was lost");
}

#[test]
fn a_third_member_carries_the_frames_of_a_cut_link() {
    let cuts = [Fault::Cut { from: LEFT, to: RIGHT }, Fault::Cut { from: RIGHT, to: LEFT }];
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&Scenario::new(1).with(200..4_200, cuts[0]).with(200..4_200, cuts[1]));
    assert_eq!(at(&mut run, 4_200, LEFT).members().count(), 3);
    assert!(run.report().whole_rounds > 270 && run.report().snapshots == 0, "{:?}", run.report());
}

#[test]
fn a_silent_member_is_reported_holds_space_back_and_returns_by_a_snapshot() {
    let simulator = simulator::<Trim>(TIMING).policy(Policy::Manual);
    let mut run = simulator.start(&Scenario::new(1).with(200..2_200, Fault::Crash(RIGHT)));
    let puts = at(&mut run, 1_200, CENTRE).state().audit.puts;
    let centre = at(&mut run, 2_199, CENTRE);
    assert!(centre.round() > 50 && centre.silent().eq([RIGHT]) && centre.state().audit.puts == puts);
    assert_eq!(wait_of(centre), Some((WaitReason::Slots, vec![RIGHT])));

    assert!(at(&mut run, 3_200, CENTRE).state().audit.puts > puts);
    assert!(run.finish().unwrap().snapshots > 0);
}

#[test]
fn a_group_whose_links_all_fail_at_once_goes_on_when_they_are_mended() {
    let scenario = isolated(isolated(Scenario::new(1), LEFT, 200..2_200), CENTRE, 200..2_200);
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&scenario);
    assert_eq!(at(&mut run, 2_199, RIGHT).members().count(), 3);
    assert_eq!(run.finish().unwrap().fresh_starts, 0);
}
