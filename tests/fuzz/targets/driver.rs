//! Edited frames and saves for a driver. Nothing may panic, a frame that is not decoded must change no state, and all
//! that the driver then writes must open.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::sync::LazyLock;

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{AnyMember, Driver, DriverError, Life, Slot, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp, Fixed, OrSet, SetOp};
use causeproof::upgrade::Added;

use crate::exercise::{Input, salt_of};
use crate::forge::{DOCUMENT, content, seal};

group!(Flight { Left, Centre, Right }, kept = 2, operations = 2);

schedule! {
    Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

compose! {
    struct Panel {
        alarms: OrSet<u8, Fixed<Flight, 2>> as Alarms,
        hours: Added<Counter, 2> as Hours,
    }
    enum PanelOp;
    enum PanelEffect;
}

const TIMING: Timing = Timing::new(40, 16);
/// The kind, the version and the schedule's tag.
const HEADER: usize = 6;
const ROOM: usize = Running::MAX_BYTES;

type Running = Driver<Panel, Trim, AnyMember<Flight>>;

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(input));

fn drive(input: &[u8]) {
    static TRAFFIC: LazyLock<Traffic> = LazyLock::new(Traffic::record);
    let (input, traffic) = (&mut Input(input), &*TRAFFIC);
    let mut at = input.below(traffic.arrivals.len());
    let Arrival { mut now, to, ref save, .. } = traffic.arrivals[at];
    let mut member = Board::start(to, save.clone()).unwrap();
    while !input.0.is_empty() {
        match input.below(12) {
            0..7 => {
                let (frame, before) = (traffic.edit(&traffic.arrivals[at].frame, input), member.driver.state().clone());
                at = (at + input.below(8)) % traffic.arrivals.len();
                if let Err(DriverError::Decode(_)) = member.driver.receive(now, &frame, &mut [0; ROOM]) {
                    assert!(member.driver.state().equivalent(&before), "a frame that is not decoded changes nothing");
                }
            }
            7 | 8 => {
                let edited = member.save.as_ref().map(|save| traffic.edit(save, input));
                member = Board::start(to, edited).unwrap_or(member);
            }
            9 => now += input.below(256) as u64 * 4,
            10 => drop(member.driver.exclude(ReplicaId::new(input.below(4) as u64))),
            _ => {
                member.driver.handed_back().for_each(drop);
                member.driver.rejoin();
            }
        }
        let Ok(frames) = member.step(now) else { return };
        Board::start(to, member.save.clone()).expect("a driver's own save opens");
        for (_, frame) in frames {
            let received = Board::start((to + 1) % 3, None).unwrap().driver.receive(now, &frame, &mut [0; ROOM]);
            assert!(!matches!(received, Err(DriverError::Decode(_))), "a driver's own frame gives {received:?}");
        }
    }
}

struct Board {
    driver: Running,
    save: Option<Vec<u8>>,
}

/// A frame, and the one member that needs it.
type Sent = (Option<ReplicaId>, Vec<u8>);

impl Board {
    /// With no save it is blank.
    fn start(id: u64, save: Option<Vec<u8>>) -> Result<Self, DriverError> {
        let driver = match &save {
            Some(save) => Driver::resume(save, DOCUMENT, role(id), Latest::vouch(), TIMING)?,
            None => Driver::blank(DOCUMENT, role(id), Life::assume_new(1), TIMING),
        };
        Ok(Self { driver, save })
    }

    /// It fails if the driver has stopped, as it does when it is shown a fork.
    fn step(&mut self, now: u64) -> Result<Vec<Sent>, DriverError> {
        let mut buffer = [0; ROOM];
        let write = |bytes: &[u8]| {
            self.save = Some(bytes.to_vec());
            Ok::<_, DriverError>(())
        };
        let mut outbox = self.driver.step(now, &mut Work, &mut buffer)?.save_with(write).expect("a save fits");
        Ok(std::iter::from_fn(|| outbox.next_frame().unwrap().map(|(to, frame)| (to, frame.to_vec()))).collect())
    }
}

