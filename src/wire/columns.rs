//! Many short rows of bytes, packed so that what stays the same from row to row, or counts up, takes almost no room.
//!
//! A row has two parts. Rows whose parts have the same lengths mostly have the same fields at the same places, so they
//! are kept in one table, column by column. Nothing here knows what the bytes mean. `src/manual/wire.md` specifies it.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::DecodeError;
use super::reader::Reader;

/// Two bytes stand for at most this many, which bounds what unpacking can cost.
const MAX_RUN: u8 = 64;

/// What a column's bytes are relative to. A greater number is 1 + the distance to an earlier column.
const PLAIN: u8 = 0;
const ROW_BEFORE: u8 = 1;

/// How far back the writer looks for an equal column.
const REACH: usize = 64;

/// The lengths of a row's two parts.
type Shape = (usize, usize);

/// Takes rows, in order.
#[derive(Default)]
pub(crate) struct Packer {
    places: BTreeMap<Shape, usize>,
    tables: Vec<(Shape, Vec<u8>)>,
    order: Vec<(usize, u8)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    /// A table, and how many of its rows come next.
    order: Vec<(usize, u8)>,
    tables: Vec<Table>,
}

#[derive(Serialize, Deserialize)]
struct Table {
    shape: Shape,
    is_by_column: bool,
    #[serde(serialize_with = "write_bytes", deserialize_with = "read_bytes")]
    bytes: Vec<u8>,
}

impl Packer {
    /// The first part is not empty.
    pub(crate) fn push(&mut self, first: &[u8], second: &[u8]) {
        let shape = (first.len(), second.len());
        let at = match self.order.last_mut() {
            Some((at, count)) if self.tables[*at].0 == shape && *count < MAX_RUN => {
                *count += 1;
                *at
            }
            _ => {
                let at = *self.places.entry(shape).or_insert_with(|| {
                    self.tables.push((shape, Vec::new()));
                    self.tables.len() - 1
                });
                self.order.push((at, 1));
                at
            }
        };
        self.tables[at].1.extend_from_slice(first);
        self.tables[at].1.extend_from_slice(second);
    }

    pub(crate) fn finish(self) -> Packed {
        let table = |(shape, rows): (Shape, Vec<u8>)| {
            // Columns tear words apart, which makes them harder to compress, so they have to save much.
            let columns = by_column(&rows, shape.0 + shape.1).filter(|columns| columns.len() < rows.len() / 2);
            Table { shape, is_by_column: columns.is_some(), bytes: columns.unwrap_or(rows) }
        };
        Packed { order: self.order, tables: self.tables.into_iter().map(table).collect() }
    }
}

impl Packed {
    /// Gives the two parts of each row, in order.
    pub(crate) fn unpack(
        self,
        mut each: impl FnMut(&[u8], &[u8]) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        let mut heights = alloc::vec![0_usize; self.tables.len()];
        for (at, count) in &self.order {
            let height = heights.get_mut(*at).filter(|_| (1..=MAX_RUN).contains(count));
            let height = height.ok_or(DecodeError::Malformed)?;
            *height = height.saturating_add(usize::from(*count));
        }
        let tables = self.tables.into_iter().zip(heights).map(|(table, height)| table.by_row(height));
        let tables = tables.collect::<Result<Vec<_>, _>>()?;
        let mut rows: Vec<_> = tables.iter().map(|(shape, rows)| rows.chunks_exact(shape.0 + shape.1)).collect();
        for (at, count) in self.order {
            for row in rows[at].by_ref().take(count.into()) {
                let (first, second) = row.split_at(tables[at].0.0);
                each(first, second)?;
            }
        }
        Ok(())
    }
}

impl Table {
    /// Its rows, if it has just so many.
    fn by_row(self, height: usize) -> Result<(Shape, Vec<u8>), DecodeError> {
        let Self { shape, is_by_column, bytes } = self;
        let width = shape.0.checked_add(shape.1).filter(|_| shape.0 > 0 && height > 0).ok_or(DecodeError::Malformed)?;
        if !is_by_column {
            return (width.checked_mul(height) == Some(bytes.len()))
                .then_some((shape, bytes))
                .ok_or(DecodeError::Malformed);
        }
        // Nothing is reserved, so memory grows only with the bytes that are there.
        let (mut reader, mut cells) = (Reader::new(&bytes, 1), Vec::new());
        (0..width).try_for_each(|_| read_column(&mut reader, height, &mut cells))?;
        reader.finish()?;
        let mut rows = alloc::vec![0; cells.len()];
        for (at, column) in cells.chunks_exact(height).enumerate() {
            rows[at..].iter_mut().step_by(width).zip(column).for_each(|(cell, byte)| *cell = *byte);
        }
        Ok((shape, rows))
    }
}

