//! Why a node refuses a call or a frame.

use core::fmt;

use crate::clock::{MessageId, ReplicaId};
use crate::crdt::{Invalid, UpdateError, ValueError};
use crate::replica::Refusal;
use crate::wire::{DecodeError, EncodeError};

/// Why a [`Node`](super::Node) refused a call or a frame. Nothing has changed, except that a [`Fork`](Self::Fork) is
/// remembered, and that the inbox drops what follows a message that is [`ShutOut`](Self::ShutOut). Feature `alloc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum NodeError {
    /// The local update was refused.
    Update(UpdateError),
    /// A value could not be written as bytes.
    Encode(EncodeError),
    /// The local operation makes bytes that the other nodes would refuse, for this reason.
    Unsendable(DecodeError),
    /// This node has been retired, so it writes no more updates.
    Retired,
    /// This replica is not a member, as far as the node knows. A newcomer must be [welcomed](super::Node::welcome)
    /// before the snapshot that it starts from is taken.
    NotAMember(ReplicaId),
    /// This replica has already written to the document or been retired, so it cannot start afresh.
    IdInUse(ReplicaId),
    /// The last member cannot be retired.
    LastMember,

    /// The bytes are not a frame of this document.
    Decode(DecodeError),
    /// No honest replica could have written this message.
    Invalid(MessageId, Invalid),
    /// This message is early, and the inbox is at one of its [`Limits`](super::Limits). Sync will supply it again.
    InboxFull(MessageId),
    /// This message is from a retired replica, or follows one that is, and came too late to count. Its author gets
    /// the update [handed back](super::Node::handed_back).
    ///
    /// A node that has already applied the message gives this for a later one that does not fit it, such as a `Recover`
    /// of rights that it has spent. A sync then tells the node where it stands.
    #[doc(alias = "fenced")]
    ShutOut(MessageId),
    /// The sender of a sync frame depends on this message of a retiring replica, and cannot vouch for it: it joined
    /// through that replica, or after its retirement. If no other member brings the message, retire the sender, and its
    /// updates are handed back.
    Unvouched(MessageId),
    /// Concurrent retirements have left no member, so nothing more can be written. Found a new document with what this
    /// one reads.
    NoMemberLeft,
    /// This node and its peer are retiring, and nothing has come from any member that remains, such as this one. Start
    /// it or sync with it. If it is gone for good, found a new document with what this one reads.
    Unheard(ReplicaId),
    /// This newcomer's first message does not follow the welcomes that this node has of it. It was also welcomed by
    /// members that have retired this node, or the author of one of those welcomes. Sync with another member.
    OtherWelcome(ReplicaId),
    /// Two replicas have written under one id: there are two versions of this message, or of an earlier one of its
    /// author. Nodes that hold different versions cannot converge, so the node [remembers](super::Node::forks) it.
    /// Keep the nodes with one version, retire the forked id and the other nodes, and start those again under new ids.
    Fork(MessageId),
    /// This peer's document was founded by other replicas, so it only shares the id.
    OtherFounders(ReplicaId),
    /// This peer and this node have each retired all on the side of the other, and have gone on as two documents.
    #[doc(alias = "split_brain")]
    Schism(ReplicaId),
    /// This peer and this node have each [trimmed](super::Node::trim_log) messages that the other lacks. A node that
    /// still has them must supply one of the two.
    Unmergeable(ReplicaId),
    /// The data type failed half-way through a message, so the node's state is not trusted.
    Poisoned,

    /// The updates of this replica cannot be [made again](super::Node::redo) yet, since more of them may come to count.
    /// Retire it, and sync until every remaining member has acknowledged that.
    NotRetired(ReplicaId),
    /// The updates that are to be made again may rest on this message, which the node lacks. Sync with its author, or
    /// retire that member.
    Behind(MessageId),
    /// An update was not made again, since it is not certain what its ids or positions name now. It stores an id that
    /// two lists have in common, the old node had trimmed it from its log, or it follows updates that were made again
    /// from an older backup, or a migration's `Finish` that did not count.
    Untraceable,
    /// An update was not made again, since it may itself repeat a third member's update that this node has already.
    MaybeRedone,
}

