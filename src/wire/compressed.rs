//! Envelopes whose payload is an LZ4 block.

use alloc::vec::Vec;

use serde::Serialize;

use super::envelope::{HEADER, Label, bounds};
use super::frame::{self, CHECKSUM};
use super::reader::Reader;
use super::{DecodeError, EncodeError};

/// Added to the first byte of an envelope, whose version is then 2.
pub(super) const COMPRESSED: u8 = 16;

/// No LZ4 block stands for more bytes than this many times its length.
const MAX_RATIO: usize = 255;

/// A shorter payload is not worth compressing.
const SHORT: usize = 1024;

impl Label {
    /// As [`seal`](Self::seal), but compressed if that is worth it.
    pub(crate) fn seal_compressed(self, payload: &impl Serialize) -> Result<Vec<u8>, EncodeError> {
        self.seal(payload).map(compress)
    }

    /// A reader of the payload of an envelope with this label, compressed or not. `room` is for the expanded bytes.
    pub(crate) fn expand<'a>(self, bytes: &'a [u8], room: &'a mut Vec<u8>) -> Result<Reader<'a>, DecodeError> {
        if bytes.first().is_none_or(|first| first & COMPRESSED == 0) {
            return self.check(bytes);
        }
        let (payload, is_marked) = Self { version: 2, ..self }.payload(bytes, COMPRESSED)?;
        *room = expand(payload, bounds(self.kind as u8).len - HEADER - CHECKSUM)?;
        self.reader(room, is_marked)
    }
}

fn compress(plain: Vec<u8>) -> Vec<u8> {
    let (header, payload) = plain[..plain.len() - CHECKSUM].split_at(HEADER);
    if payload.len() < SHORT {
        return plain;
    }
    let mut bytes = [header, &(payload.len() as u64).to_le_bytes(), &lz4_flex::block::compress(payload)].concat();
    (bytes[0], bytes[1]) = (bytes[0] | COMPRESSED, 2);
    bytes.extend(frame::checksum(&bytes).to_le_bytes());
    if bytes.len() < plain.len() { bytes } else { plain }
}

fn expand(payload: &[u8], limit: usize) -> Result<Vec<u8>, DecodeError> {
    let (len, block) = payload.split_first_chunk().ok_or(DecodeError::Truncated)?;
    let len =
        usize::try_from(u64::from_le_bytes(*len)).ok().filter(|len| *len <= limit).ok_or(DecodeError::TooLarge)?;
    if len > block.len().saturating_mul(MAX_RATIO) {
        return Err(DecodeError::Malformed);
    }
    let mut expanded = Vec::new();
    expanded.try_reserve_exact(len).map_err(|_| DecodeError::TooLarge)?;
    expanded.resize(len, 0);
    let written = lz4_flex::block::decompress_into(block, &mut expanded);
    if written.is_ok_and(|written| written == len) { Ok(expanded) } else { Err(DecodeError::Malformed) }
}
