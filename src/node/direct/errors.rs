//! Why a direct link ends, and what it reports while it lasts.

use std::string::String;
use std::sync::Arc;
use std::{fmt, io};

use super::Peer;
use crate::clock::ReplicaId;
use crate::node::NodeError;
use crate::node::store::StoreError;
use crate::wire::DecodeError;

/// Why a direct link ended. What it had brought is on disk, and the next link goes on from there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum DirectError {
    /// Connecting or reading failed.
    Io(Arc<io::Error>),
    /// The stream ended, and the peer had not said that it was leaving.
    Closed,
    /// The peer was silent for the [`timeout`](super::Options::timeout), or connecting or greeting took that long.
    TimedOut,

    /// The stream does not start as a direct link does.
    NotALink,
    /// The peer speaks this version of the link's protocol, and this release speaks version 1.
    OtherProtocol(u8),
    /// Bytes were changed, lost or added on their way.
    Damaged,
    /// The peer sent a frame out of turn, or one under an id other than that of its greeting.
    Unexpected,
    /// The peer began a frame that is over a limit of the [`Options`](super::Options).
    #[non_exhaustive]
    TooLarge {
        /// The frame's length in bytes.
        len: usize,
        /// The greatest length that is taken.
        limit: usize,
    },
    /// This side began a frame that is over a limit of the peer's [`Options`](super::Options), and the peer ended the link.
    #[non_exhaustive]
    TooLargeForPeer {
        /// The frame's length in bytes.
        len: usize,
        /// The greatest length that the peer takes.
        limit: usize,
    },

    /// This side did not admit the peer. Only [`serve`](super::Endpoint::serve) admits a newcomer.
    NotAdmitted(Peer),
    /// This side has [`max_links`](super::Options::max_links) links already.
    TooManyLinks,
    /// The peer ended the link, for the reason that it gave. A later link may fare better.
    Declined(String),
    /// The peer cannot take what this node holds, for the reason that it gave, and would end any later link too. It has
    /// found a fork, for example, or a message that it cannot decode.
    Rejected(String),
    /// A [`sync`](super::Endpoint::sync) has ended, and one side still lacks a message that the other had. The peer has
    /// refused the message, or its author is being retired and no remaining member has vouched for it.
    Incomplete,
    /// This node refused what the peer sent, or the peer has another document or data type. With
    /// [`Retired`](NodeError::Retired), this node has been told that it is out for good, and its updates that did not
    /// count are [handed back](crate::node::Node::handed_back).
    Node(NodeError),
    /// The store has stopped, or a newcomer's file could not be made.
    Store(StoreError),
}

/// What the links of an [`Endpoint`](super::Endpoint) report while they last.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A link with this peer has ended its first sync.
    Linked(ReplicaId),
    /// This newcomer has been made a member.
    Welcomed(ReplicaId),
    /// A message from a peer was refused, and the link goes on. A run of like refusals is reported once.
    #[non_exhaustive]
    Refused {
        /// The peer that sent the message, who need not be its author.
        peer: ReplicaId,
        /// The reason.
        error: NodeError,
    },
    /// A link of [`stay_linked`](super::Endpoint::stay_linked) failed, and will be made again.
    Retrying(DirectError),
    /// This many events were dropped, because 256 later ones were waiting.
    Missed(u64),
}

impl DirectError {
    /// Whether a link of `stay_linked` that ends with this would end so again, however often it were made.
    pub(super) fn is_final(&self) -> bool {
        match self {
            Self::Io(_) | Self::Closed | Self::TimedOut => false,
            // Damage to the greeting, or a frame that is lost or left from an earlier link, can cause these.
            Self::NotALink | Self::Damaged | Self::Unexpected => false,
            Self::TooManyLinks | Self::Declined(_) | Self::Incomplete => false,
            // It may yet join through another member.
            Self::NotAdmitted(Peer::Newcomer(_)) => false,
            // `stay_linked` admits any id that the group can have.
            Self::NotAdmitted(Peer::Member(_)) => true,
            Self::TooLarge { .. } | Self::TooLargeForPeer { .. } => true,
            Self::OtherProtocol(_) | Self::Rejected(_) | Self::Store(_) => true,
            Self::Node(error) => is_lasting(*error),
        }
    }

