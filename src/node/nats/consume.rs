//! Reads a document's messages from the stream, and acknowledges each once it is on disk.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::string::String;
use std::time::Duration;
use std::vec::Vec;
use std::{format, io};

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::{Message, StatusCode, Subject, jetstream};
use futures_util::StreamExt;
use tokio::time::{sleep, timeout};

use super::assembly::Assembly;
use super::piece::{Packet, Piece, Topic};
use super::shared::{LastFailure, Shared};
use super::{Broker, Event, NatsError};
use crate::clock::{Group, MessageId};
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::{DecodeError, Portable};

/// The most pieces and bytes in one pull, and so in one commit.
const PULL_PIECES: usize = 256;
const PULL_BYTES: usize = 8 << 20;

/// The most deliveries that are remembered until their messages are stored. Any others are settled when they come again.
const MAX_HELD: usize = 1 << 16;

/// The server forgets a consumer that has been away this long. Its node then reads the whole stream again.
const FORGET_AFTER: Duration = Duration::from_secs(30 * 24 * 3600);

/// A piece from the stream.
struct Delivery {
    subject: Subject,
    sequence: u64,
    reply: Subject,
    /// The last message of its packet, as far as the node would take them. With `None`, it holds nothing to store.
    until: Option<MessageId>,
    /// Its packet, if it was the piece that completed one.
    packet: Option<Packet>,
    refused: Vec<NodeError>,
}

/// What a session has read and not acknowledged.
struct Unsettled {
    assembly: Assembly,
    /// By place in the stream: where to acknowledge, and the message that must be stored first.
    held: BTreeMap<u64, (Subject, MessageId)>,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn consume(&self) -> Infallible {
        let mut last = LastFailure::default();
        loop {
            let Err(error) = self.broker.while_connected(self.pull_for_ever(&mut last)).await;
            self.report_failure(&mut last, error);
            sleep(self.broker.options.retry_every).await;
        }
    }

    async fn pull_for_ever(&self, last_failure: &mut LastFailure) -> Result<Infallible, NatsError> {
        let (broker, patience) = (&self.broker, self.broker.options.timeout);
        let name = format!("{}-{}", self.document, self.id.get());
        let consumer = broker.consumer(name, broker.log_subject(self.document, None)).await?;
        let inbox = Subject::from(broker.client.new_inbox());
        let mut arrivals = broker.ask(broker.client.subscribe(inbox.clone())).await?.ready_chunks(PULL_PIECES);
        self.recheck.notify_one();
        self.resync.notify_one();
        self.report(Event::Online);
        last_failure.clear();

        let mut unsettled = Unsettled { assembly: Assembly::new(), held: BTreeMap::new() };
        loop {
            // A message that is longer than a pull allows would block the consumer.
            let max_bytes = PULL_BYTES.max(2 * broker.client.max_payload());
            let pull =
                pull::BatchConfig { batch: PULL_PIECES, max_bytes, expires: Some(patience), ..Default::default() };
            broker.ask(consumer.request_batch(pull, inbox.clone())).await?;
            let mut due = PULL_PIECES;
            while due > 0 {
                // The server ends a pull when it expires, so silence means that the pull or the consumer is lost.
                let next = timeout(2 * patience, arrivals.next()).await.map_err(|_| NatsError::TimedOut)?;
                let (statuses, pieces): (Vec<_>, Vec<_>) =
                    next.ok_or(NatsError::Disconnected)?.into_iter().partition(|message| message.status.is_some());
                due = if statuses.is_empty() { due.saturating_sub(pieces.len()) } else { 0 };
                self.settle(pieces, &mut unsettled).await?;
                statuses.iter().try_for_each(check_status)?;
            }
            unsettled.assembly.expire(10 * patience);
        }
    }

