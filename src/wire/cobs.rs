//! Frames on a byte stream, by Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999).
//!
//! Each frame is written with no zero in it, and between two zeros. So a receiver that loses or misreads bytes loses
//! only the frames that they were in. Neither side needs a second copy of a frame.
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

/// The most bytes that [`encode`] gives for a frame of this length.
pub const fn max_encoded(len: usize) -> usize {
    len.saturating_add(len / BLOCK + 3)
}

/// The bytes to send for a frame.
pub fn encode(frame: &[u8]) -> impl Iterator<Item = u8> + Clone {
    let mut rest = Some(frame);
    let blocks = core::iter::from_fn(move || {
        let len = rest?.iter().take(BLOCK).take_while(|byte| **byte != 0).count();
        let (block, after) = rest?.split_at_checked(len)?;
        // A block that is not full stands for a zero too, unless it is the last.
        rest = after.get(usize::from(len < BLOCK)..).filter(|_| !after.is_empty());
        Some(core::iter::once(len as u8 + 1).chain(block.iter().copied()))
    });
    core::iter::once(0).chain(blocks.flatten()).chain([0])
}

/// Puts frames of up to `N` bytes together again, from the bytes of one stream.
#[derive(Clone, Debug)]
pub struct Decoder<const N: usize> {
    frame: [u8; N],
    /// It goes on counting past `N`.
    len: usize,
    /// The code of the present block, or 0 between frames, and how many of that block's bytes are to come.
    code: u8,
    left: u8,
}

impl<const N: usize> Decoder<N> {
    /// A decoder that is between frames.
    pub const fn new() -> Self {
        Self { frame: [0; N], len: 0, code: 0, left: 0 }
    }

    /// Takes the next byte, and gives a frame if that ends one. Its checksum has yet to be checked.
    ///
    /// # Errors
    ///
    /// If the frame was [cut short](DecodeError::Truncated), or is [longer](DecodeError::TooLarge) than `N`. The decoder
    /// is then ready for the next.
    pub fn push(&mut self, byte: u8) -> Option<Result<&[u8], DecodeError>> {
        if byte == 0 {
            let (len, code, left) = (self.len, self.code, self.left);
            (self.len, self.code, self.left) = (0, 0, 0);
            let frame = self.frame.get(..len).ok_or(DecodeError::TooLarge);
            return (code != 0).then_some(if left == 0 { frame } else { Err(DecodeError::Truncated) });
        }
        let next = match self.left.checked_sub(1) {
            Some(left) => {
                self.left = left;
                Some(byte)
            }
            None => {
                self.left = byte.wrapping_sub(1);
                (!matches!(core::mem::replace(&mut self.code, byte), 0 | u8::MAX)).then_some(0)
            }
        };
        if let Some(next) = next {
            self.frame.get_mut(self.len).into_iter().for_each(|place| *place = next);
            self.len = self.len.saturating_add(1);
        }
        None
    }
}

impl<const N: usize> Default for Decoder<N> {
    fn default() -> Self {
        Self::new()
    }
}
