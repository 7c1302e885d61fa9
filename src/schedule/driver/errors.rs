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
#[cfg_attr(target_os = "none", repr(u32))]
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
    /// A save or a checkpoint can be loaded only into a blank driver that has not been used.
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
    /// This member holds another version of this message. Its author is two-faced, or one copy was corrupted in a member's
    /// memory. The driver keeps its version, and the vote decides.
    TwoVersions(MessageId),
    /// This member has cast two different votes in one round, so neither counts.
    TwoVotes(ReplicaId),
    /// The state of a snapshot or a checkpoint is not the one that a majority agreed on. It was corrupted after the vote.
    Unvouched,
    /// An observer cannot ask for an update while it has no state, or while its last request is pending.
    NotReady,
    /// These bytes are not the checkpoint that this driver gave last.
    NotGiven,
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
            Self::TwoVersions(message) => write!(f, "there are two versions of {message}"),
            Self::TwoVotes(member) => write!(f, "{member} has cast two votes in one round"),
            Self::Unvouched => f.write_str("the state is not the one that a majority agreed on"),
            Self::NotReady => f.write_str("the observer has no state, or its last request is pending"),
            Self::NotGiven => f.write_str("the checkpoint is not the one that this driver gave last"),
        }
    }
}

impl core::error::Error for DriverError {}
