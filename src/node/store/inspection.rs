//! Reading a store's file without changing it.

use std::fmt;
use std::path::Path;

use redb::backends::FileBackend;

use super::{Store, StoreError, file, newest};
use crate::clock::{DocumentId, Group, Open};
use crate::crdt::Crdt;
use crate::node::Node;
use crate::wire::Portable;

/// How often a file that changes while it is copied is read again.
const ATTEMPTS: usize = 8;

/// The node in a store's file, to read. It cannot write a message, so it makes no fork.
pub struct Inspection<T: Crdt, G: Group = Open>(Node<T, G>);

impl<T: Portable, G: Group> Inspection<T, G> {
    /// Reads a copy of the file in memory, and checks all of it. It needs no right to write, takes no lock and changes no
    /// byte. If a store has the file open, this shows one of its recent commits.
    ///
    /// # Errors
    ///
    /// Those of [`Store::open`], but for [`Locked`](StoreError::Locked), which it gives only if the file keeps changing
    /// faster than it can be copied.
    pub fn open(path: impl AsRef<Path>, document: DocumentId) -> Result<Self, StoreError> {
        for _ in 0..ATTEMPTS {
            let file = file::open_to_read(path.as_ref())?;
            let before = file.metadata()?;
            let copy = newest::in_memory(&FileBackend::new(file), before.len());
            let after = path.as_ref().metadata()?;
            match copy.and_then(|copy| Store::<T, G>::open_in(copy, document)) {
                Err(_) if (before.len(), before.modified().ok()) != (after.len(), after.modified().ok()) => {}
                opened => return opened.map(|store| Self(store.node)),
            }
        }
        Err(StoreError::Locked)
    }

    /// The node.
    pub fn node(&self) -> &Node<T, G> {
        &self.0
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Inspection<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Inspection").field(&self.0).finish()
    }
}
