//! The replica, and the two tiers that give out its tokens.
//!
//! | Tier | Checked by | Start at | Token | Witness |
//! |---|---|---|---|---|
//! | Typed, every member in one process | the compiler | [`Replicas::round`] | [`prove`](crate::history::prove) | [`concurrent`] |
//! | Typed, one member in each process | the compiler, and each vector timestamp at run time | [`Replica::follow`] | [`prove`](crate::history::prove) | [`concurrent`] |
//! | Run-time | [`Replica::admit`] | [`Replica::new`] | [`RuntimeProof`] | [`Message::compare`] |
//!
//! All three drive the same [`Replica`], and each message passes the check of [`Replica::admit`] before it takes effect.
//! In a typed round the compiler has shown that no message is a duplicate or early, so only an invalid one can fail it.
//!
//! A state-based type needs no token, and is held by a [`StateReplica`].
//!
//! To learn the tiers by doing, run `cargo run --example course` in the repository. To watch replicas diverge without
//! the token, build the playground with `examples/playground/build`.

// The documentation lists a type's methods in the order of their modules.
mod kernel;
mod message;

mod alone;
mod compare;
#[cfg(feature = "alloc")]
pub(crate) mod delta;
mod handle;
mod identity;
mod kept;
mod mode;
mod poison;
mod refusal;
mod rounds;
mod state_based;
#[cfg(test)]
#[cfg(feature = "std")]
mod tests;
pub(crate) mod thesis;
mod together;
mod typed_message;

pub use compare::{Relation, RuntimeConcurrent};
#[cfg(feature = "alloc")]
pub use delta::{DeltaLink, Merged, SharedDelta};
pub use handle::{Handle, Refused, Updated, converged};
pub use identity::{Identity, Latest};
pub use kernel::{Replica, RuntimeProof};
pub use message::Message;
pub use mode::{Alone, Mode, Together};
pub use refusal::{Refusal, RoundError};
pub use state_based::{MergeError, SharedState, StateReplica};
pub use together::{Crew, Deploy, Replicas};
pub use typed_message::{TypedMessage, concurrent};

pub(crate) use handle::Stepped;
pub(crate) use kept::Kept;
#[cfg(feature = "std")]
pub(crate) use kernel::model;
#[cfg(feature = "alloc")]
pub(crate) use kernel::{Acknowledgements, Applied, JoinedRun};
pub(crate) use kernel::{EVERYTHING, History, MatrixClock, Request};
#[cfg(feature = "alloc")]
pub(crate) use message::Original;
pub(crate) use message::{Batch, Body, Parts};
pub(crate) use mode::Journal;
pub(crate) use rounds::RoundPlace;

use self::rounds::Rounds;
use crate::clock::{Member, Position, ReplicaId};

/// A member's id, from its position: an outside impl can override `Member::ID`, but not this.
pub(crate) const fn id_of<M: Member>() -> ReplicaId {
    ReplicaId::at(<M::Position as Position>::INDEX)
}
