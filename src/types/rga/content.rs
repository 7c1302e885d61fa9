//! The visible elements of a leaf.

#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};

use crate::clock::{Declared, Item};
use crate::types::storage::{FixedSlots, Slots};

/// After a deletion, a leaf gives back its room if it has twice what it needs and this much more.
#[cfg(feature = "alloc")]
const SPARE: usize = 128;

/// A text's leaf grows by this many bytes when it has no room for the longest character.
#[cfg(feature = "alloc")]
const GROWTH: usize = 64;

/// The most bytes of a character in UTF-8, and the least first byte of a character that has so many.
#[cfg(feature = "alloc")]
const LONGEST_CHAR: usize = 4;
#[cfg(feature = "alloc")]
const LONGEST_CHAR_START: u8 = 0xf0;

/// In each method `len` is the number of elements held, which a string cannot count for itself in constant time.
pub trait Content: Clone + Default {
    type Element;
    /// The elements of one insertion.
    type Piece;

    fn count(piece: &Self::Piece) -> usize;
    fn put_one(&mut self, len: usize, at: usize, element: &Self::Element);
    fn put_piece(&mut self, len: usize, at: usize, piece: &Self::Piece);
    fn cut(&mut self, len: usize, at: usize, count: usize);
    /// Removes each element for which `goes` gives true.
    fn cut_each(&mut self, mut len: usize, goes: impl Iterator<Item = bool>) {
        let before = len;
        for (at, _) in goes.enumerate().filter(|(_, goes)| *goes) {
            self.cut(len, at - (before - len), 1);
            len -= 1;
        }
    }
    fn clear(&mut self) {
        *self = Self::default();
    }
}

/// Content that a tree can divide among its leaves.
#[cfg(feature = "alloc")]
pub trait Divisible: Content {
    /// Takes the last `count` elements, in time proportional to that number.
    fn take_last(&mut self, len: usize, count: usize) -> Self;
    fn join(&mut self, next: Self);
    fn shrink(&mut self);
    /// For text, how many more bytes and UTF-16 units than characters it has.
    #[inline]
    fn surplus(&self, _len: usize) -> [usize; 2] {
        [0; 2]
    }
}

impl<X: Item, G: Declared, const QUOTA: usize> Content for FixedSlots<X, G, QUOTA> {
    type Element = X;
    type Piece = heapless::Vec<X, QUOTA>;

    fn count(piece: &Self::Piece) -> usize {
        piece.len()
    }

    fn put_one(&mut self, _: usize, at: usize, element: &X) {
        self.insert(at, element.clone());
    }

    fn put_piece(&mut self, _: usize, at: usize, piece: &Self::Piece) {
        self.insert_all(at, piece);
    }

    fn cut(&mut self, _: usize, at: usize, count: usize) {
        let mut index = 0_usize;
        self.retain(|_| {
            index += 1;
            index <= at || index - at > count
        });
    }

    fn cut_each(&mut self, _: usize, mut goes: impl Iterator<Item = bool>) {
        self.retain(|_| goes.next() != Some(true));
    }

    fn clear(&mut self) {
        self.retain(|_| false);
    }
}

#[cfg(feature = "alloc")]
impl<X: Item> Content for Vec<X> {
    type Element = X;
    type Piece = Self;

    fn count(piece: &Self) -> usize {
        piece.len()
    }

    fn put_one(&mut self, _: usize, at: usize, element: &X) {
        Slots::insert(self, at, element.clone());
    }

    fn put_piece(&mut self, _: usize, at: usize, piece: &Self) {
        self.splice(at..at, piece.iter().cloned());
    }

    fn cut(&mut self, _: usize, at: usize, count: usize) {
        self.drain(at..at + count);
        if self.capacity() > 2 * self.len() + SPARE {
            self.shrink_to_fit();
        }
    }
}

#[cfg(feature = "alloc")]
impl<X: Item> Divisible for Vec<X> {
    fn take_last(&mut self, len: usize, count: usize) -> Self {
        self.drain(len - count..).collect()
    }

