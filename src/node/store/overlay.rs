//! Storage that redb can open and repair on trial, with no change to the file and no copy of it in memory.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;
use std::{fmt, io, vec};

use redb::{BackendError, StorageBackend};

/// What is written is held in blocks of this length.
const BLOCK: u64 = 4096;

/// Reads a file, and keeps in memory whatever is written to it. Its clones share all that.
pub(super) struct Overlay<S>(Arc<S>, Arc<Mutex<Changes>>);

struct Changes {
    len: u64,
    /// How many of the file's bytes have not been cut off.
    file_len: u64,
    /// The blocks that have been written to, by number. Each is zero beyond `len`.
    blocks: BTreeMap<u64, Vec<u8>>,
    /// Why the file could not be read, if it once could not.
    failure: Option<BackendError>,
}

impl<S: StorageBackend> Overlay<S> {
    pub(super) fn new(file: Arc<S>, len: u64) -> Self {
        Self(file, Arc::new(Mutex::new(Changes { len, file_len: len, blocks: BTreeMap::new(), failure: None })))
    }

    /// Gives the cause if a read of the file has failed, whatever redb made of that.
    pub(super) fn check(&self) -> Result<(), BackendError> {
        self.changes().failure.take().map_or(Ok(()), Err)
    }

    fn changes(&self) -> MutexGuard<'_, Changes> {
        self.1.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Changes {
    /// The block of this number as it now is.
    fn block(&mut self, number: u64, file: &impl StorageBackend) -> Result<Vec<u8>, BackendError> {
        if let Some(block) = self.blocks.get(&number) {
            return Ok(block.clone());
        }
        let mut block = vec![0; BLOCK as usize];
        let held = self.file_len.saturating_sub(number * BLOCK).min(BLOCK) as usize;
        if held > 0
            && let Err(failure) = file.read(number * BLOCK, &mut block[..held])
        {
            self.failure = Some(failure);
            return Err(BackendError::Io(io::ErrorKind::Other.into()));
        }
        Ok(block)
    }

    /// Splits `len` bytes from `offset` by block: its number, the place in the block, and how many are there.
    fn parts(&self, offset: u64, len: usize) -> Result<Vec<(u64, usize, usize)>, BackendError> {
        let end = offset.checked_add(len as u64).filter(|end| *end <= self.len);
        let end = end.ok_or(BackendError::Io(io::ErrorKind::UnexpectedEof.into()))?;
        let part = |number: u64| {
            let start = offset.max(number * BLOCK);
            (number, (start % BLOCK) as usize, (end.min((number + 1) * BLOCK) - start) as usize)
        };
        Ok((offset / BLOCK..end.div_ceil(BLOCK)).map(part).collect())
    }
}

impl<S: StorageBackend> StorageBackend for Overlay<S> {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.changes().len)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let mut changes = self.changes();
        let mut done = 0;
        for (number, at, len) in changes.parts(offset, out.len())? {
            out[done..done + len].copy_from_slice(&changes.block(number, &*self.0)?[at..at + len]);
            done += len;
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        let mut changes = self.changes();
        changes.len = len;
        changes.file_len = changes.file_len.min(len);
        changes.blocks.retain(|number, _| number * BLOCK < len);
        if let Some(last) = changes.blocks.get_mut(&(len / BLOCK)) {
            last[(len % BLOCK) as usize..].fill(0);
        }
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut changes = self.changes();
        let mut done = 0;
        for (number, at, len) in changes.parts(offset, data.len())? {
            let mut block = changes.block(number, &*self.0)?;
            block[at..at + len].copy_from_slice(&data[done..done + len]);
            changes.blocks.insert(number, block);
            done += len;
        }
        Ok(())
    }
}

impl<S> Clone for Overlay<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1.clone())
    }
}

impl<S> fmt::Debug for Overlay<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Overlay")
    }
}
