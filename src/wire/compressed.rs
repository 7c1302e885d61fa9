//! Envelopes whose payload is compressed.

use alloc::boxed::Box;
use alloc::vec::Vec;

use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::{decompress, inflate_flags};
use serde::Serialize;

use super::envelope::{COMPRESSED, Format, HEADER, Kind, Label, bounds};
use super::frame::{self, CHECKSUM};
use super::reader::Reader;
use super::{DecodeError, EncodeError};

/// In format 2, higher levels take twice the time, and save another 2%. On the streams of format 3 they save 8%.
const DEFLATE_LEVEL: u8 = 3;
const DEFLATE_LEVEL_OF_STREAMS: u8 = 6;

/// A shorter payload is not worth compressing.
const MIN_PAYLOAD: usize = 1024;

#[derive(Clone, Copy)]
enum Method {
    /// The method for a replica's snapshot, which should load quickly.
    Lz4,
    /// The method for a node, whose log can be many times its state. It gives a quarter fewer bytes than LZ4.
    Deflate { level: u8 },
}

impl Label {
    /// Writes an envelope as [`seal`](Self::seal) does, and compresses it if that makes it shorter.
    pub(crate) fn seal_compressed(self, payload: &impl Serialize) -> Result<Vec<u8>, EncodeError> {
        self.seal(payload).map(|plain| compress(plain, self.method()))
    }

    /// Checks that an envelope has this label, and returns a reader of its payload. If the payload is compressed, it is
    /// expanded into `room`.
    pub(crate) fn expand<'a>(self, bytes: &'a [u8], room: &'a mut Vec<u8>) -> Result<Reader<'a>, DecodeError> {
        if bytes.first().is_none_or(|first| first & COMPRESSED == 0) {
            return self.check(bytes);
        }
        let (payload, is_marked) = self.in_format(self.format.max(Format::Two)).payload(bytes, COMPRESSED)?;
        let max_payload = bounds(self.kind as u8).len - HEADER - CHECKSUM;
        *room = expand(payload, max_payload, self.method())?;
        self.reader(room, is_marked)
    }

    fn method(self) -> Method {
        match (self.kind, self.format) {
            (Kind::Snapshot, _) => Method::Lz4,
            (Kind::NodeSave, Format::Three) => Method::Deflate { level: DEFLATE_LEVEL_OF_STREAMS },
            _ => Method::Deflate { level: DEFLATE_LEVEL },
        }
    }
}

impl Method {
    /// Returns the greatest ratio of expanded to compressed length that this method can reach.
    fn max_ratio(self) -> usize {
        match self {
            Self::Lz4 => 255,
            Self::Deflate { .. } => 1032,
        }
    }

    fn compress(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Lz4 => lz4_flex::block::compress(bytes),
            Self::Deflate { level } => miniz_oxide::deflate::compress_to_vec(bytes, level),
        }
    }

    /// Expands `block` into `room`. Returns whether that used the whole block and filled `room` exactly.
    fn expand_into(self, block: &[u8], room: &mut [u8]) -> bool {
        match self {
            Self::Lz4 => lz4_flex::block::decompress_into(block, room).is_ok_and(|written| written == room.len()),
            Self::Deflate { .. } => {
                let flags = inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
                let (status, read, written) = decompress(&mut Box::default(), block, room, 0, flags);
                status == TINFLStatus::Done && read == block.len() && written == room.len()
            }
        }
    }
}

/// Compresses the payload of the envelope `plain`. Returns `plain` itself if that would gain nothing.
fn compress(plain: Vec<u8>, method: Method) -> Vec<u8> {
    let (header, payload) = plain[..plain.len() - CHECKSUM].split_at(HEADER);
    if payload.len() < MIN_PAYLOAD {
        return plain;
    }
    let expanded_len = (payload.len() as u64).to_le_bytes();
    let mut bytes = [header, &expanded_len, &method.compress(payload)].concat();
    // The header starts with the kind and the format version.
    bytes[0] |= COMPRESSED;
    bytes[1] = bytes[1].max(Format::Two as u8);
    bytes.extend(frame::checksum(&bytes).to_le_bytes());
    if bytes.len() < plain.len() { bytes } else { plain }
}

/// Expands a compressed payload, which starts with its expanded length, to at most `limit` bytes.
fn expand(payload: &[u8], limit: usize, method: Method) -> Result<Vec<u8>, DecodeError> {
    let (len, block) = payload.split_first_chunk().ok_or(DecodeError::Truncated)?;
    let len = usize::try_from(u64::from_le_bytes(*len)).map_err(|_| DecodeError::TooLarge)?;
    if len > limit {
        return Err(DecodeError::TooLarge);
    }
    if len > block.len().saturating_mul(method.max_ratio()) {
        return Err(DecodeError::Malformed);
    }
    let mut expanded = Vec::new();
    expanded.try_reserve_exact(len).map_err(|_| DecodeError::TooLarge)?;
    expanded.resize(len, 0);
    if method.expand_into(block, &mut expanded) { Ok(expanded) } else { Err(DecodeError::Malformed) }
}
