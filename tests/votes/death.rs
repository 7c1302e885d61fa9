//! Agreement in good health, and while one member is dead.

use causeproof::replica::Latest;
use causeproof::schedule::{AnyMember, Driver, Life, RoundEnd, Standing, Timing, WaitReason};

use crate::bus::{App, Board, Bus, DOCUMENT, MESSAGE, Member, TIMING, VOTE, id, start};

#[test]
fn a_healthy_group_agrees_on_every_round_with_one_slot_one_vote_and_one_save() {
    let mut bus = Bus::new();
    bus.run(100);
    let (frames, saves, first) = (bus.sent.len(), bus.boards[0].saves, bus.boards[0].last_agreed());
    bus.run(1_000);
    bus.check();
    assert_eq!(bus.boards[0].agreed.range(first + 1..).count(), 100);
    assert_eq!(bus.boards[0].saves - saves, 100);
    assert!(bus.sent[frames..].iter().all(|(_, frame)| [MESSAGE, VOTE].contains(&frame[0])));
    assert_eq!(bus.sent.len() - frames, 2 * 3 * 100);
    assert_eq!(bus.boards[1].agreed[&first].1.authors, [0, 1, 2]);
    assert_eq!(bus.boards[1].agreed[&first].1.digest, bus.boards[1].whole[&first].0);
}

#[test]
fn when_any_member_dies_at_any_moment_the_others_lack_at_most_two_rounds_and_keep_their_period() {
    for timing in [TIMING, Timing::new(40, 16), Timing::new(10, 24)] {
        for (dead, moment, last_hearer) in cases(timing.period) {
            let mut bus = Bus::<0>::timed(timing);
            bus.run(10 * timing.period + moment);
            let first = bus.boards[dead].driver.round();
            // Its last frames reach only one of the others.
            bus.passes = Box::new(move |from, to, _| from != dead || to == last_hearer);
            bus.run(1);
            bus.boards[dead].is_on = false;
            let (death, longest_round) = (bus.now, timing.period.max(3 * timing.step));
            bus.run(timing.silence + 10 * longest_round);
            bus.check();

            for board in bus.boards.iter().filter(|board| board.is_on) {
                let case = format!("{timing:?}: {dead} dies at {moment}, last heard by {last_hearer}");
                let last = board.last_agreed();
                let lacking = (first..=last).filter(|round| !board.agreed.contains_key(round)).count();
                assert!(lacking <= 2, "{case}: {lacking} rounds");
                // Only the round of the death waits for the dead member.
                let rounds_due = (bus.now - death - longest_round) / timing.period;
                assert!(last + 1 >= first + rounds_due, "{case}: round {last}");
                assert!(!board.agreed[&last].1.authors.contains(&(dead as u64)));
                assert_eq!(board.driver.members().count(), 2, "{case}");
            }
        }
    }
}

fn cases(period: u64) -> Vec<(usize, u64, usize)> {
    let moments = (0..8).chain([period - 1]);
    moments.flat_map(|moment| (0..3).map(move |dead| (dead, moment, (dead + 1 + moment as usize % 2) % 3))).collect()
}

#[test]
fn a_lost_vote_is_asked_for_within_its_round() {
    let mut bus = Bus::<0>::timed(Timing::new(40, 16));
    bus.run(200);
    bus.boards[2].is_on = false;
    bus.run(1_500);
    let (first, mut lost) = (bus.boards[0].last_agreed(), 0);
    bus.passes = Box::new(move |from, to, frame| {
        lost += u32::from((from, to, frame[0]) == (1, 0, VOTE));
        (from, to, frame[0], lost) != (1, 0, VOTE, 1)
    });
    bus.run(200);
    assert_eq!(bus.boards[0].agreed.range(first + 1..).count(), 5);
}

#[test]
fn a_member_that_lacks_a_slot_misses_that_round_and_is_not_stopped() {
    let mut bus = Bus::<0>::timed(Timing::new(40, 8));
    bus.run(190);
    bus.passes = Box::new(|_, to, frame| to != 0 || frame[0] != MESSAGE);
    bus.run(40);
    bus.passes = Box::new(|_, _, _| true);
    bus.run(100);
    bus.check();
    assert_eq!(bus.boards[0].agreed.len() + 1, bus.boards[1].agreed.len());
    assert!(bus.is_agreeing(&[0, 1, 2]));
    assert!(!bus.boards[0].waits.iter().any(|wait| matches!(wait, WaitReason::Forked | WaitReason::Outvoted)));
}

