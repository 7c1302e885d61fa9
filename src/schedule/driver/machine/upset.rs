//! The simulator's flipped bit. Feature `std`.

use super::Machine;
use crate::clock::Declared;
use crate::wire::frame::{self, Bounds};
use crate::wire::reader::Reader;
use crate::wire::{MAX_STATE_DEPTH, Portable};

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Flips the first bit of the encoded state, counting round from `first_bit`, that leaves a valid state. Returns whether
    /// there is such a bit. Safe code cannot flip one in memory, and an invalid state could not be put in its place.
    pub(crate) fn flip_bit(&mut self, first_bit: usize) -> bool {
        let Ok(mut bytes) = frame::to_content(
            self.ledger.replica().state(),
            Bounds::MESSAGE.with_schema_version(T::VERSIONS.latest(), 0),
        ) else {
            return false;
        };
        let bits = bytes.len() * 8;
        for bit in (0..bits).map(|offset| (first_bit % bits + offset) % bits) {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let reader = Reader::new(&bytes, MAX_STATE_DEPTH).in_version(T::VERSIONS.latest());
            if let Ok(state) = reader.all::<T>()
                && self.ledger.replace_state(state)
            {
                return true;
            }
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
        false
    }
}
