//! The frames of a link, and their way into and out of a stream, some bytes at a time.
//!
//! A frame is its kind, its payload's length, a checksum of those two, and the payload. Without that checksum, a damaged
//! length could leave the reader waiting for ever, while it took the peer's heartbeats for the payload.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::vec::Vec;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::DirectError;
use crate::node::NodeError;
use crate::wire::EncodeError;
use crate::wire::frame::{CHECKSUM, checksum};

/// The length of a frame's kind and of its payload's length.
const PREFIX: usize = 1 + 4;
const HEADER: usize = PREFIX + CHECKSUM;

/// The longest payload of a frame that holds no part of the document.
pub(super) const MAX_NOTE: usize = 1024;

/// A payload's buffer grows by this much as its bytes arrive, so a length that is only claimed costs no memory.
const GROWTH: usize = 64 << 10;

/// The most frames that wait to be written. A peer that reads a frame before it answers leaves at most a heartbeat, the
/// end of one sync, the start of the next, and a step of a sync that crossed it. A greeting or a farewell adds one.
const MAX_UNSENT: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Hello = 1,
    Heartbeat = 2,
    /// The first frame of a sync.
    Start = 3,
    /// Any later frame of a sync.
    Step = 4,
    /// Stands for the reply when there is none.
    Done = 5,
    /// The sender will start no more syncs.
    Leave = 6,
    /// A snapshot for a newcomer.
    Welcome = 7,
    /// Why the sender ends the link, as text.
    Decline = 8,
    /// As `Decline`, but the sender would end any later link too.
    Reject = 9,
    /// The sender ends the link for a frame that is over its limit. It gives that frame's length, and the limit.
    TooLarge = 10,
}

pub(super) struct Frame {
    pub(super) kind: Kind,
    pub(super) payload: Vec<u8>,
}

/// The frame that is being read.
#[derive(Default)]
pub(super) struct Incoming {
    header: [u8; HEADER],
    payload: Vec<u8>,
    /// How many bytes of the header and the payload have come.
    filled: usize,
}

/// The frames that are being written.
#[derive(Default)]
pub(super) struct Outgoing {
    frames: VecDeque<Vec<u8>>,
    /// How many bytes of the first frame have gone.
    written: usize,
    needs_flush: bool,
}

impl Incoming {
    /// Reads some bytes, and returns the frame if they complete it. `limit` is for a part of the document.
    pub(super) fn poll_read(
        &mut self,
        context: &mut Context<'_>,
        stream: Pin<&mut impl AsyncRead>,
        limit: usize,
    ) -> Poll<Result<Option<Frame>, DirectError>> {
        let room = match self.filled.checked_sub(HEADER) {
            None => &mut self.header[self.filled..],
            Some(filled) => &mut self.payload[filled..],
        };
        let mut room = ReadBuf::new(room);
        ready!(stream.poll_read(context, &mut room))?;
        if room.filled().is_empty() {
            return Poll::Ready(Err(DirectError::Closed));
        }
        self.filled += room.filled().len();
        Poll::Ready(if self.filled == HEADER + self.payload.len() { self.grow_or_take(limit) } else { Ok(None) })
    }

    fn grow_or_take(&mut self, limit: usize) -> Result<Option<Frame>, DirectError> {
        let [kind, length @ .., _, _, _, _] = self.header;
        let len = u32::from_le_bytes(length);
        if self.header != header(kind, len) {
            return Err(DirectError::Damaged);
        }
        let kind = Kind::of(kind).ok_or(DirectError::Unexpected)?;
        let limit = match kind {
            Kind::Heartbeat | Kind::Done | Kind::Leave => 0,
            Kind::Hello | Kind::Decline | Kind::Reject | Kind::TooLarge => MAX_NOTE,
            Kind::Start | Kind::Step | Kind::Welcome => limit,
        };
        let len = usize::try_from(len).unwrap_or(usize::MAX);
        if len > limit {
            return Err(DirectError::TooLarge { len, limit });
        }
        if self.payload.len() < len {
            self.payload.resize(len.min(self.payload.len() + GROWTH), 0);
            return Ok(None);
        }
        Ok(Some(Frame { kind, payload: core::mem::take(self).payload }))
    }
}

impl Outgoing {
    pub(super) fn push(&mut self, kind: Kind, payload: &[u8]) -> Result<(), DirectError> {
        let len = u32::try_from(payload.len()).map_err(|_| NodeError::Encode(EncodeError::TooLarge))?;
        if self.frames.len() >= MAX_UNSENT {
            return Err(DirectError::Unexpected);
        }
        self.frames.push_back([&header(kind as u8, len), payload].concat());
        Ok(())
    }

    /// Writes and flushes every frame.
    pub(super) fn poll_write(
        &mut self,
        context: &mut Context<'_>,
        mut stream: Pin<&mut impl AsyncWrite>,
    ) -> Poll<io::Result<()>> {
        while let Some(frame) = self.frames.front() {
            self.needs_flush = true;
            match ready!(stream.as_mut().poll_write(context, &frame[self.written..]))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                count => self.written += count,
            }
            if self.written >= frame.len() {
                self.frames.pop_front();
                self.written = 0;
            }
        }
        if self.needs_flush {
            ready!(stream.poll_flush(context))?;
            self.needs_flush = false;
        }
        Poll::Ready(Ok(()))
    }
}

impl Kind {
    fn of(byte: u8) -> Option<Self> {
        use Kind::*;
        [Hello, Heartbeat, Start, Step, Done, Leave, Welcome, Decline, Reject, TooLarge]
            .into_iter()
            .find(|kind| *kind as u8 == byte)
    }
}

fn header(kind: u8, len: u32) -> [u8; HEADER] {
    let mut header = [kind; HEADER];
    header[1..PREFIX].copy_from_slice(&len.to_le_bytes());
    let sum = checksum(&header[..PREFIX]);
    header[PREFIX..].copy_from_slice(&sum.to_le_bytes());
    header
}
