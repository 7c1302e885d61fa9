//! What all frames share: content within limits, followed by a checksum.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::Serialize;

use super::writer::{Fill, Writer};
use super::{DecodeError, EncodeError, MAX_DEPTH, MAX_FRAME};
use crate::crdt::ValueError;

/// The number of CRC tables. Sixteen are several times as fast as one, but take 15 KiB more, which is too much for a
/// small target.
const TABLES: usize = if cfg!(feature = "std") { 16 } else { 1 };
static CRC: crc::Crc<u32, crc::Table<TABLES>> = crc::Crc::<u32, crc::Table<TABLES>>::new(&crc::CRC_32_ISCSI);

/// The length of a checksum.
pub(crate) const CHECKSUM: usize = 4;

/// The longest content for which [`checksum`] uses its own loop. The `crc` crate is fast on longer content.
const MAX_SHORT_CONTENT: usize = 64;

/// The bytes that are reserved for new content, so that a typical message and its checksum need one allocation.
#[cfg(feature = "alloc")]
const INITIAL_CAPACITY: usize = 56;

/// The limits on one kind of frame.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// How deeply values may nest.
    pub(crate) depth: usize,
    /// The greatest length, with the checksum.
    pub(crate) len: usize,
    /// The length of the header. It is read separately, so its bytes do not raise the number of items allowed.
    pub(crate) header: usize,
    /// The version of the data type.
    pub(crate) version: u8,
}

impl Bounds {
    pub(crate) const MESSAGE: Self = Self { depth: MAX_DEPTH, len: MAX_FRAME, header: 0, version: 1 };

    /// The limits for a value that is only measured, or read back.
    pub(crate) const VALUE: Self = Self { version: super::version::ANY, ..Self::MESSAGE };

    /// Returns these limits for content in the schema version `version`. From version 2 on, the header also has a
    /// version mark of `mark_len` bytes.
    #[inline]
    pub(crate) fn with_schema_version(self, version: u8, mark_len: usize) -> Self {
        let header = if version > 1 { self.header + mark_len } else { self.header };
        Self { version, header, ..self }
    }

    /// Returns the length of a frame with `content` bytes of content, or `None` if that is over the limit.
    #[inline]
    fn frame_len(self, content: usize) -> Option<usize> {
        content.checked_add(CHECKSUM).filter(|len| *len <= self.len)
    }

    /// Returns the length of `len` bytes of content once they are padded. `padding` is given the length after the
    /// header, and returns how many zeros must follow.
    #[inline]
    fn padded_len(self, padding: impl FnOnce(usize) -> usize, len: usize) -> Result<usize, ValueError> {
        let padded = len.saturating_add(padding(len.saturating_sub(self.header)));
        self.frame_len(padded).map(|_| padded).ok_or(ValueError::TooLarge)
    }
}

/// Computes the CRC-32C of `bytes`.
#[inline]
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    if TABLES == 1 || bytes.len() > MAX_SHORT_CONTENT {
        return CRC.checksum(bytes);
    }
    // The `crc` crate takes the last few bytes one at a time, each waiting for the one before, and most messages have
    // few other bytes. Table `n` gives the remainder of a byte that `n` more bytes follow, so the lookups for one chunk
    // are independent of each other.
    let step = |mut state: u32, chunk: &[u8]| {
        let tables = CRC.table().get(..chunk.len()).unwrap_or_default();
        let mut sum = 0;
        for (byte, table) in chunk.iter().zip(tables.iter().rev()) {
            sum ^= table[usize::from(byte ^ state as u8)];
            state >>= 8;
        }
        sum ^ state
    };
    let (eights, rest) = bytes.as_chunks::<8>();
    let state = eights.iter().fold(u32::MAX, |state, chunk| step(state, chunk));
    let (fours, rest) = rest.as_chunks::<4>();
    let state = fours.iter().fold(state, |state, chunk| step(state, chunk));
    !step(state, rest)
}

/// Writes content and its checksum, mixed with `salt`, at the start of a buffer.
#[inline]
pub(crate) fn write_into<'b>(
    content: &impl Serialize,
    bounds: Bounds,
    salt: u32,
    buffer: &'b mut [u8],
) -> Result<&'b [u8], EncodeError> {
    let needed = fill(content, bounds, buffer)?.saturating_add(CHECKSUM);
    let frame = buffer.get_mut(..needed).ok_or(EncodeError::BufferTooSmall { needed })?;
    if let Some((content, sum)) = frame.split_last_chunk_mut() {
        *sum = (checksum(content) ^ salt).to_le_bytes();
    }
    Ok(frame)
}

