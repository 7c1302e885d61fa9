//! What lies between a driver and its bus.

use causeproof::clock::ReplicaId;
use causeproof::schedule::DriverError;
use causeproof::schedule::link::can::{Address, AddressError, CanFrame, CanId, CanPort, Controller, Identifiers};
use causeproof::schedule::link::{
    Cause, Check, Counts, Crc32Autosar, Crc32c, Health, Input, Limit, Link, LinkError, MAX_SENDERS, Monitor, Outgoing,
    Port, PortError, Priority,
};
use causeproof::schedule::{Outbox, Schedule};
use causeproof::wire::Portable;

use crate::variants;

/// A controller that keeps the latest frame.
struct Mailbox(Option<CanFrame>);

impl Controller for Mailbox {
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError> {
        self.0 = Some(frame.clone());
        Ok(true)
    }

    fn receive(&mut self) -> Result<Option<CanFrame>, PortError> {
        Ok(None)
    }
}

/// A port that receives what it has sent.
#[derive(Default)]
struct Echo {
    bytes: Vec<u8>,
    route: Option<(Priority, Option<ReplicaId>)>,
}

impl Port for Echo {
    fn send(&mut self, frame: Outgoing<'_>) -> usize {
        self.bytes = frame.bytes().clone().collect();
        self.route = Some((frame.priority(), frame.to()));
        0
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        Ok(true)
    }

    fn discard(&mut self) {}

    fn receive(&mut self) -> Result<Input<'_>, PortError> {
        Ok(if self.route.take().is_some() { Input::Frame { sender: Some(1), bytes: &self.bytes } } else { Input::Idle })
    }
}

struct Length;

impl Check for Length {
    const BYTES: usize = 1;

    fn sign(&mut self, frame: &[u8], tag: &mut [u8]) {
        tag[0] = frame.len() as u8;
    }
}

#[expect(dead_code, reason = "it holds a signature fixed")]
fn send<T: Portable, S: Schedule>(
    link: &mut Link<Echo, Crc32c>,
    outbox: &mut Outbox<'_, T, S>,
) -> Result<(), LinkError> {
    link.send(outbox)
}

#[test]
fn a_link_has_ports_of_two_types() -> Result<(), Box<dyn std::error::Error>> {
    const ADDRESS: Result<Address<2>, AddressError> = Address::new(Identifiers::Standard([1, 4, 7]), 0);
    const LIMIT: Limit = Limit::new(1_u32, 1_u32).ignoring(Cause::Other);
    let mut can: CanPort<Mailbox, 2, 8, 16> = CanPort::classic(Mailbox(None), ADDRESS?);
    let _: CanPort<Mailbox, 2, 8, 16> = CanPort::fd(Mailbox(None), ADDRESS?);
    let mut echo = Echo::default();
    let mut link: Link<&mut dyn Port, Length, 2> = Link::new([&mut can, &mut echo], Length, 10_u64);
    link.set_limit(LIMIT);
    link.send_frame(Priority::Slot, None::<ReplicaId>, &[7])?;
    link.flush();
    link.receive(0_u64, |_: &[u8]| Ok::<(), DriverError>(()))?;
    link.reset();
    link.ports_mut()[0].discard();
    assert!(link.is_idle());

    let [_, monitor]: &[Monitor; 2] = link.monitors();
    let (health, counts, unheard): (Health, Counts, Vec<u8>) =
        (monitor.health(), monitor.counts(), monitor.unheard().collect());
    assert_eq!((health, unheard), (Health::Working, vec![]));
    let numbers: [u32; 5] =
        [counts.accepted(), counts.refused(Cause::Tag), counts.all_refused(), counts.dropped(), counts.faults()];
    assert_eq!(numbers, [1, 0, 0, 0, 0]);

    let mailbox: &mut Mailbox = can.controller_mut();
    assert_eq!(mailbox.flush(), Ok(true));
    assert_eq!(mailbox.0, CanFrame::new(CanId::Standard(1), &[0xc0, 7, 1]));
    assert_eq!(mailbox.0.as_ref().map(|frame| (frame.id(), frame.data().len())), Some((CanId::Standard(1), 3)));
    assert!(Length.verify(&[7], &[1]));
    assert_eq!([Crc32c::BYTES, Crc32Autosar::BYTES, MAX_SENDERS], [0, 4, 32]);
    Ok(())
}

#[test]
fn the_enums_have_their_variants() {
    let _: &[Cause] = Cause::ALL;
    variants!(Priority { Slot, Control, Repair });
    variants!(Cause {
        Incomplete,
        TooLong,
        OwnAddress,
        Tag,
        Checksum,
        Malformed,
        OtherSchedule,
        OtherRun,
        Invalid,
        Other
    });
    variants!(Health { Working, Dead, Latched });
    variants!(LinkError { SafeState, Driver(DriverError::Poisoned) });
    variants!(Input<'static> { Idle, Consumed, Frame { sender: None, bytes: &[] }, Refused(Cause::Tag) });
    variants!(AddressError { NoSuchSender, Overlap, OutOfRange });
    variants!(CanId { Standard(1_u16), Extended(1_u32) });
    variants!(Identifiers { Standard([1_u16; 3]), Extended([1_u32; 3]) });
}

#[cfg(feature = "can")]
#[expect(dead_code, reason = "it holds signatures fixed")]
fn embedded_can<C: embedded_can::nb::Can>(can: C) -> impl Controller {
    let mut adapter = causeproof::schedule::link::can::EmbeddedCan::<C>::new(can);
    let _: &mut C = adapter.can_mut();
    adapter
}

#[cfg(feature = "serial")]
#[expect(dead_code, reason = "it holds signatures fixed")]
fn serial<S>(stream: S) -> impl Port
where
    S: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write + embedded_io::WriteReady,
{
    let mut port = causeproof::schedule::link::SerialPort::<S, 8, 16>::new(stream);
    let _: &mut S = port.stream_mut();
    port
}

/// These enums are exhaustive, so a program need not expect more variants.
#[test]
fn a_controller_matches_every_identifier_and_priority() {
    let (Identifiers::Standard(_) | Identifiers::Extended(_)) = Identifiers::Extended([1, 4, 7]);
    let (CanId::Standard(_) | CanId::Extended(_)) = CanId::Extended(1);
    let (Priority::Slot | Priority::Control | Priority::Repair) = Priority::Slot;
    let (PortError, Crc32Autosar) = (PortError, Crc32Autosar);
    assert!([Priority::Slot, Priority::Control, Priority::Repair].is_sorted());
}
