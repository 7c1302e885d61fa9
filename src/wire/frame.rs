//! What all frames share: content within limits, followed by a checksum.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::Serialize;

use super::writer::{Fill, Writer};
use super::{DecodeError, EncodeError, MAX_DEPTH, MAX_FRAME};
use crate::crdt::ValueError;

/// Sixteen tables are several times as fast, and take 15 KiB more than small targets should pay.
const TABLES: usize = if cfg!(feature = "std") { 16 } else { 1 };
static CRC: crc::Crc<u32, crc::Table<TABLES>> = crc::Crc::<u32, crc::Table<TABLES>>::new(&crc::CRC_32_ISCSI);

/// The length of a checksum.
pub(crate) const CHECKSUM: usize = 4;

/// The limits on one kind of frame.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) depth: usize,
    /// The greatest length, with the checksum.
    pub(crate) len: usize,
    /// The length of the part that is read apart, and so allows for no items.
    pub(crate) header: usize,
    /// The version of the data type.
    pub(crate) version: u8,
}

impl Bounds {
    pub(crate) const MESSAGE: Self = Self { depth: MAX_DEPTH, len: MAX_FRAME, header: 0, version: 1 };

    /// For a value that is only measured, or read back.
    pub(crate) const VALUE: Self = Self { version: super::version::ANY, ..Self::MESSAGE };

    /// The same, for content in this version. From 2 on, a mark of so many bytes is read apart.
    #[inline]
    pub(crate) fn marked(self, version: u8, mark: usize) -> Self {
        Self { version, header: self.header + if version > 1 { mark } else { 0 }, ..self }
    }

    /// The length of the frame for so much content, if that is within the limit.
    #[inline]
    fn frame_len(self, content: usize) -> Option<usize> {
        content.checked_add(CHECKSUM).filter(|len| *len <= self.len)
    }

    /// The length of the content that a writer has written, once it is padded.
    #[inline]
    fn padded_len(self, padding: impl FnOnce(usize) -> usize, len: usize) -> Result<usize, ValueError> {
        let padded = len.saturating_add(padding(len.saturating_sub(self.header)));
        self.frame_len(padded).map(|_| padded).ok_or(ValueError::TooLarge)
    }
}

/// The CRC-32C of some bytes.
#[inline]
pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    if TABLES == 1 || bytes.len() > 64 {
        return CRC.checksum(bytes);
    }
    // The crate takes the last bytes one at a time, each waiting for the one before, and most messages have few others.
    // Table `n` gives the remainder of a byte that `n` more follow, so these lookups are independent.
    let step = |mut state: u32, chunk: &[u8]| {
        let mut sum = 0;
        for (byte, table) in chunk.iter().zip(CRC.table().get(..chunk.len()).unwrap_or_default().iter().rev()) {
            sum ^= table[usize::from(byte ^ state as u8)];
            state >>= 8;
        }
        sum ^ state
    };
    let (eights, rest) = bytes.as_chunks::<8>();
    let state = eights.iter().fold(u32::MAX, |state, chunk| step(state, chunk));
    let (fours, rest) = rest.as_chunks::<4>();
    !step(fours.iter().fold(state, |state, chunk| step(state, chunk)), rest)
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

/// Writes as much of some content as fits at the start of a buffer, and returns its whole length.
#[inline]
pub(crate) fn fill(content: &impl Serialize, bounds: Bounds, buffer: &mut [u8]) -> Result<usize, ValueError> {
    let mut writer = Writer::new(Fill { buffer, len: 0 }, bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content)?;
    let len = writer.output.len;
    let padded = bounds.padded_len(|len| writer.padding(len), len)?;
    buffer.get_mut(len..padded).unwrap_or_default().fill(0);
    Ok(padded)
}

/// Content and its checksum, mixed with `salt`.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn to_frame(content: &impl Serialize, bounds: Bounds, salt: u32) -> Result<Vec<u8>, ValueError> {
    let mut bytes = to_content(content, bounds)?;
    bytes.extend((checksum(&bytes) ^ salt).to_le_bytes());
    Ok(bytes)
}

/// Content with no checksum, to keep in memory or to put inside a frame.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn to_content(content: &impl Serialize, bounds: Bounds) -> Result<Vec<u8>, ValueError> {
    let mut bytes = Vec::with_capacity(56);
    let mut writer = Writer::new(&mut bytes, bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content)?;
    let padded = bounds.padded_len(|len| writer.padding(len), writer.output.len())?;
    if padded > bytes.len() {
        bytes.resize(padded, 0);
    }
    Ok(bytes)
}

/// Whether a frame starts with just the bytes that this content is written as.
#[cfg(feature = "alloc")]
pub(crate) fn starts_with(frame: &[u8], content: &impl Serialize, bounds: Bounds) -> bool {
    /// The bytes that are still expected, or `None` after a wrong one.
    struct Expect<'b>(Option<&'b [u8]>);

    impl super::writer::Output for Expect<'_> {
        #[inline]
        fn push(&mut self, byte: u8) {
            self.0 = self.0.and_then(<[u8]>::split_first).filter(|(next, _)| **next == byte).map(|(_, rest)| rest);
        }

        #[inline]
        fn extend(&mut self, bytes: &[u8]) {
            self.0 = self.0.and_then(|rest| rest.strip_prefix(bytes));
        }
    }

    let mut writer = Writer::new(Expect(Some(frame)), bounds.depth, bounds.len).in_version(bounds.version);
    writer.write(content).is_ok() && writer.output.0.is_some()
}

/// The content of a frame whose checksum, mixed with `salt`, is right.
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
