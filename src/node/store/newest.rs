//! Makes sure that redb opens the newest commit that is whole.
//!
//! redb's header has two slots, for the last two commits, and one bit that says which is current. No checksum covers
//! that bit. If it flips after a crash, redb opens the commit before the last without a word, and the node would write
//! a second message under the last one's id. Such a file looks just like one whose writer died between the two phases
//! of a commit. In both, it is right to go on from the newer slot if all its pages are there.
//!
//! That they can be read does not show that the disk has them. When a sync fails, Linux keeps its pages in the cache
//! but marks them clean, so no later sync writes them. They are therefore written again before their commit is made
//! current.

use std::ops::Bound::Unbounded;
use std::sync::Arc;
use std::vec;

use redb::backends::InMemoryBackend;
use redb::{BackendError, StorageBackend};

use super::StoreError;
use super::engine::{connect, contained};
use super::overlay::Overlay;

// The header of redb's file format 3.
const REDB_FORMAT: u8 = 3;
const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";
const FLAGS: usize = 9;
const CURRENT_SLOT: u8 = 1;
const SLOTS: [usize; 2] = [64, 192];
const COMMIT_NUMBER: usize = 104;
const HEADER: usize = 320;

/// The most bytes in one read or write.
const CHUNK: usize = 1 << 20;

/// What [`select`] found.
pub(super) struct Selection {
    pub(super) file_len: u64,
    /// Whether it made a commit current that was not.
    pub(super) has_switched: bool,
}

/// Refuses storage that redb did not write, and points the header of any other at its newest whole commit.
pub(super) fn select<S: StorageBackend>(storage: S) -> Result<(S, Selection), StoreError> {
    let storage = Arc::new(storage);
    let selection = select_shared(&storage)?;
    // Each trial has ended, so nothing else holds the storage.
    Ok((Arc::into_inner(storage).ok_or(StoreError::Locked)?, selection))
}

fn select_shared(storage: &Arc<impl StorageBackend>) -> Result<Selection, StoreError> {
    match storage.try_lock_range(Unbounded, Unbounded) {
        Ok(false) => Err(StoreError::Locked),
        Err(BackendError::Unsupported) => select_locked(storage),
        locked => {
            checked(locked)?;
            let selected = select_locked(storage);
            let unlocked = checked(storage.unlock_range(Unbounded, Unbounded));
            selected.and_then(|selection| unlocked.map(|()| selection))
        }
    }
}

fn select_locked(storage: &Arc<impl StorageBackend>) -> Result<Selection, StoreError> {
    let len = checked(storage.len())?;
    let mut header = [0; HEADER];
    if len >= HEADER as u64 {
        checked(storage.read(0, &mut header))?;
    }
    if !header.starts_with(MAGIC) {
        return Err(StoreError::NotAStore);
    }
    // Each slot starts with its format. Damage would not raise both.
    let format = header[SLOTS[0]].min(header[SLOTS[1]]);
    if format > REDB_FORMAT {
        return Err(StoreError::NewerFormat(format.into()));
    }
    let number = |flags: u8| {
        let slot = SLOTS[usize::from(flags & CURRENT_SLOT)];
        header[slot + COMMIT_NUMBER..].first_chunk().copied().map(u64::from_le_bytes)
    };
    let flags = header[FLAGS];
    let is_other_newer = number(flags ^ CURRENT_SLOT) > number(flags);
    let has_switched = is_other_newer && switch_if_whole(storage, len, flags)?;
    Ok(Selection { file_len: len, has_switched })
}

/// Makes the other slot current if its commit is whole, and returns whether it did.
fn switch_if_whole(storage: &Arc<impl StorageBackend>, len: u64, flags: u8) -> Result<bool, StoreError> {
    let switched = flags ^ CURRENT_SLOT;
    // The current slot may only seem older because its number is damaged.
    try_to_open(storage, len, flags)??;
    if try_to_open(storage, len, switched)?.is_err() {
        return Ok(false);
    }
    // Only what is there is written, so a crash in between changes nothing.
    copy(&**storage, &**storage, len)?;
    checked(storage.sync_data())?;
    // The cache may have dropped a page before it was written. Only now does a read show what the disk has.
    if try_to_open(storage, len, switched)?.is_err() {
        return Ok(false);
    }
    checked(storage.write(FLAGS as u64, &[switched]))?;
    checked(storage.sync_data())?;
    Ok(true)
}

/// Gives the outcome of opening the file with these flags in its header, and changes no byte. It fails if the file
/// cannot be read, since that says nothing of the commit.
fn try_to_open(storage: &Arc<impl StorageBackend>, len: u64, flags: u8) -> Result<Result<(), StoreError>, StoreError> {
    let overlay = Overlay::new(storage.clone(), len);
    let outcome = checked(overlay.write(FLAGS as u64, &[flags]));
    let outcome = outcome.and_then(|()| contained(|| connect(overlay.clone()).map(drop)));
    checked(overlay.check()).map(|()| outcome)
}

/// A copy of the first `len` bytes of some storage.
pub(super) fn in_memory(storage: &impl StorageBackend, len: u64) -> Result<InMemoryBackend, StoreError> {
    let memory = InMemoryBackend::new();
    checked(memory.set_len(len))?;
    copy(storage, &memory, len).map(|()| memory)
}

fn copy(from: &impl StorageBackend, to: &impl StorageBackend, len: u64) -> Result<(), StoreError> {
    let mut buffer = vec![0; CHUNK];
    for offset in (0..len).step_by(CHUNK) {
        let chunk = &mut buffer[..(len - offset).min(CHUNK as u64) as usize];
        checked(from.read(offset, chunk))?;
        checked(to.write(offset, chunk))?;
    }
    Ok(())
}

fn checked<R>(result: Result<R, BackendError>) -> Result<R, StoreError> {
    contained(|| Ok(result.map_err(redb::StorageError::from)?))
}
