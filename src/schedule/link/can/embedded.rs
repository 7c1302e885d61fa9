//! The adapter for `embedded-can`.

use embedded_can::nb::Can;
use embedded_can::{ExtendedId, Frame, Id, StandardId};

use super::{CanFrame, CanId, Controller};
use crate::schedule::link::PortError;

/// A [`Controller`] made of one that has the non-blocking trait of `embedded-can`. Feature `can`.
///
/// Such a controller may hand back a less urgent frame to make room for a more urgent one. The adapter keeps that frame,
/// and gives it to the controller again before any other. For CAN FD, the controller's `Frame::new` must take 64 bytes.
#[derive(Debug)]
pub struct EmbeddedCan<C: Can> {
    can: C,
    displaced: Option<C::Frame>,
}

impl<C: Can> EmbeddedCan<C> {
    /// Wraps a controller.
    pub const fn new(can: C) -> Self {
        Self { can, displaced: None }
    }

    /// The controller.
    pub fn can_mut(&mut self) -> &mut C {
        &mut self.can
    }
}

impl<C: Can> Controller for EmbeddedCan<C> {
    fn transmit(&mut self, frame: &CanFrame) -> Result<bool, PortError> {
        if !self.flush()? {
            return Ok(false);
        }
        let id = match frame.id() {
            CanId::Standard(id) => StandardId::new(id).map(Id::Standard),
            CanId::Extended(id) => ExtendedId::new(id).map(Id::Extended),
        };
        let frame = id.and_then(|id| C::Frame::new(id, frame.data())).ok_or(PortError)?;
        let Some(displaced) = try_transmit(&mut self.can, &frame)? else { return Ok(false) };
        self.displaced = displaced;
        Ok(true)
    }

    fn receive(&mut self) -> Result<Option<CanFrame>, PortError> {
        let mut nothing = Ok(None);
        // `map` calls its closure for an error of the hardware, and not for `WouldBlock`.
        let Ok(frame) = self.can.receive().map_err(|error| error.map(|_| nothing = Err(PortError))) else {
            return nothing;
        };
        let id = match frame.id() {
            Id::Standard(id) => CanId::Standard(id.as_raw()),
            Id::Extended(id) => CanId::Extended(id.as_raw()),
        };
        let data = if frame.is_remote_frame() { &[] } else { frame.data() };
        CanFrame::new(id, data).map(Some).ok_or(PortError)
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        if let Some(frame) = &self.displaced
            && let Some(displaced) = try_transmit(&mut self.can, frame)?
        {
            self.displaced = displaced;
        }
        Ok(self.displaced.is_none())
    }
}

/// Returns `None` if the controller has no room, and otherwise the frame that it hands back, if any.
fn try_transmit<C: Can>(can: &mut C, frame: &C::Frame) -> Result<Option<Option<C::Frame>>, PortError> {
    let mut no_room = Ok(None);
    // As in `receive`, the closure is not called for `WouldBlock`.
    let Ok(displaced) = can.transmit(frame).map_err(|error| error.map(|_| no_room = Err(PortError))) else {
        return no_room;
    };
    Ok(Some(displaced))
}
