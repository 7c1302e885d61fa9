//! The link itself, which passes frames between a driver and its ports.

use core::fmt;

use super::check::MAX_TAG;
use super::{Cause, Check, Input, Limit, Monitor, Outgoing, Port, PortError, Priority};
use crate::clock::ReplicaId;
use crate::schedule::{DriverError, Outbox, Schedule};
use crate::wire::Portable;

/// The most units of input that one call takes from a port, so that a babbling bus cannot keep the driver from its step.
const MAX_INPUTS: usize = 256;

/// Passes frames between a driver and `PORTS` redundant ports, with the check `C`.
///
/// Each frame is sent on every port, and the driver is given every copy that arrives. So the member goes on, with no
/// change-over, while any port works.
///
/// With a [limit](Self::set_limit), a port that has too many frames refused is latched. Once every port is latched, the link
/// is in its *safe state*: it takes nothing, sends nothing, and returns [`LinkError::SafeState`] until it is
/// [reset](Self::reset).
#[derive(Debug)]
pub struct Link<P, C, const PORTS: usize = 1> {
    ports: [P; PORTS],
    monitors: [Monitor; PORTS],
    check: C,
    silence: u64,
    limit: Option<Limit>,
    /// The caller's latest time, once it has given one.
    reading: Option<u64>,
    has_input_left: bool,
    has_output_left: bool,
}

/// Why a [`Link`] did not pass on frames. A refused frame is only counted, and is no error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum LinkError {
    /// Every port is latched. The application must put its outputs into their own safe state.
    SafeState,
    /// The driver reported a fork, is poisoned, or has too small a buffer.
    Driver(DriverError),
}

impl<P: Port, C: Check, const PORTS: usize> Link<P, C, PORTS> {
    /// Creates a link with no limit. A port that accepts no frame for the time `silence` is reported as
    /// [dead](super::Health::Dead).
    // Inlined, the ports' buffers are not copied through the stack.
    #[inline(always)]
    pub fn new(ports: [P; PORTS], check: C, silence: u64) -> Self {
        const { assert!(PORTS > 0, "a link needs a port") };
        const { assert!(C::BYTES <= MAX_TAG, "a tag may have at most 32 bytes") };
        let silence = silence.max(1);
        let monitors = core::array::from_fn(|_| Monitor::new(silence));
        Self {
            ports,
            monitors,
            check,
            silence,
            limit: None,
            reading: None,
            has_input_left: false,
            has_output_left: false,
        }
    }

    /// Sets the limit on each port's rate of refused frames. Earlier refusals do not count towards it.
    pub fn set_limit(&mut self, limit: Limit) {
        self.limit = Some(limit);
        for monitor in &mut self.monitors {
            monitor.forget_refusals();
        }
    }

    /// Gives each frame that has arrived to `deliver`, which should call [`Driver::receive`](crate::schedule::Driver::receive).
    /// One call takes at most 256 units of input from each port.
    ///
    /// The time `now` may wrap or go back. The link then counts no time since the call before, and counts on from `now`.
    ///
    /// # Errors
    ///
    /// [`SafeState`](LinkError::SafeState) if every port is latched. [`Driver`](LinkError::Driver) if `deliver` returns
    /// `Fork` or `Poisoned`, after which the driver does nothing more.
    pub fn receive(
        &mut self,
        now: u64,
        mut deliver: impl FnMut(&[u8]) -> Result<(), DriverError>,
    ) -> Result<(), LinkError> {
        let passed = now.saturating_sub(self.reading.unwrap_or(now));
        self.reading = Some(now);
        for monitor in &mut self.monitors {
            monitor.pass_time(passed);
        }
        self.has_input_left = true;
        // The ports take turns, so that the copies of a frame reach the driver close together.
        for _ in 0..MAX_INPUTS {
            let mut had_input = false;
            for place in 0..PORTS {
                had_input |= self.take_input(place, &mut deliver)?;
            }
            if !had_input {
                self.has_input_left = false;
                break;
            }
        }
        self.ensure_running()
    }

    /// Sends all the frames of a driver's step, and whatever is still queued.
    ///
    /// # Errors
    ///
    /// [`SafeState`](LinkError::SafeState) if every port is latched. [`Driver`](LinkError::Driver) if a frame does not fit
    /// in the step's buffer.
    pub fn send<T: Portable, S: Schedule>(&mut self, outbox: &mut Outbox<'_, T, S>) -> Result<(), LinkError> {
        self.ensure_running()?;
        while let Some((to, priority, frame)) = outbox.next_frame_with_priority()? {
            self.send_frame(priority, to, frame)?;
        }
        self.flush();
        Ok(())
    }

