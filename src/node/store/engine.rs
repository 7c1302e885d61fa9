//! Opening redb, and turning its failures into a store's.

use std::format;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::string::String;

use redb::{CompactionMode, Database, ReadTransaction, ReadableDatabase, StorageBackend, WriteTransaction};

use super::StoreError;

/// The file is read once, and a history in order, so the cache need hold little more than the end of the journal.
const CACHE_BYTES: usize = 4 << 20;

/// An open database, which a store shares with those who read its history.
pub(super) struct Connection(
    /// It is `None` only while this is dropped.
    Option<Database>,
);

impl Connection {
    pub(super) fn new(storage: impl StorageBackend) -> Result<Self, StoreError> {
        contained(|| connect(storage)).map(|database| Self(Some(database)))
    }

    pub(super) fn begin_read(&self) -> Result<ReadTransaction, redb::Error> {
        Ok(self.0.as_ref().ok_or(redb::Error::DatabaseClosed)?.begin_read()?)
    }

    pub(super) fn begin_write(&self) -> Result<WriteTransaction, redb::Error> {
        Ok(self.0.as_ref().ok_or(redb::Error::DatabaseClosed)?.begin_write()?)
    }

    /// Moves pages to the start of the file, in commits of two phases, so a crash loses nothing.
    pub(super) fn compact(&mut self) -> Result<(), StoreError> {
        let Some(database) = &mut self.0 else { return Ok(()) };
        contained(|| Ok(database.compact(CompactionMode::default()).map(drop)?))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // Each commit is on disk already, so a failure to close loses nothing.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.0.take())));
    }
}

/// Opens a database, and checks every page of its last commit before trusting any.
pub(super) fn connect(storage: impl StorageBackend) -> Result<Database, redb::Error> {
    Ok(Database::builder()
        .set_cache_size(CACHE_BYTES)
        .set_check_integrity_on_open(true)
        .create_with_backend(storage)?)
}

/// Runs calls to redb, which may panic on a damaged file.
pub(super) fn contained<R>(run: impl FnOnce() -> Result<R, redb::Error>) -> Result<R, StoreError> {
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(redb::Error::DatabaseAlreadyOpen | redb::Error::LockProtocolMismatch)) => Err(StoreError::Locked),
        Ok(Err(redb::Error::Io(error))) => match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::InvalidData => Err(StoreError::damaged(error)),
            _ => Err(error.into()),
        },
        Ok(Err(error @ (redb::Error::PreviousIo | redb::Error::Backend(_)))) => {
            Err(std::io::Error::other(error).into())
        }
        Ok(Err(error)) => Err(StoreError::damaged(error)),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(StoreError::Damaged(format!("redb panicked: {}", text.unwrap_or("no message"))))
        }
    }
}
