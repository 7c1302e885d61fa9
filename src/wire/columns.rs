//! Many short rows of bytes, packed so that what stays the same from row to row, or counts up, takes almost no room.
//!
//! A row has two parts. Rows whose parts have the same lengths mostly have the same fields at the same places, so they
//! are kept in one table, column by column. Nothing here knows what the bytes mean. `src/manual/wire.md` specifies the
//! format.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::DecodeError;
use super::reader::Reader;

/// The longest run. A run takes two bytes, so this bounds what unpacking can cost.
const MAX_RUN: u8 = 64;

// A packed column starts with its *base*, which says what its bytes are relative to.

/// The base of a column whose bytes follow as they are.
const PLAIN: u8 = 0;
/// The base of a column whose bytes are relative to the row before.
const ROW_BEFORE: u8 = 1;
/// The base of a column whose bytes are relative to the column before. Each greater base is one column further back.
const COLUMN_BEFORE: u8 = 2;

/// How many columns back the writer looks for an equal column.
const REACH: usize = 64;

/// A table with fewer rows gains nothing from being packed by column.
const MIN_ROWS: usize = 9;

/// The lengths of a row's two parts.
type Shape = (usize, usize);

/// Collects rows, in order, into one table for each shape.
#[derive(Default)]
pub(crate) struct Packer {
    /// The index in `tables` of each shape.
    places: BTreeMap<Shape, usize>,
    /// Each table's shape, and its rows end to end.
    tables: Vec<(Shape, Vec<u8>)>,
    /// The order of the rows, as in [`Packed`].
    order: Vec<(usize, u8)>,
}

/// Packed rows, as they are written.
#[derive(Serialize, Deserialize)]
pub(crate) struct Packed {
    /// Each entry is the index of a table, and how many of that table's rows come next.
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
    /// Adds a row. The part `first` must not be empty.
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
        let tables = self.tables.into_iter().map(|(shape, rows)| Table::pack(shape, rows)).collect();
        Packed { order: self.order, tables }
    }
}

impl Packed {
    /// Calls `each` with the two parts of each row, in order.
    pub(crate) fn unpack(
        self,
        mut each: impl FnMut(&[u8], &[u8]) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        let mut heights = alloc::vec![0_usize; self.tables.len()];
        for (at, count) in &self.order {
            if !(1..=MAX_RUN).contains(count) {
                return Err(DecodeError::Malformed);
            }
            let height = heights.get_mut(*at).ok_or(DecodeError::Malformed)?;
            *height = height.saturating_add(usize::from(*count));
        }
        let tables = self.tables.into_iter().zip(heights).map(|(table, height)| table.by_row(height));
        let tables = tables.collect::<Result<Vec<_>, _>>()?;
        let mut rows: Vec<_> = tables.iter().map(|(shape, rows)| rows.chunks_exact(shape.0 + shape.1)).collect();
        for (at, count) in self.order {
            let ((first_len, _), _) = tables[at];
            for row in rows[at].by_ref().take(count.into()) {
                let (first, second) = row.split_at(first_len);
                each(first, second)?;
            }
        }
        Ok(())
    }
}

impl Table {
    /// Keeps `rows` as they are, or packs them by column if that is worth it.
    fn pack(shape: Shape, rows: Vec<u8>) -> Self {
        match by_column(&rows, shape.0 + shape.1) {
            // Columns tear words apart, which makes them harder to compress, so they have to save over half.
            Some(columns) if columns.len() < rows.len() / 2 => Self { shape, is_by_column: true, bytes: columns },
            _ => Self { shape, is_by_column: false, bytes: rows },
        }
    }

    /// Returns the table's shape and its rows end to end. The table is malformed unless it has exactly `height` rows.
    fn by_row(self, height: usize) -> Result<(Shape, Vec<u8>), DecodeError> {
        let Self { shape, is_by_column, bytes } = self;
        if shape.0 == 0 || height == 0 {
            return Err(DecodeError::Malformed);
        }
        let width = shape.0.checked_add(shape.1).ok_or(DecodeError::Malformed)?;
        if !is_by_column {
            if width.checked_mul(height) != Some(bytes.len()) {
                return Err(DecodeError::Malformed);
            }
            return Ok((shape, bytes));
        }
        let mut reader = Reader::new(&bytes, 1);
        // Nothing is reserved, so memory grows only with the bytes that are there.
        let mut cells = Vec::new();
        for _ in 0..width {
            read_column(&mut reader, height, &mut cells)?;
        }
        reader.finish()?;
        let mut rows = alloc::vec![0; cells.len()];
        for (at, column) in cells.chunks_exact(height).enumerate() {
            for (cell, byte) in rows[at..].iter_mut().step_by(width).zip(column) {
                *cell = *byte;
            }
        }
        Ok((shape, rows))
    }
}

