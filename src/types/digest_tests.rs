//! A vote's digest covers every bit of the readings and of a ring log, their metadata included.

use serde::de::DeserializeOwned;

use super::{Readings, RingLog};
use crate::crdt::Crdt;

/// The digest of the state with these bytes, if they are those of one.
fn digest_of<T: Crdt + DeserializeOwned>(bytes: &[u8]) -> Option<u64> {
    Some(crate::wire::digest_of(&postcard::from_bytes::<T>(bytes).ok()?))
}

/// Flips each of the seven bits of each number of a state.
fn assert_every_flip_shows<T: Crdt + DeserializeOwned>(bytes: &[u8]) {
    let intact = digest_of::<T>(bytes);
    assert!(intact.is_some());
    for at in 0..bytes.len() {
        for bit in 0..7 {
            let mut flipped = bytes.to_vec();
            flipped[at] ^= 1 << bit;
            assert_ne!(digest_of::<T>(&flipped), intact, "bit {bit} of byte {at}");
        }
    }
}

#[test]
fn a_flipped_bit_changes_the_digest() {
    assert_every_flip_shows::<Readings<u8>>(&[2, 0, 1, 5, 8, 1, 2, 6, 9]);
    assert_every_flip_shows::<RingLog<u8, 2>>(&[3, 2, 2, 1, 8, 3, 0, 9]);
}
