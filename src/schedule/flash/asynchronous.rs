//! Checkpoints on a flash whose calls are `async`.

use core::future::poll_fn;
use core::mem;
use core::ops::Range;
use core::task::Poll;

use embedded_storage_async::nor_flash::NorFlash;

use super::area::{Area, Sizes};
use super::job::{Chunk, Request};
use super::search::Search;
use super::writer::{Next, Writer};
use super::{Boot, FlashError};

/// [`Checkpoints`](super::Checkpoints) for an async [`NorFlash`], with the same `CHUNK` and the same bytes in flash.
///
/// It yields to the executor after each write and each erase, even if the flash's own calls never do. Any of its futures
/// may be dropped: that is no worse than a power cut, and the next call starts afresh.
///
/// ```
/// use causeproof::schedule::flash::{AsyncCheckpoints, FlashError};
/// use embedded_storage_async::nor_flash::NorFlash;
///
/// async fn keep(flash: impl NorFlash, next: impl AsyncFn(&mut [u8]) -> usize) -> Result<(), FlashError> {
///     let mut buffer = [0; 1024];
///     let (mut checkpoints, boot) = AsyncCheckpoints::<_, 64>::open(flash, 0..0x1_0000, &mut buffer).await?;
///     println!("Boot {} starts from {:?}.", boot.count, boot.found);
///     loop {
///         let len = next(&mut buffer).await;
///         checkpoints.store(&buffer[..len]).await?;
///         // The checkpoint is durable: say so now, and then erase ahead.
///         checkpoints.prepare().await?;
///     }
/// }
/// ```
#[derive(Debug)]
pub struct AsyncCheckpoints<F, const CHUNK: usize> {
    flash: F,
    writer: Writer,
    chunk: Chunk<CHUNK>,
}

impl<F: NorFlash, const CHUNK: usize> AsyncCheckpoints<F, CHUNK> {
    /// Loads the newest intact checkpoint into `buffer`, counts this boot, and makes room for the next checkpoint.
    ///
    /// # Errors
    ///
    /// Any [`FlashError`] but `Changed`. [`Checkpoints::open`](super::Checkpoints::open) describes the arguments.
    pub async fn open(mut flash: F, range: Range<u32>, buffer: &mut [u8]) -> Result<(Self, Boot<'_>), FlashError> {
        let sizes = const { Sizes::new(F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE, CHUNK) };
        let mut search = Search::new(Area::new(range, flash.capacity(), sizes, buffer.len())?, buffer);
        let mut chunk = Chunk::new();
        while let Some(cell) = search.next_cell()? {
            let bytes = chunk.part(&cell);
            flash.read(cell.start, bytes).await.map_err(|_| FlashError::Unreadable(cell.start))?;
            search.accept(bytes)?;
        }
        let (writer, boot) = search.finish()?;
        let mut checkpoints = Self { flash, writer, chunk };
        checkpoints.run(None).await?;
        Ok((checkpoints, boot))
    }

    /// Stores `checkpoint`, and returns when it is durable. It erases first unless the flash
    /// [is prepared](Self::is_prepared).
    ///
    /// # Errors
    ///
    /// [`TooLong`](FlashError::TooLong), [`Unwritable`](FlashError::Unwritable) or [`Exhausted`](FlashError::Exhausted).
    pub fn store(&mut self, checkpoint: &[u8]) -> impl Future<Output = Result<(), FlashError>> {
        self.run(Some(checkpoint))
    }

    /// Erases ahead, if that is needed, so that the next checkpoint needs only writes. Call it after each
    /// [`store`](Self::store).
    ///
    /// # Errors
    ///
    /// [`Unwritable`](FlashError::Unwritable) or [`Exhausted`](FlashError::Exhausted).
    pub fn prepare(&mut self) -> impl Future<Output = Result<(), FlashError>> {
        self.run(None)
    }

    /// Whether a checkpoint that is started now needs no erase, unless a write fails.
    pub fn is_prepared(&self) -> bool {
        self.writer.is_prepared()
    }

    /// How many times since this boot a block has failed and been passed over. It is an early sign of wear.
    pub fn failures(&self) -> u32 {
        self.writer.failures()
    }

    async fn run(&mut self, checkpoint: Option<&[u8]>) -> Result<(), FlashError> {
        // An earlier future may have been dropped in the middle of a request.
        self.writer.abandon();
        while let Next::Perform(request) = self.writer.next(checkpoint, self.chunk.all())? {
            let has_failed = match &request {
                Request::Read(span) => self.flash.read(span.start, self.chunk.part(span)).await.is_err(),
                Request::Write(span) => self.flash.write(span.start, self.chunk.part(span)).await.is_err(),
                Request::Erase(span) => self.flash.erase(span.start, span.end).await.is_err(),
            };
            if has_failed {
                self.writer.fail();
            }
            if !matches!(request, Request::Read(_)) {
                yield_now().await;
            }
        }
        Ok(())
    }
}

/// Lets the executor's other tasks run once.
fn yield_now() -> impl Future<Output = ()> {
    let mut has_yielded = false;
    poll_fn(move |context| {
        if mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
}
