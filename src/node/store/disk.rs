//! The tables of the file. Nothing else calls redb, except to find the [newest](super::newest) commit.

use std::format;
use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::string::String;
use std::vec::Vec;

use redb::{Database, ReadableDatabase, ReadableTable, StorageBackend, TableDefinition, WriteTransaction};

use super::{StoreError, newest};
use crate::wire::envelope;

/// The latest format. A file has the earliest that can hold its checkpoint, so an earlier release may still open it.
const FORMAT: u32 = 2;

/// The longest part of a checkpoint, well within redb's limit on a value. Unit tests reach several parts with few bytes.
const PART_BYTES: usize = if cfg!(test) { 200 } else { crate::wire::MAX_FRAME };

/// Under `format`, the format's number. Under `checkpoint`, and then `checkpoint 1` and so on, a save of the node.
const HEAD: TableDefinition<&str, &[u8]> = TableDefinition::new("causeproof");

/// Each commit since the checkpoint, numbered from 0.
const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");

/// The file is read only once, so the cache need hold little more than the end of the journal.
const CACHE_BYTES: usize = 4 << 20;

/// An open file, or the error that closed it.
pub(crate) struct Disk(Result<Database, StoreError>);

/// What a file holds.
pub(crate) struct Contents {
    pub(crate) checkpoint: Vec<u8>,
    pub(super) journal: Vec<Vec<u8>>,
}

impl Disk {
    /// Makes a store of empty storage.
    pub(crate) fn create(storage: impl StorageBackend, checkpoint: &[u8]) -> Result<Self, StoreError> {
        let mut disk = Self(Ok(contained(|| connect(storage))?));
        disk.replace(checkpoint).map(|()| disk)
    }

    pub(crate) fn open(storage: impl StorageBackend) -> Result<(Self, Contents), StoreError> {
        newest::select(&storage)?;
        let disk = Self(Ok(contained(|| connect(storage))?));
        let contents = read(disk.0.as_ref().map_err(Clone::clone)?)?;
        Ok((disk, contents))
    }

    /// Adds a row to the journal.
    pub(super) fn append(&mut self, number: u64, row: &[u8]) -> Result<(), StoreError> {
        self.commit(|transaction| Ok(transaction.open_table(JOURNAL)?.insert(number, row).map(drop)?))
    }

    /// Replaces the checkpoint, and empties the journal.
    pub(crate) fn replace(&mut self, checkpoint: &[u8]) -> Result<(), StoreError> {
        self.commit(|transaction| {
            let format = if checkpoint.len() > PART_BYTES || envelope::is_raised(checkpoint) { FORMAT } else { 1 };
            let mut head = transaction.open_table(HEAD)?;
            head.insert("format", format.to_be_bytes().as_slice())?;
            let mut parts = checkpoint.chunks(PART_BYTES);
            for key in part_keys() {
                match parts.next() {
                    Some(part) => drop(head.insert(key.as_str(), part)?),
                    None if head.remove(key.as_str())?.is_some() => {}
                    None => break,
                }
            }
            transaction.delete_table(JOURNAL)?;
            Ok(transaction.open_table(JOURNAL).map(drop)?)
        })
    }

    /// The error that closed the file, if one has.
    pub(crate) fn check(&self) -> Result<(), StoreError> {
        self.0.as_ref().map(drop).map_err(Clone::clone)
    }

    /// Closes the file, if it is open, for this reason.
    pub(super) fn close(&mut self, cause: StoreError) {
        if self.0.is_ok() {
            let database = core::mem::replace(&mut self.0, Err(cause));
            // Each commit is on disk already, so a failure to close loses nothing.
            let _ = catch_unwind(AssertUnwindSafe(|| drop(database)));
        }
    }

    fn commit(&mut self, write: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>) -> Result<(), StoreError> {
        let database = self.0.as_ref().map_err(Clone::clone)?;
        let committed = contained(|| {
            let mut transaction = database.begin_write()?;
            // With one phase, redb takes a damaged last commit for an unfinished one, and opens the one before.
            transaction.set_two_phase_commit(true);
            write(&transaction)?;
            Ok(transaction.commit()?)
        });
        committed.inspect_err(|error| self.close(error.clone()))
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        self.close(StoreError::NotFound);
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

fn part_keys() -> impl Iterator<Item = String> {
    (0_usize..).map(|part| if part == 0 { "checkpoint".into() } else { format!("checkpoint {part}") })
}

fn read(database: &Database) -> Result<Contents, StoreError> {
    let head = |key: &str| {
        contained(|| match database.begin_read()?.open_table(HEAD) {
            Err(redb::TableError::Storage(error)) => Err(error.into()),
            Err(_) => Ok(None),
            Ok(head) => Ok(head.get(key)?.map(|value| value.value().to_vec())),
        })
    };
    match head("format")?.and_then(|format| format.try_into().ok()).map(u32::from_be_bytes) {
        Some(1..=FORMAT) => {}
        Some(format) if format > FORMAT => return Err(StoreError::NewerFormat(format)),
        _ => return Err(StoreError::NotAStore),
    }
    let mut parts = part_keys().map_while(|key| head(&key).transpose());
    let mut checkpoint = parts.next().ok_or(StoreError::damaged("it has no checkpoint"))??;
    parts.try_for_each(|part| part.map(|part| checkpoint.extend(part)))?;
    let journal = contained(|| {
        let journal = database.begin_read()?.open_table(JOURNAL)?;
        journal.iter()?.map(|row| Ok(row?.1.value().to_vec())).collect()
    })?;
    Ok(Contents { checkpoint, journal })
}
