//! Three drivers, each on classic CAN and CAN FD at once, with the second CRC and a limit.

#![no_std]
#![no_main]

#[path = "../../../../examples/triplex/flight.rs"]
mod flight;

use core::cell::Cell;
use core::hint::black_box;

use bare_metal::{Failed, ensure, status};
use causeproof::clock::ReplicaId;
use causeproof::schedule::link::can::{Address, CanFrame, CanPort, Controller as CanController, Identifiers};
use causeproof::schedule::link::{Cause, Crc32Autosar, Health, Limit, Link, PortError};
use causeproof::schedule::{AnyMember, Driver, Life, RoundEnd, Timing, Volatile};
use flight::*;

type Member = Driver<Panel, Trim, AnyMember<Flight>, Volatile>;
type Buses<'a> = Link<CanPort<Node<'a>, 2, 128, 512>, Crc32Autosar, 2>;

/// The frame that waits at each of the three nodes of a bus.
type Bus = [Cell<Option<CanFrame>>; 3];

struct Node<'a> {
    bus: &'a Bus,
    own: usize,
}

impl CanController for Node<'_> {
    /// Delivers the frame to both peers, once each has taken the frame before.
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError> {
        let peers = self.bus.iter().enumerate().filter(|(node, _)| *node != self.own).map(|(_, inbox)| inbox);
        let is_free = peers.clone().all(is_empty);
        if is_free {
            for inbox in peers {
                inbox.set(Some(frame.clone()));
            }
        }
        black_box(Ok(is_free))
    }

    fn receive(&mut self) -> Result<Option<CanFrame>, PortError> {
        black_box(self.bus.get(self.own).map(Cell::take).ok_or(PortError))
    }
}

fn is_empty(inbox: &Cell<Option<CanFrame>>) -> bool {
    let frame = inbox.take();
    let is_empty = frame.is_none();
    inbox.set(frame);
    is_empty
}

fn board([first, second]: &[Bus; 2], own: u8) -> Result<(Member, Buses<'_>), Failed> {
    let member = AnyMember::new(ReplicaId::new(own.into())).ok_or(())?;
    let driver = Driver::blank(DOCUMENT, member, Life::assume_new(1), Timing::new(100, 100)).volatile();
    let address = Address::new(black_box(Identifiers::Standard([0x100, 0x110, 0x700])), black_box(own))?;
    let node = |bus| Node { bus, own: own.into() };
    let ports = [CanPort::classic(node(first), address), CanPort::fd(node(second), address)];
    let mut link = Link::new(ports, Crc32Autosar, black_box(1_000));
    link.set_limit(black_box(Limit::new(0, 1)).ignoring(black_box(Cause::OtherRun)));
    Ok((driver, link))
}

/// One turn of a member's loop. Returns whether it ended a whole round.
fn turn(driver: &mut Member, link: &mut Buses<'_>, now: u64) -> Result<bool, Failed> {
    let (mut buffer, mut controller) = ([0; Member::MAX_BYTES], Controller { weight: 1, updates: 0 });
    black_box(&mut *link).receive(black_box(now), |frame| driver.receive(now, frame, &mut buffer))?;
    let mut outbox = driver.step(now, &mut controller, &mut buffer)?;
    black_box(&mut *link).send(&mut outbox)?;
    black_box(&mut *link).reset();
    for monitor in black_box(link).monitors() {
        ensure(monitor.health() == Health::Working && monitor.counts().refused(black_box(Cause::Tag)) == 0)?;
        black_box((monitor.unheard().count(), monitor.counts().all_refused()));
    }
    Ok(matches!(outbox.ended(), Some(RoundEnd::Whole(_))))
}

fn rounds_are_whole() -> Result<(), Failed> {
    let buses = Default::default();
    let mut boards = [board(&buses, 0)?, board(&buses, 1)?, board(&buses, 2)?];
    let mut whole = 0;
    for now in 0..2_000 {
        for (driver, link) in &mut boards {
            whole += u32::from(turn(driver, link, now)?);
        }
    }
    ensure(whole >= 30)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    status(&[rounds_are_whole()])
}
