//! A driver's bytes: frozen, damaged and misdirected, and what may be sent when.

use causeproof::clock::MessageId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{Driver, DriverError, Handlers, Life, Role, Schedule, Slot, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use causeproof::wire::{EncodeError, Portable};
use serde::{Deserialize, Serialize};

use crate::{Centre, DOCUMENT, Flight, Left, Right, Trim, Watch};

/// As [`samples`] writes them. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen.hex");
pub(crate) const TIMING: Timing = Timing::new(40, 16);

pub(crate) struct Add(pub(crate) i64);

impl<X: Slot> Writes<X, Counter> for Add {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        let _ = turn.update(CounterOp::Add(self.0));
    }
}

pub(crate) fn start<T: Portable, S: Schedule<Group = Flight>, M: Member<Group = Flight> + Copy>(
    member: M,
) -> Driver<T, S, M> {
    Driver::first_start(DOCUMENT, member, Identity::first_start(member), TIMING).unwrap()
}

/// The save of a step, if it made one, and its frames.
pub(crate) fn step<T: Portable, S: Schedule, R: Role<S::Group>>(
    driver: &mut Driver<T, S, R>,
    now: u64,
    handlers: &mut impl Handlers<T, S, R>,
) -> (Vec<u8>, Vec<Vec<u8>>) {
    let (mut buffer, mut save) = ([0; 1024], Vec::new());
    let write = |bytes: &[u8]| {
        save = bytes.to_vec();
        Ok::<_, DriverError>(())
    };
    let mut outbox = driver.step(now, handlers, &mut buffer).unwrap().save_with(write).unwrap();
    let frames = std::iter::from_fn(|| outbox.next_frame().unwrap().map(|(_, frame)| frame.to_vec())).collect();
    (save, frames)
}

/// `Left` and `Centre` run until `Right`, which then starts, needs a snapshot. By name, what `Left` has written.
fn samples() -> [(&'static str, Vec<u8>); 4] {
    let (mut left, mut centre) = (start::<Counter, Trim, _>(Left), start::<Counter, Trim, _>(Centre));
    let message = step(&mut left, 1_000, &mut Add(300)).1.remove(0);
    for now in (1_000..1_300).step_by(4) {
        step(&mut left, now, &mut Add(300))
            .1
            .iter()
            .for_each(|frame| centre.receive(now, frame, &mut [0; 4096]).unwrap());
        step(&mut centre, now, &mut Add(-2))
            .1
            .iter()
            .for_each(|frame| left.receive(now, frame, &mut [0; 4096]).unwrap());
    }
    let mut right = start::<Counter, Trim, _>(Right);
    step(&mut right, 1_290, &mut Add(0));
    step(&mut right, 1_300, &mut Add(0)).1.iter().for_each(|frame| left.receive(1_300, frame, &mut [0; 4096]).unwrap());
    let (save, frames) = step(&mut left, 1_300, &mut Add(300));
    // Its heartbeat has to wait for the budget.
    let frames = [frames, (1_301..1_320).flat_map(|now| step(&mut left, now, &mut Add(300)).1).collect()].concat();
    let kind = |kind| frames.iter().find(|frame| frame[0] == kind).unwrap().clone();
    [("message", message), ("status", kind(8)), ("snapshot", kind(9)), ("save", save)]
}

pub(crate) fn frozen() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let byte = |hex: &str, at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let lines = FROZEN.lines().map(|line| line.split_once(' ').unwrap());
    lines.map(move |(name, hex)| (name, (0..hex.len()).step_by(2).map(|at| byte(hex, at)).collect()))
}

