//! The adapter for `embedded-can`, on a controller that hands back a less urgent frame to make room.

use causeproof::schedule::link::Priority::{Control, Repair, Slot};
use causeproof::schedule::link::can::{Address, CanId, CanPort, EmbeddedCan, Identifiers};
use causeproof::schedule::link::{Cause, Crc32c, Link};
use embedded_can::{ErrorKind, ExtendedId, Id};

/// A frame of classic CAN.
#[derive(Clone, Debug)]
struct Frame {
    id: Id,
    data: Vec<u8>,
    is_remote: bool,
}

/// A controller with two mailboxes for sending.
#[derive(Default)]
struct Hardware {
    /// The most urgent frame first, and the oldest first among equals.
    mailboxes: Vec<Frame>,
    inbox: std::collections::VecDeque<Result<Frame, ErrorKind>>,
    is_bus_off: bool,
}

type TestLink = Link<CanPort<EmbeddedCan<Hardware>, 1, 100, 400>, Crc32c>;

impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        (data.len() <= 8).then(|| Self { id: id.into(), data: data.to_vec(), is_remote: false })
    }

    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        // Some controllers leave old bytes in a remote frame.
        Some(Self { id: id.into(), data: vec![0xc0; dlc], is_remote: true })
    }

    fn is_extended(&self) -> bool {
        matches!(self.id, Id::Extended(_))
    }

    fn is_remote_frame(&self) -> bool {
        self.is_remote
    }

    fn id(&self) -> Id {
        self.id
    }

    fn dlc(&self) -> usize {
        self.data.len()
    }

    fn data(&self) -> &[u8] {
        &self.data
    }
}

impl embedded_can::nb::Can for Hardware {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        if self.is_bus_off {
            return Err(nb::Error::Other(ErrorKind::Other));
        }
        let place = self.mailboxes.partition_point(|waiting| waiting.id <= frame.id);
        if place == 2 {
            return Err(nb::Error::WouldBlock);
        }
        self.mailboxes.insert(place, frame.clone());
        Ok(if self.mailboxes.len() > 2 { self.mailboxes.pop() } else { None })
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        Ok(self.inbox.pop_front().ok_or(nb::Error::WouldBlock)??)
    }
}

fn link(identifiers: Identifiers, own: u8) -> TestLink {
    let address = Address::new(identifiers, own).unwrap();
    Link::new([CanPort::classic(EmbeddedCan::new(Hardware::default()), address)], Crc32c, 100)
}

fn hardware(link: &mut TestLink) -> &mut Hardware {
    link.ports_mut()[0].controller_mut().can_mut()
}

/// Carries all that `sender` has queued. Returns the identifiers on the bus, and the frames that arrived.
fn carry(sender: &mut TestLink, receiver: &mut TestLink) -> (Vec<CanId>, Vec<Vec<u8>>) {
    let (mut ids, mut frames) = (Vec::new(), Vec::new());
    while !hardware(sender).mailboxes.is_empty() {
        let frame = hardware(sender).mailboxes.remove(0);
        ids.push(match frame.id {
            Id::Standard(id) => CanId::Standard(id.as_raw()),
            Id::Extended(id) => CanId::Extended(id.as_raw()),
        });
        hardware(receiver).inbox.push_back(Ok(frame));
        sender.flush();
    }
    let keep = |frame: &[u8]| {
        frames.push(frame.to_vec());
        Ok(())
    };
    receiver.receive(0, keep).unwrap();
    (ids, frames)
}

#[test]
fn a_displaced_fragment_is_sent_later_and_in_its_order() {
    let identifiers = Identifiers::Standard([0x10, 0x20, 0x30]);
    let (mut sender, mut receiver) = (link(identifiers, 0), link(identifiers, 1));
    let repair = Vec::from_iter(0..14);
    sender.send_frame(Repair, None, &repair).unwrap();
    sender.send_frame(Slot, None, &[1; 21]).unwrap();
    sender.send_frame(Control, None, &[2; 7]).unwrap();
    let (ids, frames) = carry(&mut sender, &mut receiver);
    assert_eq!(ids, [0x10, 0x10, 0x10, 0x20, 0x30, 0x30].map(CanId::Standard));
    assert_eq!(frames, [vec![1; 21], vec![2; 7], repair]);
    assert!(sender.is_idle());
    assert_eq!([&sender, &receiver].map(|link| link.monitors()[0].counts().faults()), [0, 0]);
}

#[test]
fn errors_and_remote_frames_are_counted_and_the_port_goes_on() {
    let identifiers = Identifiers::Extended([0x1_0000, 0x2_0000, 0x3_0000]);
    let (mut sender, mut receiver) = (link(identifiers, 0), link(identifiers, 1));
    hardware(&mut sender).is_bus_off = true;
    sender.send_frame(Slot, None, &[1; 9]).unwrap();
    assert!(!sender.is_idle());
    hardware(&mut sender).is_bus_off = false;
    sender.flush();

    let remote = embedded_can::Frame::new_remote(ExtendedId::new(0x1_0000).unwrap(), 2).unwrap();
    hardware(&mut receiver).inbox.extend([Ok(remote), Err(ErrorKind::Overrun)]);
    receiver.receive(0, |_| Ok(())).unwrap();
    assert_eq!(carry(&mut sender, &mut receiver), (vec![CanId::Extended(0x1_0000); 2], vec![vec![1; 9]]));
    assert_eq!([&sender, &receiver].map(|link| link.monitors()[0].counts().faults()), [1, 1]);
    assert_eq!(receiver.monitors()[0].counts().refused(Cause::Malformed), 1);
}
