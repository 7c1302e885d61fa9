//! Every message that a store has applied, and the states that follow from them.
//!
//! A history is a sequence of rows, each with some messages or with a whole state. It starts with a state. A later
//! state that holds more than the rows before it account for shows a gap, so no gap can go unreported.

mod arrivals;
mod entry;
mod listing;
mod tables;
mod utc;
mod walk;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

pub(in crate::node) use arrivals::Arrivals;
pub use entry::{Entry, EntryKind};
pub(super) use tables::{Additions, Extent, Tables};
use walk::{Source, Step, Walk};

use super::{Store, StoreError};
use crate::clock::{Gap, Group, Open, VectorClock};
use crate::crdt::{Crdt, Observe};
use crate::replica::{MatrixClock, Replica};
use crate::types::changes::{Changed, Detailed};
use crate::types::{Storage, Watched};
use crate::wire::Portable;

/// The messages that a [`Store`] has applied since it was asked to [keep them](Store::keep_history), whatever
/// compaction has dropped. [The manual](crate::manual::history) says what it costs.
///
/// It shows the store as that was when it was taken, and the store may go on meanwhile. The file stays open and locked
/// until it and its iterators are dropped, and reuses no space until then.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::node::store::Store;
/// use causeproof::replica::Identity;
/// use causeproof::types::changes::TextChange;
/// use causeproof::types::{Text, TextOp};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("notes.redb");
/// let mut store = Store::create(&path, Node::<Text>::create(DocumentId::named("notes"), Identity::random(), &[]))?;
/// store.keep_history()?;
/// let _frames = store.update_each([TextOp::insert(0, "milk"), TextOp::delete(0, 4)])?;
/// store.compact()?;
///
/// let history = store.history()?;
/// let first = history.changes().next().expect("there are two entries")?;
/// assert_eq!(first.author(), Some(store.node().id()));
/// assert_eq!(first.changes[0].change, TextChange::Inserted(0, "milk".into()));
/// assert_eq!(&history.at(&first.clock)?, "milk");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct History<T: Crdt, G: Group = Open> {
    source: Arc<Source<G>>,
    data_type: PhantomData<fn() -> T>,
}

impl<T: Portable, G: Group> Store<T, G> {
    /// Keeps every message that is applied from now on, in the commit that stores it. The choice is in the file, and is
    /// for good. A second call does nothing, so a program may make it at each start.
    ///
    /// What the store has applied already is a [gap](EntryKind::Gap) in the history. The file then has store format 3, which
    /// the releases that would write to it without keeping the history refuse. Nothing changes for other members.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the node cannot be saved. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the
    /// file cannot be written, which stops the store.
    pub fn keep_history(&mut self) -> Result<(), StoreError> {
        self.checkpointing(|node, journal| journal.keep_history(node))
    }

    /// The history up to now.
    ///
    /// # Errors
    ///
    /// [`NoHistory`](StoreError::NoHistory) if the store [keeps](Self::keep_history) none, or the error that has
    /// stopped the store.
    pub fn history(&self) -> Result<History<T, G>, StoreError> {
        let tables = self.journal.disk.history()?.ok_or(StoreError::NoHistory)?;
        let replica = &self.node.replica;
        let source = Source { tables, document: replica.document(), end: replica.clock().clone() };
        Ok(History { source: Arc::new(source), data_type: PhantomData })
    }
}

impl<T: Portable, G: Group> History<T, G> {
    /// The messages that the store had applied when this was taken.
    pub fn clock(&self) -> &VectorClock<G> {
        &self.source.end
    }

    /// Rebuilds the state that exactly the messages of `clock` lead to. The store need never have been in that state:
    /// the [`past`](Entry::past) of an entry gives what its author saw.
    ///
    /// # Errors
    ///
    /// - [`NotApplied`](StoreError::NotApplied) if `clock` has messages that the store had not applied.
    /// - [`NotClosed`](StoreError::NotClosed) if it has a message without all of that message's past.
    /// - [`NotKept`](StoreError::NotKept) if it has messages of a [gap](EntryKind::Gap), but not all that the store had after
    ///   that gap.
    /// - Any error of [`effects`](Self::effects), and [`NotReplayed`](StoreError::NotReplayed).
    pub fn at(&self, clock: &VectorClock<G>) -> Result<T, StoreError> {
        if let Some(gap) = self.source.end.first_lacking(clock) {
            return Err(StoreError::NotApplied(gap));
        }
        let mut walk = Walk::towards(self.source.clone(), clock)?;
        let mut replica = None::<Replica<T, G>>;
        while let Some(step) = walk.next()? {
            match (step, &mut replica) {
                (Step::State(state, _), _) if clock.first_lacking(state.clock()).is_none() => replica = Some(state),
                (Step::State(state, before), _) => {
                    if let Some(gap) = first_wanted(&before, state.clock(), clock) {
                        return Err(StoreError::NotKept(gap));
                    }
                    if replica.is_none() {
                        replica = Some(blank(&state)?);
                    }
                }
                (Step::Message(message), Some(replica)) if clock.contains(message.id) => {
                    if let Some(missing) = clock.first_lacking(&message.past) {
                        return Err(StoreError::NotClosed { message: message.id, missing });
                    }
                    walk::apply(replica, &message)?;
                }
                (Step::Message(_), _) => {}
            }
            if let Some(replica) = &mut replica
                && replica.clock() == clock
            {
                replica.forget_changes();
                return Ok(replica.state().clone());
            }
        }
        Err(StoreError::damaged("its history does not start with a state"))
    }

