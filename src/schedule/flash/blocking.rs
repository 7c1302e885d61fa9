//! Checkpoints on a flash whose calls block.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use super::area::{Area, Sizes};
use super::job::{Chunk, Request};
use super::search::Search;
use super::writer::{Next, Writer};
use super::{Boot, FlashError, Progress};

/// The newest checkpoint and the count of boots, in a range of a blocking [`NorFlash`].
///
/// `CHUNK` is the most bytes in one write. It must be at least 32, and a multiple of the flash's `READ_SIZE` and
/// `WRITE_SIZE`, which the compiler checks. [The module's page](super) has an example.
#[derive(Debug)]
pub struct Checkpoints<F, const CHUNK: usize> {
    flash: F,
    writer: Writer,
    chunk: Chunk<CHUNK>,
}

impl<F: NorFlash, const CHUNK: usize> Checkpoints<F, CHUNK> {
    /// Loads the newest intact checkpoint into `buffer`, counts this boot, and makes room for the next checkpoint.
    ///
    /// Call it once at each start, before the rounds begin: it reads the whole range and erases two blocks. The range
    /// must be the same at each start, and need not be erased before the first. The length of `buffer` is the limit on
    /// the length of a checkpoint. To keep the flash after an error, pass `&mut flash`.
    ///
    /// # Errors
    ///
    /// Any [`FlashError`] but `Changed`. Only after `Unwritable` has anything been erased or written.
    pub fn open(mut flash: F, range: Range<u32>, buffer: &mut [u8]) -> Result<(Self, Boot<'_>), FlashError> {
        let sizes = const { Sizes::new(F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE, CHUNK) };
        let mut search = Search::new(Area::new(range, flash.capacity(), sizes, buffer.len())?, buffer);
        let mut chunk = Chunk::new();
        while let Some(cell) = search.next_cell()? {
            let bytes = chunk.part(&cell);
            flash.read(cell.start, bytes).map_err(|_| FlashError::Unreadable(cell.start))?;
            search.accept(bytes)?;
        }
        let (writer, boot) = search.finish()?;
        let mut checkpoints = Self { flash, writer, chunk };
        checkpoints.prepare()?;
        Ok((checkpoints, boot))
    }

    /// Stores `checkpoint`, and returns when it is durable. It erases first unless the flash
    /// [is prepared](Self::is_prepared). A checkpoint that was being stored in steps is dropped.
    ///
    /// # Errors
    ///
    /// [`TooLong`](FlashError::TooLong), [`Unwritable`](FlashError::Unwritable) or [`Exhausted`](FlashError::Exhausted).
    /// The next start then finds this checkpoint or the one before.
    pub fn store(&mut self, checkpoint: &[u8]) -> Result<(), FlashError> {
        self.writer.abandon_checkpoint();
        while self.step(Some(checkpoint))? == Progress::Working {}
        Ok(())
    }

    /// Erases ahead, if that is needed, so that the next checkpoint needs only writes. Call it after each
    /// [`store`](Self::store). A checkpoint that was being stored in steps is dropped.
    ///
    /// # Errors
    ///
    /// [`Unwritable`](FlashError::Unwritable) or [`Exhausted`](FlashError::Exhausted).
    pub fn prepare(&mut self) -> Result<(), FlashError> {
        while self.step(None)? == Progress::Working {}
        Ok(())
    }

    /// Does one step of [`store`](Self::store) or, with no checkpoint, of [`prepare`](Self::prepare).
    ///
    /// A step reads at most one block, and then writes at most `CHUNK` bytes or erases one sector. Pass the same
    /// checkpoint until the result is [`Stored`](Progress::Stored), or pass `None` to drop it.
    ///
    /// # Errors
    ///
    /// [`TooLong`](FlashError::TooLong), [`Unwritable`](FlashError::Unwritable) or [`Exhausted`](FlashError::Exhausted).
    /// [`Changed`](FlashError::Changed) if the bytes are not those of the earlier steps.
    pub fn step(&mut self, checkpoint: Option<&[u8]>) -> Result<Progress, FlashError> {
        loop {
            let request = match self.writer.next(checkpoint, self.chunk.all())? {
                Next::Perform(request) => request,
                Next::Report(progress) => return Ok(progress),
            };
            let result = match &request {
                Request::Read(span) => self.flash.read(span.start, self.chunk.part(span)),
                Request::Write(span) => self.flash.write(span.start, self.chunk.part(span)),
                Request::Erase(span) => self.flash.erase(span.start, span.end),
            };
            if result.is_err() {
                self.writer.fail();
            }
            if !matches!(request, Request::Read(_)) {
                return Ok(Progress::Working);
            }
        }
    }

    /// Whether a checkpoint that is started now needs no erase, unless a write fails.
    pub fn is_prepared(&self) -> bool {
        self.writer.is_prepared()
    }

    /// How many times since this boot a block has failed and been passed over. It is an early sign of wear.
    pub fn failures(&self) -> u32 {
        self.writer.failures()
    }
}
