//! The replica, and the two tiers that give out its tokens.
//!
//! | Tier | Checked by | Start at | Token | Witness |
//! |---|---|---|---|---|
//! | Typed, every member in one process | the compiler | [`Replicas::round`] | [`prove`](crate::history::prove) | [`concurrent`] |
//! | Typed, one member in each process | the compiler, and each stamp at run time | [`Replica::round`] | [`prove`](crate::history::prove) | [`concurrent`] |
//! | Run-time | [`Replica::admit`] | [`Replica::new`] | [`RuntimeProof`] | [`Message::compare`] |
//!
//! All three drive the same [`Replica`], and nothing else changes its state.
//!
//! A state-based type needs no token, and is held by a [`StateReplica`].

// The documentation lists a type's methods in the order of their modules.
mod message;
mod state;

mod admit;
mod alone;
mod compare;
mod handle;
mod heard;
mod identity;
mod keeping;
mod kept;
mod mode;
#[cfg(feature = "std")]
pub(crate) mod model;
mod refusal;
mod state_based;
#[cfg(test)]
#[cfg(feature = "std")]
mod tests;
pub(crate) mod thesis;
mod together;
mod typed_message;
mod watch;

pub use admit::RuntimeProof;
pub use compare::{Relation, RuntimeConcurrent};
pub use handle::{Handle, Refused, Updated, converged};
pub use identity::{Identity, Latest};
pub use message::Message;
pub use mode::{Alone, Mode, Together};
pub use refusal::{Refusal, RoundError};
pub use state::Replica;
pub use state_based::{MergeError, SharedState, StateReplica};
pub use together::{Crew, Deploy, Replicas};
pub use typed_message::{TypedMessage, concurrent};

pub(crate) use heard::Heard;
pub(crate) use kept::Kept;
#[cfg(feature = "alloc")]
pub(crate) use message::Original;
pub(crate) use message::{Batch, Body, Parts};
pub(crate) use mode::{Journal, Recording};

use crate::clock::{Member, Position, ReplicaId};

/// A member's id, from its position: an outside impl can override `Member::ID`, but not this.
#[inline]
pub(crate) const fn id_of<M: Member>() -> ReplicaId {
    ReplicaId::at(<M::Position as Position>::INDEX)
}