/// Packs rows of `width` bytes column by column. Returns `None` if there are too few rows to gain anything.
fn by_column(rows: &[u8], width: usize) -> Option<Vec<u8>> {
    let height = rows.len() / width;
    if height < MIN_ROWS {
        return None;
    }
    // A counter needs this many runs: one for its first value, and then runs of the greatest length.
    let runs_of_a_counter = height.div_ceil(MAX_RUN.into()) + 1;
    let mut packed = Vec::new();
    let mut cells = Vec::with_capacity(rows.len());
    for at in 0..width {
        cells.extend(rows[at..].iter().step_by(width));
        let (earlier, column) = cells.split_at(at * height);
        let bytes_above = core::iter::once(&0).chain(column);
        let mut base = ROW_BEFORE;
        let mut runs = runs_of(column.iter().zip(bytes_above).map(|(byte, above)| byte.wrapping_sub(*above)));
        if runs.len() > runs_of_a_counter
            && let Some(back) = earlier.rchunks(height).take(REACH).position(|other| other == column)
        {
            base = COLUMN_BEFORE + back as u8;
            runs = runs_of(core::iter::repeat_n(0, height));
        }
        // A run takes two bytes. Runs are used only if they average over three rows, and so save a third.
        if 3 * runs.len() < height {
            packed.push(base);
            packed.extend(runs.iter().map(|run| run.len));
            packed.extend(runs.iter().map(|run| run.step));
        } else {
            packed.push(PLAIN);
            packed.extend_from_slice(column);
        }
    }
    Some(packed)
}

/// Consecutive bytes of a column that each differ from their base by `step`.
struct Run {
    step: u8,
    len: u8,
}

fn runs_of(steps: impl Iterator<Item = u8>) -> Vec<Run> {
    let mut runs = Vec::<Run>::new();
    for step in steps {
        match runs.last_mut() {
            Some(run) if run.step == step && run.len < MAX_RUN => run.len += 1,
            _ => runs.push(Run { step, len: 1 }),
        }
    }
    runs
}

/// Reads a column of `height` bytes, and appends it to the earlier columns in `cells`.
fn read_column(reader: &mut Reader<'_>, height: usize, cells: &mut Vec<u8>) -> Result<(), DecodeError> {
    let base = reader.read::<u8>()?;
    if base == PLAIN {
        cells.extend_from_slice(reader.raw(height)?);
        return Ok(());
    }
    // The number of runs is not written. Their lengths go on until they add up to the height.
    let mut lens = reader.clone();
    let mut rows_left = height;
    let mut run_count = 0;
    while rows_left > 0 {
        let len = reader.read::<u8>()?;
        if !(1..=MAX_RUN).contains(&len) {
            return Err(DecodeError::Malformed);
        }
        rows_left = rows_left.checked_sub(len.into()).ok_or(DecodeError::Malformed)?;
        run_count += 1;
    }
    let start = cells.len();
    for (len, step) in lens.raw(run_count)?.iter().zip(reader.raw(run_count)?) {
        cells.extend(core::iter::repeat_n(*step, usize::from(*len)));
    }
    let (earlier, column) = cells.split_at_mut(start);
    if base == ROW_BEFORE {
        for at in 1..height {
            column[at] = column[at].wrapping_add(column[at - 1]);
        }
    } else {
        let back = usize::from(base - COLUMN_BEFORE);
        let base_column = earlier.rchunks(height).nth(back).ok_or(DecodeError::Malformed)?;
        for (cell, base_cell) in column.iter_mut().zip(base_column) {
            *cell = cell.wrapping_add(*base_cell);
        }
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
        for (first, second) in rows {
            packer.push(first, second);
        }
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
        let bytes = packed(&rows(3, 150));
        let mut refused = 0;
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
