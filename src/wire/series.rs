//! A series: byte strings that differ only in a counter and in their last number, kept as one pattern.
//!
//! Each string is `before`, the counter, `between` and an *end*. The effects of typing are a series, in which the counter
//! is the logical time and each end is a character. Nothing here knows what the bytes mean. `src/manual/wire.md`
//! specifies the format.

use alloc::vec::Vec;

use super::reader::Reader;
use super::writer::put_number;

/// The most strings in a series, and the most bytes in one string apart from its counter. They bound what a short
/// series can expand to, and what it costs to find one string.
const MAX_STRINGS: u8 = 127;
const MAX_STRING: usize = 64;

/// The four bytes that a series starts with, and the longest counter.
const MAX_OVERHEAD: usize = 4 + 10;

/// The bits of a number that the first byte of its varint holds.
pub(crate) const LOW_BITS: u64 = 0x7f;

// The first byte has one of three steps, and may have the flag.
const NO_COUNTER: u8 = 0;
const COUNTS_UP: u8 = 1;
const COUNTS_DOWN: u8 = 2;
const SHARES_END: u8 = 4;
const GREATEST_FIRST_BYTE: u8 = COUNTS_DOWN | SHARES_END;

/// A view of a series, or of a part of one.
#[derive(Clone, Copy)]
pub(crate) struct Series<'a> {
    len: u8,
    step: u8,
    before: &'a [u8],
    /// The counter of the first string.
    counter: u64,
    between: &'a [u8],
    /// The end of each string or, with `shares_end`, the one end that they all have.
    ends: &'a [u8],
    shares_end: bool,
}

impl<'a> Series<'a> {
    /// Returns a series that holds only `first`, and that `second` can continue.
    #[inline]
    fn starting(first: &'a [u8], second: &[u8]) -> Option<Self> {
        let (head, end) = split_end(first)?;
        let (next_head, _) = split_end(second)?;
        let alone =
            Self { len: 1, step: NO_COUNTER, before: head, counter: 0, between: &[], ends: end, shares_end: true };
        if head == next_head {
            return Some(alone);
        }
        let common = head.iter().zip(next_head).take_while(|(a, b)| a == b).count();
        let (before, rest) = head.split_at(start_of_number(&head[..common]));
        let (counter, between) = split_number(rest)?;
        let (next_counter, next_between) = split_number(&next_head[before.len()..])?;
        let step = match next_counter.wrapping_sub(counter).cast_signed() {
            1 => COUNTS_UP,
            -1 => COUNTS_DOWN,
            _ => return None,
        };
        if between == next_between { Some(Self { step, before, counter, between, ..alone }) } else { None }
    }

    /// Reads a series that [`write`](Self::write) or [`append`] has made here. It does not count the ends.
    #[inline]
    pub(crate) fn of(bytes: &'a [u8]) -> Option<Self> {
        let ([first, len, before_len, between_len], rest) = bytes.split_first_chunk()?;
        let (before, rest) = rest.split_at_checked(usize::from(*before_len))?;
        let (between, rest) = rest.split_at_checked(usize::from(*between_len))?;
        let step = first & !SHARES_END;
        let (counter, ends) = match step {
            NO_COUNTER => (0, rest),
            COUNTS_UP | COUNTS_DOWN => split_number(rest)?,
            _ => return None,
        };
        Some(Self { len: *len, step, before, counter, between, ends, shares_end: first & SHARES_END != 0 })
    }

    /// Reads a series from outside. Returns `None` unless it has the right number of ends, and is within the limits.
    pub(crate) fn checked(bytes: &'a [u8]) -> Option<Self> {
        let series = Self::of(bytes)?;
        let room = MAX_STRING.checked_sub(series.before.len() + series.between.len())?;
        let ends = series.ends.iter().filter(|byte| is_last_byte(**byte)).count();
        // Ends of one byte each need no closer look.
        let longest_end = if ends == series.ends.len() { 1 } else { series.each_end().map(<[u8]>::len).max()? };
        let is_whole = [series.before, series.between, series.ends].into_iter().all(ends_with_number)
            && longest_end <= room
            && ends == if series.shares_end { 1 } else { usize::from(series.len) };
        (is_whole && (1..=MAX_STRINGS).contains(&series.len)).then_some(series)
    }

