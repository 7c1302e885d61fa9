//! Released boards and present ones in one group. `MIXED_RUNS` sets the number of seeds.

mod nodes;
#[path = "released.rs"]
mod released_board;

use std::cell::Cell;

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::schedule::simulator::{Board, Boot, Fault, Output, Scenario, Simulator};
use causeproof::schedule::{AnyMember, Driver, DriverError, Life, RoundEnd, Slot, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp};
use released_board::Released;

group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });

const MEMBERS: [ReplicaId; 3] = [Left::ID, Centre::ID, Right::ID];
const BUFFER: usize = Driver::<Counter, Trim, ()>::MAX_BYTES;

struct AddOne;

impl<X: Slot> Writes<X, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

fn simulator() -> Simulator<Counter, Trim> {
    let mut timing = Timing::new(40, 16);
    timing.silence = 200;
    Simulator::new(timing, |_| AddOne).votes(false)
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("MIXED_RUNS").map_or(120, |runs| runs.parse().unwrap())
}

/// Every way to have one or two released members, in turn.
fn mixed(seed: u64) -> Simulator<Counter, Trim> {
    let released = MEMBERS.into_iter().filter(|member| (1 + seed % 6) >> member.get() & 1 == 1);
    released.fold(simulator(), |simulator, member| simulator.board(member, Released::start))
}

/// The faults that the release survives by itself, at one member.
#[test]
fn a_mixed_group_keeps_the_promises_while_one_member_restarts_or_is_cut_off() {
    for seed in seeds() {
        let member = MEMBERS[(seed / 6 % 3) as usize];
        let during = 200 + seed % 40..220 + seed * 37 % 900;
        let faults = match seed / 18 % 5 {
            0 => vec![Fault::Crash(member)],
            1 => vec![Fault::Wipe(member)],
            2 => vec![Fault::Deaf(member), Fault::Mute(member)],
            3 => vec![Fault::Exclude { by: member, member }],
            _ => vec![Fault::Noise { member, percent: 5 }],
        };
        let scenario = faults.into_iter().fold(Scenario::new(seed), |scenario, one| scenario.with(during.clone(), one));
        assert_eq!(mixed(seed).run(&scenario).unwrap().fresh_starts, 0);
    }
}

#[test]
fn present_members_exclude_a_released_one_that_does_no_work() {
    for (seed, member) in seeds().step_by(10).zip(MEMBERS.into_iter().cycle()) {
        let simulator = simulator().board(member, Released::start);
        for fault in [Fault::Deaf(member), Fault::Mute(member), Fault::ResetLoop(member)] {
            assert_eq!(
                simulator.run(&Scenario::new(seed).with(200..Scenario::FOR_EVER, fault)).unwrap().fresh_starts,
                0
            );
        }
    }
}

struct Present(Driver<Counter, Trim, AnyMember<Flight>>);

impl Present {
    fn start(boot: Boot<'_>) -> Box<dyn Board> {
        let role = AnyMember::new(boot.member).unwrap();
        let mut driver = Driver::blank(boot.document, role, Life::assume_new(boot.life), boot.timing);
        driver.load_save(boot.save.expect("the release has saved"), Latest::vouch()).unwrap();
        driver.set_policy(boot.policy);
        Box::new(Self(driver))
    }
}

impl Board for Present {
    fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), String> {
        self.0.receive(now, frame, &mut [0; BUFFER]).map_err(|error| error.to_string())
    }

    fn step(&mut self, now: u64, _room: usize) -> Result<Output, String> {
        let (mut output, mut buffer) = (Output::default(), [0; BUFFER]);
        let unsaved = self.0.step(now, &mut AddOne, &mut buffer).map_err(|error| error.to_string())?;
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
        Ok(output)
    }

    fn wake_at(&self) -> u64 {
        self.0.wake_at()
    }
}

#[test]
fn boards_are_upgraded_one_at_a_time_from_their_saves() {
    for seed in seeds().step_by(3) {
        let (mut simulator, mut scenario) = (simulator(), Scenario::new(seed));
        for member in MEMBERS {
            let is_upgraded = Cell::new(false);
            let start = move |boot: Boot<'_>| {
                if is_upgraded.replace(true) { Present::start(boot) } else { Released::start(boot) }
            };
            simulator = simulator.board(member, start);
            let down_at = 200 + 1_500 * ((member.get() + seed / 3) % 3) + seed % 40;
            scenario = scenario.with(down_at..down_at + 1 + seed * 37 % 600, Fault::Crash(member));
        }
        assert_eq!(simulator.run(&scenario).unwrap().fresh_starts, 0);
    }
}
