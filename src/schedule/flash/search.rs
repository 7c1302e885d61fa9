//! Finds the last note and the newest intact checkpoint. The caller does the reading.

use core::ops::Range;

use super::area::Area;
use super::note::{Note, Place};
use super::ring::Ring;
use super::writer::Writer;
use super::{Boot, FlashError, Found};

pub(super) struct Search<'a> {
    area: Area,
    buffer: &'a mut [u8],
    phase: Phase,
    /// What this phase has yet to read.
    unread: Range<u32>,
    last: LastNotes,
    /// The latest note whose checkpoint may be intact.
    candidate: Note,
    /// The previous candidate, whose checkpoint is damaged.
    rejected: Option<Note>,
}

#[derive(Clone, Copy)]
enum Phase {
    /// Looks for a candidate in every cell, so that no damage can hide a note that is itself intact.
    Scanning,
    Loading(Place),
    Done,
}

/// The last note and its block, and the last note in any other block.
#[derive(Default)]
struct LastNotes {
    notes: [Note; 2],
    blocks: [Option<u32>; 2],
}

impl<'a> Search<'a> {
    pub(super) fn new(area: Area, buffer: &'a mut [u8]) -> Self {
        Self {
            area,
            buffer,
            phase: Phase::Scanning,
            unread: area.range(),
            last: LastNotes::default(),
            candidate: Note::default(),
            rejected: None,
        }
    }

    /// The cell to read next, or `None` when the search is over.
    ///
    /// The search ends because each scan's candidate is earlier than that of the scan before.
    pub(super) fn next_cell(&mut self) -> Result<Option<Range<u32>>, FlashError> {
        while self.unread.len() < self.area.cell_len() as usize {
            match self.phase {
                Phase::Scanning => self.load_candidate()?,
                Phase::Loading(place) if self.loaded(place).is_some_and(|bytes| place.holds(bytes)) => {
                    self.phase = Phase::Done;
                }
                Phase::Loading(_) => self.reject_candidate(),
                Phase::Done => return Ok(None),
            }
        }
        Ok(Some(self.unread.start..self.unread.start + self.area.cell_len()))
    }

    /// Takes the bytes of the cell that [`next_cell`](Self::next_cell) named.
    pub(super) fn accept(&mut self, bytes: &[u8]) -> Result<(), FlashError> {
        let cell = self.unread.start;
        self.unread.start += self.area.cell_len();
        if let Phase::Loading(place) = self.phase {
            let rest = self.buffer.get_mut((cell - place.offset) as usize..).unwrap_or_default();
            for (to, from) in rest.iter_mut().zip(bytes) {
                *to = *from;
            }
        } else if let Some(note) = Note::decode(bytes, cell, &self.area)? {
            self.last.add(note, self.area.block_of(cell));
            let is_untried = self.rejected.is_none_or(|bad| bad.is_after(&note) && bad.checkpoint != note.checkpoint);
            if is_untried && note.is_after(&self.candidate) {
                self.candidate = note;
            }
        }
        Ok(())
    }

    /// The count in the [`Boot`] is not durable until the writer has been prepared.
    pub(super) fn finish(self) -> Result<(Writer, Boot<'a>), FlashError> {
        let [last, _] = self.last.notes;
        let count = last.boot.checked_add(1).ok_or(FlashError::Exhausted)?;
        let intact = self.candidate.checkpoint;
        let buffer: &'a [u8] = self.buffer;
        let found = match (intact.and_then(|place| buffer.get(..place.len as usize)), self.rejected) {
            (None, None) => Found::Nothing,
            (Some(bytes), None) => Found::Newest(bytes),
            (Some(bytes), Some(_)) => Found::Older(bytes),
            (None, Some(_)) => Found::Lost,
        };
        // New notes go on naming the newest checkpoint even if it is damaged, so that the next start reports it too.
        let writer = Writer::new(Ring::new(self.area, self.last.blocks, intact), count, last.checkpoint);
        Ok((writer, Boot { count, found }))
    }

    fn load_candidate(&mut self) -> Result<(), FlashError> {
        match self.candidate.checkpoint {
            None => self.phase = Phase::Done,
            Some(place) if self.loaded(place).is_some() => {
                self.phase = Phase::Loading(place);
                self.unread = place.offset..place.offset.saturating_add(self.area.padded(place.len));
            }
            Some(_) if self.rejected.is_some() => self.reject_candidate(),
            Some(_) => return Err(FlashError::TooLong),
        }
        Ok(())
    }

    fn reject_candidate(&mut self) {
        self.rejected = Some(self.candidate);
        self.candidate = Note::default();
        self.phase = Phase::Scanning;
        self.unread = self.area.range();
    }

    /// The part of the buffer that the checkpoint is loaded into, if it fits.
    fn loaded(&self, place: Place) -> Option<&[u8]> {
        self.buffer.get(..place.len as usize)
    }
}

impl LastNotes {
    fn add(&mut self, note: Note, block: u32) {
        let is_other_block = self.blocks[0] != Some(block);
        if note.is_after(&self.notes[0]) {
            if is_other_block {
                self.notes[1] = self.notes[0];
                self.blocks[1] = self.blocks[0];
            }
            self.notes[0] = note;
            self.blocks[0] = Some(block);
        } else if is_other_block && note.is_after(&self.notes[1]) {
            self.notes[1] = note;
            self.blocks[1] = Some(block);
        }
    }
}