    pub(crate) fn write(&self, bytes: &mut Vec<u8>) {
        let first = if self.shares_end { self.step | SHARES_END } else { self.step };
        bytes.extend([first, self.len, self.before.len() as u8, self.between.len() as u8]);
        bytes.extend_from_slice(self.before);
        bytes.extend_from_slice(self.between);
        if self.step != NO_COUNTER {
            put_number(self.counter, bytes);
        }
        bytes.extend_from_slice(self.ends);
    }

    /// A bound on the bytes that [`write`](Self::write) appends.
    pub(crate) fn max_written_len(&self) -> usize {
        MAX_OVERHEAD + self.before.len() + self.between.len() + self.ends.len()
    }

    /// The number of strings.
    #[inline]
    pub(crate) fn len(&self) -> u8 {
        self.len
    }

    /// Returns the first `count` strings, and the rest.
    pub(crate) fn split_at(self, count: u8) -> (Self, Self) {
        let count = count.min(self.len);
        let (first_ends, later_ends) = if self.shares_end {
            (self.ends, self.ends)
        } else if self.ends.len() == usize::from(self.len) {
            self.ends.split_at(count.into())
        } else {
            self.ends.split_at(self.each_end().take(count.into()).map(<[u8]>::len).sum())
        };
        let first = Self { len: count, ends: first_ends, ..self };
        (first, Self { len: self.len - count, counter: self.counter_at(count), ends: later_ends, ..self })
    }

    /// Moves the first string to the end of `bytes`. Returns false if there is none.
    #[inline]
    pub(crate) fn pop_into(&mut self, bytes: &mut Vec<u8>) -> bool {
        if self.len == 0 {
            return false;
        }
        let end = self.each_end().next().unwrap_or_default();
        bytes.extend_from_slice(self.before);
        if self.step != NO_COUNTER {
            put_number(self.counter, bytes);
        }
        bytes.extend_from_slice(self.between);
        bytes.extend_from_slice(end);
        self.drop_first(end.len());
        true
    }

    /// Moves the first string over `previous`, the string before it, if they differ only in the first byte of the counter
    /// and in an end of one byte. Otherwise it returns false, and changes nothing.
    #[inline(always)]
    pub(crate) fn pop_over(&mut self, previous: &mut [u8]) -> bool {
        let (Some(&end), Some((previous_end, head))) = (self.ends.first(), previous.split_last_mut()) else {
            return false;
        };
        let carries = match self.step {
            COUNTS_UP => self.counter & LOW_BITS == 0,
            COUNTS_DOWN => self.counter & LOW_BITS == LOW_BITS,
            _ => false,
        };
        if self.len == 0 || carries {
            return false;
        }
        if !self.shares_end {
            if !is_last_byte(end) || !ends_with_number(head) {
                return false;
            }
            *previous_end = end;
        }
        if self.step != NO_COUNTER {
            set_low_bits(&mut head[self.before.len()], self.counter);
        }
        self.drop_first(1);
        true
    }

    /// Iterates over the last number of each string. An end that is no valid number gives `None`.
    #[inline]
    pub(crate) fn last_numbers(self) -> impl Iterator<Item = Option<u64>> {
        let mut ends = self.ends;
        (0..self.len).map(move |_| {
            let (number, rest) = split_number(ends)?;
            if !self.shares_end {
                ends = rest;
            }
            Some(number)
        })
    }

    #[inline(always)]
    fn drop_first(&mut self, end_len: usize) {
        if !self.shares_end {
            self.ends = &self.ends[end_len..];
        }
        self.counter = self.counter_at(1);
        self.len -= 1;
    }

    #[inline]
    fn each_end(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.ends.split_inclusive(|byte| is_last_byte(*byte))
    }

    #[inline]
    fn counter_at(&self, index: u8) -> u64 {
        match self.step {
            COUNTS_UP => self.counter.wrapping_add(index.into()),
            COUNTS_DOWN => self.counter.wrapping_sub(index.into()),
            _ => self.counter,
        }
    }

