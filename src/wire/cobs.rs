//! Frames on a byte stream, by Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999).
//!
//! Each frame is written with no zero in it, and between two zeros. So a receiver that loses or misreads bytes loses
//! only the frames that those bytes were in. Neither side needs a second copy of a frame.
//!
//! ```
//! use causeproof::wire::cobs::{self, Decoder};
//!
//! let line: Vec<u8> = cobs::encode(&[7, 0, 9]).collect();
//! assert_eq!(line, [0, 2, 7, 2, 9, 0]);
//!
//! let mut decoder = Decoder::<16>::new();
//! let frames: Vec<_> = line.iter().filter_map(|byte| Some(decoder.push(*byte)?.ok()?.to_vec())).collect();
//! assert_eq!(frames, [[7, 0, 9]]);
//! ```

use super::DecodeError;

/// The most bytes of a frame that follow one code.
const BLOCK: usize = 254;

/// The code of a block of [`BLOCK`] bytes. It is the only block that does not stand for a zero after its bytes.
const FULL_BLOCK: u8 = u8::MAX;

/// The bytes that every frame gains: the zero at each end, and the first code.
const FRAMING: usize = 3;

/// Returns the most bytes that [`encode`] gives for a frame of `len` bytes.
pub const fn max_encoded(len: usize) -> usize {
    len.saturating_add(len / BLOCK + FRAMING)
}

/// Returns the bytes to send for a frame.
pub fn encode(frame: &[u8]) -> impl Iterator<Item = u8> + Clone {
    encode_bytes(frame.iter().copied())
}

/// As [`encode`], for a frame that is not in one slice.
pub(crate) fn encode_bytes(frame: impl Iterator<Item = u8> + Clone) -> impl Iterator<Item = u8> + Clone {
    let mut rest = Some(frame);
    let blocks = core::iter::from_fn(move || {
        let block = rest.take()?;
        let mut after = block.clone();
        // A block that is not full also stands for the zero that ends it, so this takes that zero from `after` too.
        let len = after.by_ref().take(BLOCK).take_while(|byte| *byte != 0).count();
        if block.clone().nth(len).is_some() {
            rest = Some(after);
        }
        let code = len as u8 + 1;
        Some(core::iter::once(code).chain(block.take(len)))
    });
    core::iter::once(0).chain(blocks.flatten()).chain([0])
}

/// Puts frames of up to `N` bytes together again, from the bytes of one stream.
///
/// ```
/// use causeproof::wire::DecodeError;
/// use causeproof::wire::cobs::{self, Decoder};
///
/// let mut line: Vec<u8> = cobs::encode(b"first").chain(cobs::encode(b"second")).collect();
/// line.remove(3); // the line drops a byte of the first frame
///
/// let mut decoder = Decoder::<16>::new();
/// let mut frames = Vec::new();
/// for byte in line {
///     if let Some(frame) = decoder.push(byte) {
///         frames.push(frame.map(<[u8]>::to_vec));
///     }
/// }
/// assert_eq!(frames, [Err(DecodeError::Truncated), Ok(b"second".to_vec())]);
/// ```
#[derive(Clone, Debug)]
pub struct Decoder<const N: usize> {
    frame: [u8; N],
    /// The length of the frame so far. It goes on counting past `N`, so that a frame that is too long is noticed.
    len: usize,
    /// The code of the present block, or 0 between frames.
    code: u8,
    /// How many bytes of the present block are still to come.
    left: u8,
}

impl<const N: usize> Decoder<N> {
    /// Creates a decoder that is waiting for a frame to start.
    pub const fn new() -> Self {
        Self { frame: [0; N], len: 0, code: 0, left: 0 }
    }

    /// Takes the next byte of the stream, and returns the frame that it ends, if any. The frame's checksum has yet to
    /// be checked.
    ///
    /// # Errors
    ///
    /// [`DecodeError::Truncated`] if the frame was cut short, and [`DecodeError::TooLarge`] if it is longer than `N`.
    /// The decoder is then ready for the next frame.
    pub fn push(&mut self, byte: u8) -> Option<Result<&[u8], DecodeError>> {
        if byte == 0 {
            return self.end_frame();
        }
        if let Some(left) = self.left.checked_sub(1) {
            self.left = left;
            self.append(byte);
        } else {
            // This byte is the code of a new block. The block before it, unless it was full, ended in a zero.
            if self.code != 0 && self.code != FULL_BLOCK {
                self.append(0);
            }
            self.code = byte;
            self.left = byte.wrapping_sub(1);
        }
        None
    }

    fn append(&mut self, byte: u8) {
        if let Some(place) = self.frame.get_mut(self.len) {
            *place = byte;
        }
        self.len = self.len.saturating_add(1);
    }

    /// Resets the decoder, and returns the frame if one had started.
    fn end_frame(&mut self) -> Option<Result<&[u8], DecodeError>> {
        let len = core::mem::take(&mut self.len);
        let code = core::mem::take(&mut self.code);
        let left = core::mem::take(&mut self.left);
        if code == 0 {
            None
        } else if left > 0 {
            Some(Err(DecodeError::Truncated))
        } else {
            Some(self.frame.get(..len).ok_or(DecodeError::TooLarge))
        }
    }
}

impl<const N: usize> Default for Decoder<N> {
    fn default() -> Self {
        Self::new()
    }
}
