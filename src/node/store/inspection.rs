//! Reading a store's file without changing it.

use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::{fmt, format};

use redb::backends::FileBackend;

use super::{History, Store, StoreError, file, newest};
use crate::clock::{DocumentId, Group, Open};
use crate::crdt::Crdt;
use crate::node::Node;
use crate::node::print::page;
use crate::wire::Portable;

/// How often a file that changes while it is copied is read again.
const ATTEMPTS: usize = 8;

/// The node in a store's file, to read. It cannot write a message, so it makes no fork.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::node::store::{Inspection, Store};
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("stock.redb");
/// let stock = DocumentId::named("stock");
/// let mut store = Store::create(&path, Node::<Counter>::create(stock, Identity::random(), &[]))?;
/// let _frame = store.update(CounterOp::Add(10))?;
///
/// // An operator's tool reads the file while the store has it open.
/// let inspection = Inspection::<Counter>::open(&path, stock)?;
/// assert_eq!(inspection.node().read(), 10);
/// assert!(inspection.to_string().contains("read: 10"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Inspection<T: Crdt, G: Group = Open> {
    node: Node<T, G>,
    /// A history is only ever read, so a panic leaves it as it was.
    history: AssertUnwindSafe<Option<History<T, G>>>,
}

impl<T: Portable, G: Group> Inspection<T, G> {
    /// Reads a copy of the file in memory, and checks all of it. It needs no right to write, takes no lock and changes no
    /// byte. If a store has the file open, this shows one of its recent commits.
    ///
    /// # Errors
    ///
    /// - [`NotFound`](StoreError::NotFound) if there is no file, and [`Io`](StoreError::Io) if the file cannot be read.
    /// - [`Locked`](StoreError::Locked) if the file keeps changing faster than it can be copied.
    /// - [`Mismatch`](StoreError::Mismatch) if the file holds another data type, group or document, and
    ///   [`NewerFormat`](StoreError::NewerFormat) if a later release wrote it.
    /// - [`Damaged`](StoreError::Damaged) or [`NotAStore`](StoreError::NotAStore) if the file fails its checks.
    pub fn open(path: impl AsRef<Path>, document: DocumentId) -> Result<Self, StoreError> {
        for _ in 0..ATTEMPTS {
            let file = file::open_to_read(path.as_ref())?;
            let before = file.metadata()?;
            let copy = newest::in_memory(&FileBackend::new(file), before.len());
            let after = path.as_ref().metadata()?;
            match copy.and_then(|copy| Store::<T, G>::open_in(copy, document)) {
                Err(_) if (before.len(), before.modified().ok()) != (after.len(), after.modified().ok()) => {}
                opened => return opened.and_then(Self::of),
            }
        }
        Err(StoreError::Locked)
    }

    /// The node that the file holds.
    pub fn node(&self) -> &Node<T, G> {
        &self.node
    }

    /// The history that the file holds.
    ///
    /// # Errors
    ///
    /// [`NoHistory`](StoreError::NoHistory) if its store [keeps](Store::keep_history) none.
    pub fn history(&self) -> Result<History<T, G>, StoreError> {
        self.history.0.clone().ok_or(StoreError::NoHistory)
    }

    fn of(store: Store<T, G>) -> Result<Self, StoreError> {
        let history = match store.history() {
            Err(StoreError::NoHistory) => None,
            history => Some(history?),
        };
        Ok(Self { node: store.node, history: AssertUnwindSafe(history) })
    }
}

/// Describes the file for an operator: its members, what it has applied, and its read. The text may change from release
/// to release.
impl<T: Portable, G: Group> fmt::Display for Inspection<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let node = &self.node;
        let mut lines = node.lines();
        lines.push(format!("log: {} messages, of {} bytes", node.log_len(), node.log_bytes()));
        lines.push(format!("history: {}", if self.history.is_some() { "kept" } else { "not kept" }));
        f.write_str(&page(&format!("A store of document {}", node.replica().document()), &lines))
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Inspection<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Inspection").field(&self.node).finish()
    }
}
