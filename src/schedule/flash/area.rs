//! How a range of flash is divided into blocks and cells.

use core::ops::Range;

use super::{FlashError, note};

/// One block holds the newest checkpoint and two hold the last two notes, while a fourth is erased.
const MIN_BLOCKS: u32 = 4;

/// Beside a checkpoint, a block needs room for its opening note, a second note for the block before, and a first note.
const NOTES_IN_A_BLOCK: u32 = 3;

/// The sizes that follow from the type of a flash.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    sector: u32,
    /// The room for one note. Everything that is written starts at a cell, and fills whole cells.
    cell: u32,
    /// The shortest length that is both whole sectors and whole cells.
    grain: u32,
}

impl Sizes {
    /// Call this in a `const` block, so that its checks fail at compile time.
    pub(super) const fn new(read: usize, write: usize, erase: usize, chunk: usize) -> Self {
        let word = least_common_multiple(read, write);
        let cell = note::LEN.next_multiple_of(word);
        assert!(
            chunk >= cell && chunk.is_multiple_of(word),
            "CHUNK must be at least 32, and a multiple of the flash's READ_SIZE and WRITE_SIZE"
        );
        Self { sector: erase as u32, cell: cell as u32, grain: least_common_multiple(cell, erase) as u32 }
    }
}

const fn least_common_multiple(first: usize, second: usize) -> usize {
    let mut multiple = second;
    while !multiple.is_multiple_of(first) {
        multiple += second;
    }
    multiple
}

/// A range of whole sectors that holds at least [`MIN_BLOCKS`] blocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    start: u32,
    end: u32,
    sizes: Sizes,
    block_len: u32,
    max_checkpoint: u32,
}

impl Area {
    pub(super) fn new(range: Range<u32>, capacity: usize, sizes: Sizes, buffer_len: usize) -> Result<Self, FlashError> {
        let Range { start, end } = range;
        let is_aligned = start.is_multiple_of(sizes.sector) && end.is_multiple_of(sizes.sector);
        if !is_aligned || start > end || u64::from(end) > capacity as u64 {
            return Err(FlashError::BadRange);
        }
        let max_checkpoint = u32::try_from(buffer_len).unwrap_or(u32::MAX);
        let block_len = round_up(max_checkpoint.saturating_add(NOTES_IN_A_BLOCK * sizes.cell), sizes.grain);
        if block_len > (end - start) / MIN_BLOCKS {
            return Err(FlashError::RangeTooSmall);
        }
        Ok(Self { start, end, sizes, block_len, max_checkpoint })
    }

    pub(super) fn range(&self) -> Range<u32> {
        self.start..self.end
    }

    pub(super) fn sector_len(&self) -> u32 {
        self.sizes.sector
    }

    pub(super) fn cell_len(&self) -> u32 {
        self.sizes.cell
    }

    pub(super) fn block_len(&self) -> u32 {
        self.block_len
    }

    pub(super) fn max_checkpoint(&self) -> u32 {
        self.max_checkpoint
    }

    /// The length of the whole cells that hold `len` bytes.
    pub(super) fn padded(&self, len: u32) -> u32 {
        round_up(len, self.sizes.cell)
    }

    /// The start of the block that holds `offset`, which must be in the range.
    pub(super) fn block_of(&self, offset: u32) -> u32 {
        offset - (offset - self.start).checked_rem(self.block_len).unwrap_or(0)
    }

    /// The start of the next whole block in the ring.
    pub(super) fn block_after(&self, block: u32) -> u32 {
        if self.end - block >= 2 * self.block_len { block + self.block_len } else { self.start }
    }
}

fn round_up(len: u32, unit: u32) -> u32 {
    len.checked_next_multiple_of(unit).unwrap_or(u32::MAX)
}
