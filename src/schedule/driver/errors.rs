//! Why a driver refuses a call or a frame.

use core::fmt;

use crate::clock::{MessageId, ReplicaId};
use crate::crdt::UpdateError;
use crate::replica::Refusal;
use crate::wire::{DecodeError, EncodeError};

/// Why a [`Driver`](super::Driver) refused a call or a frame. It goes on as before, except after a
/// [`Fork`](Self::Fork) or when [`Poisoned`](Self::Poisoned).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum DriverError {
    /// The bytes are not a frame or a save of this document. On a noisy link that is to be expected.
    Decode(DecodeError),
    /// A frame or a save could not be written. Most often the buffer is too small.
    Encode(EncodeError),
    /// The bytes are from a member that was built with another schedule, or another `kept`.
    OtherSchedule,
    /// The frame is from another founding of the group. If that goes on, start this member again as a
    /// [`blank`](super::Driver::blank) one.
    #[doc(alias = "cluster_id")]
    OtherRun,
    /// The save is that of this other member.
    OtherMember(ReplicaId),
    /// A save can be loaded only into a blank driver that has not been used.
    InUse,
    /// No honest member could have written the message.
    Refused(Refusal),
    /// A peer holds this message, which this member does not remember writing: it was resumed from an old save, or
    /// started afresh a second time. It is now poisoned. Start it again as a [`blank`](super::Driver::blank) one.
    Fork(MessageId),
    /// Not even an empty message could be written.
    Update(UpdateError),
    /// This replica is not a member, or has been excluded.
    NotAMember(ReplicaId),
    /// The member to exclude still does its part, and the group would have no majority without it.
    NoMajority,
    /// The data type failed half-way through a message, or there was a fork, so the driver does nothing more.
    Poisoned,
}

impl From<DecodeError> for DriverError {
    fn from(error: DecodeError) -> Self {
        Self::Decode(error)
    }
}

impl From<EncodeError> for DriverError {
    fn from(error: EncodeError) -> Self {
        if error == EncodeError::Poisoned { Self::Poisoned } else { Self::Encode(error) }
    }
}

impl fmt::Display for DriverError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decode(error) => error.fmt(f),
            Self::Encode(error) => error.fmt(f),
            Self::OtherSchedule => f.write_str("the bytes are from a member with another schedule, or another `kept`"),
            Self::OtherRun => f.write_str("the frame is from another founding of the group"),
            Self::OtherMember(member) => write!(f, "the save is that of {member}"),
            Self::InUse => f.write_str("the driver is in use, so it cannot load a save"),
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Fork(message) => write!(f, "a peer holds {message}, which this member does not remember writing"),
            Self::Update(error) => error.fmt(f),
            Self::NotAMember(member) => write!(f, "{member} is not a member"),
            Self::NoMajority => f.write_str("that exclusion would leave no majority"),
            Self::Poisoned => f.write_str("the driver has stopped, after a fork or a failure of its data type"),
        }
    }
}

impl core::error::Error for DriverError {}