/// Opens a save as `Left`, and anything else at a new `Right`. Runs a few rounds, and gives the read before them.
pub(crate) fn open(name: &str, frame: &[u8]) -> Result<i128, DriverError> {
    fn run<R: Role<Flight>>(mut driver: Driver<Counter, Trim, R>) -> i128
    where
        Add: Handlers<Counter, Trim, R>,
    {
        let read = driver.read();
        for now in (0..200).step_by(20) {
            let mut buffer = [0; 1024];
            let Ok(unsaved) = driver.step(now, &mut Add(1), &mut buffer) else { break };
            let mut outbox = unsaved.save_with(|_| Ok::<_, DriverError>(())).unwrap();
            while outbox.next_frame().unwrap().is_some() {}
        }
        read
    }
    if name == "save" {
        return Driver::resume(frame, DOCUMENT, Left, Latest::vouch(), TIMING).map(run);
    }
    let mut right = start::<Counter, Trim, _>(Right);
    step(&mut right, 0, &mut Add(0));
    right.receive(0, frame, &mut [0; 4096]).inspect_err(|_| assert_eq!(right.read(), 0)).map(|()| run(right))
}

#[test]
fn frames_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = samples().iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN, "written:\n{written}");
}

#[test]
fn frozen_frames_open_whole() {
    assert_eq!(frozen().map(|(name, frame)| open(name, &frame).unwrap()).collect::<Vec<_>>(), [300, 0, 2_384, 2_384]);
}

#[test]
fn every_flipped_bit_and_cut_is_refused() {
    for (name, frame) in frozen() {
        let flip = |bit: usize| [&frame[..bit / 8], &[frame[bit / 8] ^ 1 << (bit % 8)], &frame[bit / 8 + 1..]].concat();
        for damaged in (0..frame.len() * 8).map(flip).chain((0..frame.len()).map(|len| frame[..len].to_vec())) {
            assert!(matches!(open(name, &damaged), Err(DriverError::Decode(_))), "{name}: {damaged:02x?}");
        }
    }
}

#[test]
fn any_changed_byte_under_a_right_checksum_is_refused_or_leaves_a_driver_that_runs() {
    let (crc, mut opened) = (crc::Crc::<u32>::new(&crc::CRC_32_ISCSI), 0);
    for (name, frame) in frozen() {
        let (content, sum) = frame.split_last_chunk().unwrap();
        let salt = crc.checksum(content) ^ u32::from_le_bytes(*sum);
        for (at, byte) in (0..content.len()).flat_map(|at| [0, 1, 2, 5, 127, 255].map(|byte| (at, byte))) {
            let changed = [&content[..at], &[byte], &content[at + 1..]].concat();
            let sum = (crc.checksum(&changed) ^ salt).to_le_bytes();
            opened += usize::from(open(name, &[&changed[..], &sum].concat()).is_ok());
        }
    }
    assert!(opened > 100, "only {opened} got past the checksum");
}

#[test]
fn a_member_of_another_schedule_or_run_is_refused_at_its_first_frame() {
    let mut centre = start::<Counter, Trim, _>(Centre);
    let (_, frames) = step(&mut start::<Counter, Watch, _>(Left), 0, &mut Add(1));
    assert_eq!(centre.receive(0, &frames[0], &mut [0; 4096]), Err(DriverError::OtherSchedule));

    let mut founder = Driver::<Counter, Trim, _>::blank(DOCUMENT, Left, Life::assume_new(1), TIMING);
    let hello = step(&mut founder, 0, &mut Add(1)).1.remove(0);
    for place in [1, 2] {
        let role = causeproof::schedule::AnyMember::new(crate::id(place)).unwrap();
        let mut other = Driver::<Counter, Trim, _>::blank(DOCUMENT, role, Life::assume_new(1), TIMING);
        other.receive(0, &hello, &mut [0; 4096]).unwrap();
        founder.receive(0, &step(&mut other, 0, &mut Add(1)).1[0], &mut [0; 4096]).unwrap();
    }
    let (_, frames) = step(&mut founder, 1_000, &mut Add(1));
    assert!(
        frames.len() == 2
            && frames.iter().all(|frame| centre.receive(0, frame, &mut [0; 4096]) == Err(DriverError::OtherRun))
    );
}

#[test]
fn a_member_that_starts_afresh_a_second_time_is_stopped() {
    let (mut again, (_, status)) = (start::<Counter, Trim, _>(Centre), frozen().nth(1).unwrap());
    assert_eq!(again.receive(0, &status, &mut [0; 4096]), Err(DriverError::Fork(MessageId::new(Centre::ID, 8))));
    assert_eq!(again.step(0, &mut Add(1), &mut [0; 1024]).unwrap_err(), DriverError::Poisoned);
}

