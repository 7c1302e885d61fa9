//! Schedules, followed step by step and run by a driver.

use std::fmt::Debug;
use std::hash::Hash;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use causeproof::Error;
use causeproof::clock::{MessageId, ReplicaId, Tag};
use causeproof::crdt::UpdateError;
use causeproof::replica::{Identity, Latest, Refusal, Refused, Replica};
use causeproof::schedule::*;
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::{DecodeError, EncodeError};
use causeproof::{group, history, holding, schedule};
use static_assertions::{assert_impl_all, assert_type_eq_all};

use crate::{DOCUMENT, Outcome, variants};

group!(Link { Sensor, Display }, kept = 4, operations = 2);
schedule!(Report for Link { Sensor writes First; Sensor writes Second after First; Sensor writes Third; });

assert_type_eq_all!(<First as Slot>::Schedule, Report);
assert_type_eq_all!(<First as Slot>::Author, Sensor);
assert_type_eq_all!(<Report as Schedule>::Group, Link);
assert_type_eq_all!(Start<Report>, Before<First>, <First as Slot>::Past);
assert_type_eq_all!(End<Report>, <Report as Schedule>::End, Through<Third>, holding![First, Third]);
assert_impl_all!(End<Report>: Ends<Report, Sensor>);
assert_impl_all!(Start<Report>: Writable<Report, Sensor, First>);
assert_impl_all!(Pulses: Handlers<Counter, Report, Sensor>);
assert_impl_all!(AnyMember<Link>: Role<Link>, Copy);
assert_impl_all!(DriverError: std::error::Error, Copy, Eq);
const _: (Tag, usize, Option<SlotHistory<First>>) = (Report::TAG, First::INDEX, None);

type Writer<'r, H> = Follower<'r, Counter, Report, Sensor, H>;

fn write<'r>(sensor: Writer<'r, Start<Report>>, frames: &mut Vec<Vec<u8>>) -> Result<Writer<'r, End<Report>>, Error> {
    let _: (i128, &Counter, &Replica<Counter, Link>) = (sensor.read(), sensor.state(), sensor.replica());
    let step: Followed<'r, Counter, Report, Sensor, Start<Report>, First> = sensor.write(First, CounterOp::Add(1));
    let (sensor, first) = step?;
    let (sensor, second) = sensor.write_all(Second, [CounterOp::Add(2), CounterOp::Add(3)])?;
    let (sensor, third) = sensor.skip(Third)?;
    frames.extend([first.to_bytes()?, second.to_bytes()?, third.to_bytes()?]);
    Ok(sensor)
}

fn ready<X>(future: impl Future<Output = X>) -> X {
    let Poll::Ready(output) = pin!(future).poll(&mut Context::from_waker(Waker::noop())) else { panic!("it waits") };
    output
}

#[test]
fn a_schedule_is_followed() -> Outcome {
    let start = || Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Sensor));
    let mut frames = Vec::new();
    start().follow(Report, Sensor, |sensor| write(sensor, &mut frames))?;
    start().try_follow::<_, _, _, Error>(Report, Sensor, |sensor| write(sensor, &mut frames))?;
    ready(start().follow_async(Report, Sensor, async |sensor| write(sensor, &mut frames)))?;
    ready(start().try_follow_async(Report, Sensor, async |sensor| write(sensor, &mut frames)))?;

    let mut display = Replica::<Counter, Link>::new(DOCUMENT, Identity::first_start(Display));
    display.follow(Report, Display, |display| {
        let (display, _) = display.receive(First, &frames[0], history::prove())?;
        let (display, _) = display.receive(Second, &frames[1], history::prove())?;
        Ok(display.receive(Third, &frames[2], history::prove())?.0)
    })?;
    assert_eq!(display.read(), 6);
    Ok(())
}

struct Pulses;

impl<X: Slot<Schedule = Report>> Writes<X, Counter> for Pulses {
    fn write(&mut self, turn: Turn<'_, Counter, Report>) {
        let _: (u64, &Counter, i128, bool) = (turn.round(), turn.state(), turn.read(), turn.has(First));
        let _: Vec<&'static str> = turn.missing().collect();
        let op = CounterOp::Add(1);
        let written: Result<(), Refused<_>> = if X::INDEX == 0 { turn.update(op) } else { turn.update_all([op]) };
        assert!(written.is_ok());
    }
}

const TIMING: Timing = Timing::new(10, 2);

