//! Attempts to apply a slot twice, or to send one that is not saved, which compile and come to nothing.

#![expect(clippy::forget_non_drop, reason = "no guarantee may come to rest on a destructor")]

use std::future::pending;
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::{Context, Waker};

use causeproof::Error;
use causeproof::clock::{MessageId, Tag};
use causeproof::replica::{Identity, Message, Refusal, Replica};
use causeproof::schedule::{Driver, DriverError, Outbox, Schedule, Slot, Start, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp};

use crate::*;

group!(Link { Sensor, Display }, kept = 4, operations = 1);
schedule!(Report for Link { Sensor writes Pulses; });

/// What a handler does with its turn.
enum Handler {
    Adds,
    Forgets,
    AddsAndPanics,
}

impl Writes<Pulses, Counter> for Handler {
    fn write(&mut self, turn: Turn<'_, Counter, Report>) {
        match self {
            Self::Adds => turn.update(CounterOp::Add(5)).unwrap(),
            Self::Forgets => forget(turn),
            Self::AddsAndPanics => {
                turn.update(CounterOp::Add(5)).unwrap();
                resume_unwind(Box::new(()));
            }
        }
    }
}

fn driver<M: Member<Group = Link> + Copy>(member: M) -> Driver<Counter, Report, M> {
    Driver::first_start(DOCUMENT, member, Identity::first_start(member), Timing::new(100, 10)).unwrap()
}

fn frames(mut outbox: Outbox<'_, Counter, Report>) -> Vec<Vec<u8>> {
    Vec::from_iter(std::iter::from_fn(|| outbox.next_frame().unwrap().map(|(_, frame)| frame.to_vec())))
}

/// Takes a step at time 0. Returns whether it had to save, and its frames.
fn step(sensor: &mut Driver<Counter, Report, Sensor>, mut handler: Handler) -> (bool, Vec<Vec<u8>>) {
    let (mut has_saved, mut buffer) = (false, [0; 1024]);
    let outbox = sensor.step(0, &mut handler, &mut buffer).unwrap().save_with(|_| {
        has_saved = true;
        Ok::<_, DriverError>(())
    });
    (has_saved, frames(outbox.unwrap()))
}

/// What a new `Display` reads once it has been given each frame three times.
fn shown(frames: &[Vec<u8>]) -> i128 {
    let (mut display, mut buffer) = (driver(Display), [0; 1024]);
    for _ in 0..3 {
        frames.iter().for_each(|frame| display.receive(0, frame, &mut buffer).unwrap());
        forget(display.step(0, &mut (), &mut buffer).unwrap());
    }
    display.read()
}

#[test]
fn a_step_that_is_forgotten_is_not_written_again_and_is_saved_before_it_is_sent() {
    let mut sensor = driver(Sensor);
    forget(sensor.step(0, &mut Handler::Adds, &mut [0; 1024]).unwrap());
    let (has_saved, frames) = step(&mut sensor, Handler::Adds);
    assert_eq!((has_saved, sensor.read(), shown(&frames)), (true, 5, 5));
}

#[test]
fn a_save_that_is_cancelled_or_forgotten_is_made_again() {
    for is_forgotten in [false, true] {
        let (mut sensor, mut buffer) = (driver(Sensor), [0; 1024]);
        let unsaved = sensor.step(0, &mut Handler::Adds, &mut buffer).unwrap();
        let mut save = Box::pin(unsaved.save_with_async::<DriverError>(async |_| pending().await));
        assert!(save.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        if is_forgotten {
            forget(save)
        } else {
            drop(save)
        }
        let (has_saved, frames) = step(&mut sensor, Handler::Adds);
        assert_eq!((has_saved, shown(&frames)), (true, 5));
    }
}

#[test]
fn a_forgotten_turn_is_not_given_again() {
    let mut sensor = driver(Sensor);
    let frames = [step(&mut sensor, Handler::Forgets).1, step(&mut sensor, Handler::Adds).1].concat();
    assert_eq!((frames.is_empty(), sensor.read(), shown(&frames)), (false, 0, 0));
}

#[test]
fn a_handler_that_panics_after_its_update_gets_no_second_turn() {
    let mut sensor = driver(Sensor);
    assert!(catch_unwind(AssertUnwindSafe(|| step(&mut sensor, Handler::AddsAndPanics))).is_err());
    let (has_saved, frames) = step(&mut sensor, Handler::Adds);
    assert_eq!((has_saved, sensor.read(), shown(&frames)), (true, 5, 5));
}

fn pulses() -> Result<Vec<u8>, Error> {
    let mut frame = Vec::new();
    Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor)).follow(Report, Sensor, |sensor| {
        let (sensor, pulses) = sensor.write(Pulses, CounterOp::Add(5))?;
        frame = pulses.to_bytes()?;
        Ok(sensor)
    })?;
    Ok(frame)
}

#[test]
fn a_round_that_is_forgotten_after_its_last_step_has_applied_that_step_for_good() -> Result<(), Error> {
    let (frame, mut display) = (pulses()?, Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Display)));
    let mut round = Box::pin(display.follow_async(Report, Display, async |display| {
        let (display, _) = display.receive(Pulses, &frame, prove())?;
        pending::<()>().await;
        Ok(display)
    }));
    assert!(round.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    forget(round);

    let duplicate = Refusal::Duplicate(MessageId::new(Sensor::ID, 1));
    assert_eq!(display.catch_up(&Message::decode(&frame, DOCUMENT)?), Err(duplicate));
    assert!(display.follow(Report, Display, |display| Ok(display.receive(Pulses, &frame, prove())?.0)).is_err());
    assert_eq!(display.read(), 5);
    Ok(())
}

/// A schedule written by hand, which has the tag of `Report` and claims a second slot.
struct Forged;
struct First;
struct Second;

impl Schedule for Forged {
    type Group = Link;
    type End = history!(Link { Sensor: 2 });
    const TAG: Tag = Report::TAG;
    const PLAN: &'static [causeproof::__private::Plan] = Report::PLAN;
}

impl Slot for First {
    type Schedule = Forged;
    type Author = Sensor;
    type Past = Start<Forged>;
    const INDEX: usize = 0;
}

impl Slot for Second {
    type Schedule = Forged;
    type Author = Sensor;
    type Past = history!(Link { Sensor: 1 });
    const INDEX: usize = 0;
}

#[test]
fn a_forged_schedule_does_not_take_one_frame_for_two_slots() -> Result<(), Error> {
    let (frame, mut display) = (pulses()?, Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Display)));
    let outcome = display.follow(Forged, Display, |display| {
        let (display, _) = display.receive(First, &frame, prove())?;
        Ok(display.receive(Second, &frame, prove())?.0)
    });
    assert!(matches!(outcome, Err(Error::Receive(_))), "{outcome:?}");
    assert_eq!(display.read(), 5);
    Ok(())
}
