//! Replication over a network that loses, repeats, reorders and damages messages.
//!
//! A [`Node`] (with the feature `alloc`) is a replica with an inbox for early messages, a log for peers that lack some,
//! and the membership that says what can be forgotten. It does no I/O: its calls take and return frames of bytes.
//! Without an allocator, put an [`Inbox`] in front of a [`Replica`](crate::replica::Replica).
//!
//! Both apply a message only with a token from [`admit`](crate::replica::Replica::admit).

#[cfg(feature = "store")]
pub mod direct;
#[cfg(feature = "store")]
mod goal;
mod inbox;
#[cfg(feature = "nats")]
pub mod nats;
#[cfg(feature = "std")]
mod random;
#[cfg(feature = "store")]
mod shared_store;
#[cfg(feature = "store")]
pub mod store;

pub use inbox::{Arrival, Drained, Inbox, InboxError};

// The documentation lists methods in the order of their modules. The blank lines keep rustfmt from sorting them.
#[cfg(feature = "alloc")]
mod membership;

#[cfg(feature = "alloc")]
mod local;

#[cfg(feature = "alloc")]
mod receive;

#[cfg(feature = "alloc")]
mod sync;

#[cfg(feature = "alloc")]
mod state;

#[cfg(feature = "alloc")]
mod snapshot;

#[cfg(feature = "alloc")]
mod versions;

#[cfg(feature = "alloc")]
mod redo;

#[cfg(feature = "alloc")]
mod batch;
#[cfg(feature = "alloc")]
mod byte_queue;
#[cfg(feature = "alloc")]
mod causal_buffer;
#[cfg(feature = "alloc")]
mod deletions;
#[cfg(feature = "alloc")]
mod delta_encoder;
#[cfg(feature = "alloc")]
mod errors;
#[cfg(feature = "alloc")]
mod forks;
#[cfg(feature = "alloc")]
mod ledger;
#[cfg(feature = "alloc")]
mod limits;
#[cfg(feature = "alloc")]
mod log;
#[cfg(feature = "alloc")]
mod newcomer;
#[cfg(feature = "alloc")]
mod offers;
#[cfg(feature = "alloc")]
mod pending_map;
#[cfg(feature = "alloc")]
pub(crate) mod print;
#[cfg(feature = "alloc")]
mod roster;
#[cfg(feature = "alloc")]
mod run;
#[cfg(feature = "alloc")]
mod shut_out;
#[cfg(feature = "alloc")]
mod stamp;
#[cfg(feature = "alloc")]
mod stored;
#[cfg(feature = "alloc")]
mod summary;
#[cfg(all(test, feature = "alloc"))]
mod tests;
#[cfg(feature = "alloc")]
mod track;
#[cfg(feature = "alloc")]
mod transfer;

#[cfg(feature = "alloc")]
pub use errors::NodeError;
#[cfg(feature = "alloc")]
pub use limits::Limits;
#[cfg(feature = "alloc")]
pub use membership::Standing;
#[cfg(feature = "alloc")]
pub use receive::Receipt;
#[cfg(feature = "alloc")]
pub use redo::{LeftOut, Redone};
#[cfg(feature = "alloc")]
pub use state::Node;
