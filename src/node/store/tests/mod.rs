//! The store on a simulated disk. These are unit tests because redb's storage trait is not in the public API.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

mod bit_flips;
mod history;
mod layout;
mod power_cuts;
mod restore;

use std::sync::{Arc, Mutex, MutexGuard};
use std::vec::Vec;
use std::{fmt, io};

use redb::{BackendError, StorageBackend};

use super::Store;
use crate::clock::{DocumentId, ReplicaId, Tag};
use crate::node::Node;
use crate::replica::Identity;
use crate::types::Counter;

const DOCUMENT: DocumentId = DocumentId::named("tally");
const SECTOR: usize = 512;

/// A disk that keeps only what was synced, and that can fail or fill up.
#[derive(Clone, Default)]
struct Drive(Arc<Mutex<Platter>>);

#[derive(Default)]
struct Platter {
    /// What reads see.
    cached: Vec<u8>,
    durable: Vec<u8>,
    /// The offset and content of each sector's write since the last sync.
    unsynced: Vec<(usize, Vec<u8>)>,
    /// Whether a sync that fails drops its writes. Otherwise they stay in `unsynced`.
    drops_failed_writes: bool,
    /// How many more writes, resizes and syncs succeed, and how the rest fail.
    fuse: Option<(u64, io::ErrorKind)>,
    /// How many more reads succeed before a single one fails.
    reads_before_failure: Option<u64>,
}

struct Dice(Tag);

impl Platter {
    /// On Linux, what a failed sync was to write stays in the cache, marked clean, so no later sync writes it.
    fn fail_sync(&mut self) {
        if self.drops_failed_writes {
            self.unsynced.clear();
        }
    }
}

/// Writes a sector, unless the file has been cut short of it since.
fn put(image: &mut [u8], offset: usize, sector: &[u8]) {
    if let Some(target) = image.get_mut(offset..offset + sector.len()) {
        target.copy_from_slice(sector);
    }
}

impl Drive {
    fn holding(image: Vec<u8>) -> Self {
        Self(Arc::new(Mutex::new(Platter { cached: image.clone(), durable: image, ..Platter::default() })))
    }

    fn platter(&self) -> MutexGuard<'_, Platter> {
        self.0.lock().unwrap()
    }

    fn fail_after(&self, steps: u64, kind: io::ErrorKind) {
        self.platter().fuse = Some((steps, kind));
    }

    /// What is left after a power cut: all that was synced, and none, some or all of the sectors written since.
    fn cut(&self, dice: &mut Dice) -> Vec<u8> {
        let platter = self.platter();
        let share = dice.below(5);
        let mut image = platter.durable.clone();
        if dice.below(2) == 0 {
            image.resize(platter.cached.len(), 0);
        }
        for (offset, sector) in &platter.unsynced {
            if dice.below(4) < share {
                put(&mut image, *offset, sector);
            }
        }
        image
    }

    fn step(&self) -> Result<MutexGuard<'_, Platter>, BackendError> {
        let mut platter = self.platter();
        match &mut platter.fuse {
            Some((0, kind)) => return Err(BackendError::Io((*kind).into())),
            Some((steps, _)) => *steps -= 1,
            None => {}
        }
        Ok(platter)
    }
}

impl StorageBackend for Drive {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.platter().cached.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let mut platter = self.platter();
        if let Some(reads) = platter.reads_before_failure {
            platter.reads_before_failure = reads.checked_sub(1);
            if reads == 0 {
                return Err(BackendError::Io(io::ErrorKind::Other.into()));
            }
        }
        let held = platter.cached.get(offset as usize..offset as usize + out.len());
        held.map(|held| out.copy_from_slice(held)).ok_or(BackendError::Io(io::ErrorKind::UnexpectedEof.into()))
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        let mut platter = self.step()?;
        let len = len as usize;
        let zeros = std::vec![0; len.saturating_sub(platter.cached.len())];
        platter.cached.truncate(len);
        platter.cached.extend_from_slice(&zeros);
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let mut platter = self.step().inspect_err(|_| self.platter().fail_sync())?;
        let len = platter.cached.len();
        platter.durable.resize(len, 0);
        for (offset, sector) in core::mem::take(&mut platter.unsynced) {
            put(&mut platter.durable, offset, &sector);
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut platter = self.step()?;
        let offset = offset as usize;
        platter.cached[offset..offset + data.len()].copy_from_slice(data);
        platter.unsynced.extend((offset..).step_by(SECTOR).zip(data.chunks(SECTOR).map(<[u8]>::to_vec)));
        Ok(())
    }
}

impl fmt::Debug for Drive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Drive")
    }
}

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.with_number(1);
        self.0.get() % bound
    }
}

fn founder(id: u64, others: &[u64]) -> Node<Counter> {
    let others: Vec<_> = others.iter().copied().map(ReplicaId::new).collect();
    Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)), &others)
}

fn open(drive: &Drive) -> Result<Store<Counter>, super::StoreError> {
    Store::open_in(drive.clone(), DOCUMENT)
}