#[test]
fn a_step_whose_save_fails_sends_nothing_and_loses_nothing() {
    let mut left = start::<Counter, Trim, _>(Left);
    let too_small =
        left.step(1_000, &mut Add(5), &mut [0; 8]).unwrap().save_with(|_| Ok::<_, DriverError>(())).map(drop);
    assert!(matches!(too_small, Err(DriverError::Encode(EncodeError::BufferTooSmall { .. }))));
    assert!(left.step(1_000, &mut Add(5), &mut [0; 1024]).unwrap().save_with(|_| Err(DriverError::Poisoned)).is_err());

    let (save, frames) = step(&mut left, 1_000, &mut Add(5));
    assert_eq!((open("save", &save), open("message", &frames[0]), frames.len()), (Ok(5), Ok(5), 1));
}

#[test]
fn a_healthy_group_whose_clocks_agree_sends_only_its_messages() {
    let mut drivers = [0, 1, 2].map(|place| {
        let role = causeproof::schedule::AnyMember::new(crate::id(place)).unwrap();
        Driver::<Counter, Trim, _>::blank(DOCUMENT, role, Life::assume_new(1), TIMING)
    });
    let mut kinds = Vec::new();
    for now in 0..4_100 {
        for from in 0..3 {
            for frame in step(&mut drivers[from], now, &mut Add(1)).1 {
                kinds.extend((now >= 100).then_some(frame[0]));
                for to in (0..3).filter(|to| *to != from) {
                    drivers[to].receive(now, &frame, &mut [0; 1024]).unwrap();
                }
            }
        }
    }
    assert_eq!(kinds, [7; 300]);
}

#[test]
fn a_step_that_sends_nothing_of_its_own_saves_nothing() {
    let (mut left, mut centre) = (start::<Counter, Trim, _>(Left), start::<Counter, Trim, _>(Centre));
    centre.receive(1_000, &step(&mut left, 1_000, &mut Add(5)).1[0], &mut [0; 4096]).unwrap();
    assert_eq!((step(&mut centre, 1_000, &mut Add(1)), centre.read()), ((vec![], vec![]), 5));
}

#[test]
fn only_a_member_that_waits_to_join_awaits_the_silent() {
    let mut member = start::<Counter, Trim, _>(Left);
    let mut blank = Driver::<Counter, Trim, _>::blank(DOCUMENT, Left, Life::assume_new(1), TIMING);
    let awaited = [0, TIMING.silence].map(|now| {
        [&mut member, &mut blank].map(|driver| {
            step(driver, now, &mut Add(1));
            driver.awaited().count()
        })
    });
    assert_eq!(awaited, [[0, 0], [0, 2]]);
}

#[test]
fn the_author_holds_a_value_as_the_others_decode_it() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Row(u8, #[serde(skip)] bool);
    causeproof::value!(Row = "row");

    struct Select;
    impl Writes<crate::Up, LwwRegister<Row>> for Select {
        fn write(&mut self, turn: Turn<'_, LwwRegister<Row>, Trim>) {
            turn.update(RegisterOp::Write(Row(1, true))).unwrap();
        }
    }

    let mut left = start::<LwwRegister<Row>, Trim, _>(Left);
    step(&mut left, 1_000, &mut Select);
    assert_eq!(left.read(), Some(&Row(1, false)));
}

#[test]
fn a_save_resumes_only_its_own_member_and_schedule() {
    let (_, save) = frozen().last().unwrap();
    let other_member = Driver::<Counter, Trim, _>::resume(&save, DOCUMENT, Centre, Latest::vouch(), TIMING);
    let other_schedule = Driver::<Counter, Watch, _>::resume(&save, DOCUMENT, Left, Latest::vouch(), TIMING);
    assert_eq!(other_member.unwrap_err(), DriverError::OtherMember(Left::ID));
    assert_eq!(other_schedule.unwrap_err(), DriverError::OtherSchedule);
}
