//! Publishes a node's own messages. The log is the outbox.

use std::convert::Infallible;
use std::format;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use tokio::time::{Instant, sleep};

use super::NatsError;
use super::jetstream::{refusal, within};
use super::lookup::Lookup;
use super::piece::{MIN_PAYLOAD, Packet, Topic, room};
use super::position::Locator;
use super::shared::{LastFailure, OwnPiece, Shared};
use crate::clock::{Group, MessageId};
use crate::node::store::Store;
use crate::node::{Node, NodeError, Standing};
use crate::wire::Portable;
use crate::wire::bytes::Bytes;
use crate::wire::frame::{self, Bounds};

/// The most bytes that the length of a list or a frame takes.
const LENGTH_BYTES: usize = 5;

/// The most bytes in the guard, which is the header that names the sequence of the piece before.
const GUARD_BYTES: usize = 72;

/// The most bytes of JSON around a piece that is fetched.
const JSON_BYTES: usize = 1024;

/// A piece of up to so many bytes does not wait for its turn.
const SHORT_BYTES: usize = 2 << 10;

/// The most of its own pieces that a node remembers until it reads them.
const MAX_UNREAD: usize = 1 << 16;

/// What the publisher keeps from one attempt to the next.
struct Publisher {
    last_failure: LastFailure,
    locator: Locator,
    /// Whether the last piece was refused for its guard.
    was_refused: bool,
}

/// The next messages to publish.
struct Batch {
    /// `None` if there is nothing that the stream needs.
    packet: Option<Packet>,
    /// How many of the node's messages need no publishing after it.
    published: u64,
    has_more: bool,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn publish(&self) -> Infallible {
        let locator = Locator::new(Lookup::new(format!("{}-last", self.consumer_name(self.id))));
        let mut publisher = Publisher { last_failure: LastFailure::default(), locator, was_refused: false };
        loop {
            let Err(error) = self.publish_from_last(&mut publisher).await else { continue };
            self.is_writing.store(false, Relaxed);
            // The consumer reports a lost connection.
            if !matches!(error, NatsError::Disconnected | NatsError::Unreachable(_)) {
                self.report_failure(&mut publisher.last_failure, error);
            }
            sleep(self.broker.options.retry_every).await;
        }
    }

    /// Goes on from the node's last piece in the stream, until the stream may have changed.
    ///
    /// Only one piece is in flight, so the stream gets no gap. What is written meanwhile shares the next. Each names
    /// the sequence of the one before, so the server takes none from a copy of this node that has missed one.
    async fn publish_from_last(&self, publisher: &mut Publisher) -> Result<(), NatsError> {
        let broker = &self.broker;
        let subject = broker.log_subject(self.document, Some(self.id));
        let connection = broker.connection()?;
        let stream = broker.stream().await?;
        let (max_room, is_guarded) = room_in_stream(broker.client.max_payload(), stream.config.max_msg_size)?;
        let mut position = publisher.locator.find(self, &stream, &subject).await?;
        loop {
            let published = position.published;
            self.published.send_replace(published);
            if self.store.status().written <= published {
                self.is_writing.store(false, Relaxed);
            }
            tokio::select! {
                biased;
                () = self.recheck.notified() => return Ok(()),
                lost = broker.loss_of(connection) => return Err(lost),
                () = self.store.status_when(|status| status.written > published) => {}
            }
            let begun = position.unfinished.take().filter(|(label, _)| label.step <= max_room);
            let room = begun.map_or(max_room.min(broker.link.up.bytes()), |(label, _)| label.step);
            let batch = self.store.read_stored(|node| next_batch(node, published, room)).await??;
            position.published = batch.published;
            if let Some(packet) = batch.packet {
                let label = packet.label(room);
                self.is_writing.store(batch.has_more || label.count() > 1, Relaxed);
                let first = match begun {
                    Some((begun, index)) if begun == label => index + 1,
                    _ => 0,
                };
                for index in first..label.count() {
                    let guard = is_guarded.then_some(position.sequence);
                    match self.append(&subject, packet.piece(label, index)?, guard).await? {
                        Some(sequence) => position.sequence = sequence,
                        None => return publisher.note_refusal(&subject),
                    }
                    publisher.was_refused = false;
                }
                publisher.locator.confirm(&stream, &position);
                tracing::debug!(document = %self.document, messages = batch.published, position.sequence, "published");
            }
            publisher.last_failure.clear();
        }
    }

