//! What a CAN port needs of the hardware.

use crate::schedule::link::PortError;

/// The most data in a frame of CAN FD.
pub(super) const MAX_DATA: usize = 64;

/// A CAN controller, or a pair of queues to a task or an interrupt that has one. No method should wait.
pub trait Controller {
    /// Offers a frame for sending, and returns whether it was taken. Frames with the same identifier must be sent in the
    /// order in which they were taken.
    ///
    /// # Errors
    ///
    /// If the hardware reports an error. The frame is offered again later.
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError>;

    /// Returns the next frame that another node has sent, if there is one.
    ///
    /// # Errors
    ///
    /// If the hardware reports an error, such as an overrun.
    fn receive(&mut self) -> Result<Option<CanFrame>, PortError>;

    /// Passes on any frame that has been taken but is not in the hardware. Returns whether none is left.
    ///
    /// # Errors
    ///
    /// If the hardware reports an error.
    fn flush(&mut self) -> Result<bool, PortError> {
        Ok(true)
    }
}

/// The identifier of a CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CanId {
    /// An identifier of 11 bits.
    Standard(u16),
    /// An identifier of 29 bits.
    Extended(u32),
}

/// A data frame of classic CAN or CAN FD.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CanFrame {
    id: CanId,
    data: heapless::Vec<u8, MAX_DATA>,
}

impl CanFrame {
    /// Creates a frame, unless `data` has more than 64 bytes.
    pub fn new(id: CanId, data: &[u8]) -> Option<Self> {
        Some(Self { id, data: heapless::Vec::from_slice(data).ok()? })
    }

    /// The identifier.
    pub fn id(&self) -> CanId {
        self.id
    }

    /// The data. In a frame that a port sends, its length is one that the bus allows.
    pub fn data(&self) -> &[u8] {
        &self.data
    }
}
