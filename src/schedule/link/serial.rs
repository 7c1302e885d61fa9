//! The port for a byte stream.

use embedded_io::{Read, ReadReady, Write, WriteReady};

use super::queue::{Queue, RECORD_HEADER};
use super::{Cause, Input, Outgoing, Port, PortError};
use crate::wire::{DecodeError, cobs};

/// A port on a byte stream of `embedded-io`, such as a UART. Feature `serial`.
///
/// It receives frames of up to `FRAME` bytes, tag included, and queues `QUEUE` bytes for sending. Frames are delimited by
/// [`cobs`]. The most urgent frame goes next, but a frame that has been started is finished first.
///
/// The port reads and writes only when the stream is ready, and never calls the stream's `flush`, which would wait. It does
/// not arbitrate: on a line that several senders share, the stream must be ready for writing only in this sender's turn.
#[derive(Debug)]
pub struct SerialPort<S, const FRAME: usize, const QUEUE: usize> {
    stream: S,
    decoder: cobs::Decoder<FRAME>,
    /// Frames as they go on the line.
    queue: Queue<QUEUE>,
}

impl<S, const FRAME: usize, const QUEUE: usize> SerialPort<S, FRAME, QUEUE> {
    /// Creates a port on `stream`. It does not compile if the queue could not hold the longest frame.
    // Inlined, the buffers are not copied through the stack.
    #[inline(always)]
    pub const fn new(stream: S) -> Self {
        const { assert!(QUEUE >= cobs::max_encoded(FRAME) + RECORD_HEADER, "`QUEUE` must hold the longest frame") };
        Self { stream, decoder: cobs::Decoder::new(), queue: Queue::new() }
    }

    /// The stream.
    pub fn stream_mut(&mut self) -> &mut S {
        &mut self.stream
    }
}

impl<S: Read + ReadReady + Write + WriteReady, const FRAME: usize, const QUEUE: usize> Port
    for SerialPort<S, FRAME, QUEUE>
{
    fn send(&mut self, frame: Outgoing<'_>) -> usize {
        self.queue.push(frame.priority(), cobs::encode_bytes(frame.bytes()))
    }

    fn flush(&mut self) -> Result<bool, PortError> {
        loop {
            let started = self.queue.heads().find(|head| head.is_started);
            let Some(head) = started.or_else(|| self.queue.heads().next()) else { return Ok(true) };
            if !self.stream.write_ready().map_err(|_| PortError)? {
                return Ok(false);
            }
            match self.stream.write(head.rest) {
                Ok(0) | Err(_) => return Err(PortError),
                Ok(len) => self.queue.advance(head.priority, len),
            }
        }
    }

    fn discard(&mut self) {
        self.queue.clear();
    }

    fn receive(&mut self) -> Result<Input<'_>, PortError> {
        if !self.stream.read_ready().map_err(|_| PortError)? {
            return Ok(Input::Idle);
        }
        let mut byte = 0;
        if let Ok(0) | Err(_) = self.stream.read(core::slice::from_mut(&mut byte)) {
            return Err(PortError);
        }
        Ok(match self.decoder.push(byte) {
            None => Input::Consumed,
            Some(Ok(bytes)) => Input::Frame { sender: None, bytes },
            Some(Err(DecodeError::TooLarge)) => Input::Refused(Cause::TooLong),
            Some(Err(_)) => Input::Refused(Cause::Incomplete),
        })
    }
}