impl NodeError {
    /// The error for a message that got no token.
    pub(super) fn refusing(id: MessageId, refusal: Refusal) -> Self {
        match refusal {
            Refusal::Fork(id) => Self::Fork(id),
            Refusal::Invalid(cause) => Self::Invalid(id, cause),
            Refusal::OtherDocument(document) => Self::Decode(DecodeError::OtherDocument(document)),
            Refusal::Poisoned => Self::Poisoned,
            // Only a log or a snapshot, which claims to be in order, makes a fault of these.
            Refusal::Duplicate(_) | Refusal::Early { .. } | Refusal::LaterRound(_) | Refusal::OtherSchedule(_) => {
                Self::Invalid(id, Invalid::Stamp)
            }
        }
    }
}

impl From<UpdateError> for NodeError {
    fn from(error: UpdateError) -> Self {
        match error {
            UpdateError::Poisoned => Self::Poisoned,
            UpdateError::Unsendable(cause @ (ValueError::Unwritable | ValueError::TooLarge)) => {
                Self::Encode(cause.into())
            }
            UpdateError::Unsendable(ValueError::TooDeep) => Self::Unsendable(DecodeError::TooDeep),
            UpdateError::Unsendable(ValueError::TooManyItems) => Self::Unsendable(DecodeError::TooManyItems),
            UpdateError::Unsendable(cause) => Self::Unsendable(DecodeError::Value(cause)),
            error => Self::Update(error),
        }
    }
}

impl From<EncodeError> for NodeError {
    fn from(error: EncodeError) -> Self {
        if error == EncodeError::Poisoned { Self::Poisoned } else { Self::Encode(error) }
    }
}

impl From<ValueError> for NodeError {
    fn from(cause: ValueError) -> Self {
        Self::Encode(cause.into())
    }
}

impl From<DecodeError> for NodeError {
    fn from(error: DecodeError) -> Self {
        Self::Decode(error)
    }
}

impl fmt::Display for NodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Update(error) => error.fmt(f),
            Self::Encode(error) => error.fmt(f),
            Self::Unsendable(DecodeError::Value(cause)) => cause.fmt(f),
            Self::Unsendable(DecodeError::TooDeep) => ValueError::TooDeep.fmt(f),
            Self::Unsendable(DecodeError::TooManyItems) => ValueError::TooManyItems.fmt(f),
            Self::Unsendable(error) => write!(f, "the other nodes would refuse this operation: {error}"),
            Self::Retired => f.write_str("this node has been retired"),
            Self::NotAMember(replica) => write!(
                f,
                "{replica} is not a member: it was never welcomed, or has been retired; a newcomer starts from a \
                 snapshot that a member takes after `welcome`"
            ),
            Self::IdInUse(replica) => write!(f, "{replica} has already been used in this document"),
            Self::OtherWelcome(newcomer) => {
                write!(f, "{newcomer} started from a welcome other than this node's: sync with another member")
            }
            Self::LastMember => f.write_str("the last member cannot be retired"),
            Self::Decode(error) => error.fmt(f),
            Self::Invalid(message, cause) => write!(f, "{message} is invalid: {cause}"),
            Self::InboxFull(message) => write!(f, "{message} is early, and the inbox is full"),
            Self::ShutOut(message) => write!(f, "{message} is shut out by a retirement"),
            Self::Unvouched(message) => write!(f, "a peer depends on {message}, for which no remaining member vouches"),
            Self::NoMemberLeft => f.write_str("every member has been retired"),
            Self::Unheard(member) => write!(f, "nothing has come from {member}, or any other member that remains"),
            Self::Fork(message) => {
                write!(f, "there are two versions of {message} or an earlier one: a replica id was used twice")
            }
            Self::OtherFounders(peer) => write!(
                f,
                "the document of {peer} was founded by other replicas; to join a document, be welcomed by a member \
                 and start from its snapshot"
            ),
            Self::Schism(peer) => write!(f, "{peer} and this node have retired each other"),
            Self::Unmergeable(peer) => {
                write!(f, "{peer} and this node have each trimmed messages that the other lacks")
            }
            Self::Poisoned => f.write_str("the node failed half-way through a message, so its state is not trusted"),
            Self::NotRetired(replica) => write!(
                f,
                "the retirement of {replica} is not final: retire it, and sync until every member has acknowledged that"
            ),
            Self::Behind(message) => write!(f, "the updates may rest on {message}, which this node lacks: sync first"),
            Self::Untraceable => f.write_str("it is not certain what the ids or positions of this update name now"),
            Self::MaybeRedone => f.write_str("this update may repeat one that has been made again already"),
        }
    }
}

impl core::error::Error for NodeError {}
