//! Computes the Hamming distances that `src/manual/links.md` gives.
//!
//! A CRC misses an error exactly if the remainders of its flipped bits have an XOR of 0, wherever in the frame the error
//! lies. So the search fixes one flipped bit at position 0, and moves the furthest one outwards.

use std::collections::HashMap;

use causeproof::schedule::link::{Check, Crc32Autosar};

/// The search for four flipped bits takes time in the square of the length, so it stops at this many bytes.
const SEARCHED: usize = 1_024;

/// The search for two flipped bits stops at this many bytes.
const SEARCHED_FOR_TWO: usize = 65_536;

pub(crate) const CRC_32C: u32 = crc::CRC_32_ISCSI.poly;
const AUTOSAR: u32 = crc::CRC_32_AUTOSAR.poly;

/// The positions of an error's flipped bits, counted from the end of the frame. The first is the furthest.
pub(crate) type Error = Vec<usize>;

/// Errors by their remainder. Most lookups miss, and the sieve answers those without hashing.
struct Table {
    sieve: Vec<bool>,
    errors: HashMap<u32, Error>,
}

impl Table {
    const SIEVE: usize = 1 << 20;

    fn new() -> Self {
        Self { sieve: vec![false; Self::SIEVE], errors: HashMap::new() }
    }

    fn insert(&mut self, remainder: u32, error: Error) {
        self.sieve[remainder as usize % Self::SIEVE] = true;
        self.errors.insert(remainder, error);
    }

    /// Finds a place in `remainders` and an error in the table that together have the remainder `target`.
    fn complete(&self, target: u32, remainders: &[u32]) -> Option<Error> {
        let sieve = self.sieve.as_slice();
        for (place, remainder) in remainders.iter().enumerate() {
            let wanted = target ^ remainder;
            if sieve[wanted as usize % Self::SIEVE]
                && let Some(error) = self.errors.get(&wanted)
            {
                return Some([&[place + 1][..], error].concat());
            }
        }
        None
    }
}

/// The remainder of each power of x, divided by x³² + `polynomial`.
fn remainders(polynomial: u32, bytes: usize) -> Vec<u32> {
    let times_x = |remainder: &u32| Some(remainder << 1 ^ if remainder >> 31 == 1 { polynomial } else { 0 });
    Vec::from_iter(std::iter::successors(Some(1), times_x).take(8 * bytes))
}

fn shortest_of_two(polynomial: u32) -> Option<Error> {
    let remainders = remainders(polynomial, SEARCHED_FOR_TWO);
    (1..remainders.len()).find(|last| remainders[*last] == 1).map(|last| vec![last, 0])
}

fn shortest_of_four(polynomial: u32) -> Option<Error> {
    let (remainders, mut singles) = (remainders(polynomial, SEARCHED), Table::new());
    for last in 1..remainders.len() {
        if let Some(inner) = singles.complete(1 ^ remainders[last], &remainders[1..last]) {
            return Some([&[last, 0][..], &inner].concat());
        }
        singles.insert(remainders[last], vec![last]);
    }
    None
}

pub(crate) fn shortest_of_six(polynomial: u32) -> Option<Error> {
    let (remainders, mut pairs) = (remainders(polynomial, SEARCHED), Table::new());
    for last in 1..remainders.len() {
        for third in 1..last {
            if let Some(inner) = pairs.complete(1 ^ remainders[last] ^ remainders[third], &remainders[1..third]) {
                return Some([&[last, 0, third][..], &inner].concat());
            }
        }
        for other in 1..last {
            pairs.insert(remainders[last] ^ remainders[other], vec![last, other]);
        }
    }
    None
}

/// Flips the bits of `error` in a frame that ends with its CRC. Both CRCs take the lowest bit of each byte first.
pub(crate) fn flip(frame: &mut [u8], error: &Error) {
    for position in error {
        frame[frame.len() - 1 - position / 8] ^= 0x80 >> (position % 8);
    }
}

#[test]
fn the_manual_gives_the_computed_hamming_distances() {
    let page = include_str!("../../src/manual/links.md");
    for (name, polynomial) in [("CRC-32C", CRC_32C), ("CRC-32/AUTOSAR", AUTOSAR)] {
        // With x³², the polynomial has an even number of terms. So x + 1 divides it, and every odd error is caught.
        assert_eq!(polynomial.count_ones() % 2, 1);
        // An error whose furthest bit is at position p needs a frame of more than p / 8 bytes.
        let longest = |error: Option<Error>, searched: usize| match error {
            Some(error) => format!("{}", error[0] / 8),
            None => format!("{searched} or more"),
        };
        let eight = longest(shortest_of_six(polynomial), SEARCHED);
        let six = longest(shortest_of_four(polynomial), SEARCHED);
        let four = longest(shortest_of_two(polynomial), SEARCHED_FOR_TWO);
        let row = format!("| {name} | {eight} | {six} | {four} |");
        assert!(page.contains(&row), "the manual has no row `{row}`");
    }
}

#[test]
fn the_search_is_of_the_crc_that_a_link_adds() {
    for error in [shortest_of_six(AUTOSAR).unwrap(), shortest_of_two(AUTOSAR).unwrap()] {
        let mut bytes = vec![7; error[0] / 8 + 1];
        let (frame, tag) = bytes.split_last_chunk_mut::<4>().unwrap();
        Crc32Autosar.sign(frame, tag);
        let sent = bytes.clone();
        flip(&mut bytes, &error);
        let (frame, tag) = bytes.split_last_chunk::<4>().unwrap();
        assert!(bytes != sent && Crc32Autosar.verify(frame, tag));
    }
}
