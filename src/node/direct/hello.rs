//! The greeting, which each side sends first. It holds nothing of the document but its id.

use std::time::Duration;
use std::vec::Vec;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;

use super::DirectError;
use super::connection::Connection;
use super::frames::Kind;
use crate::clock::{DocumentId, Group, ReplicaId, Tag};
use crate::crdt::Crdt;
use crate::node::NodeError;
use crate::wire::DecodeError;
use crate::wire::frame::checksum;

/// The version of the protocol. Every version starts its greeting with this byte, and ends it with a checksum.
const PROTOCOL: u8 = 1;

/// Who the other side of a link says that it is. Only the stream can prove that, as TLS does with a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Peer {
    /// It has a store of the document, and asks to sync. It may have joined through another member, of which this node
    /// has not heard yet, or it may have been retired and need to be told.
    Member(ReplicaId),
    /// It asks to become a member.
    Newcomer(ReplicaId),
}

pub(super) struct Hello {
    peer: Peer,
    data_type: Tag,
    group: Tag,
    document: DocumentId,
    /// How long the sender bears silence.
    timeout: Duration,
}

impl Peer {
    /// The id of the peer's replica.
    pub fn id(self) -> ReplicaId {
        match self {
            Self::Member(id) | Self::Newcomer(id) => id,
        }
    }
}

impl Hello {
    pub(super) fn of<T: Crdt, G: Group>(own: Peer, document: DocumentId, timeout: Duration) -> Self {
        Self { peer: own, data_type: T::TAG, group: G::GROUP_TAG, document, timeout }
    }

    /// Sends this greeting, checks the other side's against it, and returns who that side is.
    pub(super) async fn exchange(
        &self,
        connection: &mut Connection<impl AsyncRead + AsyncWrite>,
    ) -> Result<Peer, DirectError> {
        connection.send(Kind::Hello, &self.encode())?;
        // The timeout is for the whole greeting, so a stranger cannot hold the link open with a byte now and then.
        let theirs = match timeout(self.timeout, connection.receive()).await.map_err(|_| DirectError::TimedOut)? {
            Ok(frame) if frame.kind == Kind::Hello => Self::decode(&frame.payload)?,
            Ok(_) | Err(DirectError::Damaged | DirectError::Unexpected | DirectError::TooLarge { .. }) => {
                return Err(DirectError::NotALink);
            }
            // No peer sends these before its greeting, so they are left from an earlier link.
            Err(DirectError::Rejected(_) | DirectError::TooLargeForPeer { .. }) => return Err(DirectError::NotALink),
            Err(error) => return Err(error),
        };
        self.check(&theirs)?;
        connection.set_peer_timeout(theirs.timeout);
        Ok(theirs.peer)
    }

    fn check(&self, theirs: &Self) -> Result<(), NodeError> {
        if theirs.document != self.document {
            Err(DecodeError::OtherDocument(theirs.document).into())
        } else if theirs.data_type != self.data_type {
            Err(DecodeError::OtherType(theirs.data_type).into())
        } else if theirs.group != self.group {
            Err(DecodeError::OtherGroup(theirs.group).into())
        } else if theirs.peer.id() == self.peer.id() {
            Err(NodeError::IdInUse(self.peer.id()))
        } else {
            Ok(())
        }
    }

    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::from([PROTOCOL, u8::from(matches!(self.peer, Peer::Newcomer(_)))]);
        bytes.extend(self.data_type.get().to_be_bytes());
        bytes.extend(self.group.get().to_be_bytes());
        bytes.extend(self.document.get().to_be_bytes());
        bytes.extend(self.peer.id().get().to_be_bytes());
        bytes.extend(u32::try_from(self.timeout.as_millis()).unwrap_or(u32::MAX).to_be_bytes());
        bytes.extend(checksum(&bytes).to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8]) -> Result<Self, DirectError> {
        let (content, sum) = bytes.split_last_chunk().ok_or(DirectError::NotALink)?;
        match content {
            _ if checksum(content).to_le_bytes() != *sum => Err(DirectError::Damaged),
            [PROTOCOL, fields @ ..] => Self::decode_fields(fields).ok_or(DirectError::NotALink),
            [other, ..] => Err(DirectError::OtherProtocol(*other)),
            [] => Err(DirectError::NotALink),
        }
    }

    fn decode_fields(fields: &[u8]) -> Option<Self> {
        let (role, rest) = fields.split_first()?;
        let (data_type, rest) = rest.split_first_chunk()?;
        let (group, rest) = rest.split_first_chunk()?;
        let (document, rest) = rest.split_first_chunk()?;
        let (id, timeout) = rest.split_first_chunk()?;
        let id = ReplicaId::new(u64::from_be_bytes(*id));
        Some(Self {
            peer: match role {
                0 => Peer::Member(id),
                1 => Peer::Newcomer(id),
                _ => return None,
            },
            data_type: Tag::from_bits(u64::from_be_bytes(*data_type)),
            group: Tag::from_bits(u64::from_be_bytes(*group)),
            document: DocumentId::new(u128::from_be_bytes(*document)),
            timeout: Duration::from_millis(u32::from_be_bytes(timeout.try_into().ok()?).into()),
        })
    }
}