    /// Gives `None` if the last piece on the subject is not at the sequence `after`.
    async fn append(&self, subject: &str, payload: Vec<u8>, after: Option<u64>) -> Result<Option<u64>, NatsError> {
        let window = &self.broker.link.up;
        let len = payload.len();
        let _turn = if len > SHORT_BYTES { Some(window.turn.lock().await) } else { None };
        let _publishing = self.publishing.lock().await;
        let start = Instant::now();
        let sequence = self.broker.append(subject, payload, after).await.inspect_err(|_| window.failed())?;
        window.crossed(len, start.elapsed(), self.broker.options.timeout);
        if let Some(sequence) = sequence {
            self.counters.bytes_published.fetch_add(len as u64, Relaxed);
            self.remember(OwnPiece { sequence, len });
            self.has_published.notify_one();
        }
        Ok(sequence)
    }

    fn remember(&self, piece: OwnPiece) {
        let mut own = self.own_pieces();
        // A stream that has gone back uses its sequences again.
        while own.back().is_some_and(|last| last.sequence >= piece.sequence) {
            own.pop_back();
        }
        if own.len() >= MAX_UNREAD {
            own.pop_front();
        }
        own.push_back(piece);
    }
}

impl Publisher {
    /// The piece before may have been dropped, so the first refusal of a guard is no failure.
    fn note_refusal(&mut self, subject: &str) -> Result<(), NatsError> {
        if self.was_refused {
            return Err(refusal(format!("something else is publishing on {subject}")));
        }
        self.was_refused = true;
        Ok(())
    }
}

/// The most content in a piece, and whether there is room for the guard beside it.
fn room_in_stream(max_payload: usize, max_message: i64) -> Result<(usize, bool), NatsError> {
    // A piece is fetched in base64, inside JSON. Under a very low limit, allowing for that would leave too little.
    let fetchable = if max_payload >= 4 * JSON_BYTES { (max_payload - JSON_BYTES) / 4 * 3 } else { max_payload };
    let limit = within(fetchable as i64, max_message) as usize;
    let is_guarded = limit >= MIN_PAYLOAD + GUARD_BYTES;
    Ok((room(if is_guarded { limit - GUARD_BYTES } else { limit })?, is_guarded))
}

/// The node's next messages after `published`: as many as fit in one piece, or else one.
fn next_batch<T: Portable, G: Group>(node: &Node<T, G>, published: u64, room: usize) -> Result<Batch, NodeError> {
    let log = &node.ledger.log;
    let written = node.replica().clock().get(node.id());
    let start = published.max(log.dropped(node.id()));
    let mut frames = Vec::new();
    let mut len = LENGTH_BYTES;
    for number in start + 1..=written {
        let Some(frame) = log.frame(MessageId::new(node.id(), number)) else { break };
        len += LENGTH_BYTES + frame.len();
        if len > room && !frames.is_empty() {
            break;
        }
        frames.push(frame);
    }
    // Every message of a retired node is either held by the members or shut out.
    if frames.is_empty() || node.standing() == Standing::Retired {
        return Ok(Batch { packet: None, published: written, has_more: false });
    }
    let published = start + frames.len() as u64;
    let topic = Topic::Messages(MessageId::new(node.id(), published));
    let frames: Vec<_> = frames.iter().map(|frame| Bytes(frame)).collect();
    let packet = Packet { topic, content: frame::to_content(&frames, Bounds::MESSAGE)? };
    Ok(Batch { packet: Some(packet), published, has_more: published < written })
}