/// `None` if there are too few rows to gain anything.
fn by_column(rows: &[u8], width: usize) -> Option<Vec<u8>> {
    let height = Some(rows.len() / width).filter(|height| *height > 8)?;
    let (mut packed, mut cells) = (Vec::new(), Vec::with_capacity(rows.len()));
    for at in 0..width {
        cells.extend(rows[at..].iter().step_by(width));
        let (earlier, column) = cells.split_at(at * height);
        let before = core::iter::once(&0).chain(column);
        let (mut base, mut runs) = (ROW_BEFORE, runs_of(column.iter().zip(before).map(|(a, b)| a.wrapping_sub(*b))));
        if runs.len() > height.div_ceil(MAX_RUN.into()) + 1
            && let Some(back) = earlier.rchunks(height).take(REACH).position(|other| other == column)
        {
            (base, runs) = (2 + back as u8, runs_of(core::iter::repeat_n(0, height)));
        }
        if 3 * runs.len() < height {
            packed.push(base);
            packed.extend(runs.iter().map(|(_, len)| len).chain(runs.iter().map(|(step, _)| step)));
        } else {
            packed.push(PLAIN);
            packed.extend_from_slice(column);
        }
    }
    Some(packed)
}

fn runs_of(steps: impl Iterator<Item = u8>) -> Vec<(u8, u8)> {
    let mut runs = Vec::<(u8, u8)>::new();
    steps.for_each(|step| match runs.last_mut() {
        Some((last, len)) if *last == step && *len < MAX_RUN => *len += 1,
        _ => runs.push((step, 1)),
    });
    runs
}

/// Adds a column to the earlier ones.
fn read_column(reader: &mut Reader<'_>, height: usize, cells: &mut Vec<u8>) -> Result<(), DecodeError> {
    let (base, start) = (reader.read::<u8>()?, cells.len());
    if base == PLAIN {
        return reader.raw(height).map(|column| cells.extend_from_slice(column));
    }
    let (mut lens, mut left, mut count) = (reader.clone(), height, 0);
    while left > 0 {
        let len = Some(reader.read::<u8>()?).filter(|len| (1..=MAX_RUN).contains(len));
        (left, count) = (len.and_then(|len| left.checked_sub(len.into())).ok_or(DecodeError::Malformed)?, count + 1);
    }
    for (len, step) in lens.raw(count)?.iter().zip(reader.raw(count)?) {
        cells.extend(core::iter::repeat_n(*step, usize::from(*len)));
    }
    let (earlier, column) = cells.split_at_mut(start);
    if base == ROW_BEFORE {
        (1..height).for_each(|at| column[at] = column[at].wrapping_add(column[at - 1]));
    } else {
        let other = earlier.rchunks(height).nth(usize::from(base - 2)).ok_or(DecodeError::Malformed)?;
        column.iter_mut().zip(other).for_each(|(cell, other)| *cell = cell.wrapping_add(*other));
    }
    Ok(())
}

fn write_bytes<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

fn read_bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    <&[u8]>::deserialize(deserializer).map(Vec::from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::frame::{Bounds, to_content};

    type Row = (Vec<u8>, Vec<u8>);

    /// Runs of rows with a constant, a counter, a random byte and its copy, among rows of noise.
    fn rows(seed: u64, count: u16) -> Vec<Row> {
        let mut random = fastrand::Rng::with_seed(seed);
        let row = |at: u16| match (random.u8(..100), random.u8(..)) {
            (0, len) => ((0..=len % 4).map(|_| random.u8(..)).collect(), alloc::vec![len; usize::from(len % 2)]),
            (_, byte) => ([[7; 8].as_slice(), &at.to_le_bytes(), &[byte]].concat(), alloc::vec![1, byte]),
        };
        (0..count).map(row).collect()
    }

    fn packed(rows: &[Row]) -> Vec<u8> {
        let mut packer = Packer::default();
        rows.iter().for_each(|(first, second)| packer.push(first, second));
        to_content(&packer.finish(), Bounds::MESSAGE).unwrap()
    }

    fn unpacked(bytes: &[u8]) -> Result<Vec<Row>, DecodeError> {
        let mut rows = Vec::new();
        Reader::whole::<Packed>(bytes, 8)?.unpack(|first, second| {
            rows.push((first.into(), second.into()));
            Ok(())
        })?;
        Ok(rows)
    }

    #[test]
    fn rows_come_back_and_only_their_random_bytes_take_room() {
        for (seed, count) in (0..).zip([0, 1, 8, 9, 63, 64, 65, 129, 500, 3_000]) {
            let rows = rows(seed, count);
            assert_eq!(unpacked(&packed(&rows)), Ok(rows));
        }
        assert!(packed(&rows(1, 3_000)).len() < 2 * 3_000);
    }

    #[test]
    fn changed_bytes_are_refused_or_grow_within_the_bound() {
        let (bytes, mut refused) = (packed(&rows(3, 150)), 0);
        for (at, byte) in (0..bytes.len()).flat_map(|at| [0, 1, 2, 9, 64, 65, 127, 255].map(|byte| (at, byte))) {
            let mut changed = bytes.clone();
            changed[at] = byte;
            match unpacked(&changed) {
                Ok(rows) => assert!(rows.iter().map(|(a, b)| a.len() + b.len()).sum::<usize>() <= 32 * bytes.len()),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 0);
        // One table of one column, whose single run is as long as may be, and one longer.
        assert_eq!(unpacked(&[1, 0, 64, 1, 1, 0, 1, 3, 1, 64, 0]).map(|rows| rows.len()), Ok(64));
        assert_eq!(unpacked(&[2, 0, 64, 0, 1, 1, 1, 0, 1, 3, 1, 65, 0]), Err(DecodeError::Malformed));
    }
}
