//! Finds a member that is online.
//!
//! The server says at once that nobody listens on a subject, but only if nobody does. An operator who watches it counts
//! as a listener, and so does a member that has hung. So silence from one member must not hold up asking the next.

use std::vec;

use async_nats::Request;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::time::timeout;

use super::calls::{PIECE_BYTES, silence_as_timeout};
use super::piece::{MIN_SHARE, Packet, Topic};
use super::{Broker, NatsError};
use crate::clock::{DocumentId, ReplicaId};

impl Broker {
    /// The first of these members to answer a ping. They are asked in order, at first one at a time. Each quarter of a
    /// timeout with no answer doubles how many are asked at once, so the nth is asked within log2(n) quarters.
    pub(super) async fn first_online(
        &self,
        document: DocumentId,
        members: &[ReplicaId],
    ) -> Result<ReplicaId, NatsError> {
        let mut unasked = members.iter().copied();
        let mut pings = FuturesUnordered::new();
        let mut at_once = 1;
        let mut failure = NatsError::NoMember;
        loop {
            while pings.len() < at_once
                && let Some(member) = unasked.next()
            {
                pings.push(self.ping(document, member));
            }
            match timeout(self.options.timeout / 4, pings.next()).await {
                Ok(Some(Ok(member))) => return Ok(member),
                Ok(Some(Err(NatsError::NoMember))) => {}
                Ok(Some(Err(error))) => failure = error,
                Ok(None) => return Err(failure),
                Err(_elapsed) => at_once = members.len().min(2 * at_once),
            }
        }
    }

    /// A ping is the first of a packet's two pieces. A node of any release answers that by asking for the second, and
    /// does nothing else.
    async fn ping(&self, document: DocumentId, member: ReplicaId) -> Result<ReplicaId, NatsError> {
        let packet = Packet { topic: Topic::Sync, content: vec![0; MIN_SHARE + 1] };
        let piece = packet.piece(packet.label(MIN_SHARE), 0)?;
        // The client would remember an unanswered request for ever, unless it has an inbox of its own.
        let request = Request::new().payload(piece.into()).inbox(self.client.new_inbox());
        // The member's own link may be slow, and be carrying a piece.
        let answer = self.request(&self.sync_subject(document, member), request, PIECE_BYTES).await;
        match answer.map_err(silence_as_timeout)? {
            Some(_) => Ok(member),
            None => Err(NatsError::NoMember),
        }
    }
}
