//! A driver's checkpoints, and a count of boots, in NOR flash. Nothing here needs an allocator.
//!
//! [`Checkpoints`] works on the blocking `NorFlash` trait of `embedded-storage` 0.3, and [`AsyncCheckpoints`] on that
//! of `embedded-storage-async` 0.4. A checkpoint is any bytes, and only the newest matters. The `sequential-storage`
//! crate is not used because it passes over a damaged item without saying so, and cannot store an item that is longer
//! than a sector.
//!
//! ```
//! use causeproof::schedule::flash::{Checkpoints, FlashError, Found, Progress};
//! use embedded_storage::nor_flash::NorFlash;
//!
//! fn run(flash: impl NorFlash) -> Result<(), FlashError> {
//!     let mut buffer = [0; 1024]; // No checkpoint may be longer than this.
//!     let (mut checkpoints, boot) = Checkpoints::<_, 64>::open(flash, 0..0x1_0000, &mut buffer)?;
//!     match boot.found {
//!         Found::Nothing => println!("Boot {} finds no checkpoint.", boot.count),
//!         Found::Newest(bytes) => println!("The checkpoint has {} bytes.", bytes.len()),
//!         Found::Older(_) | Found::Lost => println!("A checkpoint that was stored has been damaged."),
//!     }
//!
//!     let mut pending = None;
//!     loop {
//!         // Run a round here. If a checkpoint is due and none is pending, put it in the buffer.
//! #       let (is_due, len) = (true, 1024);
//!         if is_due && pending.is_none() {
//!             pending = Some(len);
//!         }
//!         // With nothing pending, a step erases ahead if that is needed.
//!         if checkpoints.step(pending.map(|len| &buffer[..len]))? == Progress::Stored {
//!             pending = None; // The checkpoint is durable.
//!         }
//!     }
//! }
//! ```
//!
//! # Guarantees
//!
//! These are tested on a simulated flash, with a power cut at each byte of each write and erase, and with repeated
//! cuts.
//!
//! | Event | Result |
//! |---|---|
//! | The power is cut at any moment | The next start finds the last checkpoint that was reported as stored, or a later one, as [`Found::Newest`]. |
//! | Anything in one block is damaged, up to all of it | The next start finds the newest checkpoint, or says [`Found::Older`] or [`Found::Lost`]. |
//! | Either of those | No [count of boots](Boot::count) is given twice, and no word is programmed twice without a complete erase in between. |
//! | An erase or a write fails, or reads back wrong | The block is passed over until the ring's next lap, and the work is repeated in another. |
//!
//! They have these limits.
//!
//! - Damage is detected by CRC-32C. If both of the last two notes are destroyed, in two different blocks, the flash
//!   looks as it did earlier, and nothing can tell. Erasing the whole range also restarts the count of boots.
//! - The range needs four blocks, and one more for each block that may wear out.
//! - A torn bit is taken to read the same at each start. One that does not can show as damage.
//! - A failed read stops `open`, since the unread bytes might be the newest. If the flash has error correction, its
//!   driver must return some bytes, and no error, for a word whose write was cut.
//!
//! # Keeping the rounds on time
//!
//! The times here are those of the simulated flash, which are typical of a serial NOR chip: 45 ms to erase a sector of
//! 4 kB, and 0.2 ms to write 64 bytes. A worn chip can take ten times as long to erase.
//!
//! | Work, with checkpoints of 1 kB and a `CHUNK` of 64 | Calls of the flash | Time |
//! |---|---|--:|
//! | `open`, on 64 kB | It reads the range, and once more for each damaged checkpoint. It erases two blocks. | 107 ms |
//! | `store`, when prepared, as at ignition off | 18 writes | 3.5 ms |
//! | `prepare`, after every third checkpoint | One erase and one write | 46 ms |
//!
//! [`Checkpoints::step`] does one write or one erase at a time. A write fits between two rounds, but **a blocking erase
//! still stops its caller for the whole erase**, and the member misses the rounds in that time. So a product with a
//! short period calls `store` and `prepare` from a task of lower priority, which the rounds pre-empt, or uses an async
//! flash driver that waits without blocking. Neither helps if the processor stalls because it runs from the bank that
//! is being erased: keep the checkpoints in a second bank or an external chip, or run the rounds from RAM.
//!
//! # Wear
//!
//! Blocks are erased in turn. With a buffer of `M` bytes and checkpoints of `L` bytes, each rounded up to whole cells
//! of `C` bytes, and with blocks of `B` bytes:
//!
//! ```text
//! checkpoints in a block = 1 + (B - M - 3 C) / (L + 2 C), rounded down
//! erases in a day        = 2 × boots in a day + checkpoints in a day / checkpoints in a block
//! life in days           = endurance × blocks / erases in a day
//! ```
//!
//! Take 64 kB in sectors of 4 kB, on a board that runs all day and restarts ten times a day. It stores 1 kB each ten
//! minutes, at each shutdown and at each start. The formula gives 75 erases a day, and a test measures 70. By the
//! formula, the flash lasts **58 years at an endurance of 100,000 cycles**, and 5.8 years at 10,000. A flash of 10,000
//! cycles needs 224 kB to last 20 years.
//!
//! # Layout
//!
//! A *cell* is 32 bytes, rounded up to whole words of the flash for both reading and writing. A *block* is the fewest
//! whole sectors, and whole cells, that hold the buffer and three more cells. The blocks form a ring from the start of
//! the range.
//!
//! The range holds only checkpoints and *notes*. Each starts at a cell and is padded with `0xFF`. A note is eight
//! little-endian `u32`s:
//!
//! | Word | Holds |
//! |--:|---|
//! | 0 | The bytes `CPck` |
//! | 1 | The CRC-32C of three words: the format's version, which is 1, and the start and the end of the range |
//! | 2, 3 | The count of boots, and the note's number within that boot. The greatest pair marks the last note. |
//! | 4, 5, 6 | The newest checkpoint's offset in the flash, its length and its CRC-32C; or `0xFFFF_FFFF`, 0 and 0 |
//! | 7 | The CRC-32C of words 0 to 6, exclusive-or the note's own offset in the flash |
//!
//! Two blocks are open at a time, and each gets a note as soon as it is erased. A checkpoint is written to the first
//! block and read back. One note then follows it, and another goes to the second block. So a write that was cut has no
//! note, and a checkpoint that was stored has a note outside its own block. When the first block is full, the second
//! takes its place.
//!
//! A cut can leave cells that look erased and are not, so each start erases two blocks and writes only to blocks that
//! it has erased. The blocks of the last two notes and of the newest intact checkpoint are never erased.
//!
//! A start looks for notes in every cell, so new firmware may change the buffer's length, and with it the length of a
//! block. Allow a fifth block for that, since the old checkpoint may lie in two. Another range is refused.

