//! A fast hash for choosing a slot. Collisions cost time, never correctness.

use core::hash::{Hash, Hasher};

/// Returns the hash of `value`, and how many bytes went into the hash, which is a fair guess at the value's size.
pub(super) fn hash_and_size<T: Hash>(value: &T) -> (u64, usize) {
    let mut hasher = Folding { hash: SEED, bytes: 0 };
    value.hash(&mut hasher);
    (hasher.finish(), hasher.bytes)
}

pub(super) fn hash_ids(mut ids: &[u32]) -> u64 {
    let mut hash = SEED;
    while let [low, high, rest @ ..] = ids {
        hash = fold(hash, *low as u64 | ((*high as u64) << 32));
        ids = rest;
    }
    let odd_id = if let [last] = ids { *last as u64 } else { 0 };
    fold(hash, odd_id)
}

/// The fractional bits of π and of the golden ratio.
const SEED: u64 = 0x243f_6a88_85a3_08d3;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Folding the halves of a wide product lets every input bit reach every output bit.
fn fold(hash: u64, word: u64) -> u64 {
    let product = (hash ^ word) as u128 * MULTIPLIER as u128;
    product as u64 ^ (product >> 64) as u64
}

struct Folding {
    hash: u64,
    bytes: usize,
}

impl Folding {
    #[inline]
    fn word(&mut self, word: u64, bytes: usize) {
        self.hash = fold(self.hash, word);
        self.bytes += bytes;
    }
}

impl Hasher for Folding {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        for word in words {
            self.word(u64::from_le_bytes(*word), 8);
        }
        if !rest.is_empty() {
            // The leading 1 keeps tails of different lengths apart.
            let tail = rest.iter().fold(1, |word, &byte| (word << 8) | u64::from(byte));
            self.word(tail, rest.len());
        }
    }

    #[inline]
    fn write_u8(&mut self, n: u8) {
        self.word(n.into(), 1);
    }

    #[inline]
    fn write_u32(&mut self, n: u32) {
        self.word(n.into(), 4);
    }

    #[inline]
    fn write_u64(&mut self, n: u64) {
        self.word(n, 8);
    }

    #[inline]
    fn write_usize(&mut self, n: usize) {
        self.word(n as u64, size_of::<usize>());
    }

    #[inline]
    fn finish(&self) -> u64 {
        fold(self.hash, 0)
    }
}
