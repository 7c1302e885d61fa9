//! The simulator itself: it repeats a seed, shrinks a failure, and finds what it is there to find.

use causeproof::replica::Latest;
use causeproof::schedule::simulator::{Board, Boot, Broken, Fault, Output, Scenario, Simulator};
use causeproof::schedule::{Driver, DriverError, Life, Policy, RoundEnd, Slot, Turn, Writes};
use causeproof::types::{Counter, CounterOp};

use crate::{CENTRE, LEFT, RIGHT, Right, TIMING, Trim};

/// Adds 1, and panics in a round that lacks a slot if it is `strict`.
struct Add {
    strict: bool,
}

impl<X: Slot> Writes<X, Counter> for Add {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        assert!(!self.strict || turn.missing().count() == 0, "a slot is missing");
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

fn counting(strict: bool) -> Simulator<Counter, Trim> {
    Simulator::new(TIMING, move |_| Add { strict }).votes(false)
}

#[test]
fn a_seed_gives_the_same_run_each_time() {
    let [first, again, other] = [5, 5, 6].map(|seed| counting(false).run_seeds(seed..seed + 1).unwrap());
    assert!(first == again && first != other);
}

#[test]
fn random_scenarios_have_every_fault() {
    let simulator = counting(false);
    let incidents = (0..100).flat_map(|seed| simulator.scenario(seed).incidents);
    let kinds: std::collections::HashSet<_> = incidents.map(|one| std::mem::discriminant(&one.fault)).collect();
    assert_eq!(kinds.len(), 12);
}

#[test]
fn a_failure_is_shrunk_to_its_cause_and_printed_as_a_timeline() {
    let scenario = Scenario::new(1)
        .with(200..900, Fault::Babble(CENTRE))
        .with(300..301, Fault::ClockJump { member: RIGHT, by: 3 })
        .with(400..4_000, Fault::Mute(LEFT));
    let simulator = counting(true);
    let failure = simulator.shrink(simulator.run(&scenario).unwrap_err());
    let [incident] = &failure.scenario().incidents[..] else { panic!("{failure}") };
    assert!(incident.fault == Fault::Mute(LEFT) && incident.during.end < 500, "{failure}");
    let text = failure.to_string();
    assert!(text.starts_with("Assertion is broken with seed 1: a member panicked: a slot is missing\n"), "{text}");
    assert!(text.contains("      400  Left is mute\n"), "{text}");
}

#[test]
fn a_broken_invariant_is_named() {
    let simulator = counting(false).invariant("below 10", |counter| counter.value() < 10);
    let failure = simulator.run(&Scenario::new(1).with(500..501, Fault::Crash(LEFT))).unwrap_err();
    assert!(failure.broken() == Broken::Assertion && failure.to_string().contains("\"below 10\""), "{failure}");
}

/// A driver whose output is tampered with.
struct Tampered {
    driver: Driver<Counter, Trim, Right>,
    tamper: fn(&mut Output),
}

impl Tampered {
    fn start(boot: Boot<'_>, tamper: fn(&mut Output)) -> Self {
        let mut driver = Driver::blank(boot.document, Right, Life::assume_new(boot.life), boot.timing);
        if let Some(save) = boot.save {
            driver.load_save(save, Latest::vouch()).unwrap();
        }
        driver.set_policy(Policy::Rejoin);
        Self { driver, tamper }
    }
}

impl Board for Tampered {
    fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), String> {
        self.driver.receive(now, frame, &mut [0; 1024]).map_err(|error| error.to_string())
    }

    fn step(&mut self, now: u64, _room: usize) -> Result<Output, String> {
        let (mut output, mut buffer) = (Output::default(), [0; 1024]);
        let unsaved =
            self.driver.step(now, &mut Add { strict: false }, &mut buffer).map_err(|error| error.to_string())?;
        let store = |save: &[u8]| {
            output.save = Some(save.to_vec());
            Ok::<_, DriverError>(())
        };
        let mut outbox = unsaved.save_with(store).unwrap();
        while let Some((to, frame)) = outbox.next_frame().unwrap() {
            output.frames.push((to, frame.to_vec()));
        }
        output.has_ended = outbox.ended().is_some();
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            output.whole = Some((whole.round(), whole.digest()));
        }
        (self.tamper)(&mut output);
        Ok(output)
    }

    fn wake_at(&self) -> u64 {
        self.driver.wake_at()
    }
}

#[test]
fn a_board_that_breaks_a_promise_is_found() {
    let broken = |tamper: fn(&mut Output)| {
        let simulator = counting(false).board(RIGHT, move |boot| Box::new(Tampered::start(boot, tamper)));
        simulator.run(&Scenario::new(1).with(500..501, Fault::Crash(RIGHT))).err().map(|failure| failure.broken())
    };
    assert_eq!(broken(|_| {}), None);
    assert_eq!(broken(|output| output.whole = output.whole.map(|(round, _)| (round, 0))), Some(Broken::Agreement));
    assert_eq!(broken(|output| output.whole = None), Some(Broken::Progress));
    // It keeps only a save from before its first message, so it starts again as a fork.
    let has_stale_save = |output: &mut Output| drop(output.save.take_if(|save| save.len() > 135));
    assert!(matches!(broken(has_stale_save), Some(Broken::Agreement | Broken::Refusal)));
}
