//! Opening redb, and turning its failures into a store's.

use std::format;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::string::String;

use redb::{Database, StorageBackend};

use super::StoreError;

/// The file is read only once, so the cache need hold little more than the end of the journal.
const CACHE_BYTES: usize = 4 << 20;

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
