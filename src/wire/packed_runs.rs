//! Many rows of bytes, packed as runs. A row has two parts, and consecutive rows are a run if each part is a [`Series`].
//!
//! What is left of a run or a single row is dealt into streams, in which like stands beside like, so that they compress
//! well. Each number of several bytes is replaced by its difference from the last number at the same place.
//! Nothing here knows what the bytes mean. `src/manual/wire.md` specifies the format.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::DecodeError;
use super::bytes::Bytes;
use super::reader::Reader;
use super::series::{self, Series, split_number};
use super::writer::put_number;

/// How many numbers and bytes at the start of a part go into its outline. Whatever follows is mostly content.
const MAX_OUTLINED: usize = 12;

/// In an outline: a number of several bytes, whose difference is in another stream.
const NUMBER: u8 = 0x80;
/// In an outline: the next byte stands for itself.
const LITERAL: u8 = 0x81;
/// In an outline: the end.
const END: u8 = 0x82;

/// What a stream holds. Streams are written in the order of their first use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stream {
    /// How many rows each run has.
    Counts,
    /// The outline of each part, and then the length of its content. Before a second part's outline stands the number of
    /// last bytes that it shares with the first part.
    Outlines(Part),
    Content(Part),
    /// The differences of the numbers that stand at one [`place`] of an outline.
    Differences(Part, [u8; 3]),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    First,
    FirstOfRun,
    Second,
}

/// Collects rows, in order.
#[derive(Default)]
pub(crate) struct RunPacker {
    /// How many rows the present run has.
    count: u8,
    /// The parts of its one row or, if it has more, the series of each part. An empty second part stays empty.
    first: Vec<u8>,
    second: Vec<u8>,
    places: BTreeMap<Stream, usize>,
    /// The bytes of each stream, and the last number whose difference it holds.
    streams: Vec<(Vec<u8>, u64)>,
}

/// The streams, as they are read.
#[derive(Deserialize)]
pub(crate) struct PackedRuns<'a>(#[serde(borrow)] Vec<Bytes<'a>>);

impl RunPacker {
    /// Adds a row.
    pub(crate) fn push(&mut self, first: &[u8], second: &[u8]) {
        if !self.extend_run(first, second) {
            self.end_run();
            self.first.extend_from_slice(first);
            self.second.extend_from_slice(second);
        }
        self.count += 1;
    }

    /// Ends the last run. The packer can then be written.
    pub(crate) fn finish(mut self) -> Self {
        self.end_run();
        self
    }

    fn extend_run(&mut self, first: &[u8], second: &[u8]) -> bool {
        let has_no_second = second.is_empty() && self.second.is_empty();
        if self.count == 1 {
            let seconds = if has_no_second { Some(Vec::new()) } else { series::of_pair(&self.second, second) };
            let (Some(firsts), Some(seconds)) = (series::of_pair(&self.first, first), seconds) else { return false };
            self.first = firsts;
            self.second = seconds;
            return true;
        }
        // The first series is asked before the second grows, so that a refusal changes neither.
        Series::of(&self.first).is_some_and(|firsts| firsts.is_continued_by(first))
            && (has_no_second || series::append(&mut self.second, 0, second))
            && series::append(&mut self.first, 0, first)
    }

    fn end_run(&mut self) {
        let count = core::mem::take(&mut self.count);
        let mut first = core::mem::take(&mut self.first);
        let mut second = core::mem::take(&mut self.second);
        if count == 0 {
            return;
        }
        self.stream(Stream::Counts).0.push(count);
        if count > 1 {
            let pattern_len = Series::of(&first).map_or(0, |series| first.len() - series.ends_len());
            series::set_len(&mut first, 0);
            series::set_len(&mut second, 0);
            self.put(Part::FirstOfRun, &first, pattern_len);
        } else {
            self.put(Part::First, &first, first.len());
        }
        let shared = first.iter().rev().zip(second.iter().rev()).take_while(|(a, b)| a == b).count();
        let own = &second[..second.len() - shared];
        put_number(shared as u64, &mut self.stream(Stream::Outlines(Part::Second)).0);
        self.put(Part::Second, own, own.len());
    }

