//! Carrying the work of a retired member, or of a backup, over to a new store.

use std::path::Path;

use super::{Inspection, Store, StoreError};
use crate::clock::Open;
use crate::node::{Node, Redone};
use crate::wire::Portable;

impl<T: Portable> Store<T, Open> {
    /// Makes the updates of a retired member again, as [`Node::redo`] does, and stores them all in one commit.
    ///
    /// After a crash the file has all of them or none. So keep `old` until this has returned, and call it again after a
    /// restart: no update is made twice.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] with an error of [`Node::redo`], after which the store goes on. [`Full`](StoreError::Full)
    /// or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn redo(&mut self, old: &Node<T, Open>) -> Result<Redone<T::Op>, StoreError> {
        Ok(self.change(|node| node.redo(old))??)
    }

    /// [Makes again](Self::redo) the updates in a backup, or in a retired member's file, that never reached the group.
    /// It only reads that file.
    ///
    /// This store has joined under a new id, and the id in the backup must have been retired.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, node::store::Store, replica::Identity};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # let directory = tempfile::tempdir()?;
    /// # let [path, backup] = ["stock.redb", "backup.redb"].map(|name| directory.path().join(name));
    /// # let (stock, depot, tablet) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [depot.id(), tablet.id()];
    /// # let [mut depot, tablet] = [depot, tablet].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// # let mut tablet = Store::create(&path, tablet)?;
    /// // `depot` and `tablet` are the two members of a counter.
    /// let sent = tablet.update(CounterOp::Add(1))?;
    /// let _unsent = tablet.update(CounterOp::Add(20))?;
    /// let lost = tablet.node().id();
    /// drop(tablet);
    /// std::fs::rename(&path, &backup)?;
    /// depot.receive(&sent)?;
    ///
    /// // The tablet is gone, and a new one takes its place.
    /// let identity = Identity::random();
    /// let _for_the_other_members = [depot.retire(lost)?, depot.welcome(identity.id())?];
    /// let mut tablet = Store::create(&path, Node::<Counter>::from_snapshot(&depot.snapshot()?, stock, identity)?)?;
    /// assert_eq!(tablet.restore(&backup)?.made, 1);
    /// assert_eq!(tablet.node().read(), 21);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Inspection::open`] for the backup, after which the store goes on, and those of [`redo`](Self::redo).
    #[doc(alias = "backup")]
    pub fn restore(&mut self, backup: impl AsRef<Path>) -> Result<Redone<T::Op>, StoreError> {
        let backup = Inspection::<T, Open>::open(backup, self.node().replica().document())?;
        self.redo(backup.node())
    }
}