mod area;
mod asynchronous;
mod blocking;
mod job;
mod note;
mod ring;
mod search;
mod writer;

use core::fmt;

pub use asynchronous::AsyncCheckpoints;
pub use blocking::Checkpoints;

/// What opening the flash gives, once for each start of the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Boot<'a> {
    /// The number of this start, from 1. It is durable, and greater than any that this flash gave before. A start that
    /// is cut short may use up a number.
    pub count: u32,
    /// The checkpoint to start from.
    pub found: Found<'a>,
}

/// The checkpoint that the flash held at a start.
///
/// `Older` and `Lost` are reported at each start until another checkpoint has been stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Found<'a> {
    /// No checkpoint has ever been stored.
    Nothing,
    /// The last checkpoint that was reported as stored, or a later one whose write was complete but not yet reported.
    Newest(&'a [u8]),
    /// The newest checkpoint was stored and has since been damaged. This is the newest one that is intact.
    Older(&'a [u8]),
    /// The newest checkpoint was stored and has since been damaged, and no older one is intact.
    Lost,
}

/// The result of one [`Checkpoints::step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub enum Progress {
    /// More steps are needed.
    Working,
    /// The checkpoint that was passed is durable. Passing it again would store it again.
    Stored,
    /// No checkpoint was passed, and the next one will need no erase.
    Idle,
}

/// Why the flash could not be opened, or a checkpoint could not be stored. No error harms the newest checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum FlashError {
    /// The range does not consist of whole sectors of the flash.
    BadRange,
    /// The range holds fewer than four blocks, each of which must hold a checkpoint as long as the buffer.
    RangeTooSmall,
    /// The flash was written with another range, or in a later format.
    OtherLayout,
    /// The checkpoint to store or to load is longer than the buffer that was passed to `open`.
    TooLong,
    /// The flash failed to read at this offset, so it is not known which checkpoint is the newest.
    Unreadable(u32),
    /// Too few blocks can be erased and written: the flash is worn out, write-protected or without power.
    Unwritable,
    /// The checkpoint changed between two steps. The next step starts afresh.
    Changed,
    /// The count of boots, or of the writes since this boot, has reached `u32::MAX`.
    Exhausted,
}

impl fmt::Display for FlashError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadRange => f.write_str("the range does not consist of whole sectors of the flash"),
            Self::RangeTooSmall => f.write_str("the range holds fewer than four blocks for checkpoints of this length"),
            Self::OtherLayout => f.write_str("the flash was written with another range, or in a later format"),
            Self::TooLong => f.write_str("the checkpoint is longer than the buffer that the flash was opened with"),
            Self::Unreadable(offset) => write!(f, "the flash failed to read at offset {offset}"),
            Self::Unwritable => f.write_str("too few blocks of the flash can be erased and written"),
            Self::Changed => f.write_str("the checkpoint changed while it was being stored"),
            Self::Exhausted => f.write_str("the count of boots, or of the writes since this boot, is at its limit"),
        }
    }
}

impl core::error::Error for FlashError {}