    pub(super) fn is_continued_by(&self, next: &[u8]) -> bool {
        self.end_of(next).is_some()
    }

    /// How many of the last bytes of the written series are ends that differ from string to string.
    pub(super) fn ends_len(&self) -> usize {
        if self.shares_end { 0 } else { self.ends.len() }
    }

    /// Returns the end of `next`, if `next` can be the next string.
    #[inline]
    fn end_of<'n>(&self, next: &'n [u8]) -> Option<&'n [u8]> {
        let (head, end) = split_end(next)?;
        let (before, mut rest) = head.split_at_checked(self.before.len())?;
        if self.step != NO_COUNTER {
            let counter;
            (counter, rest) = split_number(rest)?;
            if counter != self.counter_at(self.len) {
                return None;
            }
        }
        // The parts have a byte or two, so loops are quicker than calls to compare them.
        (before.iter().eq(self.before) && rest.iter().eq(self.between) && self.len < MAX_STRINGS).then_some(end)
    }
}

/// Writes the series of two strings, if they make one.
#[inline]
pub(crate) fn of_pair(first: &[u8], second: &[u8]) -> Option<Vec<u8>> {
    let series = Series::starting(first, second)?;
    let mut bytes = Vec::with_capacity(MAX_STRING);
    series.write(&mut bytes);
    append(&mut bytes, 0, second).then_some(bytes)
}

/// Adds the string `next` to the series that is written at `bytes[start..]`. Returns false, and changes nothing, if `next`
/// does not continue it.
#[inline]
pub(crate) fn append(bytes: &mut Vec<u8>, start: usize, next: &[u8]) -> bool {
    let Some(series) = Series::of(&bytes[start..]) else { return false };
    let Some(end) = series.end_of(next) else { return false };
    let Series { len, step, shares_end, .. } = series;
    if shares_end && series.ends != end {
        let shared = bytes.len() - series.ends.len()..bytes.len();
        for _ in 1..len {
            bytes.extend_from_within(shared.clone());
        }
        bytes.extend_from_slice(end);
        bytes[start] = step;
    } else if !shares_end {
        bytes.extend_from_slice(end);
    }
    set_len(&mut bytes[start..], len + 1);
    true
}

/// Changes the number of strings that a written series claims to have.
#[inline]
pub(super) fn set_len(series: &mut [u8], len: u8) {
    if let [_, written, ..] = series {
        *written = len;
    }
}

/// Whether stored bytes are a series. The first byte of a message's frame is at least 64.
#[inline]
pub(crate) fn is_series(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|first| *first <= GREATEST_FIRST_BYTE)
}

/// Whether a byte is the last of a number.
#[inline]
fn is_last_byte(byte: u8) -> bool {
    byte < 0x80
}

/// Whether some bytes are empty, or stop at the end of a number.
#[inline]
fn ends_with_number(bytes: &[u8]) -> bool {
    bytes.last().is_none_or(|byte| is_last_byte(*byte))
}

/// Makes the first byte of a varint that of `number`, whose other bytes must be the same.
#[inline]
pub(crate) fn set_low_bits(first_byte: &mut u8, number: u64) {
    *first_byte = *first_byte & !(LOW_BITS as u8) | (number & LOW_BITS) as u8;
}

/// Where the number starts that the byte after `bytes` belongs to.
#[inline]
fn start_of_number(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|byte| is_last_byte(*byte)).map_or(0, |at| at + 1)
}

/// Splits the last number off a string. Returns `None` if no series can hold the string.
#[inline]
fn split_end(string: &[u8]) -> Option<(&[u8], &[u8])> {
    let (last, rest) = string.split_last()?;
    (is_last_byte(*last) && string.len() <= MAX_STRING).then(|| string.split_at(start_of_number(rest)))
}

