//! Checkpoints, and their store in NOR flash.

use std::fmt::Debug;
use std::hash::Hash;

use causeproof::crdt::UpdateError;
use causeproof::replica::Latest;
use causeproof::schedule::flash::{AsyncCheckpoints, Boot, Checkpoints, FlashError, Found, Progress};
use causeproof::schedule::{CheckpointId, Driver, DriverError, Life, Outbox, Schedule, Volatile, WaitReason};
use causeproof::types::{Counter, GrowOnlyCounter};
use causeproof::upgrade::Draft;
use static_assertions::assert_impl_all;

use crate::variants;

assert_impl_all!(FlashError: std::error::Error, Copy, Eq, Hash, Send, Sync);
assert_impl_all!(Progress: Debug, Copy, Eq, Hash, Send, Sync);
assert_impl_all!(Found<'static>: Debug, Copy, Eq, Send, Sync);
assert_impl_all!(Boot<'static>: Debug, Copy, Eq, Send, Sync);
assert_impl_all!(Checkpoints<(), 64>: Debug, Send, Sync, Unpin);
assert_impl_all!(AsyncCheckpoints<(), 64>: Debug, Send, Sync, Unpin);

assert_impl_all!(CheckpointId: Debug, Copy, Ord, Hash, Send, Sync, serde::Serialize, serde::de::DeserializeOwned);

#[expect(dead_code, reason = "it need only compile")]
fn driver<S: Schedule, R>(driver: &mut Driver<Counter, S, R, Volatile, 512>, bytes: &[u8]) -> Result<(), DriverError> {
    let migrate = |_: &GrowOnlyCounter, _: &mut Draft<Counter>| Ok::<(), UpdateError>(());
    let ((), ()) = (driver.load_checkpoint(bytes, Latest::vouch())?, driver.load_other_checkpoint(bytes)?);
    let ((), (), ()) =
        (driver.migrate_checkpoint(bytes, migrate)?, driver.request_checkpoint(), driver.note_stored(bytes)?);
    let ids: [Option<CheckpointId>; 2] = [driver.durable_checkpoint(), driver.started_from()];
    let _: Option<(u32, u64)> = ids[0].map(|id| (id.generation(), id.round()));
    let _: (bool, Life) = (driver.needs_cold_start(), Life::of_boot(bytes, 1_u32));
    let _: usize = Driver::<Counter, S, R>::MAX_CHECKPOINT_BYTES;
    let _: [usize; 2] = [Driver::<Counter, S, R>::MAX_FRAME_BYTES, Driver::<Counter, S, R>::TRANSFER_BYTES];
    let _ = (DriverError::NotGiven, WaitReason::ColdStart);
    Ok(())
}

#[expect(dead_code, reason = "it need only compile")]
fn outbox<'b, S: Schedule>(
    outbox: &mut Outbox<'_, Counter, S>,
    buffer: &'b mut [u8],
) -> Result<Option<&'b [u8]>, DriverError> {
    outbox.checkpoint(buffer)
}

#[expect(dead_code, reason = "it need only compile")]
fn blocking<F: embedded_storage::nor_flash::NorFlash>(flash: F, buffer: &mut [u8]) -> Result<(), FlashError> {
    let (mut checkpoints, boot): (Checkpoints<F, 64>, Boot<'_>) = Checkpoints::open(flash, 0_u32..0x1_0000, buffer)?;
    let _: u32 = boot.count;
    let bytes: &[u8] = match boot.found {
        Found::Newest(bytes) | Found::Older(bytes) => bytes,
        Found::Nothing | Found::Lost => &[],
    };
    let ((), ()) = (checkpoints.store(bytes)?, checkpoints.prepare()?);
    let (Progress::Working | Progress::Stored | Progress::Idle) = checkpoints.step(Some(bytes))?;
    let _: (bool, u32) = (checkpoints.is_prepared(), checkpoints.failures());
    Ok(())
}

#[expect(dead_code, reason = "it need only compile")]
async fn asynchronous<F: embedded_storage_async::nor_flash::NorFlash>(flash: F) -> Result<(), FlashError> {
    let mut buffer = [0_u8; 1024];
    let (mut checkpoints, _): (AsyncCheckpoints<F, 64>, Boot<'_>) =
        AsyncCheckpoints::open(flash, 0_u32..0x1_0000, &mut buffer).await?;
    let ((), ()) = (checkpoints.store(&buffer).await?, checkpoints.prepare().await?);
    let _: (bool, u32) = (checkpoints.is_prepared(), checkpoints.failures());
    Ok(())
}

#[test]
fn the_errors_of_flash_keep_their_variants() {
    variants!(FlashError {
        BadRange, RangeTooSmall, OtherLayout, TooLong, Unreadable(0_u32), Unwritable, Changed, Exhausted
    });
}