#[test]
fn a_schedule_is_driven() -> Outcome {
    let Timing { period, step, silence, .. } = TIMING;
    assert!(step < period && period < silence);
    let (mut buffer, mut frames, mut save) = ([0; Driver::<Counter, Report, Sensor>::MAX_BYTES], vec![], vec![]);
    let mut sensor: Driver<Counter, Report, Sensor, Durable> =
        Driver::first_start(DOCUMENT, Sensor, Identity::first_start(Sensor), TIMING)?;
    let unsaved: Unsaved<'_, Counter, Report> = sensor.step(0, &mut Pulses, &mut buffer)?;
    let mut outbox: Outbox<'_, Counter, Report> = unsaved.save_with(|bytes| {
        bytes.clone_into(&mut save);
        Ok::<_, Error>(())
    })?;
    while let Some((to, frame)) = outbox.next_frame()? {
        let _: Option<ReplicaId> = to;
        frames.push(frame.to_vec());
    }
    match outbox.ended().expect("it has written every slot") {
        RoundEnd::Whole(whole) => {
            let _: (u64, u64, &Counter, i128) = (Whole::round(&whole), whole.digest(), whole.state(), whole.read());
        }
        RoundEnd::Partial(partial) => panic!("{:?}", Vec::<(&str, &str)>::from_iter(Partial::missing(&partial))),
    }
    let _ = ready(sensor.step(1, &mut Pulses, &mut buffer)?.save_with_async(async |_| Ok::<_, Error>(())))?;

    let member = AnyMember::<Link>::new(ReplicaId::new(1)).expect("it is the display");
    let mut display: Driver<Counter, Report, _, Volatile> =
        Driver::first_start(DOCUMENT, member, Identity::first_start(Display), TIMING)?.volatile();
    frames.iter().try_for_each(|frame| display.receive(0, frame, &mut buffer))?;
    let _: Outbox<'_, _, _> = display.step(0, &mut Pulses, &mut buffer)?;
    let _: (u64, u64, &Counter) = (display.wake_at(), display.round(), display.state());
    assert_eq!((display.read(), display.standing()), (3, Standing::Member));
    assert_eq!((display.members().count(), display.silent().next()), (2, None::<ReplicaId>));
    assert_eq!(display.awaited().next(), None::<ReplicaId>);
    assert_eq!(display.exclude(sensor.id()), Err(DriverError::NoMajority));
    assert_eq!(display.handed_back().next(), None::<&[CounterOp]>);
    display.rejoin();

    let resumed = Driver::<Counter, Report, _>::resume(&save, DOCUMENT, Sensor, Latest::vouch(), TIMING)?;
    let _: Life = Life::random();
    let mut loaded = Driver::<Counter, Report, _>::blank(DOCUMENT, Sensor, Life::assume_new(1), TIMING);
    loaded.load_save(&save, Latest::vouch())?;
    assert_eq!((resumed.read(), loaded.read()), (3, 3));
    Ok(())
}

#[cfg(feature = "store")]
#[test]
fn a_schedule_is_stored() -> Result<(), causeproof::node::store::StoreError> {
    fn _follow(store: &mut causeproof::node::store::Store<Counter, Link>) -> impl Sized {
        store.follow(Report, Sensor, |sensor| write(sensor, &mut Vec::new()))
    }
    let directory = tempfile::tempdir().unwrap();
    let mut store = DriverStore::open(directory.path().join("saves"))?;
    let mut sensor =
        Driver::<Counter, Report, _>::first_start(DOCUMENT, Sensor, Identity::first_start(Sensor), TIMING)?;
    let _: Outbox<'_, _, _> = sensor.step(0, &mut Pulses, &mut [0; 999])?.save_in(&mut store)?;
    assert_ne!(store.latest(), None::<&[u8]>);
    Ok(())
}

#[test]
fn errors_and_standings() {
    let (id, message) = (ReplicaId::new(0), MessageId::new(ReplicaId::new(0), 1));
    variants!(Standing { Joining, Member, Leaving, Excluded { lost: 0_u64 }, Replaced });
    variants!(Error { Driver(DriverError::InUse) });
    variants!(DriverError {
        Decode(DecodeError::Truncated), Encode(EncodeError::Poisoned), OtherSchedule, OtherRun, OtherMember(id), InUse,
        Refused(Refusal::OtherSchedule(message)), Fork(message), Update(UpdateError::Overflow), NotAMember(id), NoMajority, Poisoned,
    });
}

const _: fn(&Partial<'_, Counter, Report>) = |partial| {
    let _: (u64, u64, &Counter, i128) = (partial.round(), partial.digest(), partial.state(), partial.read());
};
const _: fn(&Turn<'_, Counter, Report>) -> u64 = |turn| turn.digest();
assert_impl_all!(Start<Report>: history::Admits<Display, InSlot<Report, First>>);

assert_impl_all!(Driver<Counter, Report, Sensor>: Debug, Send, Sync);
assert_impl_all!(Writer<'static, Start<Report>>: Debug, Send);
assert_impl_all!(Turn<'static, Counter, Report>: Debug, Send, Sync);
assert_impl_all!(Unsaved<'static, Counter, Report>: Debug, Send, Sync);
assert_impl_all!(Outbox<'static, Counter, Report>: Debug, Send, Sync);
assert_impl_all!(RoundEnd<'static, Counter, Report>: Debug, Send, Sync);
assert_impl_all!(Life: Debug, Send, Sync);
assert_impl_all!(Timing: Copy, Debug, Eq, Hash, Send, Sync);
assert_impl_all!(Standing: Copy, Debug, Eq, Hash, Send, Sync);
assert_impl_all!(DriverError: Hash, Send, Sync, From<DecodeError>, From<EncodeError>);
assert_impl_all!(causeproof::crdt::ValueError: std::error::Error, Copy, Eq, Hash, Send, Sync);
#[cfg(feature = "store")]
assert_impl_all!(DriverStore: Debug, Send, Sync);

const _: fn(&mut Driver<Counter, Report, Sensor>, ReplicaId) -> (Option<Wait>, u64) = |driver, member| {
    driver.set_policy(Policy::Manual);
    driver.veto(member);
    driver.lift_veto(member);
    (driver.waiting(), driver.lost_updates())
};
const _: fn(Wait) -> (WaitReason, Vec<ReplicaId>) = |wait| (wait.reason(), wait.members().collect());
assert_impl_all!(Wait: Copy, Debug, Eq, Hash, Send, Sync, std::fmt::Display);

#[test]
fn policies_and_waits() {
    variants!(Policy { Manual, Rejoin, RejoinAndRedo });
    variants!(WaitReason {
        Slots,
        Majority,
        Votes,
        Acknowledgement,
        Ahead,
        Probation,
        Bootstrap,
        Holder,
        Admission,
        Snapshot,
        UnusableSnapshot,
        StateLost,
        OtherRun,
        Application,
    });
}
