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
pub struct Store<T: Crdt, G: Group = Open> {
    /// Between calls it is all in the file, but for its inbox, or else it is poisoned and so gives nothing to send.
    pub(super) node: Node<T, G>,
    pub(super) journal: Journal<G>,
}

impl<T: Portable, G: Group> Store<T, G> {
    /// Puts a node in a new file. A crash leaves either no file at `path`, or a whole one.
    ///
    /// # Errors
    ///
    /// If the file [exists](StoreError::Exists) or cannot be written, or the node cannot be saved.
    pub fn create(path: impl AsRef<Path>, node: Node<T, G>) -> Result<Self, StoreError> {
        file::create(path.as_ref(), |storage| Self::create_in(storage, node))
    }

    /// Goes on as the node of `document` that is in a file, after checking all of it.
    ///
    /// # Errors
    ///
    /// If the file is [not found](StoreError::NotFound), open elsewhere, damaged, or anything but a store of this data
    /// type, group and document in a known format.
    pub fn open(path: impl AsRef<Path>, document: DocumentId) -> Result<Self, StoreError> {
        Self::open_in(file::open(path.as_ref())?, document)
    }

    /// The node: to read, and for its [`summary`](Node::summary) and [`snapshot`](Node::snapshot).
    ///
    /// Once an error has stopped the store, the node is poisoned, and its reads may show the call that failed.
    pub fn node(&self) -> &Node<T, G> {
        &self.node
    }

    /// As [`Node::update`].
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn update(&mut self, op: T::Op) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.update(op))??)
    }

    /// As [`Node::update_all`]: one message, applied all or not at all.
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.update_all(ops))??)
    }

    /// Makes an update of each operation, and stores them in one commit. Returns the frame or the refusal of each.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn update_each(
        &mut self,
        ops: impl IntoIterator<Item = T::Op>,
    ) -> Result<Vec<Result<Vec<u8>, NodeError>>, StoreError> {
        self.change(|node| ops.into_iter().map(|op| node.update(op)).collect())
    }

    /// As [`Node::receive`]. What the receipt counts as applied is on disk.
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, StoreError> {
        Ok(self.change(|node| node.receive(frame))??)
    }

    /// Receives each frame, and stores what they bring in one commit. Returns the receipt or the refusal of each.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn receive_each(
        &mut self,
        frames: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<Vec<Result<Receipt, NodeError>>, StoreError> {
        self.change(|node| frames.into_iter().map(|frame| node.receive(frame.as_ref())).collect())
    }

    /// As [`Node::acknowledge`]. Call it from time to time: it also compacts the file, if most of that has become stable.
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn acknowledge(&mut self) -> Result<Option<Vec<u8>>, StoreError> {
        let frame = self.change(Node::acknowledge)??;
        self.guarded(|node, journal| journal.tidy(node)).map(|()| frame)
    }

    /// [Compacts](Node::compact) the node and its file now, without waiting until that is worth the time.
    ///
    /// # Errors
    ///
    /// If the node cannot be saved, or the file cannot be written.
    pub fn compact(&mut self) -> Result<(), StoreError> {
        self.guarded(|node, journal| match journal.checkpoint(node) {
            // The file still holds all that the node does.
            Err(StoreError::Node(error)) => Ok(Err(error.into())),
            done => done.map(Ok),
        })?
    }

    /// As [`Node::trim_log`], and then [`compact`](Self::compact).
    ///
    /// # Errors
    ///
    /// If the node cannot be saved, or the file cannot be written.
    pub fn trim_log(&mut self, bytes: usize) -> Result<(), StoreError> {
        self.node.trim_log(bytes);
        self.compact()
    }

    /// As [`Node::raise_format`]. A release that knows only format 1 can then no longer open the file.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn raise_format(&mut self) -> Result<(), StoreError> {
        self.change(Node::raise_format)
    }

    /// As [`Node::clear_inbox`].
    pub fn clear_inbox(&mut self) {
        self.node.clear_inbox();
    }

    /// As [`Node::limits_mut`]. They are not stored.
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
    /// As [`Node::welcome`].
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn welcome(&mut self, newcomer: ReplicaId) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.welcome(newcomer))??)
    }

    /// As [`Node::retire`].
    ///
    /// # Errors
    ///
    /// If the node refuses, or the file cannot be written.
    pub fn retire(&mut self, member: ReplicaId) -> Result<Vec<u8>, StoreError> {
        Ok(self.change(|node| node.retire(member))??)
    }
}

impl<T: Crdt, G: Group> Store<T, G> {
    /// The changes to one watched part of the state, as for [a replica](crate::replica::Replica::take_changes_of).
    pub fn take_changes_of<P: Observe, S: Storage>(
        &mut self,
        select: impl FnOnce(&T) -> Option<&Watched<P, S>>,
    ) -> Option<Changes<P, S>> {
        self.node.take_changes_of(select)
    }
}

impl<T: Observe, S: Storage, G: Group> Store<Watched<T, S>, G> {
    /// The changes to the read since the last call, or since it was opened. They are on disk, unless it has stopped.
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
