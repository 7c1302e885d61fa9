//! Requests and answers of any size between two nodes, outside the stream.
//!
//! Core NATS has no flow control, and a server drops a client that falls too far behind. So each piece but the last is
//! itself a request, and only a few are sent before their empty answers.

use std::string::String;
use std::time::Duration;
use std::vec::Vec;

use async_nats::{Message, Request, StatusCode, Subject};
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use tokio::time::Instant;

use super::assembly::Assembly;
use super::piece::{Packet, Piece, Topic, room};
use super::{Broker, NatsError};
use crate::node::NodeError;

/// The slow link may be the other node's, of which nothing is known. So pieces are short, and at first go one by one.
pub(super) const PIECE_BYTES: usize = 16 << 10;
const MAX_AT_ONCE: usize = 32;

impl Broker {
    /// Sends a request, and waits for the answer.
    pub(super) async fn call(&self, subject: &str, request: &Packet) -> Result<Packet, NatsError> {
        self.exchange(subject, request).await.map_err(silence_as_timeout)
    }

    async fn exchange(&self, subject: &str, request: &Packet) -> Result<Packet, NatsError> {
        let inbox = Subject::from(self.client.new_inbox());
        let mut answers = self.enqueue(self.client.subscribe(inbox.clone())).await?;
        self.send(subject.into(), request, Some(inbox)).await?;
        let mut assembly = Assembly::new();
        let crossing = request.content.len().min(PIECE_BYTES) + PIECE_BYTES;
        loop {
            let message =
                self.wait(subject, Duration::ZERO, crossing, answers.next()).await?.ok_or(NatsError::Disconnected)?;
            if message.status == Some(StatusCode::NO_RESPONDERS) {
                return Err(NatsError::NoMember);
            }
            match self.take(&mut assembly, &message).await? {
                Some(Packet { topic: Topic::Declined, content }) => {
                    return Err(NatsError::Declined(String::from_utf8_lossy(&content).into()));
                }
                Some(answer) => return Ok(answer),
                None => {}
            }
        }
    }

    /// Sends a packet. If it is a request, `inbox` is where the answer goes.
    pub(super) async fn send(
        &self,
        subject: Subject,
        packet: &Packet,
        inbox: Option<Subject>,
    ) -> Result<(), NatsError> {
        let mut pieces = packet.pieces(room(self.client.max_payload().min(PIECE_BYTES))?);
        let mut at_once = 1;
        while pieces.len() > 1 {
            let count = at_once.min(pieces.len() - 1);
            let start = Instant::now();
            let subject = subject.as_str();
            let some: Vec<_> = pieces.by_ref().take(count).collect::<Result<_, _>>()?;
            let send = |piece: Vec<u8>| async move {
                self.request(subject, Request::new().payload(piece.into()), (count - 1) * PIECE_BYTES)
                    .await?
                    .ok_or(NatsError::NoMember)
            };
            try_join_all(some.into_iter().map(send)).await?;
            at_once = if start.elapsed() < self.options.timeout / 4 {
                MAX_AT_ONCE.min(2 * at_once)
            } else {
                at_once.div_ceil(2)
            };
        }
        let last = pieces.next().transpose()?.unwrap_or_default().into();
        match inbox {
            Some(inbox) => self.enqueue(self.client.publish_with_reply(subject, inbox, last)).await,
            None => self.enqueue(self.client.publish(subject, last)).await,
        }
    }

    /// Takes a piece, and asks for the next. Returns the packet once it is whole.
    pub(super) async fn take(&self, assembly: &mut Assembly, message: &Message) -> Result<Option<Packet>, NatsError> {
        let piece = Piece::decode(&message.payload).map_err(NodeError::from)?;
        let packet = assembly.add(&piece).map_err(NodeError::from)?;
        if piece.is_last() {
            return Ok(packet);
        }
        if let Some(reply) = message.reply.clone() {
            self.enqueue(self.client.publish(reply, Default::default())).await?;
        }
        Ok(None)
    }
}

/// When it is a member that does not answer, neither permissions nor an election are the likely cause.
pub(super) fn silence_as_timeout(error: NatsError) -> NatsError {
    match error {
        NatsError::Unanswered(_) | NatsError::Unavailable(_) => NatsError::TimedOut,
        error => error,
    }
}