    /// Deals one part into the streams. Only its first `outlined_len` bytes may go into its outline.
    fn put(&mut self, part: Part, bytes: &[u8], outlined_len: usize) {
        let mut outline = Vec::new();
        let mut rest = &bytes[..outlined_len];
        // The reader needs the outline before the differences.
        self.stream(Stream::Outlines(part));
        for _ in 0..MAX_OUTLINED {
            let Some((&byte, after_byte)) = rest.split_first() else { break };
            match split_number(rest) {
                Some((number, after_number)) if byte >= NUMBER => {
                    let (differences, previous) = self.stream(Stream::Differences(part, place(&outline)));
                    put_number(zigzag(number.wrapping_sub(*previous)), differences);
                    *previous = number;
                    outline.push(NUMBER);
                    rest = after_number;
                }
                _ => {
                    if byte >= NUMBER {
                        outline.push(LITERAL);
                    }
                    outline.push(byte);
                    rest = after_byte;
                }
            }
        }
        let content = &bytes[outlined_len - rest.len()..];
        outline.push(END);
        put_number(content.len() as u64, &mut outline);
        self.stream(Stream::Outlines(part)).0.extend(outline);
        self.stream(Stream::Content(part)).0.extend_from_slice(content);
    }

    fn stream(&mut self, stream: Stream) -> &mut (Vec<u8>, u64) {
        let at = *self.places.entry(stream).or_insert(self.streams.len());
        if at == self.streams.len() {
            self.streams.push((Vec::new(), 0));
        }
        &mut self.streams[at]
    }
}

impl Serialize for RunPacker {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.streams.iter().map(|(bytes, _)| Bytes(bytes)))
    }
}

impl PackedRuns<'_> {
    /// Calls `each` with the two parts of each row, in order.
    pub(crate) fn unpack(
        self,
        mut each: impl FnMut(&[u8], &[u8]) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        let runs = self.0.first().map_or(0, |counts| counts.0.len());
        let streams = self.0.iter().map(|bytes| (Reader::new(bytes.0, 1), 0)).collect();
        let mut streams = Streams { places: BTreeMap::new(), streams };
        for _ in 0..runs {
            let count: u8 = streams.get(Stream::Counts)?.0.read()?;
            let mut first = streams.take(if count == 1 { Part::First } else { Part::FirstOfRun })?;
            let shared: usize = streams.get(Stream::Outlines(Part::Second))?.0.read()?;
            let mut second = streams.take(Part::Second)?;
            second.extend_from_slice(&first[first.len().checked_sub(shared).ok_or(DecodeError::Malformed)?..]);
            if count == 1 {
                each(&first, &second)?;
            } else {
                series::set_len(&mut first, count);
                series::set_len(&mut second, count);
                each_of_run(&first, &second, &mut each)?;
            }
        }
        let is_all_read =
            streams.places.len() == streams.streams.len() && streams.streams.iter().all(|(rest, _)| rest.len() == 0);
        if is_all_read { Ok(()) } else { Err(DecodeError::TrailingBytes) }
    }
}

fn each_of_run(
    firsts: &[u8],
    seconds: &[u8],
    mut each: impl FnMut(&[u8], &[u8]) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let mut firsts = Series::checked(firsts).ok_or(DecodeError::Malformed)?;
    let mut seconds = match seconds {
        [] => None,
        bytes => Some(Series::checked(bytes).ok_or(DecodeError::Malformed)?),
    };
    let mut first = Vec::new();
    let mut second = Vec::new();
    while firsts.pop_into(&mut first) {
        if let Some(seconds) = &mut seconds {
            seconds.pop_into(&mut second);
        }
        each(&first, &second)?;
        first.clear();
        second.clear();
    }
    Ok(())
}

/// The streams while they are read.
struct Streams<'a> {
    places: BTreeMap<Stream, usize>,
    /// What is left of each stream, and the last number whose difference it held.
    streams: Vec<(Reader<'a>, u64)>,
}

impl<'a> Streams<'a> {
    /// Undoes [`RunPacker::put`].
    fn take(&mut self, part: Part) -> Result<Vec<u8>, DecodeError> {
        let mut bytes = Vec::new();
        let mut outline = Vec::new();
        for _ in 0..=MAX_OUTLINED {
            let (outlines, _) = self.get(Stream::Outlines(part))?;
            match outlines.read()? {
                END => {
                    let len = outlines.read()?;
                    bytes.extend_from_slice(self.get(Stream::Content(part))?.0.raw(len)?);
                    return Ok(bytes);
                }
                NUMBER => {
                    let (differences, previous) = self.get(Stream::Differences(part, place(&outline)))?;
                    *previous = previous.wrapping_add(unzigzag(differences.read()?));
                    put_number(*previous, &mut bytes);
                    outline.push(NUMBER);
                }
                LITERAL => {
                    let byte = outlines.read()?;
                    bytes.push(byte);
                    outline.extend([LITERAL, byte]);
                }
                byte @ ..NUMBER => {
                    bytes.push(byte);
                    outline.push(byte);
                }
                _ => return Err(DecodeError::Malformed),
            }
        }
        Err(DecodeError::Malformed)
    }

