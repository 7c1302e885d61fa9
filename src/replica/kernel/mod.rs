//! The kernel: the only code that can change a replica's state or its history.
//!
//! The fields of [`Replica`] are private to this module, and no function here lends one to be changed. So these are all
//! the ways in which a replica changes:
//!
//! | Operation | File | What it needs |
//! |---|---|---|
//! | Write | `write.rs` | The replica's own next id |
//! | Deliver | `admit.rs` | A token, which only `Replica::check` gives |
//! | Reload | `reload.rs` | A state that is valid for the history that comes with it |
//! | Compact | `stability.rs` | Vector timestamps in which the members acknowledge the messages |
//! | Halt | this file | Nothing |
//!
//! `run.rs` joins the messages that one token applies together. `start.rs` makes a new replica and reads one. `watch.rs`
//! takes the changes that a state has noted, which alters no read. `model.rs` is for the model checker's own replicas.

// The documentation lists a type's methods in the order of their modules.
mod start;
mod write;

mod admit;
#[cfg(feature = "alloc")]
mod applied;
mod matrix;
#[cfg(feature = "std")]
pub(crate) mod model;
mod reload;
#[cfg(feature = "alloc")]
mod run;
mod stability;
mod watch;

use core::fmt;

pub(super) use admit::Failure;
pub use admit::RuntimeProof;
#[cfg(feature = "alloc")]
pub(crate) use applied::Applied;
pub(crate) use matrix::{EVERYTHING, MatrixClock};
pub(crate) use reload::History;
#[cfg(feature = "alloc")]
pub(crate) use run::JoinedRun;
#[cfg(feature = "alloc")]
pub(crate) use stability::Acknowledgements;
pub(crate) use write::Request;

use super::Rounds;
use super::poison::{Armed, Poison};
#[cfg(feature = "alloc")]
use crate::clock::Open;
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::crdt::Crdt;

/// One copy of a document: a state of the data type `T`, and the messages that led to it.
///
/// ```
/// use causeproof::clock::{DocumentId, ReplicaId};
/// use causeproof::replica::{Identity, Refusal, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::assume_unused(ReplicaId::new(1)));
/// let mut ben = Replica::<Counter>::new(stock, Identity::assume_unused(ReplicaId::new(2)));
///
/// let delivered = ada.update(CounterOp::Add(10))?;
/// let sold = ada.update(CounterOp::Add(-3))?;
///
/// assert!(matches!(ben.admit(&sold), Err(Refusal::Early { .. })));
/// ben.admit(&delivered)?.apply();
/// ben.admit(&sold)?.apply();
/// assert!(matches!(ben.admit(&sold), Err(Refusal::Duplicate(_))));
/// assert_eq!(ben.read(), 7);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// It is not `Clone`, because a copy would write under the same id. Start another from a
/// [snapshot](Self::snapshot_into).
pub struct Replica<T: Crdt, #[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    id: ReplicaId,
    document: DocumentId,
    /// The effects of exactly the messages of `clock`, each after its past, unless the poison is set.
    state: T,
    clock: VectorClock<G>,
    matrix: MatrixClock<G>,
    poison: Poison,
    /// What typed rounds remember. No message is admitted on its word.
    pub(super) rounds: Rounds<T, G>,
}

impl<T: Crdt, G: Group> Replica<T, G> {
    pub(crate) fn matrix(&self) -> &MatrixClock<G> {
        &self.matrix
    }

    /// Poisons the replica for good.
    pub(crate) fn halt(&mut self) {
        self.poison.set();
    }

    /// Poisons the replica until the result is given to [`unpause`](Self::unpause). A caller does this around work
    /// that must not be left half done, such as recording a message that has just been applied.
    pub(crate) fn pause(&mut self) -> Armed {
        self.poison.arm()
    }

    pub(crate) fn unpause(&mut self, paused: Armed) {
        self.poison.disarm(paused);
    }

    /// The state must be the result of exactly the messages of `clock`.
    fn assemble(document: DocumentId, id: ReplicaId, state: T, clock: VectorClock<G>, matrix: MatrixClock<G>) -> Self {
        Self { id, document, state, clock, matrix, poison: Poison::CLEAR, rounds: Rounds::new() }
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Replica<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Replica");
        fields.field("id", &self.id).field("clock", &self.clock).field("value", &self.read()).finish_non_exhaustive()
    }
}
