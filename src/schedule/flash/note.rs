//! The 32 bytes that say which boot this is, and where the newest checkpoint lies.

use super::FlashError;
use super::area::Area;
use crate::wire::frame::{CHECKSUM, checksum};

pub(super) const LEN: usize = 32;

/// The first word of a note in every format.
const MAGIC: u32 = u32::from_le_bytes(*b"CPck");
const VERSION: u32 = 1;

/// The offset in a note that was written before any checkpoint.
const NO_CHECKPOINT: u32 = u32::MAX;

/// Where a checkpoint lies, and what it must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) offset: u32,
    pub(super) len: u32,
    pub(super) checksum: u32,
}

impl Place {
    pub(super) fn holds(&self, bytes: &[u8]) -> bool {
        bytes.len() == self.len as usize && checksum(bytes) == self.checksum
    }
}

/// The default stands for a flash that has no note: it precedes every note that is written.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Note {
    pub(super) boot: u32,
    /// Counts the notes of one boot.
    pub(super) serial: u32,
    pub(super) checkpoint: Option<Place>,
}

impl Note {
    pub(super) fn is_after(&self, other: &Self) -> bool {
        (self.boot, self.serial) > (other.boot, other.serial)
    }

    /// The bytes of this note in the cell at `cell`.
    pub(super) fn encode(&self, cell: u32, area: &Area) -> [u8; LEN] {
        let place = self.checkpoint.unwrap_or(Place { offset: NO_CHECKPOINT, len: 0, checksum: 0 });
        let words = [MAGIC, layout(area), self.boot, self.serial, place.offset, place.len, place.checksum, 0];
        let mut words = words.map(u32::to_le_bytes);
        words[7] = seal(words.as_flattened(), cell).to_le_bytes();
        let mut bytes = [0; LEN];
        bytes.copy_from_slice(words.as_flattened());
        bytes
    }

    /// The note in the cell at `cell`, if `bytes` start with an intact one.
    pub(super) fn decode(bytes: &[u8], cell: u32, area: &Area) -> Result<Option<Self>, FlashError> {
        let mut words = [0; LEN / 4];
        for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        let [magic, its_layout, boot, serial, offset, len, checksum, its_seal] = words;
        if magic != MAGIC || its_seal != seal(bytes, cell) {
            return Ok(None);
        }
        // Under another range the newest notes may be out of sight, and an old checkpoint would pass for the newest.
        if its_layout != layout(area) {
            return Err(FlashError::OtherLayout);
        }
        let checkpoint = if offset == NO_CHECKPOINT { None } else { Some(Place { offset, len, checksum }) };
        Ok(Some(Self { boot, serial, checkpoint }))
    }
}

fn layout(area: &Area) -> u32 {
    checksum([VERSION, area.range().start, area.range().end].map(u32::to_le_bytes).as_flattened())
}

/// The last word of a note. It depends on the cell, so that a copy of a note inside a checkpoint is not a note.
fn seal(note: &[u8], cell: u32) -> u32 {
    checksum(note.get(..LEN - CHECKSUM).unwrap_or_default()) ^ cell
}
