//! Ids, clocks and groups: who wrote a message, and what they had seen.
//!
//! A replica belongs to one [document](DocumentId) and one [`Group`]. The group is either declared with
//! [`group!`](crate::group), so that its members are types and its clocks are arrays, or it is open to any
//! [`ReplicaId`].

pub(crate) mod buffers;
mod counts;
mod declared;
mod group;
mod ids;
mod lamport;
mod seen;
#[cfg(feature = "alloc")]
mod sparse;
mod tag;
mod vector;

pub use buffers::MAX_OPERATIONS;
pub use declared::{Declared, Member, Position};
pub use group::Group;
#[cfg(feature = "alloc")]
pub use group::{MAX_REPLICAS, Open};
pub use ids::{DocumentId, Gap, MAX_MESSAGES, MessageId, ReplicaId};
pub use lamport::Lamport;
pub use seen::Seen;
pub use tag::Tag;
pub(crate) use vector::FillClock;
pub use vector::VectorClock;

pub(crate) use buffers::{Buffer, Item, Limits, Queue, deserialize_buffer};
pub(crate) use counts::Counts;
pub(crate) use declared::{Shape, for_each_roster};
pub(crate) use group::Kind;
