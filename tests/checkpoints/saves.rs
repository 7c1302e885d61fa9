//! Drivers that save in each round, and take checkpoints too.

use causeproof::replica::Latest;
use causeproof::schedule::{DriverError, Durable};
use causeproof::wire::DecodeError;

use crate::rig::{Member, Rig, SILENCE, Scripted, blank};
use crate::trip::{ALL, Car, Chain, Trip, Wide, mark};

/// Starts each board from its save or, if that is refused, from its checkpoint.
fn resume<S: Scripted<Trip>>(rig: &mut Rig<Trip, S, Durable>, boards: &[usize]) {
    for at in boards {
        rig.boot_with(*at, |driver, flash| {
            if driver.load_save(&flash.save, Latest::vouch()).is_err() {
                driver.load_checkpoint(&flash.checkpoint.as_ref().unwrap().bytes, Latest::vouch()).unwrap();
            }
        });
    }
}

#[test]
fn a_run_from_a_cold_start_goes_on_from_its_saves_with_its_generation() {
    let mut car: Car<Durable> = Rig::running(mark);
    let origin = car.store(ALL);
    car.start(ALL);
    let last = *car.boards[0].agreed.last().unwrap();
    resume(&mut car, ALL);
    car.agree(ALL);
    assert!(car.holds(1, last));
    assert_eq!((car.origin(1), car.runs.len()), (Some(origin.1), 2));

    let stored = car.store(ALL);
    assert_eq!(car.driver(2).durable_checkpoint().map(|id| (id.generation(), id.round())), Some((1, stored.1)));
    car.start(ALL);
    assert_eq!(car.origin(0), Some(stored.1));
}

#[test]
fn a_change_of_schedule_keeps_the_state_whenever_the_power_is_cut() {
    let mut car: Car<Durable> = Rig::running(mark);
    let stored = car.store(ALL);
    for ticks in (0..16).chain([20, 30, 40]) {
        let mut changed = Rig::<Trip, Chain, Durable>::new(mark);
        changed.states = car.states.clone();
        for at in 0..3 {
            changed.boards[at].flash = car.boards[at].flash.clone();
        }
        resume(&mut changed, ALL);
        changed.run(ticks);
        resume(&mut changed, ALL);
        changed.agree_within(6 * SILENCE, ALL);
        assert!(changed.holds(0, stored), "after a cut at {ticks}");
    }
}

#[test]
fn a_save_of_another_schedule_or_group_is_refused_by_that_name() {
    let car: Car<Durable> = Rig::running(mark);
    let save = &car.boards[0].flash.save;
    let mut rescheduled: Member<Trip, Chain, Durable> = blank(0, 1);
    assert_eq!(rescheduled.load_save(save, Latest::vouch()), Err(DriverError::OtherSchedule));
    rescheduled.load_checkpoint(&car.stored(0).bytes, Latest::vouch()).unwrap();
    assert_eq!(rescheduled.load_save(save, Latest::vouch()), Err(DriverError::InUse));

    let mut grown: Member<Trip, Wide, Durable> = blank(0, 1);
    assert!(matches!(grown.load_save(save, Latest::vouch()), Err(DriverError::Decode(DecodeError::OtherGroup(_)))));
    grown.load_other_checkpoint(&car.stored(0).bytes).unwrap();
}
