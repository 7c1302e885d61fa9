//! The store, and its calls in the run-time tier.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::vec::Vec;

use redb::StorageBackend;

use super::journal::Journal;
use super::{StoreError, file};
use crate::clock::{DocumentId, Group, Open, ReplicaId};
use crate::crdt::{Crdt, Observe};
use crate::node::{Limits, Node, NodeError, Receipt};
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;

/// A [`Node`] in a file. Each call that changes the node returns once the change is on disk.
///
/// Use it as you would the node, and read it through [`node`](Self::node). It compacts itself, as far as the members'
/// [acknowledgements](Self::acknowledge) allow. A message that only waits in the inbox is not stored.
///
/// The file holds the replica's id, so it may be moved but never copied: a copy or a restored backup that writes makes a
/// [fork](NodeError::Fork). A store that finds a fork [remembers](Node::forks) it in the file.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::node::store::{Store, StoreError};
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("stock.redb");
/// let stock = DocumentId::named("stock");
/// let start = || match Store::<Counter>::open(&path, stock) {
///     Err(StoreError::NotFound) => Store::create(&path, Node::create(stock, Identity::random(), &[])),
///     opened => opened,
/// };
///
/// let mut store = start()?;
/// let id = store.node().id();
/// let _frame = store.update(CounterOp::Add(10))?; // on disk, so it may be sent
/// drop(store);
///
/// // The next start finds the same replica.
/// let store = start()?;
/// assert_eq!((store.node().id(), store.node().read()), (id, 10));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Store<T: Crdt, G: Group = Open> {
    /// Between calls it is all in the file, but for its inbox, or else it is poisoned and so gives nothing to send.
    pub(super) node: Node<T, G>,
    pub(super) journal: Journal<G>,
}

impl<T: Portable, G: Group> Store<T, G> {
    /// Puts a node in a new file. A crash leaves either no file at `path`, or a whole one.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::{Store, StoreError}, replica::Identity};
    /// # use causeproof::types::Counter;
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("stock.redb");
    /// # let stock = DocumentId::named("stock");
    /// let node = || Node::<Counter>::create(stock, Identity::random(), &[]);
    /// let _store = Store::create(&path, node())?;
    ///
    /// // A file is never overwritten.
    /// assert!(matches!(Store::create(&path, node()), Err(StoreError::Exists)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Exists`](StoreError::Exists) if there is a file at `path`, [`Full`](StoreError::Full) or
    /// [`Io`](StoreError::Io) if the file cannot be written, and [`StoreError::Node`] if the node cannot be saved.
    pub fn create(path: impl AsRef<Path>, node: Node<T, G>) -> Result<Self, StoreError> {
        file::create(path.as_ref(), |storage| Self::create_in(storage, node))
    }

    /// Opens the node of `document` that is in a file, after checking the whole file. The node keeps the id that it
    /// had.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::{Store, StoreError}, replica::Identity};
    /// # use causeproof::types::{Counter, Text};
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("stock.redb");
    /// # let stock = DocumentId::named("stock");
    /// let store = Store::create(&path, Node::<Counter>::create(stock, Identity::random(), &[]))?;
    /// assert!(matches!(Store::<Counter>::open(&path, stock), Err(StoreError::Locked)));
    /// drop(store);
    ///
    /// assert!(matches!(Store::<Text>::open(&path, stock), Err(StoreError::Mismatch(_))));
    /// assert_eq!(Store::<Counter>::open(&path, stock)?.node().read(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`NotFound`](StoreError::NotFound) if there is no file, and [`Io`](StoreError::Io) if the file cannot be read.
    /// - [`Locked`](StoreError::Locked) if another store has the file open.
    /// - [`Mismatch`](StoreError::Mismatch) if the file holds another data type, group or document, and
    ///   [`NewerFormat`](StoreError::NewerFormat) if a later release wrote it.
    /// - [`Damaged`](StoreError::Damaged) or [`NotAStore`](StoreError::NotAStore) if the file fails its checks.
    pub fn open(path: impl AsRef<Path>, document: DocumentId) -> Result<Self, StoreError> {
        Self::open_in(file::open(path.as_ref())?, document)
    }

    /// The node: to read, and for its [`summary`](Node::summary) and [`snapshot`](Node::snapshot).
    ///
    /// Once an error has stopped the store, the node is poisoned, and its reads may show the call that failed.
    pub fn node(&self) -> &Node<T, G> {
        &self.node
    }

