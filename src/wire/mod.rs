//! Messages and snapshots as bytes.
//!
//! Every frame is versioned and checksummed, and nothing is encoded that would not be decoded as it is. Nothing here
//! needs an allocator. [The manual](crate::manual::wire_format) specifies the format.
//!
//! | To | Write with | Read with |
//! |---|---|---|
//! | Send a message | [`Message::encode_into`] | [`Message::decode`], or [`Follower::receive`] in a round |
//! | Start another replica | [`Replica::snapshot_into`] | [`Replica::from_snapshot`] |
//! | Restart the same replica | [`Replica::save_into`] | [`Replica::resume`] |
//! | Send the state of a lattice | [`SharedState::encode_into`] | [`SharedState::decode`] |
//! | Send only the changes to a lattice (feature `alloc`) | `SharedDelta::to_bytes` | `SharedDelta::decode` |
//!
//! On a byte stream, such as a serial line, delimit the frames with [`cobs`]. With an allocator, `to_bytes`, `snapshot` and `save` return a `Vec`.
//!
//! ```
//! use causeproof::clock::DocumentId;
//! use causeproof::replica::{Identity, Latest, Message, Replica};
//! use causeproof::types::{Counter, CounterOp};
//! use causeproof::wire::DecodeError;
//!
//! let stock = DocumentId::named("stock");
//! let mut ada = Replica::<Counter>::new(stock, Identity::random());
//! let snapshot = ada.snapshot()?;
//! let mut ben = Replica::<Counter>::from_snapshot(&snapshot, stock, Identity::random())?;
//!
//! let frame = ada.update(CounterOp::Add(10))?.to_bytes()?;
//! let save = ada.save()?; // before the frame is sent
//! let cut = &frame[..frame.len() - 1];
//! assert_eq!(Message::<Counter>::decode(cut, stock), Err(DecodeError::Checksum));
//! ben.admit(&Message::decode(&frame, stock)?)?.apply();
//!
//! drop(ada);
//! let ada = Replica::<Counter>::resume(&save, stock, Latest::vouch())?;
//! assert_eq!((ada.read(), ben.read()), (10, 10));
//! # Ok::<(), causeproof::Error>(())
//! ```
//!
//! Members are trusted. The checksum catches accidents, not attackers: authenticate the channel if there are any.
//!
//! [`Message::encode_into`]: crate::replica::Message::encode_into
//! [`Message::decode`]: crate::replica::Message::decode
//! [`Follower::receive`]: crate::schedule::Follower::receive
//! [`Replica::snapshot_into`]: crate::replica::Replica::snapshot_into
//! [`Replica::from_snapshot`]: crate::replica::Replica::from_snapshot
//! [`Replica::save_into`]: crate::replica::Replica::save_into
//! [`Replica::resume`]: crate::replica::Replica::resume
//! [`SharedState::encode_into`]: crate::replica::SharedState::encode_into
//! [`SharedState::decode`]: crate::replica::SharedState::decode

#[cfg(feature = "alloc")]
pub(crate) mod bytes;
#[cfg(feature = "alloc")]
pub(crate) mod changes;
pub mod cobs;
#[cfg(feature = "alloc")]
pub(crate) mod columns;
#[cfg(feature = "alloc")]
mod compressed;
pub(crate) mod digest;
pub(crate) mod envelope;
mod errors;
pub(crate) mod frame;
mod in_place;
pub(crate) mod message;
#[cfg(feature = "alloc")]
pub(crate) mod nesting;
#[cfg(feature = "alloc")]
pub(crate) mod packed_runs;
pub(crate) mod read_back;
pub(crate) mod reader;
mod receive;
#[cfg(feature = "alloc")]
pub(crate) mod series;
pub(crate) mod since;
pub(crate) mod sizes;
pub(crate) mod snapshot;
mod state;
#[cfg(test)]
#[cfg(feature = "alloc")]
mod tests;
#[cfg(feature = "alloc")]
pub(crate) mod update;
pub(crate) mod version;
pub(crate) mod writer;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use digest::digest_of;
pub use errors::{DecodeError, EncodeError};
#[cfg(feature = "alloc")]
pub use read_back::check_value;
pub use receive::{ReceiveError, Received};

use crate::crdt::Crdt;

/// The most bytes in a frame that is sent: 1 GiB, or what a `usize` can count. A save, and a node's snapshot, can be as
/// long as memory allows.
pub const MAX_FRAME: usize = if usize::BITS > 30 { (1_u64 << 30) as usize } else { usize::MAX };

/// How deeply the effects of a message can nest, in serde's sequences, maps, structs, options and variants. A
/// snapshot may nest to [`MAX_STATE_DEPTH`]. Tuples are counted apart, up to 1,024.
pub const MAX_DEPTH: usize = 96;

/// How deeply a snapshot can nest: room for all that the deepest effects can build from the library's containers.
pub const MAX_STATE_DEPTH: usize = SAVED_DEPTH + 16;

/// How deeply a state can nest, apart from what a snapshot or a save puts around it. No container of the library takes
/// more than four levels of a state for one level of an effect.
const SAVED_DEPTH: usize = 4 * MAX_DEPTH;

/// How many more items than bytes a frame may have. Content with more is padded, so that reading takes time and memory
/// in proportion to the frame's length.
const FREE_ITEMS: u64 = 1 << 20;

/// A data type whose state, operations and effects all have serde's traits. Every shipped type is one if its values
/// have them.
pub trait Portable:
    Crdt<Op: Serialize + DeserializeOwned, Effect: Serialize + DeserializeOwned> + Serialize + DeserializeOwned
{
}

impl<T> Portable for T where
    T: Crdt<Op: Serialize + DeserializeOwned, Effect: Serialize + DeserializeOwned> + Serialize + DeserializeOwned
{
}
