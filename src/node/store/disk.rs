//! The tables of the file.

use std::format;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use redb::{ReadableTable, StorageBackend, TableDefinition, WriteTransaction};

use super::engine::{Connection, contained};
use super::history::{Additions, Extent, Tables};
use super::{StoreError, newest};
use crate::wire::envelope::Format;

/// The latest format. A file has the earliest that can hold its checkpoint, so an earlier release may still open it.
const FORMAT: u32 = Format::Three as u32;

/// The longest part of a checkpoint, well within redb's limit on a value. Unit tests reach several parts with few bytes.
const PART_BYTES: usize = if cfg!(test) { 200 } else { crate::wire::MAX_FRAME };

/// Under `format`, the format's number. Under `checkpoint`, and then `checkpoint 1` and so on, a save of the node.
const HEAD: TableDefinition<&str, &[u8]> = TableDefinition::new("causeproof");

/// Each commit since the checkpoint, numbered from 0.
const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");

/// A file is up to about so many times as long as what it holds.
const SLACK: u64 = 4;

/// A file is made shorter once it has held `SLACK` times what it does, and this much more.
const SPARE_BYTES: u64 = if cfg!(test) { 1 << 10 } else { 256 << 10 };

/// An open file, or the error that closed it.
pub(crate) struct Disk {
    database: Result<Arc<Connection>, StoreError>,
    /// About the most that it has held since it was last made shorter.
    peak: u64,
    /// It is `None` unless the file has a history.
    history: Option<Extent>,
}

/// What a file holds.
pub(crate) struct Contents {
    pub(crate) checkpoint: Vec<u8>,
    pub(super) journal: Vec<Vec<u8>>,
}

impl Disk {
    /// Makes a store of empty storage.
    pub(crate) fn create(storage: impl StorageBackend, checkpoint: &[u8]) -> Result<Self, StoreError> {
        let mut disk = Self { database: Ok(Arc::new(Connection::new(storage)?)), peak: 0, history: None };
        disk.replace(checkpoint).map(|()| disk)
    }

    pub(crate) fn open(storage: impl StorageBackend) -> Result<(Self, Contents), StoreError> {
        let (storage, selection) = newest::select(storage)?;
        let database = Arc::new(Connection::new(storage)?);
        let contents = read(&database)?;
        let history = Tables::open(&database)?.map(|tables| tables.extent()).transpose()?;
        let mut disk = Self { database: Ok(database), peak: selection.file_len / SLACK, history };
        if selection.has_switched {
            // The disk may have failed to write that commit's pages once, so later commits are built on others. A
            // history is not moved, since the disk may have no room for a second copy. Its pages were written again.
            disk.write_afresh(&contents.checkpoint, &contents.journal, None)?;
        }
        Ok((disk, contents))
    }

    /// Adds a row to the journal, and in the same commit adds to the history.
    pub(super) fn append(
        &mut self,
        number: u64,
        row: &[u8],
        history: Option<&Additions<'_>>,
    ) -> Result<(), StoreError> {
        self.commit(history, |transaction| Ok(transaction.open_table(JOURNAL)?.insert(number, row).map(drop)?))
    }

    /// Replaces the checkpoint, and empties the journal.
    pub(crate) fn replace(&mut self, checkpoint: &[u8]) -> Result<(), StoreError> {
        self.replace_and_add(checkpoint, None)
    }

    /// As `replace`, and in the same commit adds to the history, or starts one.
    pub(super) fn replace_and_add(
        &mut self,
        checkpoint: &[u8],
        history: Option<&Additions<'_>>,
    ) -> Result<(), StoreError> {
        self.write_afresh(checkpoint, &[], history)
    }

    /// How much the history holds, if the file has one.
    pub(super) fn history_extent(&self) -> Option<Extent> {
        self.history
    }

    /// The history as it is now, if the file has one.
    pub(super) fn history(&self) -> Result<Option<Tables>, StoreError> {
        Tables::open(self.database.as_ref().map_err(Clone::clone)?)
    }

    /// Notes that it has held so many bytes, and now holds `len`, besides any history. Gives the space back if that is much less.
    pub(super) fn shrink(&mut self, held: usize, len: usize) -> Result<(), StoreError> {
        let history = self.history.map_or(0, Extent::bytes);
        let len = len as u64 + history;
        self.peak = self.peak.max(held as u64 + history);
        // No page can move while a history is being read, so the next checkpoint tries again.
        if let Ok(database) = &mut self.database
            && let Some(database) = Arc::get_mut(database)
            && self.peak > SLACK * len + SPARE_BYTES
        {
            self.peak = len;
            database.compact().inspect_err(|error| self.close(error.clone()))?;
        }
        Ok(())
    }

    /// The error that closed the file, if one has.
    pub(crate) fn check(&self) -> Result<(), StoreError> {
        self.database.as_ref().map(drop).map_err(Clone::clone)
    }

    /// Closes the file, if it is open, for this reason.
    pub(super) fn close(&mut self, cause: StoreError) {
        if self.database.is_ok() {
            self.database = Err(cause);
        }
    }

    /// Replaces all that the file holds but its history, in one commit.
    fn write_afresh(
        &mut self,
        checkpoint: &[u8],
        rows: &[Vec<u8>],
        history: Option<&Additions<'_>>,
    ) -> Result<(), StoreError> {
        // An earlier release must refuse a file with a history, or it would apply messages and not keep them.
        let least = if self.history.is_some() || history.is_some() {
            Format::Three
        } else if checkpoint.len() > PART_BYTES {
            Format::Two
        } else {
            Format::One
        };
        self.commit(history, |transaction| {
            let format = Format::of(checkpoint, Format::Three).max(least) as u32;
            transaction.delete_table(HEAD)?;
            let mut head = transaction.open_table(HEAD)?;
            head.insert("format", format.to_be_bytes().as_slice())?;
            for (key, part) in part_keys().zip(checkpoint.chunks(PART_BYTES)) {
                head.insert(key.as_str(), part)?;
            }
            transaction.delete_table(JOURNAL)?;
            let mut journal = transaction.open_table(JOURNAL)?;
            for (number, row) in (0..).zip(rows) {
                journal.insert(number, row.as_slice())?;
            }
            Ok(())
        })
    }

    fn commit(
        &mut self,
        history: Option<&Additions<'_>>,
        write: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>,
    ) -> Result<(), StoreError> {
        let database = self.database.as_ref().map_err(Clone::clone)?;
        let committed = contained(|| {
            let mut transaction = database.begin_write()?;
            // With one phase, redb takes a damaged last commit for an unfinished one, and opens the one before.
            transaction.set_two_phase_commit(true);
            write(&transaction)?;
            if let Some(history) = history {
                history.write(&transaction)?;
            }
            Ok(transaction.commit()?)
        });
        committed.inspect_err(|error| self.close(error.clone()))?;
        self.history = history.map(Additions::extent).or(self.history);
        Ok(())
    }
}

fn part_keys() -> impl Iterator<Item = String> {
    (0_usize..).map(|part| if part == 0 { "checkpoint".into() } else { format!("checkpoint {part}") })
}

fn read(database: &Connection) -> Result<Contents, StoreError> {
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
    for part in parts {
        checkpoint.extend(part?);
    }
    let journal = contained(|| {
        let journal = database.begin_read()?.open_table(JOURNAL)?;
        journal.iter()?.map(|row| Ok(row?.1.value().to_vec())).collect()
    })?;
    Ok(Contents { checkpoint, journal })
}