#[test]
fn a_member_alone_agrees_on_nothing_and_says_why() {
    let mut bus = Bus::new();
    bus.run(100);
    bus.passes = Box::new(|_, _, frame| frame[0] != VOTE);
    bus.run(10);
    let last = bus.boards[0].last_agreed();
    bus.run(300);
    assert_eq!(bus.boards[0].last_agreed(), last);
    let wait = bus.boards[0].driver.waiting().unwrap();
    assert_eq!(wait.reason(), WaitReason::Agreement);
    assert_eq!(wait.to_string(), "waiting for a majority to agree, which lacks `Centre`, `Right`");
}

#[test]
fn a_member_that_resumes_does_not_vote_twice_in_a_round() {
    for moment in 0..10 {
        let mut bus = Bus::new();
        bus.run(100 + moment);
        bus.boards[0].resume();
        // It now ends the round of its save without the slots that it had not saved.
        bus.passes = Box::new(|_, to, _| to != 0);
        bus.run(30);
        bus.passes = Box::new(|_, _, _| true);
        bus.run(200);
        bus.check();
        assert!(bus.is_agreeing(&[0, 1, 2]));
        assert!(bus.boards.iter().all(|board| board.errors.is_empty()), "at {moment}");
    }
}

#[test]
fn a_partial_round_names_the_authors_that_it_holds() {
    let mut left = start::<0>(0, 1, TIMING);
    let mut bus = Bus::new();
    bus.run(109);
    left.load_save(&bus.boards[0].save, Latest::vouch()).unwrap();
    let mut authors = Vec::new();
    for now in 0..100 {
        let mut buffer = [0; Member::<0>::MAX_BYTES];
        let unsaved = left.step(now, &mut App { amount: 1, grants: false }, &mut buffer).unwrap();
        let outbox = unsaved.save_with(|_| Ok::<_, causeproof::schedule::DriverError>(())).unwrap();
        if let Some(RoundEnd::Partial(partial)) = outbox.ended() {
            authors.push(Vec::from_iter(partial.authors()));
        }
    }
    assert_eq!(authors[1], [id(0)]);
}

#[test]
fn raising_the_format_at_one_member_raises_it_at_all_and_a_save_remembers_it() {
    let blank = |place| Driver::blank(DOCUMENT, AnyMember::new(id(place)).unwrap(), Life::assume_new(1), TIMING);
    let mut bus = Bus::new();
    bus.boards = [0, 1, 2].map(|place| Board::of(blank(place)));
    bus.run(200);
    assert!(bus.sent.iter().all(|(_, frame)| frame[1] == 2));
    assert!(bus.boards.iter().all(|board| board.agreed.is_empty() && board.driver.standing() == Standing::Member));

    bus.boards[1].driver.raise_format();
    bus.run(50);
    assert!(bus.is_agreeing(&[0, 1, 2]));

    for (place, board) in bus.boards.iter_mut().enumerate() {
        let role = AnyMember::new(id(place)).unwrap();
        board.driver = Driver::resume(&board.save, DOCUMENT, role, Latest::vouch(), TIMING).unwrap();
    }
    bus.run(100);
    bus.check();
    assert!(bus.is_agreeing(&[0, 1, 2]));
}

#[test]
fn two_vehicles_with_the_same_count_of_boots_found_different_runs_and_a_replaced_board_joins() {
    let board = |place, serial: &str| {
        let life = Life::of_boot(serial.as_bytes(), 1);
        let settings = causeproof::schedule::Settings::new(DOCUMENT, AnyMember::new(id(place)).unwrap(), life, TIMING);
        Board::of(Member::start(settings))
    };
    let [mut one, other] = [["a0", "a1", "a2"], ["b0", "b1", "b2"]].map(|serials| {
        let mut bus = Bus::new();
        bus.boards = [0, 1, 2].map(|place| board(place, serials[place]));
        bus.run(100);
        bus
    });
    let (_, stray) = other.sent.last().unwrap();
    let refusal = one.boards[0].driver.receive(one.now, stray, &mut [0; 1024]);
    assert_eq!(refusal, Err(causeproof::schedule::DriverError::OtherRun));

    one.boards[2] = board(2, "spare");
    one.run(300);
    one.check();
    assert!(one.is_agreeing(&[0, 1, 2]) && one.boards[2].errors.is_empty());
}