    fn get(&mut self, stream: Stream) -> Result<&mut (Reader<'a>, u64), DecodeError> {
        let next = self.places.len();
        let at = *self.places.entry(stream).or_insert(next);
        self.streams.get_mut(at).ok_or(DecodeError::Truncated)
    }
}

/// The place of the number that follows `outline`: how many numbers are before it, and the two bytes just before it.
fn place(outline: &[u8]) -> [u8; 3] {
    let numbers = outline.iter().filter(|byte| **byte == NUMBER).count() as u8;
    match *outline {
        [] => [numbers, 0, 0],
        [last] => [numbers, 0, last],
        [.., before, last] => [numbers, before, last],
    }
}

/// Maps differences near zero, of either sign, to small numbers.
fn zigzag(difference: u64) -> u64 {
    (difference << 1) ^ (difference.cast_signed() >> 63).cast_unsigned()
}

fn unzigzag(number: u64) -> u64 {
    (number >> 1) ^ (number & 1).wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::frame::{Bounds, to_content};

    type Row = (Vec<u8>, Vec<u8>);

    /// Bursts of rows that count up or down, with and without a second part, among rows of noise.
    fn rows(seed: u64, bursts: usize) -> Vec<Row> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rows = Vec::new();
        for _ in 0..bursts {
            let mut noise = || (0..random.u8(..20)).map(|_| random.u8(..)).collect();
            rows.push((noise(), noise()));
            let (start, step, seconds) = (random.u64(200..20_000), random.i64(-1..=1), random.i64(..).rem_euclid(300));
            for at in 0..random.i64(0..200) {
                let (mut first, mut second, end) = (alloc::vec![0, 0x90, 7], alloc::vec![1], random.u8(..128));
                put_number(start.wrapping_add_signed(at * step), &mut first);
                put_number(at as u64, &mut second);
                first.push(end);
                second.push(end);
                rows.push((first, if at < seconds && seconds > 50 { second } else { Vec::new() }));
            }
        }
        rows
    }

    fn packed(rows: &[Row]) -> Vec<u8> {
        let mut packer = RunPacker::default();
        for (first, second) in rows {
            packer.push(first, second);
        }
        to_content(&packer.finish(), Bounds::MESSAGE).unwrap()
    }

    fn unpacked(bytes: &[u8]) -> Result<Vec<Row>, DecodeError> {
        let mut rows = Vec::new();
        Reader::whole::<PackedRuns<'_>>(bytes, 8)?.unpack(|first, second| {
            rows.push((first.into(), second.into()));
            Ok(())
        })?;
        Ok(rows)
    }

    #[test]
    fn rows_come_back_and_a_row_of_a_run_takes_little_more_than_its_end() {
        for (seed, bursts) in (0..).zip([0, 1, 2, 3, 10, 100]) {
            let rows = rows(seed, bursts);
            assert_eq!(unpacked(&packed(&rows)), Ok(rows));
        }
        let rows = rows(1, 100);
        assert!(packed(&rows).len() < 2 * rows.len());
    }

    #[test]
    fn changed_bytes_are_refused_or_give_few_rows() {
        let bytes = packed(&rows(3, 3));
        let mut refused = 0;
        for (at, byte) in (0..bytes.len()).flat_map(|at| [0, 1, 127, 128, 129, 130, 255].map(|byte| (at, byte))) {
            let mut changed = bytes.clone();
            changed[at] = byte;
            match unpacked(&changed) {
                Ok(rows) => assert!(rows.len() <= 127 * usize::from(bytes[1])),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 0);
        // One more stream, which nothing reads.
        let longer = [&[bytes[0] + 1], &bytes[1..], &[0]].concat();
        assert_eq!(unpacked(&longer), Err(DecodeError::TrailingBytes));
    }
}
