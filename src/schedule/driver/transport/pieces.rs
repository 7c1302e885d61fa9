//! A snapshot that travels in pieces, so that no link has to hold a long frame.
//!
//! The state moves on while the pieces travel, so the whole frame waits in a *transfer buffer* at each end. At the
//! receiver, a byte for each piece follows it there, and says whether that piece has come.

use serde::{Deserialize, Serialize};

use crate::clock::ReplicaId;
use crate::schedule::driver::timer::{Ticks, Timer};
use crate::wire::frame::CHECKSUM;
use crate::wire::{DecodeError, EncodeError};

/// The bytes in each piece but the last. With its header, a piece is about as long as a heartbeat among five members.
pub(crate) const PIECE: usize = 128;

/// What comes before the bytes of a piece.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PieceHead {
    /// The member that needs the snapshot, or `None` for the observers.
    pub(crate) to: Option<ReplicaId>,
    /// The checksum and the length of the whole frame.
    whole: ([u8; CHECKSUM], u32),
    index: u32,
}

#[derive(Default)]
pub(crate) enum Pieces {
    #[default]
    Idle,
    /// With the head of the next piece.
    Sending(PieceHead),
    Receiving {
        whole: ([u8; CHECKSUM], u32),
        heard_at: Ticks,
    },
}

/// The bytes that a transfer buffer needs for a frame of this length.
pub(crate) const fn transfer_bytes(frame: usize) -> usize {
    frame.saturating_add(frame.div_ceil(PIECE))
}

impl Pieces {
    pub(crate) fn is_sending(&self) -> bool {
        matches!(self, Self::Sending(_))
    }

    /// Starts to send a frame, which is at the start of the transfer buffer.
    pub(crate) fn send(&mut self, to: Option<ReplicaId>, frame: &[u8]) {
        if let Some(checksum) = frame.last_chunk() {
            *self = Self::Sending(PieceHead { to, whole: (*checksum, frame.len() as u32), index: 0 });
        }
    }

    /// The next piece to send.
    pub(crate) fn next<'a>(&mut self, transfer: &'a [u8]) -> Option<(PieceHead, &'a [u8])> {
        let Self::Sending(head) = *self else { return None };
        let mut rest = transfer.get(..head.whole.1 as usize)?.chunks(PIECE).skip(head.index as usize);
        let piece = rest.next();
        let next = PieceHead { index: head.index.saturating_add(1), ..head };
        *self = if rest.next().is_some() { Self::Sending(next) } else { Self::Idle };
        Some((head, piece?))
    }

    /// Until when more pieces are expected. To ask meanwhile would only have a second peer send its own.
    pub(crate) fn expected_until(&self, timer: &Timer) -> Ticks {
        match self {
            Self::Receiving { heard_at, .. } => *heard_at + timer.step(),
            _ => Ticks::ZERO,
        }
    }

    /// Takes a piece, and gives the whole frame once it is complete. The pieces of another frame are ignored while those
    /// of the present one keep coming.
    pub(crate) fn receive<'a, E: From<DecodeError> + From<EncodeError>>(
        &mut self,
        head: PieceHead,
        piece: &[u8],
        transfer: &'a mut [u8],
        timer: &Timer,
    ) -> Result<Option<&'a [u8]>, E> {
        let is_present = matches!(self, Self::Receiving { whole, .. } if *whole == head.whole);
        if !is_present && timer.now() < self.expected_until(timer) {
            return Ok(None);
        }
        let len = head.whole.1 as usize;
        let needed = transfer_bytes(len);
        let parts = transfer.get_mut(..needed).and_then(|room| room.split_at_mut_checked(len));
        let (frame, has_come) = parts.ok_or(EncodeError::BufferTooSmall { needed })?;
        let place = frame.chunks_mut(PIECE).nth(head.index as usize).filter(|place| place.len() == piece.len());
        let place = place.ok_or(DecodeError::Malformed)?;

        if !is_present {
            has_come.fill(0);
        }
        for (byte, new) in place.iter_mut().zip(piece) {
            *byte = *new;
        }
        if let Some(mark @ 0) = has_come.get_mut(head.index as usize) {
            *mark = 1;
            *self = Self::Receiving { whole: head.whole, heard_at: timer.now() };
        }
        if has_come.contains(&0) {
            return Ok(None);
        }
        *self = Self::Idle;
        Ok(Some(frame))
    }
}
