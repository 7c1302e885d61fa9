//! Three drivers that save, three that vote, and a round that follows the schedule on an executor of four lines.

#![no_std]
#![no_main]

#[path = "../../../../../examples/triplex/flight.rs"]
mod flight;
mod ordered;
mod voting;

use core::hint::black_box;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use bare_metal::{Failed, ensure, status};
use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Replica};
use causeproof::schedule::{AnyMember, Driver, DriverError, Life, RoundEnd, Timing};
use causeproof::types::CounterOp;
use causeproof::wire::cobs;
use flight::*;

type Member = Driver<Panel, Trim, AnyMember<Flight>>;

const BUFFER: usize = Member::MAX_BYTES;

fn blank(place: u64, life: u64) -> Result<Member, Failed> {
    let member = AnyMember::new(ReplicaId::new(place)).ok_or(())?;
    Ok(Driver::blank(DOCUMENT, member, Life::assume_new(life), black_box(Timing::new(4, 8))))
}

/// Steps one driver, and gives its frames to the others over a byte stream. Returns whether it ended a whole round.
fn step(driver: &mut Member, mut others: [&mut Member; 2], now: u64) -> Result<bool, Failed> {
    let (mut buffer, mut spare, mut decoder) = ([0; BUFFER], [0; BUFFER], cobs::Decoder::<BUFFER>::new());
    let (place, mut controller) = (driver.id().get(), black_box(Controller { weight: 1, updates: 0 }));
    let mut twin = blank(place, 0)?;
    let unsaved = black_box(&mut *driver).step(black_box(now), &mut controller, black_box(buffer.as_mut_slice()))?;
    let mut outbox =
        unsaved.save_with::<DriverError>(|save| black_box(&mut twin).load_save(black_box(save), Latest::vouch()))?;
    while let Some((_, frame)) = outbox.next_frame()? {
        for byte in cobs::encode(black_box(frame)) {
            let Some(frame) = black_box(&mut decoder).push(byte).transpose()? else { continue };
            others.iter_mut().try_for_each(|other| {
                black_box(other).receive(now, black_box(frame), black_box(spare.as_mut_slice()))
            })?;
        }
    }
    let is_whole = match outbox.ended() {
        Some(RoundEnd::Partial(partial)) => black_box((partial.digest(), partial.missing().count())).1 == 0,
        ended => ended.is_some(),
    };
    let driver = black_box(driver);
    black_box((driver.wake_at(), driver.standing(), driver.silent().count(), driver.handed_back().count()));
    black_box((driver.waiting(), driver.lost_updates()));
    driver.set_policy(black_box(causeproof::schedule::Policy::RejoinAndRedo));
    driver.rejoin();
    ensure(driver.exclude(black_box(ReplicaId::new(9))).is_err()).map(|()| is_whole)
}

/// The three found the group. One then loses all that it has, and must end a whole round again.
fn drivers() -> Result<(), Failed> {
    let (mut left, mut centre, mut right, mut is_back) = (blank(0, 1)?, blank(1, 1)?, blank(2, 1)?, false);
    for now in 0..200 {
        if now == 60 {
            (right, is_back) = (blank(2, 2)?, false);
        }
        step(&mut left, [&mut centre, &mut right], now)?;
        step(&mut centre, [&mut left, &mut right], now)?;
        is_back |= step(&mut right, [&mut left, &mut centre], now)?;
    }
    ensure(is_back)
}

/// A round that gets no frames, and so ends with an error after its own slot.
fn follows() -> Result<(), Failed> {
    let mut replica = Replica::<Panel, Flight>::new(DOCUMENT, Identity::first_start(Left));
    let outcome = {
        let round = black_box(&mut replica).follow_async(Trim, Left, async |left| {
            let (left, _) = left.write(Up, black_box(PanelOp::Wear(CounterOp::Add(3))))?;
            let (left, _) = left.receive(Down, async { black_box(&[][..]) }.await, prove())?;
            Ok(left.receive(Mix, black_box(&[]), prove())?.0)
        });
        pin!(round).poll(&mut Context::from_waker(Waker::noop()))
    };
    ensure(matches!(outcome, Poll::Ready(Err(_))) && replica.state().wear.value() == 3)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    status(&[drivers(), follows(), voting::cold_start(), ordered::take_command()])
}
