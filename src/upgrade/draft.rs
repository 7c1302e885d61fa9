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
    /// Whether the digest in `Finish`, by which members compare their results, depends on the order of fields. **Set it
    /// to `true` in every new migration.**
    ///
    /// By default the digest is a sum over the bytes of the new state, so it misses two values that are swapped. That
    /// is the only digest that version 0.1.0 of this library knows. The choice is part of the migration, so never change
    /// it once that has shipped: frames of the other choice are refused as
    /// [`OtherVersion`](crate::wire::DecodeError::OtherVersion).
    const ORDERED_DIGEST: bool = false;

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
    /// The member that began the migration.
    beginner: ReplicaId,
    /// `None` in an open group.
    writers: Option<Writers>,
    operations: usize,
}

/// The members of a declared group that have written a message.
///
/// Each operation of a draft counts as part of the first message of a writer, which every message after the migration has
/// seen. A member that has written nothing cannot be used: its first message is still to come.
///
/// Members that finish at once have the same writers. Each has seen a stamp of every other member, or it could not know
/// that the beginning is stable. So each has also written before the other's `Finish`.
#[derive(Clone, Copy)]
struct Writers {
    /// 1 for a member that has written, and 0 for any other.
    counts: [u64; MEMBERS],
    members: usize,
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
        let mut outcome = self.update_as(self.beginner, op.clone());
        let Some(writers) = self.writers else { return outcome };
        for (at, count) in writers.counts.into_iter().enumerate() {
            if !matches!(outcome, Err(UpdateError::QuotaFull { .. })) {
                break;
            }
            let member = ReplicaId::at(at);
            if count > 0 && member != self.beginner {
                outcome = self.update_as(member, op.clone());
            }
        }
        outcome
    }

    /// The state so far.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// Runs the migration. `past` is that of the message which finishes it.
    pub(super) fn build<Old>(old: &Old, beginner: ReplicaId, past: Seen<'_>) -> Result<T, UpdateError>
    where
        T: MigrateFrom<Old>,
    {
        let counts = core::array::from_fn(|at| past.count(ReplicaId::at(at)).min(1));
        let writers = past.members().map(|members| Writers { counts, members });
        let mut draft = Self { state: T::initial(), beginner, writers, operations: 0 };
        T::migrate(old, &mut draft)?;
        Ok(draft.state)
    }

    fn update_as(&mut self, author: ReplicaId, op: T::Op) -> Result<(), UpdateError> {
        let Writers { mut counts, members } = self.writers.unwrap_or(Writers { counts: [0; MEMBERS], members: 0 });
        // The author's first message is not in its own past.
        if let Some(own) = counts.get_mut(author.index()) {
            *own = 0;
        }
        let past = match self.writers {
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
