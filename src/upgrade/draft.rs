//! Building the state that a migration leads to.

use core::fmt;

use crate::clock::{MAX_OPERATIONS, MessageId, ReplicaId, Seen};
use crate::crdt::{Context, Crdt, Delivery, UpdateError};

/// The most members of a declared group.
const MEMBERS: usize = 16;

/// A data type that can take over from `Old`, in a [`Migrated`](super::Migrated).
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say how it takes over from `{Old}`: implement `MigrateFrom<{Old}>` for it",
    note = "only a type of your own can have that impl, so put any other in a `compose!` struct"
)]
pub trait MigrateFrom<Old>: Crdt {
    /// Builds the new state from the old. Every member runs this on the same history, and must get the same result. So
    /// it may depend only on the read of `old`, and must never change once it has shipped.
    ///
    /// # Errors
    ///
    /// Those of [`Draft::update`], or one of your own. The migration then cannot be finished.
    fn migrate(old: &Old, new: &mut Draft<Self>) -> Result<(), UpdateError>;
}

/// The state that a [migration](MigrateFrom) is building. It starts as the initial one, and belongs to no replica.
pub struct Draft<T> {
    state: T,
    /// Every operation counts as part of a first message, which all later ones have seen.
    author: ReplicaId,
    /// In a declared group, 1 for each member that has written.
    written: Option<([u64; MEMBERS], usize)>,
    operations: usize,
}

impl<T: Crdt> Draft<T> {
    /// Applies an operation. What it adds counts against the quota of the member that began the migration and, once that
    /// is full, of the others in turn.
    ///
    /// # Errors
    ///
    /// If the type refuses it, or there have been [`MAX_OPERATIONS`].
    pub fn update(&mut self, op: T::Op) -> Result<(), UpdateError> {
        if self.operations >= MAX_OPERATIONS {
            return Err(UpdateError::TooManyOperations { limit: MAX_OPERATIONS });
        }
        let (counts, first) = (self.written.map_or([0; MEMBERS], |(counts, _)| counts), self.author);
        let others = (0..).map(ReplicaId::new).zip(counts).filter(|(id, count)| *count > 0 && *id != first);
        let mut outcome = Ok(());
        for author in [first].into_iter().chain(others.map(|(id, _)| id)) {
            outcome = self.update_as(author, op.clone());
            if !matches!(outcome, Err(UpdateError::QuotaFull { .. })) {
                break;
            }
        }
        outcome
    }

    /// The state so far.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// `author` has written, and `past` is that of a message which finishes the migration.
    pub(super) fn build<Old>(old: &Old, author: ReplicaId, past: Seen<'_>) -> Result<T, UpdateError>
    where
        T: MigrateFrom<Old>,
    {
        let counts = || core::array::from_fn(|at| past.count(ReplicaId::at(at)).min(1));
        let written = past.members().map(|members| (counts(), members));
        let mut draft = Self { state: T::initial(), author, written, operations: 0 };
        T::migrate(old, &mut draft).map(|()| draft.state)
    }

    fn update_as(&mut self, author: ReplicaId, op: T::Op) -> Result<(), UpdateError> {
        let (mut counts, members) = self.written.unwrap_or_default();
        counts.get_mut(author.index()).into_iter().for_each(|own| *own = 0);
        let past = match self.written {
            #[cfg(feature = "alloc")]
            None => Seen::sparse(&[]),
            _ => Seen::dense(counts.get(..members).unwrap_or_default()),
        };
        let context = Context::new(MessageId::new(author, 1), past, &[]).at(self.operations);
        let effect = self.state.prepare(op, context)?;
        // The draft belongs to no replica. One takes it only while it spends a token on the end of the migration.
        self.state.effect(&effect, Delivery::new(context));
        self.operations = self.operations.saturating_add(1);
        Ok(())
    }
}

impl<T: Crdt> fmt::Debug for Draft<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Draft").field("value", &self.state.eval()).finish_non_exhaustive()
    }
}
