//! A port that sends frames as fragments.

use super::controller::MAX_DATA;
use super::fragment::{Counter, Fragment, MAX_CLASSIC_DATA};
use super::reassembly::Reassembly;
use super::{Address, Controller};
use crate::schedule::link::queue::{Queue, RECORD_HEADER};
use crate::schedule::link::{Cause, Input, Outgoing, Port, PortError};

/// A port on a CAN bus with `PEERS` other senders.
///
/// It receives frames of up to `FRAME` bytes, tag included, and queues `QUEUE` bytes for sending. Each peer has a buffer
/// for each priority, so no peer can take another's room, and the port holds about 3 × `PEERS` × `FRAME` + `QUEUE` bytes.
///
/// The next fragment is always one of the most urgent frame, so a slot interrupts a repair that is half sent. CAN frames
/// with other identifiers are ignored.
#[derive(Debug)]
pub struct CanPort<C, const PEERS: usize, const FRAME: usize, const QUEUE: usize> {
    controller: C,
    address: Address<PEERS>,
    /// The most bytes of a frame in one fragment.
    part_len: usize,
    queue: Queue<QUEUE>,
    /// For each priority, the counter of the next fragment to send.
    counters: [Counter; 3],
    /// For each peer and priority.
    reassemblies: [[Reassembly<FRAME>; 3]; PEERS],
    /// A refusal that came together with a frame, and has yet to be reported.
    unreported: Option<Cause>,
}

// The constructors are inlined so that the buffers are not copied through the stack.
impl<C, const PEERS: usize, const FRAME: usize, const QUEUE: usize> CanPort<C, PEERS, FRAME, QUEUE> {
    /// Creates a port that sends up to 8 bytes in a CAN frame. It does not compile if the queue could not hold the
    /// longest frame.
    #[inline(always)]
    pub const fn classic(controller: C, address: Address<PEERS>) -> Self {
        Self::new(controller, address, MAX_CLASSIC_DATA - 1)
    }

    /// As [`classic`](Self::classic), for CAN FD. It sends up to 64 bytes in a CAN frame. Either port receives both sizes.
    #[inline(always)]
    pub const fn fd(controller: C, address: Address<PEERS>) -> Self {
        Self::new(controller, address, MAX_DATA - 1)
    }

    /// The controller.
    pub fn controller_mut(&mut self) -> &mut C {
        &mut self.controller
    }

    #[inline(always)]
    const fn new(controller: C, address: Address<PEERS>, part_len: usize) -> Self {
        const { assert!(QUEUE >= FRAME + RECORD_HEADER, "`QUEUE` must hold the longest frame") };
        Self {
            controller,
            address,
            part_len,
            queue: Queue::new(),
            counters: [Counter::ZERO; 3],
            reassemblies: [const { [const { Reassembly::new() }; 3] }; PEERS],
            unreported: None,
        }
    }
}

impl<C: Controller, const PEERS: usize, const FRAME: usize, const QUEUE: usize> Port
    for CanPort<C, PEERS, FRAME, QUEUE>
{
    fn send(&mut self, frame: Outgoing<'_>) -> usize {
        self.queue.push(frame.priority(), frame.bytes())
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        loop {
            let Some(head) = self.queue.heads().next() else { return self.controller.flush() };
            let counter = head.priority.pick(self.counters.each_mut());
            let part = head.rest.get(..self.part_len).unwrap_or(head.rest);
            let is_last = part.len() == head.rest.len();
            let fragment = Fragment { is_first: !head.is_started, is_last, counter: *counter, part };
            let frame = fragment.write(self.address.id(head.priority)).ok_or(PortError)?;
            if !self.controller.transmit(&frame)? {
                return Ok(false);
            }
            *counter = counter.next();
            self.queue.advance(head.priority, part.len());
        }
    }

    fn discard(&mut self) {
        self.queue.clear();
    }

    fn receive(&mut self) -> Result<Input<'_>, PortError> {
        if let Some(cause) = self.unreported.take() {
            return Ok(Input::Refused(cause));
        }
        let Some(frame) = self.controller.receive()? else { return Ok(Input::Idle) };
        let Some((sender, priority)) = self.address.source(frame.id()) else { return Ok(Input::Consumed) };
        let Some(reassemblies) = self.address.peer(sender).and_then(|peer| self.reassemblies.get_mut(peer)) else {
            return Ok(Input::Refused(Cause::OwnAddress));
        };
        let Some(fragment) = Fragment::read(frame.data()) else { return Ok(Input::Refused(Cause::Malformed)) };
        let reassembly = priority.pick(reassemblies.each_mut());
        let outcome = reassembly.push(&fragment);
        if outcome.is_complete {
            self.unreported = outcome.refused;
            return Ok(Input::Frame { sender: Some(sender), bytes: reassembly.frame() });
        }
        Ok(outcome.refused.map_or(Input::Consumed, Input::Refused))
    }
}