    /// Applies an operation as [`Node::update`] does, and returns the frame of its message once that is on disk.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the data type refuses the operation, a value cannot be sent, or this node is retired or
    /// forked. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the
    /// store.
    pub fn update(&mut self, op: T::Op) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.update(op))??)
    }

    /// Applies any number of operations as one message, all or none of them, and returns its frame once that is on
    /// disk.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the data type refuses any operation, a value cannot be sent, one message cannot hold so
    /// many operations, or this node is retired or forked. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the
    /// file cannot be written, which stops the store.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.update_all(ops))??)
    }

    /// Makes one message of each operation, and stores them all in one commit. Returns the frame or the refusal of
    /// each.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::Store, replica::Identity, types::{Text, TextOp}};
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("notes.redb");
    /// # let notes = DocumentId::named("notes");
    /// # let mut store = Store::create(&path, Node::<Text>::create(notes, Identity::random(), &[]))?;
    /// // `store` holds an empty text. The disk is waited for once.
    /// let ops = [TextOp::insert(0, "milk"), TextOp::insert(99, "?"), TextOp::insert(4, "!")];
    /// let frames = store.update_each(ops)?;
    /// assert!(frames.iter().map(Result::is_ok).eq([true, false, true]));
    /// assert_eq!(store.node().state(), "milk!");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn update_each(
        &mut self,
        ops: impl IntoIterator<Item = T::Op>,
    ) -> Result<Vec<Result<Vec<u8>, NodeError>>, StoreError> {
        self.change(|node| ops.into_iter().map(|op| node.update(op)).collect())
    }

    /// Takes a frame from another node, as [`Node::receive`] does. What the receipt counts as applied is on disk.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::Store, replica::Identity};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("stock.redb");
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// # let mut store = Store::create(&path, ben)?;
    /// // `ada` and `store` are the two members of a counter.
    /// assert_eq!(store.receive(&ada.update(CounterOp::Add(10))?)?.applied, 1);
    /// drop(store);
    /// assert_eq!(Store::<Counter>::open(&path, stock)?.node().read(), 10);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the frame is damaged, invalid or of another document, shows a fork, or finds the inbox
    /// full. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, StoreError> {
        Ok(self.change(|node| node.receive(frame))??)
    }

    /// Receives each frame, and stores what they bring in one commit. Returns the receipt or the refusal of each.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::Store, replica::Identity};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("stock.redb");
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// # let mut store = Store::create(&path, ben)?;
    /// // `ada` and `store` are the two members of a counter.
    /// let frames = [ada.update(CounterOp::Add(10))?, b"noise".to_vec(), ada.update(CounterOp::Add(-3))?];
    /// let receipts = store.receive_each(frames)?;
    /// assert!(receipts.iter().map(Result::is_ok).eq([true, false, true]));
    /// assert_eq!(store.node().read(), 7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn receive_each(
        &mut self,
        frames: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Result<Receipt, NodeError>>, StoreError> {
        self.change(|node| frames.into_iter().map(|frame| node.receive(frame.as_ref())).collect())
    }

    /// Writes an acknowledgement if one is due, as [`Node::acknowledge`] does, and returns its frame once that is on
    /// disk. Call it from time to time: it also compacts the file, if most of the file has become stable.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if this node is poisoned or forked. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if
    /// the file cannot be written, which stops the store.
    pub fn acknowledge(&mut self) -> Result<Option<Vec<u8>>, StoreError> {
        let frame = self.change(Node::acknowledge)??;
        self.guarded(|node, journal| journal.tidy(node)).map(|()| frame)
    }

    /// [Compacts](Node::compact) the node and its file now, without waiting until that is worth the time.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the node cannot be saved. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the
    /// file cannot be written, which stops the store.
    pub fn compact(&mut self) -> Result<(), StoreError> {
        self.checkpointing(|node, journal| journal.checkpoint(node))
    }

    /// [Trims the log](Node::trim_log) to at most `bytes`, and then [compacts](Self::compact) the file.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the node cannot be saved. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the
    /// file cannot be written, which stops the store.
    pub fn trim_log(&mut self, bytes: usize) -> Result<(), StoreError> {
        self.node.trim_log(bytes);
        self.compact()
    }

    /// Sends and stores [format 2](Node::raise_format) from now on. A release that knows only format 1 can then no
    /// longer open the file.
    ///
    /// # Errors
    ///
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn raise_format(&mut self) -> Result<(), StoreError> {
        self.change(Node::raise_format)
    }

    /// Empties the inbox. A sync will supply its messages again, if they exist.
    pub fn clear_inbox(&mut self) {
        self.node.clear_inbox();
    }

    /// The node's limits, to change. They are not stored, so set them again after each start.
    pub fn limits_mut(&mut self) -> &mut Limits {
        self.node.limits_mut()
    }

    /// The error that stopped the store, if one has.
    pub(in crate::node) fn check(&self) -> Result<(), StoreError> {
        self.journal.disk.check()
    }

    /// Changes the node, and commits before anyone else sees the result.
    pub(in crate::node) fn change<R>(&mut self, change: impl FnOnce(&mut Node<T, G>) -> R) -> Result<R, StoreError> {
        self.guarded(|node, journal| {
            let result = change(node);
            journal.commit(node).map(|()| result)
        })
    }

    /// Runs a step that makes a checkpoint. The store goes on if the node cannot be saved.
    pub(super) fn checkpointing(
        &mut self,
        step: impl FnOnce(&mut Node<T, G>, &mut Journal<G>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        self.guarded(|node, journal| match step(node, journal) {
            // The file still holds all that the node does.
            Err(StoreError::Node(error)) => Ok(Err(error.into())),
            done => done.map(Ok),
        })?
    }

    /// Runs a step that leaves the node level with the file if it succeeds. An error or a panic stops the store.
    pub(super) fn guarded<R>(
        &mut self,
        step: impl FnOnce(&mut Node<T, G>, &mut Journal<G>) -> Result<R, StoreError>,
    ) -> Result<R, StoreError> {
        self.check()?;
        match catch_unwind(AssertUnwindSafe(|| step(&mut self.node, &mut self.journal))) {
            Ok(result) => result.inspect_err(|error| self.stop(error.clone())),
            Err(panic) => {
                self.stop(NodeError::Poisoned.into());
                resume_unwind(panic)
            }
        }
    }

    /// Closes the file. The node may be ahead of it, so nothing more of the node may be sent.
    pub(in crate::node) fn stop(&mut self, cause: StoreError) {
        self.node.replica.halt();
        self.journal.disk.close(cause);
    }

    pub(in crate::node) fn create_in(storage: impl StorageBackend, mut node: Node<T, G>) -> Result<Self, StoreError> {
        Journal::create(storage, &mut node).map(|journal| Self { node, journal })
    }

    pub(super) fn open_in(storage: impl StorageBackend, document: DocumentId) -> Result<Self, StoreError> {
        Journal::open(storage, document).map(|(journal, node)| Self { node, journal })
    }
}

