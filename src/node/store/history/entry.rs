//! One line of a history.

use std::fmt;
use std::time::SystemTime;
use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::utc::Utc;
use crate::clock::{Gap, Group, MessageId, Open, ReplicaId, VectorClock};

/// A message that a store applied, or a gap in its [`History`](super::History), with the changes `C` that it made.
///
/// ```
/// # use causeproof::{clock::DocumentId, node::Node, node::store::{EntryKind, Store}, replica::Identity};
/// # use causeproof::types::{Counter, CounterOp};
/// # let directory = tempfile::tempdir()?;
/// # let node = Node::<Counter>::create(DocumentId::named("stock"), Identity::random(), &[]);
/// # let mut store = Store::create(directory.path().join("stock.redb"), node)?;
/// // `store` holds a counter, and is asked for a history only after its first update.
/// let _frame = store.update(CounterOp::Add(10))?;
/// store.keep_history()?;
/// let _frame = store.update(CounterOp::Add(-3))?;
///
/// let entries = store.history()?.changes().collect::<Result<Vec<_>, _>>()?;
/// assert_eq!((entries[0].kind, entries[0].missing().count()), (EntryKind::Gap, 1));
/// assert_eq!((entries[1].kind, entries[1].author()), (EntryKind::Update, Some(store.node().id())));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound(serialize = "C: Serialize", deserialize = "C: Deserialize<'de>"))]
#[non_exhaustive]
pub struct Entry<C, G: Group = Open> {
    /// The message's author and number. A gap has none.
    pub id: Option<MessageId>,
    /// When this store applied it, by the clock of this store's machine. A message that had to wait for its past has
    /// the time at which that came.
    pub arrived: SystemTime,
    /// What kind of entry this is.
    pub kind: EntryKind,
    /// What it changed, in order. The changes of a gap are the difference between the states before and after it.
    pub changes: Vec<C>,
    /// What the author had applied when it wrote the message. For a gap, what the store had before it.
    pub past: VectorClock<G>,
    /// What the store had applied just after this entry.
    pub clock: VectorClock<G>,
}

/// The kind of an [`Entry`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EntryKind {
    /// A message of one or more operations. It has no changes if, say, a concurrent update had won already.
    Update,
    /// An empty message, which shows what its author has.
    Acknowledgement,
    /// The author welcomed this newcomer.
    Welcome(ReplicaId),
    /// The author retired this member.
    Retirement(ReplicaId),
    /// The store has the result of some messages that it did not keep, which [`Entry::missing`] names. They came before
    /// the history began, or within a snapshot.
    Gap,
}

impl<C, G: Group> Entry<C, G> {
    /// The author of the message. A gap has none.
    pub fn author(&self) -> Option<ReplicaId> {
        self.id.map(MessageId::author)
    }

    /// The messages that a gap stands for. Any other entry has none.
    pub fn missing(&self) -> impl Iterator<Item = Gap> + use<'_, C, G> {
        let after = if self.kind == EntryKind::Gap { &self.clock } else { &self.past };
        self.past.lacking(after)
    }
}

/// Describes the entry for an operator, with its time in UTC and a line for each change. The text may change from
/// release to release.
impl<C: fmt::Debug, G: Group> fmt::Display for Entry<C, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Utc(self.arrived))?;
        if let Some(id) = self.id {
            write!(f, " {id:?}")?;
        }
        match self.kind {
            EntryKind::Update => f.write_str(" updates")?,
            EntryKind::Acknowledgement => f.write_str(" acknowledges")?,
            EntryKind::Welcome(newcomer) => write!(f, " welcomes {newcomer:?}")?,
            EntryKind::Retirement(member) => write!(f, " retires {member:?}")?,
            EntryKind::Gap => f.write_str(" a gap")?,
        }
        for gap in self.missing() {
            write!(f, "\n  not kept: {gap}")?;
        }
        for change in &self.changes {
            write!(f, "\n  {change:?}")?;
        }
        Ok(())
    }
}