    fn join(&mut self, next: Self) {
        self.extend(next);
    }

    fn shrink(&mut self) {
        self.shrink_to_fit();
    }
}

/// A character that binary formats store as its number: one byte for ASCII, where postcard's `char` takes two.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar(pub(crate) char);

#[cfg(feature = "alloc")]
impl serde::Serialize for Scalar {
    #[inline]
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            self.0.serialize(serializer)
        } else {
            serializer.serialize_u32(self.0.into())
        }
    }
}

#[cfg(feature = "alloc")]
impl<'de> serde::Deserialize<'de> for Scalar {
    #[inline]
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return char::deserialize(deserializer).map(Self);
        }
        let scalar = char::from_u32(u32::deserialize(deserializer)?);
        scalar.map(Self).ok_or_else(|| serde::de::Error::custom("a number is no Unicode scalar value"))
    }
}

/// Where the character at `at` starts, in a text of `len` characters.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn byte_offset(text: &str, len: usize, at: usize) -> usize {
    if text.len() == len {
        return at;
    }
    count_to(text, len, at)
}

/// Counts from the nearer end. Each character takes at least a byte, so as many bytes as are left to count can be
/// passed at once.
#[cfg(feature = "alloc")]
fn count_to(text: &str, len: usize, at: usize) -> usize {
    let is_continuation = |byte: u8| byte & 0b1100_0000 == 0b1000_0000;
    let starts = |bytes: &[u8]| {
        if bytes.is_ascii() { bytes.len() } else { bytes.iter().filter(|byte| !is_continuation(**byte)).count() }
    };
    let forwards = at <= len / 2;
    let mut rest = text.as_bytes();
    let mut left = if forwards { at } else { len - at };
    while left > 0 {
        let passed = if forwards { rest.split_off(..left) } else { rest.split_off(rest.len() - left..) };
        left -= passed.map_or(left, starts);
    }
    if !forwards {
        return rest.len();
    }
    (text.len() - rest.len()..text.len()).find(|at| text.is_char_boundary(*at)).unwrap_or(text.len())
}

#[cfg(feature = "alloc")]
impl Content for String {
    type Element = Scalar;
    type Piece = Self;

    #[inline]
    fn count(piece: &Self) -> usize {
        piece.chars().count()
    }

    #[inline(always)]
    fn put_one(&mut self, len: usize, at: usize, element: &Scalar) {
        if self.capacity() - self.len() < LONGEST_CHAR {
            self.reserve_exact(GROWTH);
        }
        self.insert(byte_offset(self, len, at), element.0);
    }

    #[inline]
    fn put_piece(&mut self, len: usize, at: usize, piece: &Self) {
        self.insert_str(byte_offset(self, len, at), piece);
    }

    #[inline]
    fn cut(&mut self, len: usize, at: usize, count: usize) {
        let start = byte_offset(self, len, at);
        let end = start + byte_offset(&self[start..], len - at, count);
        self.drain(start..end);
        if self.capacity() > 2 * self.len() + SPARE {
            self.shrink_to_fit();
        }
    }
}

#[cfg(feature = "alloc")]
impl Divisible for String {
    fn take_last(&mut self, len: usize, count: usize) -> Self {
        self.split_off(byte_offset(self, len, len - count))
    }

    fn join(&mut self, next: Self) {
        self.push_str(&next);
    }

    #[inline]
    fn surplus(&self, len: usize) -> [usize; 2] {
        // Only a character of four bytes takes two units. They are counted in a `u8`, which the compiler vectorises, so
        // in chunks that cannot overflow one.
        const CHUNK: usize = 128;
        let count = |chunk: &[u8]| chunk.iter().fold(0_u8, |sum, byte| sum + u8::from(*byte >= LONGEST_CHAR_START));
        let bytes = self.len() - len;
        if bytes < LONGEST_CHAR - 1 {
            return [bytes, 0];
        }
        [bytes, self.as_bytes().chunks(CHUNK).map(|chunk| usize::from(count(chunk))).sum()]
    }

    fn shrink(&mut self) {
        self.shrink_to_fit();
    }
}