/// Splits the first number off some bytes.
#[inline]
pub(super) fn split_number(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let mut reader = Reader::new(bytes, 1);
    let number = reader.read().ok()?;
    Some((number, &bytes[bytes.len() - reader.len()..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strings_of(mut series: Series<'_>) -> Vec<Vec<u8>> {
        let mut strings = Vec::new();
        let mut string = Vec::new();
        while series.pop_into(&mut string) {
            strings.push(string.clone());
            while series.pop_over(&mut string) {
                strings.push(string.clone());
            }
            string.clear();
        }
        strings
    }

    /// The bytes of the longest series that starts the strings.
    fn packed(strings: &[Vec<u8>]) -> Option<Vec<u8>> {
        let mut bytes = of_pair(&strings[0], &strings[1])?;
        for string in &strings[2..] {
            if !append(&mut bytes, 0, string) {
                break;
            }
        }
        Some(bytes)
    }

    fn string(before: &[u8], counter: u64, between: &[u8], end: u64) -> Vec<u8> {
        let mut string = before.to_vec();
        put_number(counter, &mut string);
        string.extend_from_slice(between);
        put_number(end, &mut string);
        string
    }

    #[test]
    fn strings_come_back_from_any_split_of_their_series() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let before: Vec<_> = (0..random.u8(..4)).map(|_| random.u8(..128)).collect();
            let between: Vec<_> = (0..random.u8(..3)).map(|_| random.u8(..128)).collect();
            let start = random.choice([0, 100, 16_380, u64::MAX - 3]).unwrap();
            let step = random.i64(-1..=1);
            let shared_ends = random.i64(0..200);
            let end = |at: i64| if at < shared_ends { 300 } else { (at * at % 400) as u64 };
            let strings: Vec<_> = (0..random.i64(2..140))
                .map(|at| string(&before, start.wrapping_add_signed(at * step), &between, end(at)))
                .collect();

            let bytes = packed(&strings).unwrap();
            let series = Series::checked(&bytes).unwrap();
            let held = &strings[..strings.len().min(127)];
            let at = random.u8(..=series.len());
            let (first, rest) = series.split_at(at);
            assert_eq!([strings_of(first), strings_of(rest)], [&held[..at.into()], &held[at.into()..]]);
        }
    }

    #[test]
    fn a_string_that_differs_anywhere_else_ends_the_series() {
        let start = [string(&[1], 7, &[2], 3), string(&[1], 8, &[2], 4)];
        let others = [
            string(&[0], 9, &[2], 5),
            string(&[1], 8, &[2], 5),
            string(&[1], 9, &[3], 5),
            string(&[1], 9, &[2, 2], 5),
            alloc::vec![1, 0x89, 0, 2, 5],
            alloc::vec![1, 9, 2, 0x85],
        ];
        for other in others {
            let bytes = packed(&[&start[..], &[other]].concat()).unwrap();
            assert_eq!(strings_of(Series::checked(&bytes).unwrap()), start);
        }
        for unlike in [string(&[1], 9, &[2], 4), string(&[1], 8, &[3], 4)] {
            assert_eq!(packed(&[start[0].clone(), unlike]), None);
        }
        let of_len = |len| packed(&[alloc::vec![1; len], alloc::vec![1; len]]).is_some();
        assert_eq!([64, 65].map(of_len), [true, false]);
    }

    #[test]
    fn a_series_from_outside_must_have_its_ends_and_keep_the_limits() {
        let is_taken = |bytes: &[u8]| Series::checked(bytes).is_some();
        assert!(is_taken(&[1, 2, 0, 0, 9, 5, 6]) && is_taken(&[5, 127, 0, 0, 9, 5]));
        let refused: [&[u8]; 10] = [
            &[1, 1, 1, 0, 0x80, 9, 5],
            &[1, 1, 0, 1, 0x80, 9, 5],
            &[1, 2, 0, 0, 9, 5],
            &[1, 2, 0, 0, 9, 5, 6, 7],
            &[1, 2, 0, 0, 9, 5, 0x86],
            &[5, 2, 0, 0, 9, 5, 6],
            &[5, 0, 0, 0, 9, 5],
            &[5, 128, 0, 0, 9, 5],
            &[3, 1, 0, 0, 9, 5],
            &[1, 1, 9, 0, 9, 5],
        ];
        assert_eq!(refused.map(is_taken), [false; 10]);
        let with_before = |len: u8| is_taken(&[&[4, 1, len, 0][..], &alloc::vec![0; len.into()], &[5]].concat());
        assert_eq!([63, 64].map(with_before), [true, false]);
    }
}