    /// Lists the entries in the order in which the store applied them, each with the effects in its message. Unlike
    /// `changes`, it serves any data type, and applies nothing. A gap has no effects.
    ///
    /// # Errors
    ///
    /// The list ends with [`Io`](StoreError::Io) if the file cannot be read, [`Damaged`](StoreError::Damaged) if a row
    /// fails its checks, and [`Mismatch`](StoreError::Mismatch) if `T` can no longer decode an early value.
    pub fn effects(&self) -> impl Iterator<Item = Result<Entry<T::Effect, G>, StoreError>> + use<T, G> {
        listing::effects::<T, G>(self.source.clone())
    }
}

impl<T: Portable + Observe, G: Group> History<T, G> {
    /// Lists the entries in the order in which the store applied them, each with its changes to the read. It replays the
    /// history as it goes, and holds about one state in memory.
    ///
    /// # Errors
    ///
    /// The list ends with any error of [`effects`](Self::effects), or with [`NotReplayed`](StoreError::NotReplayed).
    pub fn changes(&self) -> impl Iterator<Item = Result<Entry<Changed<T::Change>, G>, StoreError>> + use<T, G> {
        self.changes_after(&VectorClock::new())
    }

    /// Lists the [`changes`](Self::changes) of the messages that `clock` lacks, and replays little of what was stable
    /// before them. Pass the [`clock`](Entry::clock) of an entry to go on after that entry.
    pub fn changes_after(
        &self,
        clock: &VectorClock<G>,
    ) -> impl Iterator<Item = Result<Entry<Changed<T::Change>, G>, StoreError>> + use<T, G> {
        listing::changes::<T, G>(self.source.clone(), clock.clone())
    }

    /// The same history, whose changes also give what each deletion deleted and each update that a removal dropped.
    pub fn detailed(&self) -> History<Detailed<T>, G> {
        History { source: self.source.clone(), data_type: PhantomData }
    }
}

impl<T: Portable + Observe, S: Storage, G: Group> History<Watched<T, S>, G> {
    /// Lists the changes of a store that is watched, just as for one that is not.
    pub fn changes(&self) -> impl Iterator<Item = Result<Entry<Changed<T::Change>, G>, StoreError>> + use<T, S, G> {
        self.changes_after(&VectorClock::new())
    }

    /// Lists the changes of the messages that `clock` lacks, just as for a store that is not watched.
    pub fn changes_after(
        &self,
        clock: &VectorClock<G>,
    ) -> impl Iterator<Item = Result<Entry<Changed<T::Change>, G>, StoreError>> + use<T, S, G> {
        listing::changes::<T, G>(self.source.clone(), clock.clone())
    }

    /// The same history with [`Detailed`] changes, just as for a store that is not watched.
    pub fn detailed(&self) -> History<Detailed<T>, G> {
        History { source: self.source.clone(), data_type: PhantomData }
    }
}

impl<T: Crdt, G: Group> Clone for History<T, G> {
    fn clone(&self) -> Self {
        Self { source: self.source.clone(), data_type: PhantomData }
    }
}

impl<T: Crdt, G: Group> fmt::Debug for History<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History").field("clock", &self.source.end).finish_non_exhaustive()
    }
}

/// The first messages of `wanted` that are in `after` and not in `before`.
fn first_wanted<G: Group>(before: &VectorClock<G>, after: &VectorClock<G>, wanted: &VectorClock<G>) -> Option<Gap> {
    let within = |gap: Gap| {
        let author = gap.author();
        Gap::between(author, before.get(author), wanted.get(author).min(after.get(author)))
    };
    before.lacking(after).find_map(within)
}

/// The replica as it was before it had applied anything.
fn blank<T: Portable, G: Group>(replica: &Replica<T, G>) -> Result<Replica<T, G>, StoreError> {
    let nothing = (VectorClock::new(), MatrixClock::new(), T::initial());
    Replica::from_shared(nothing, replica.document(), replica.id()).map_err(StoreError::damaged)
}
