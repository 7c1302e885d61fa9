//! Which block is erased next, and which cells may be written.

use core::mem;
use core::ops::Range;

use super::FlashError;
use super::area::Area;
use super::note::Place;

/// One of the two blocks that are open for writing.
#[derive(Clone, Copy, Debug)]
pub(super) enum Open {
    /// It takes each checkpoint and its first note.
    Current,
    /// It takes each second note, and becomes the current block when that one is full.
    Next,
}

#[derive(Debug)]
pub(super) struct Ring {
    area: Area,
    /// The unused cells of the two open blocks. Each was erased and verified since this boot, and is handed out once.
    /// Cells that merely look erased are never used, because a cut erase or write may leave no trace.
    current: Range<u32>,
    next: Range<u32>,
    /// The block of the last note, and that of the last note in any other block. Neither may be erased.
    noted: [Option<u32>; 2],
    /// The newest intact checkpoint, which may not be erased either.
    kept: Option<Place>,
    /// The block to try next.
    cursor: u32,
    /// The length of the blocks that have been tried or passed over for the work in hand.
    travelled: u32,
}

impl Ring {
    pub(super) fn new(area: Area, noted: [Option<u32>; 2], kept: Option<Place>) -> Self {
        let cursor = noted[0].map_or(area.range().start, |block| area.block_after(block));
        Self { area, current: 0..0, next: 0..0, noted, kept, cursor, travelled: 0 }
    }

    pub(super) fn area(&self) -> &Area {
        &self.area
    }

    /// Whether the longest checkpoint and its two notes fit with no erase.
    pub(super) fn has_room(&self) -> bool {
        // Free room is whole cells, so whatever fits also fits with its padding.
        let needed = self.area.max_checkpoint() + self.area.cell_len();
        self.current.len() >= needed as usize && !self.next.is_empty()
    }

    /// Hands out unused cells. The caller has seen [`has_room`](Self::has_room).
    pub(super) fn take(&mut self, block: Open, len: u32) -> Range<u32> {
        let free = self.free(block);
        let start = free.start;
        free.start += len;
        start..free.start
    }

    /// Gives up the rest of a block, in which a write has failed.
    pub(super) fn close(&mut self, block: Open) {
        *self.free(block) = 0..0;
    }

    /// Makes the next block the current one, and chooses a block to erase in its place.
    ///
    /// The current block has always had one of the last two notes, so it is not chosen.
    pub(super) fn turn(&mut self) -> Result<Range<u32>, FlashError> {
        if !self.next.is_empty() {
            self.current = mem::take(&mut self.next);
        }
        // A block that is protected in one lap may be free in the next, so give up only after two.
        while ((self.travelled / 2) as usize) < self.area.range().len() && self.travelled < u32::MAX {
            let block = self.cursor..self.cursor + self.area.block_len();
            self.cursor = self.area.block_after(self.cursor);
            self.travelled = self.travelled.saturating_add(self.area.block_len());
            if !self.is_protected(&block) {
                return Ok(block);
            }
        }
        self.reset_tries();
        Err(FlashError::Unwritable)
    }

    pub(super) fn reset_tries(&mut self) {
        self.travelled = 0;
    }

    /// Opens a block that has been erased, and has taken a note in its first cell.
    pub(super) fn open(&mut self, block: u32) {
        self.next = block + self.area.cell_len()..block + self.area.block_len();
    }

    /// Records that the cell at `cell` holds a verified note.
    pub(super) fn record_note(&mut self, cell: u32) {
        let block = Some(self.area.block_of(cell));
        if self.noted[0] != block {
            self.noted = [block, self.noted[0]];
        }
    }

    pub(super) fn keep(&mut self, checkpoint: Option<Place>) {
        self.kept = checkpoint;
    }

    fn free(&mut self, block: Open) -> &mut Range<u32> {
        match block {
            Open::Current => &mut self.current,
            Open::Next => &mut self.next,
        }
    }

    fn is_protected(&self, block: &Range<u32>) -> bool {
        // A checkpoint that was stored with another length of block may lie in two. Its first note follows it.
        let holds_kept = self.kept.is_some_and(|kept| {
            let first_note = kept.offset.saturating_add(self.area.padded(kept.len));
            kept.offset < block.end && block.start <= first_note
        });
        holds_kept || self.noted.contains(&Some(block.start))
    }
}
