//! What a link needs of one bus.

use core::fmt;

use super::{Cause, Priority};
use crate::clock::ReplicaId;

/// One connection to a bus, which carries whole frames. No method should wait.
///
/// Implement it for a carrier that has no port here, such as UDP. A port may lose, repeat, reorder and damage frames.
pub trait Port {
    /// Sends a frame, or queues it. Returns how many frames were dropped for lack of room: this one, or less urgent ones.
    fn send(&mut self, frame: Outgoing<'_>) -> usize;

    /// Gives the hardware as much of the queue as it takes now. Returns whether the queue is empty.
    ///
    /// # Errors
    ///
    /// If the hardware reports an error. The link calls this method again later.
    fn flush(&mut self) -> Result<bool, PortError>;

    /// Forgets the frames that are queued.
    fn discard(&mut self);

    /// Takes one unit of input from the hardware, such as a byte, a CAN frame or a datagram.
    ///
    /// # Errors
    ///
    /// If the hardware reports an error, such as an overrun.
    fn receive(&mut self) -> Result<Input<'_>, PortError>;
}

/// A driver's frame on its way to a port, with the tag that the link's [`Check`](super::Check) has added.
#[derive(Clone, Copy, Debug)]
pub struct Outgoing<'a> {
    priority: Priority,
    to: Option<ReplicaId>,
    frame: &'a [u8],
    tag: &'a [u8],
}

/// What one unit of a port's input came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input<'a> {
    /// The hardware has no input.
    Idle,
    /// The input did not end a frame. There may be more input.
    Consumed,
    /// The input ended a frame, which has yet to be checked.
    Frame {
        /// The number of the sender, if the carrier tells it.
        sender: Option<u8>,
        /// The bytes that the sender's port was given.
        bytes: &'a [u8],
    },
    /// The port has refused a frame.
    Refused(Cause),
}

/// An error of a port's hardware. A link counts it and goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PortError;

impl<'a> Outgoing<'a> {
    pub(super) fn new(priority: Priority, to: Option<ReplicaId>, frame: &'a [u8], tag: &'a [u8]) -> Self {
        Self { priority, to, frame, tag }
    }

    /// How urgent the frame is.
    pub fn priority(&self) -> Priority {
        self.priority
    }

    /// The one member that needs the frame, or `None` for all. It does no harm to send every frame to all.
    pub fn to(&self) -> Option<ReplicaId> {
        self.to
    }

    /// The bytes to send: the frame, and then its tag.
    pub fn bytes(&self) -> impl Iterator<Item = u8> + Clone + use<'a> {
        self.frame.iter().chain(self.tag).copied()
    }
}

/// Lets a link borrow its ports, and have ports of different types as `&mut dyn Port`.
impl<P: Port + ?Sized> Port for &mut P {
    fn send(&mut self, frame: Outgoing<'_>) -> usize {
        P::send(self, frame)
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        P::flush(self)
    }

    fn discard(&mut self) {
        P::discard(self);
    }

    fn receive(&mut self) -> Result<Input<'_>, PortError> {
        P::receive(self)
    }
}

impl fmt::Display for PortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the port's hardware reported an error")
    }
}

impl core::error::Error for PortError {}