fn role(id: u64) -> AnyMember<Flight> {
    AnyMember::new(ReplicaId::new(id)).unwrap()
}

struct Work;

impl<X: Slot> Writes<X, Panel> for Work {
    fn write(&mut self, turn: Turn<'_, Panel, X::Schedule>) {
        let code = (turn.round() / 2 % 3) as u8;
        let alarm = PanelOp::Alarms(if turn.round() % 2 == 0 { SetOp::Add(code) } else { SetOp::Remove(code) });
        // From then on, frames have a mark.
        let hour = (turn.round() > 12).then_some(PanelOp::Hours(CounterOp::Add(1)));
        let _ = turn.update_all(Vec::from_iter([alarm].into_iter().chain(hour)));
    }
}

/// A frame, with the latest save of its receiver.
struct Arrival {
    now: u64,
    to: u64,
    save: Option<Vec<u8>>,
    frame: Vec<u8>,
}

struct Traffic {
    arrivals: Vec<Arrival>,
    /// That of every frame, save and message.
    salt: u32,
}

impl Traffic {
    /// Member 2 is cut off until it needs a snapshot, and later starts again with nothing. Then member 1 is excluded.
    fn record() -> Self {
        let first =
            |id| Driver::first_start(DOCUMENT, role(id), Identity::first_start_of(ReplicaId::new(id))?, TIMING).ok();
        let mut boards = [0, 1, 2].map(|id| Board { driver: first(id).unwrap(), save: None });
        let mut arrivals = Vec::new();
        for now in (1_000..2_200).step_by(4) {
            match now {
                1_600 => boards[2] = Board::start(2, None).unwrap(),
                2_000 => boards[0].driver.exclude(ReplicaId::new(1)).unwrap(),
                _ => {}
            }
            for from in 0..3 {
                for (only, frame) in boards[from as usize].step(now).unwrap() {
                    let is_cut = |to| (1_080..1_400).contains(&now) && (from == 2 || to == 2);
                    for to in (0..3).filter(|to| *to != from && !is_cut(*to) && only.is_none_or(|id| id.get() == *to)) {
                        let board = &mut boards[to as usize];
                        arrivals.push(Arrival { now, to, save: board.save.clone(), frame: frame.clone() });
                        board.driver.receive(now, &frame, &mut [0; ROOM]).unwrap();
                    }
                }
            }
        }
        // A message, a status and a snapshot, and a snapshot with a mark.
        for kind in [7, 8, 9, 9 + 32] {
            assert!(arrivals.iter().any(|arrival| arrival.frame[0] == kind), "there is no frame of kind {kind}");
        }
        Self { salt: salt_of(&arrivals[0].frame), arrivals }
    }

    /// The checksum of each message inside is made right too, if the length has not changed.
    fn edit(&self, frame: &[u8], input: &mut Input<'_>) -> Vec<u8> {
        let (honest, mut edited) = (content(frame), input.edit(content(frame), HEADER));
        if edited.len() == honest.len() && edited != honest {
            for place in self.messages_in(honest) {
                let sealed = seal(content(&edited[place.clone()]), self.salt);
                edited[place].copy_from_slice(&sealed);
            }
        }
        seal(&edited, self.salt)
    }

    /// A message ends its frame, or else follows its length in four bytes.
    fn messages_in(&self, bytes: &[u8]) -> impl Iterator<Item = std::ops::Range<usize>> {
        let place = |start: usize| match bytes[0] {
            7 => start..bytes.len(),
            _ => start..start + u32::from_le_bytes(*bytes[..start].last_chunk().unwrap()) as usize,
        };
        let is_message = |part: &[u8]| part.len() > 4 && salt_of(part) == self.salt;
        (HEADER..bytes.len()).map(place).filter(move |place| bytes.get(place.clone()).is_some_and(is_message))
    }
}