    /// Stores what some pieces bring, in one commit, and then acknowledges every piece whose messages are stored.
    async fn settle(&self, pieces: Vec<Message>, unsettled: &mut Unsettled) -> Result<(), NatsError> {
        let Unsettled { assembly, held } = unsettled;
        let mut deliveries: Vec<_> =
            pieces.into_iter().filter_map(|piece| self.broker.unwrap(piece, assembly)).collect();
        if deliveries.iter().any(|delivery| delivery.packet.is_some()) {
            deliveries = self.change(|store| store_packets(store, deliveries)).await?;
        }
        let mut answers = Vec::new();
        for Delivery { subject, sequence, reply, until, refused, .. } in deliveries {
            refused.into_iter().for_each(|error| self.report_refusal(&subject, Some(sequence), error));
            match until {
                Some(until) => drop(held.insert(sequence, (reply, until))),
                None => {
                    held.remove(&sequence);
                    answers.push((reply, "+TERM"));
                }
            }
        }
        if !held.is_empty() {
            let stored = self.read_stored(|node| {
                held.retain(|_, (reply, until)| {
                    let is_stored = node.replica.clock().contains(*until);
                    answers.extend(is_stored.then(|| (reply.clone(), "+ACK")));
                    !is_stored
                });
            });
            stored.await?;
        }
        while held.len() > MAX_HELD {
            held.pop_last();
        }
        for (reply, answer) in answers {
            self.broker.ask(self.broker.client.publish(reply, answer.into())).await?;
        }
        Ok(())
    }
}

impl Broker {
    /// A node's consumer, which is created if it is missing, and the stream likewise.
    async fn consumer(&self, name: String, filter_subject: String) -> Result<PullConsumer, NatsError> {
        let config = pull::Config {
            durable_name: Some(name),
            filter_subject,
            ack_policy: AckPolicy::Explicit,
            ack_wait: self.options.timeout,
            // Early messages stay unacknowledged, so with a limit they could keep out the one that they wait for.
            max_ack_pending: -1,
            inactive_threshold: FORGET_AFTER,
            ..Default::default()
        };
        self.ask(self.stream().await?.create_consumer(config)).await
    }

    /// Adds a piece to its packet. Returns `None` if it did not come from a stream.
    fn unwrap(&self, message: Message, assembly: &mut Assembly) -> Option<Delivery> {
        let message = jetstream::Message { message, context: self.jetstream.clone() };
        let sequence = message.info().ok()?.stream_sequence;
        let Message { subject, reply, payload, .. } = message.message;
        let mut delivery =
            Delivery { subject, sequence, reply: reply?, until: None, packet: None, refused: Vec::new() };
        let added = Piece::decode(&payload).and_then(|piece| match piece.label.topic {
            Topic::Messages(last) => Ok((Some(last), assembly.add(&piece)?)),
            _ => Err(DecodeError::OtherKind),
        });
        match added {
            Ok(added) => (delivery.until, delivery.packet) = added,
            Err(error) => delivery.refused.push(error.into()),
        }
        Some(delivery)
    }
}

impl Delivery {
    fn give_to<T: Portable, G: Group>(&mut self, node: &mut Node<T, G>) {
        let (Some(packet), Some(last)) = (self.packet.take(), self.until.take()) else { return };
        let frames = match packet.frames() {
            Ok(frames) => frames,
            Err(error) => return self.refused.push(error.into()),
        };
        let mut taken = frames.len();
        for (at, frame) in frames.iter().enumerate() {
            match node.receive(frame.0) {
                Ok(receipt) => self.refused.extend(receipt.refused),
                // It comes again, or a sync supplies it.
                Err(NodeError::InboxFull(_)) => {}
                Err(error) => {
                    taken = taken.min(at);
                    // The author's later frames mostly fail in the same way, and would drown every other event.
                    if at == taken {
                        self.refused.push(error);
                    }
                }
            }
        }
        let number = last.number().checked_sub((frames.len() - taken) as u64).filter(|_| taken > 0);
        self.until = number.map(|number| MessageId::new(last.author(), number));
    }
}

fn store_packets<T: Portable, G: Group>(
    store: &mut Store<T, G>,
    mut deliveries: Vec<Delivery>,
) -> Result<Vec<Delivery>, StoreError> {
    store.change(|node| deliveries.iter_mut().for_each(|delivery| delivery.give_to(node)))?;
    Ok(deliveries)
}

/// A pull ends with a status when it expires or has had its bytes. Any other status is a failure.
fn check_status(message: &Message) -> Result<(), NatsError> {
    let (status, text) = (message.status.unwrap_or_default(), message.description.as_deref().unwrap_or("no consumer"));
    let is_spent = ["Message Size Exceeds MaxBytes", "Batch Completed"].contains(&text);
    if status == StatusCode::TIMEOUT || is_spent {
        return Ok(());
    }
    Err(NatsError::server(io::Error::other(format!("a pull ended with status {status}: {text}"))))
}