    /// Whether the node `own` has found a lasting fault in what its peer holds, which the peer may be unable to see.
    ///
    /// A fault of `own` itself is not one. If a depot's disk is full, or the depot is retired, is a stale backup or needs
    /// an upgrade, its tablets should still be trying when it has been mended.
    pub(super) fn rejects_peer_of(&self, own: ReplicaId) -> bool {
        match self {
            Self::Node(NodeError::Fork(message)) => message.author() != own,
            Self::Node(NodeError::Decode(DecodeError::Version(_) | DecodeError::NewerVersion { .. })) => false,
            Self::Node(NodeError::Decode(error)) => !may_be_damage(*error),
            Self::Node(NodeError::Invalid(..) | NodeError::OtherFounders(_) | NodeError::Schism(_)) => true,
            _ => false,
        }
    }

    /// Whether there may be a peer that listens, and does not know of the error.
    pub(super) fn is_worth_telling(&self) -> bool {
        let is_from_peer = matches!(self, Self::Declined(_) | Self::Rejected(_) | Self::TooLargeForPeer { .. });
        !is_from_peer && !matches!(self, Self::Io(_) | Self::Closed | Self::TimedOut | Self::NotALink)
    }
}

fn is_lasting(error: NodeError) -> bool {
    use NodeError::*;
    match error {
        Decode(error) => !may_be_damage(error),
        Update(_) | Encode(_) | Unsendable(_) | Poisoned | Retired | NoMemberLeft => true,
        Invalid(..) | IdInUse(_) | Fork(_) | OtherFounders(_) | Schism(_) => true,
        // A sync with a third member can mend these.
        NotAMember(_) | InboxFull(_) | ShutOut(_) | Unvouched(_) | Unheard(_) | OtherWelcome(_) | Unmergeable(_) => {
            false
        }
        // No link gives these.
        LastMember | NotRetired(_) | Behind(_) | Untraceable | MaybeRedone => false,
    }
}

/// Whether decoding can give this error before the frame's checksum has been found right.
fn may_be_damage(error: DecodeError) -> bool {
    matches!(error, DecodeError::Truncated | DecodeError::TooLarge | DecodeError::Checksum | DecodeError::OtherKind)
}

impl From<io::Error> for DirectError {
    fn from(error: io::Error) -> Self {
        Self::Io(Arc::new(error))
    }
}

impl From<NodeError> for DirectError {
    fn from(error: NodeError) -> Self {
        match error {
            NodeError::Decode(DecodeError::Checksum) => Self::Damaged,
            error => Self::Node(error),
        }
    }
}

impl From<StoreError> for DirectError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Node(error) => error.into(),
            error => Self::Store(error),
        }
    }
}

impl fmt::Display for DirectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "the connection failed: {error}"),
            Self::Closed => f.write_str("the connection was closed"),
            Self::TimedOut => f.write_str("the peer did not answer in time"),
            Self::NotALink => f.write_str("what answers is not a direct link"),
            Self::OtherProtocol(version) => {
                write!(f, "version {version} of the link's protocol is not known: upgrade the older side")
            }
            Self::Damaged => f.write_str("a frame was damaged on its way"),
            Self::Unexpected => f.write_str("a frame came out of turn, or under another id"),
            Self::TooLarge { len, limit } => write!(f, "a frame of {len} bytes is over the limit of {limit}"),
            Self::TooLargeForPeer { len, limit } => {
                write!(f, "a frame of {len} bytes is over the peer's limit of {limit}")
            }
            Self::NotAdmitted(Peer::Member(id)) => write!(f, "{id} may not sync here"),
            Self::NotAdmitted(Peer::Newcomer(id)) => write!(f, "{id} may not join here"),
            Self::TooManyLinks => f.write_str("the endpoint has as many links as it may"),
            Self::Declined(reason) => write!(f, "the peer ended the link, saying: {reason}"),
            Self::Rejected(reason) => write!(f, "the peer cannot take what this node holds, saying: {reason}"),
            Self::Incomplete => f.write_str(
                "the sync left a message behind: the peer has refused the message, or its author is being retired",
            ),
            Self::Node(error) => error.fmt(f),
            Self::Store(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for DirectError {}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linked(peer) => write!(f, "linked with {peer}"),
            Self::Welcomed(newcomer) => write!(f, "welcomed {newcomer}"),
            Self::Refused { peer, error } => write!(f, "refused a message from {peer}: {error}"),
            Self::Retrying(error) => write!(f, "retrying: {error}"),
            Self::Missed(count) => write!(f, "{count} events were dropped"),
        }
    }
}