    /// Sends one frame, for the member `to` or for all. This is for an [observer](crate::schedule::Observer), which has no [`Outbox`].
    ///
    /// # Errors
    ///
    /// [`SafeState`](LinkError::SafeState) if every port is latched.
    pub fn send_frame(&mut self, priority: Priority, to: Option<ReplicaId>, frame: &[u8]) -> Result<(), LinkError> {
        self.ensure_running()?;
        let mut tag = [0; MAX_TAG];
        let tag = tag.get_mut(..C::BYTES).unwrap_or_default();
        self.check.sign(frame, tag);
        for (port, monitor) in self.ports.iter_mut().zip(&mut self.monitors) {
            if !monitor.is_latched() {
                monitor.note_dropped(port.send(Outgoing::new(priority, to, frame, tag)));
            }
        }
        self.flush();
        Ok(())
    }

    /// Gives the hardware as much of the ports' queues as it takes now. [`send`](Self::send) does this too.
    pub fn flush(&mut self) {
        self.has_output_left = false;
        for (port, monitor) in self.ports.iter_mut().zip(&mut self.monitors) {
            if monitor.is_latched() {
                continue;
            }
            let outcome = port.flush();
            if outcome.is_err() {
                monitor.note_fault();
            }
            self.has_output_left |= outcome != Ok(true);
        }
    }

    /// Whether the link has nothing to do until more input arrives. If it is not idle, call it again as soon as the
    /// hardware has input or room for output.
    pub fn is_idle(&self) -> bool {
        !self.has_input_left && !self.has_output_left
    }

    /// The health and the counts of each port, in the order in which the ports were given.
    pub fn monitors(&self) -> &[Monitor; PORTS] {
        &self.monitors
    }

    /// The ports, so that the application can reach their hardware.
    pub fn ports_mut(&mut self) -> &mut [P; PORTS] {
        &mut self.ports
    }

    /// Puts each latched port back into use, and so ends the safe state. The counts are kept.
    pub fn reset(&mut self) {
        for monitor in &mut self.monitors {
            monitor.reset(self.silence);
        }
    }

    fn ensure_running(&self) -> Result<(), LinkError> {
        if self.monitors.iter().all(Monitor::is_latched) { Err(LinkError::SafeState) } else { Ok(()) }
    }

    /// Takes one unit of input from the port at `place`. Returns whether there was any.
    fn take_input(
        &mut self,
        place: usize,
        deliver: &mut impl FnMut(&[u8]) -> Result<(), DriverError>,
    ) -> Result<bool, DriverError> {
        let (Some(port), Some(monitor)) = (self.ports.get_mut(place), self.monitors.get_mut(place)) else {
            return Ok(false);
        };
        let verdict = match port.receive() {
            Err(PortError) => {
                monitor.note_fault();
                return Ok(false);
            }
            Ok(Input::Idle) => return Ok(false),
            Ok(Input::Consumed) => return Ok(true),
            // A latched port is still read, so that nothing stale is waiting in it at a reset.
            Ok(_) if monitor.is_latched() => return Ok(true),
            Ok(Input::Refused(cause)) => Err(cause),
            Ok(Input::Frame { sender, bytes }) => match without_tag(&mut self.check, bytes).map(deliver) {
                None => Err(Cause::Tag),
                Some(Ok(())) => Ok(sender),
                Some(Err(error @ (DriverError::Fork(_) | DriverError::Poisoned))) => {
                    return Err(error);
                }
                Some(Err(error)) => Err(Cause::of(error)),
            },
        };
        match verdict {
            Ok(sender) => self.note_accepted(place, sender),
            Err(cause) => {
                monitor.note_refused(cause, self.limit);
                if monitor.is_latched() {
                    port.discard();
                }
            }
        }
        Ok(true)
    }

    fn note_accepted(&mut self, place: usize, sender: Option<u8>) {
        for (other, monitor) in self.monitors.iter_mut().enumerate() {
            if other == place {
                monitor.note_accepted(sender, self.silence);
            } else if let Some(sender) = sender {
                monitor.expect(sender);
            }
        }
    }
}

/// Returns the frame that `bytes` start with, if they end with its tag.
fn without_tag<'a, C: Check>(check: &mut C, bytes: &'a [u8]) -> Option<&'a [u8]> {
    let (frame, tag) = bytes.split_at_checked(bytes.len().checked_sub(C::BYTES)?)?;
    check.verify(frame, tag).then_some(frame)
}

impl From<DriverError> for LinkError {
    fn from(error: DriverError) -> Self {
        Self::Driver(error)
    }
}

impl fmt::Display for LinkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SafeState => {
                f.write_str("too many frames were refused on every port, so the link is off until a reset")
            }
            Self::Driver(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for LinkError {}