/// Writes as much of `content` as fits at the start of `buffer`, and returns the length of the whole content.
#[inline]
pub(crate) fn fill(content: &impl Serialize, bounds: Bounds, buffer: &mut [u8]) -> Result<usize, ValueError> {
    let mut writer = Writer::new(Fill { buffer, len: 0 }, bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content)?;
    let len = writer.output.len;
    let padded = bounds.padded_len(|len| writer.padding(len), len)?;
    buffer.get_mut(len..padded).unwrap_or_default().fill(0);
    Ok(padded)
}

/// Writes content and its checksum, mixed with `salt`, into a new `Vec`.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn to_frame(content: &impl Serialize, bounds: Bounds, salt: u32) -> Result<Vec<u8>, ValueError> {
    let mut bytes = to_content(content, bounds)?;
    bytes.extend((checksum(&bytes) ^ salt).to_le_bytes());
    Ok(bytes)
}

/// Writes content with no checksum into a new `Vec`, to keep in memory or to put inside a frame.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn to_content(content: &impl Serialize, bounds: Bounds) -> Result<Vec<u8>, ValueError> {
    let mut bytes = Vec::with_capacity(INITIAL_CAPACITY);
    let mut writer = Writer::new(&mut bytes, bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content)?;
    let padded = bounds.padded_len(|len| writer.padding(len), writer.output.len())?;
    if padded > bytes.len() {
        bytes.resize(padded, 0);
    }
    Ok(bytes)
}

/// Returns whether `frame` starts with exactly the bytes that `content` is written as.
#[cfg(feature = "alloc")]
pub(crate) fn starts_with(frame: &[u8], content: &impl Serialize, bounds: Bounds) -> bool {
    /// The bytes that are still expected, or `None` after a wrong one.
    struct Expect<'b>(Option<&'b [u8]>);

    impl super::writer::Output for Expect<'_> {
        #[inline]
        fn push(&mut self, byte: u8) {
            self.0 = match self.0 {
                Some([next, rest @ ..]) if *next == byte => Some(rest),
                _ => None,
            };
        }

        #[inline]
        fn extend(&mut self, bytes: &[u8]) {
            self.0 = self.0.and_then(|rest| rest.strip_prefix(bytes));
        }
    }

    let mut writer = Writer::new(Expect(Some(frame)), bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content).is_ok() && writer.output.0.is_some()
}

/// Checks a frame's length and its checksum, mixed with `salt`, and returns its content.
#[inline]
pub(crate) fn content(frame: &[u8], bounds: Bounds, salt: u32) -> Result<&[u8], DecodeError> {
    let (content, sum) = frame.split_last_chunk().ok_or(DecodeError::Truncated)?;
    bounds.frame_len(content.len()).ok_or(DecodeError::TooLarge)?;
    if checksum(content) ^ salt == u32::from_le_bytes(*sum) { Ok(content) } else { Err(DecodeError::Checksum) }
}

#[cfg(test)]
#[cfg(all(feature = "alloc", target_pointer_width = "64"))]
mod tests {
    use super::*;

    #[test]
    fn short_content_has_the_checksum_that_the_crate_gives() {
        let bytes: Vec<u8> = (0..300_u32).map(|at| (at * 167 + 13) as u8).collect();
        for content in (1..=66).flat_map(|len| bytes.windows(len)).chain([&[][..]]) {
            assert_eq!(checksum(content), CRC.checksum(content));
        }
    }

    #[test]
    fn a_frame_over_the_limit_is_refused_unread() {
        // The pages of a zeroed allocation cost nothing until they are touched.
        assert_eq!(content(&alloc::vec![0; MAX_FRAME + 1], Bounds::MESSAGE, 0), Err(DecodeError::TooLarge));
    }

    #[test]
    fn the_limit_is_one_gibibyte_with_the_checksum() {
        let lens = [(1 << 30) - 4, (1 << 30) - 3, usize::MAX].map(|len| Bounds::MESSAGE.frame_len(len));
        assert_eq!(lens, [Some(1 << 30), None, None]);
    }
}
