//! The bytes of a fragment: a header byte, a part of the frame, and any padding.

use super::controller::MAX_DATA;
use super::{CanFrame, CanId};

/// The header's bit for the first fragment of a frame.
const FIRST: u8 = 0x80;

/// The header's bit for the last fragment of a frame.
const LAST: u8 = 0x40;

/// The header's bit for a fragment that ends in padding. Each byte of padding holds the number of such bytes.
const PADDED: u8 = 0x20;

/// The header's bits for the counter.
const COUNTER: u8 = 0x1f;

/// The most data in a frame of classic CAN. Every length up to this is allowed.
pub(super) const MAX_CLASSIC_DATA: usize = 8;

/// The greater lengths that CAN FD allows.
const FD_LENGTHS: [usize; 7] = [12, 16, 20, 24, 32, 48, MAX_DATA];

/// The part of a frame that one CAN frame carries.
pub(super) struct Fragment<'a> {
    pub(super) is_first: bool,
    pub(super) is_last: bool,
    pub(super) counter: Counter,
    pub(super) part: &'a [u8],
}

/// Counts the fragments on one identifier, modulo 32. It runs on from frame to frame, so that the end of one frame is not
/// taken for the end of an earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Counter(u8);

impl Counter {
    pub(super) const ZERO: Self = Self(0);

    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1) & COUNTER)
    }
}

impl<'a> Fragment<'a> {
    /// Reads the data of a CAN frame, unless it has no header or its padding is wrong.
    pub(super) fn read(data: &'a [u8]) -> Option<Self> {
        let (header, mut part) = data.split_first()?;
        if header & PADDED != 0 {
            let count = *part.last()?;
            let (unpadded, padding) = part.split_at_checked(part.len().checked_sub(count.into())?)?;
            if count == 0 || padding.iter().any(|byte| *byte != count) {
                return None;
            }
            part = unpadded;
        }
        let counter = Counter(header & COUNTER);
        Some(Self { is_first: header & FIRST != 0, is_last: header & LAST != 0, counter, part })
    }

    /// Returns the CAN frame, padded to a length that is allowed, unless the part is too long for any.
    pub(super) fn write(&self, id: CanId) -> Option<CanFrame> {
        let used = self.part.len().saturating_add(1);
        let len = if used <= MAX_CLASSIC_DATA { used } else { FD_LENGTHS.into_iter().find(|len| *len >= used)? };
        let padding = len.saturating_sub(used) as u8;

        let mut data = [padding; MAX_DATA];
        let [header, rest @ ..] = &mut data;
        *header = self.counter.0;
        for (is_set, bit) in [(self.is_first, FIRST), (self.is_last, LAST), (padding > 0, PADDED)] {
            if is_set {
                *header |= bit;
            }
        }
        for (place, byte) in rest.iter_mut().zip(self.part) {
            *place = *byte;
        }
        CanFrame::new(id, data.get(..len)?)
    }
}