impl<T: Portable> Store<T, Open> {
    /// Makes a newcomer a member, as [`Node::welcome`] does, and returns the frame of that message once it is on disk.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if `newcomer` has written or has been retired, this node has been retired, or the document
    /// can have no more members. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written,
    /// which stops the store.
    pub fn welcome(&mut self, newcomer: ReplicaId) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.welcome(newcomer))??)
    }

    /// Retires a member, as [`Node::retire`] does, and returns the frame of that message once it is on disk.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if `member` is not a member or is the only one, or this node has been retired.
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn retire(&mut self, member: ReplicaId) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.retire(member))??)
    }
}

impl<T: Crdt, G: Group> Store<T, G> {
    /// Takes the changes to one [`Watched`] part of the state since the last call for that part, oldest first.
    /// [`Replica::take_changes_of`](crate::replica::Replica::take_changes_of) has an example.
    pub fn take_changes_of<P: Observe, S: Storage>(
        &mut self,
        select: impl FnOnce(&T) -> Option<&Watched<P, S>>,
    ) -> Option<Changes<P, S>> {
        self.node.take_changes_of(select)
    }
}

impl<T: Observe, S: Storage, G: Group> Store<Watched<T, S>, G> {
    /// Takes the changes to the read since the last call, or since the store was opened. They are on disk, unless an
    /// error has stopped the store.
    pub fn take_changes(&mut self) -> Changes<T, S> {
        self.node.take_changes()
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Store<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Store");
        fields.field("node", &self.node).field("stopped_by", &self.journal.disk.check().err()).finish_non_exhaustive()
    }
}
