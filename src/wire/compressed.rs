//! Envelopes whose payload is compressed.

use alloc::boxed::Box;
use alloc::vec::Vec;

use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::{decompress, inflate_flags};
use serde::Serialize;

use super::envelope::{HEADER, Kind, Label, bounds};
use super::frame::{self, CHECKSUM};
use super::reader::Reader;
use super::{DecodeError, EncodeError};

/// Added to the first byte of an envelope, whose version is then 2.
pub(super) const COMPRESSED: u8 = 16;

/// Higher levels take twice the time, and save another 2%.
const DEFLATE_LEVEL: u8 = 3;

/// A shorter payload is not worth compressing.
const SHORT: usize = 1024;

#[derive(Clone, Copy)]
enum Method {
    /// For a state alone, which should load quickly.
    Lz4,
    /// For a node, whose log can be many times its state. It gives a quarter fewer bytes.
    Deflate,
}

impl Label {
    /// As [`seal`](Self::seal), but compressed if that is worth it.
    pub(crate) fn seal_compressed(self, payload: &impl Serialize) -> Result<Vec<u8>, EncodeError> {
        self.seal(payload).map(|plain| compress(plain, self.method()))
    }

    /// A reader of the payload of an envelope with this label, compressed or not. `room` is for the expanded bytes.
    pub(crate) fn expand<'a>(self, bytes: &'a [u8], room: &'a mut Vec<u8>) -> Result<Reader<'a>, DecodeError> {
        if bytes.first().is_none_or(|first| first & COMPRESSED == 0) {
            return self.check(bytes);
        }
        let (payload, is_marked) = Self { version: 2, ..self }.payload(bytes, COMPRESSED)?;
        *room = expand(payload, bounds(self.kind as u8).len - HEADER - CHECKSUM, self.method())?;
        self.reader(room, is_marked)
    }

    fn method(self) -> Method {
        if self.kind == Kind::Snapshot { Method::Lz4 } else { Method::Deflate }
    }
}

impl Method {
    /// No block stands for more bytes than this many times its length.
    fn max_ratio(self) -> usize {
        match self {
            Self::Lz4 => 255,
            Self::Deflate => 1032,
        }
    }

    fn block(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Lz4 => lz4_flex::block::compress(bytes),
            Self::Deflate => miniz_oxide::deflate::compress_to_vec(bytes, DEFLATE_LEVEL),
        }
    }

    /// Whether all of the block fills all of `room`.
    fn fills(self, block: &[u8], room: &mut [u8]) -> bool {
        match self {
            Self::Lz4 => lz4_flex::block::decompress_into(block, room).is_ok_and(|written| written == room.len()),
            Self::Deflate => {
                let flags = inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
                decompress(&mut Box::default(), block, room, 0, flags) == (TINFLStatus::Done, block.len(), room.len())
            }
        }
    }
}

fn compress(plain: Vec<u8>, method: Method) -> Vec<u8> {
    let (header, payload) = plain[..plain.len() - CHECKSUM].split_at(HEADER);
    if payload.len() < SHORT {
        return plain;
    }
    let mut bytes = [header, &(payload.len() as u64).to_le_bytes(), &method.block(payload)].concat();
    (bytes[0], bytes[1]) = (bytes[0] | COMPRESSED, 2);
    bytes.extend(frame::checksum(&bytes).to_le_bytes());
    if bytes.len() < plain.len() { bytes } else { plain }
}

fn expand(payload: &[u8], limit: usize, method: Method) -> Result<Vec<u8>, DecodeError> {
    let (len, block) = payload.split_first_chunk().ok_or(DecodeError::Truncated)?;
    let len =
        usize::try_from(u64::from_le_bytes(*len)).ok().filter(|len| *len <= limit).ok_or(DecodeError::TooLarge)?;
    if len > block.len().saturating_mul(method.max_ratio()) {
        return Err(DecodeError::Malformed);
    }
    let mut expanded = Vec::new();
    expanded.try_reserve_exact(len).map_err(|_| DecodeError::TooLarge)?;
    expanded.resize(len, 0);
    if method.fills(block, &mut expanded) { Ok(expanded) } else { Err(DecodeError::Malformed) }
}
