//! Makes sure that redb opens the newest commit that is whole.
//!
//! redb's header has two slots, for the last two commits, and one bit that says which is current. No checksum covers
//! that bit. If it flips after a crash, redb opens the commit before the last without a word, and the node would write
//! a second message under the last one's id. Such a file looks just like one whose writer died between the two phases
//! of a commit. In both, it is right to go on from the newer slot if all its pages are there.

use std::ops::Bound::Unbounded;
use std::vec;

use redb::backends::InMemoryBackend;
use redb::{BackendError, StorageBackend};

use super::StoreError;
use super::engine::{connect, contained};

// The header of redb's file format 3.
const REDB_FORMAT: u8 = 3;
const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";
const FLAGS: usize = 9;
const CURRENT_SLOT: u8 = 1;
const SLOTS: [usize; 2] = [64, 192];
const COMMIT_NUMBER: usize = 104;
const HEADER: usize = 320;

/// Refuses storage that redb did not write, and points the header of any other at its newest whole commit. Returns
/// its length.
pub(super) fn select(storage: &impl StorageBackend) -> Result<u64, StoreError> {
    match storage.try_lock_range(Unbounded, Unbounded) {
        Ok(false) => Err(StoreError::Locked),
        Err(BackendError::Unsupported) => select_locked(storage),
        locked => {
            checked(locked)?;
            let (selected, unlocked) = (select_locked(storage), checked(storage.unlock_range(Unbounded, Unbounded)));
            selected.and_then(|len| unlocked.map(|()| len))
        }
    }
}

fn select_locked(storage: &impl StorageBackend) -> Result<u64, StoreError> {
    let (len, mut header) = (checked(storage.len())?, [0; HEADER]);
    if len >= HEADER as u64 {
        checked(storage.read(0, &mut header))?;
    }
    if !header.starts_with(MAGIC) {
        return Err(StoreError::NotAStore);
    }
    // Each slot starts with its format. Damage would not raise both.
    if let Some(later) = SLOTS.map(|slot| header[slot]).into_iter().min().filter(|least| *least > REDB_FORMAT) {
        return Err(StoreError::NewerFormat(later.into()));
    }
    let number = |flags: u8| {
        let slot = SLOTS[usize::from(flags & CURRENT_SLOT)];
        header[slot + COMMIT_NUMBER..].first_chunk().copied().map(u64::from_le_bytes)
    };
    let (flags, switched) = (header[FLAGS], header[FLAGS] ^ CURRENT_SLOT);
    if number(switched) > number(flags) {
        // The current slot may only seem older because its number is damaged.
        try_copy(storage, len, flags)??;
        if try_copy(storage, len, switched)?.is_ok() {
            // The newer commit may so far be only in the operating system's cache.
            checked(storage.sync_data())?;
            checked(storage.write(FLAGS as u64, &[switched]))?;
            checked(storage.sync_data())?;
        }
    }
    Ok(len)
}

/// Whether a copy in memory opens with these flags. The outer error is a failure to make the copy.
fn try_copy(storage: &impl StorageBackend, len: u64, flags: u8) -> Result<Result<(), StoreError>, StoreError> {
    let copy = in_memory(storage, len)?;
    checked(copy.write(FLAGS as u64, &[flags]))?;
    Ok(contained(|| connect(copy).map(drop)))
}

pub(super) fn in_memory(storage: &impl StorageBackend, len: u64) -> Result<InMemoryBackend, StoreError> {
    const STEP: usize = 1 << 20;
    let (copy, mut buffer) = (InMemoryBackend::new(), vec![0; STEP]);
    checked(copy.set_len(len))?;
    for offset in (0..len).step_by(STEP) {
        let part = &mut buffer[..(len - offset).min(STEP as u64) as usize];
        checked(storage.read(offset, part).and_then(|()| copy.write(offset, part)))?;
    }
    Ok(copy)
}

fn checked<R>(result: Result<R, BackendError>) -> Result<R, StoreError> {
    contained(|| Ok(result.map_err(redb::StorageError::from)?))
}
