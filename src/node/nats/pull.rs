//! Asking a consumer for pieces.

use std::format;
use std::string::String;
use std::time::Duration;
use std::vec::Vec;

use async_nats::{Message, StatusCode, Subscriber};
use futures_util::{FutureExt, StreamExt};
use serde_json::json;

use super::jetstream::{Consumer, ConsumerConfig, Stream, nanoseconds, refusal, within};
use super::{Broker, NatsError};

/// The most pieces in one pull.
pub(super) const PULL_PIECES: usize = 1024;

/// What a delivery may take, on a link beyond the server.
const DELIVERY_BYTES: usize = 64 << 10;

/// A consumer, and where its deliveries arrive.
pub(super) struct Puller {
    pub(super) limits: ConsumerConfig,
    subject: String,
    inbox: String,
    arrivals: Subscriber,
    /// The number of the latest pull. Each is answered on a subject of its own, so that the end of an earlier one is
    /// not taken for that of the latest.
    pull: u64,
    /// What the latest pull may yet bring.
    pieces: usize,
    bytes: usize,
    /// How long the server may wait before it sends anything. It is zero for a pull that does not wait.
    due: Duration,
}

/// How a pull has ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// There is nothing more for now.
    Dry,
    /// It has had all that it asked for, or the next piece is too long for it.
    Full,
}

impl Puller {
    pub(super) async fn new(
        broker: &Broker,
        stream: &Stream,
        name: &str,
        consumer: &Consumer,
    ) -> Result<Self, NatsError> {
        let inbox = broker.client.new_inbox();
        let arrivals = broker.enqueue(broker.client.subscribe(format!("{inbox}.*"))).await?;
        let subject = broker.api_subject(&format!("CONSUMER.MSG.NEXT.{}.{name}", stream.config.name));
        Ok(Self {
            limits: consumer.config,
            subject,
            inbox,
            arrivals,
            pull: 0,
            pieces: 0,
            bytes: 0,
            due: Duration::ZERO,
        })
    }

    /// Asks for so many pieces, in so many bytes if that is not 0, within the server's limits. With a time, it waits so
    /// long for them to be published.
    pub(super) async fn ask(
        &mut self,
        broker: &Broker,
        pieces: usize,
        bytes: usize,
        time: Option<Duration>,
    ) -> Result<(), NatsError> {
        let batch = within(pieces as i64, self.limits.max_batch);
        let max_bytes = within(bytes as i64, self.limits.max_bytes);
        let expires = time.map_or(0, |time| within(nanoseconds(time), self.limits.max_expires));
        let request = json!({ "batch": batch, "max_bytes": max_bytes, "expires": expires, "no_wait": time.is_none() });
        self.pull += 1;
        self.due = Duration::from_nanos(expires as u64);
        self.pieces = batch as usize;
        self.bytes = if max_bytes > 0 { max_bytes as usize } else { usize::MAX };
        let reply = self.reply_subject();
        broker.enqueue(broker.client.publish_with_reply(self.subject.clone(), reply, format!("{request}").into())).await
    }

    /// Makes a pull that does not wait, and adds its pieces to `into`. Those that came before a failure are added too.
    pub(super) async fn take_ready(
        &mut self,
        broker: &Broker,
        pieces: usize,
        bytes: usize,
        into: &mut Vec<Message>,
    ) -> Result<End, NatsError> {
        self.ask(broker, pieces, bytes, None).await?;
        loop {
            if let Some(end) = self.next(broker, into).await? {
                return Ok(end);
            }
        }
    }

    /// Waits for something to arrive, and adds all the pieces that have. It may be cancelled.
    pub(super) async fn next(&mut self, broker: &Broker, pieces: &mut Vec<Message>) -> Result<Option<End>, NatsError> {
        // The server ends a pull when it expires, so silence means that the pull or the consumer is lost.
        let bytes = if self.due.is_zero() { DELIVERY_BYTES } else { 0 };
        let first = broker.wait(&self.subject, self.due, bytes, self.arrivals.next()).await?;
        let end = self.take(first.ok_or(NatsError::Disconnected)?, pieces)?;
        if end.is_some() { Ok(end) } else { self.drain(pieces) }
    }

    /// Adds the pieces that have arrived, up to the end of the pull.
    pub(super) fn drain(&mut self, pieces: &mut Vec<Message>) -> Result<Option<End>, NatsError> {
        while let Some(Some(message)) = self.arrivals.next().now_or_never() {
            if let Some(end) = self.take(message, pieces)? {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    /// Takes no more notice of the end of the latest pull.
    pub(super) fn forget(&mut self) {
        self.pull += 1;
        self.pieces = usize::MAX;
        self.bytes = usize::MAX;
    }

    /// Says how long it may be until the next arrival of a pull that waits.
    pub(super) fn expect_in(&mut self, time: Duration) {
        self.due = time.max(Duration::from_nanos(1));
    }

    fn reply_subject(&self) -> String {
        format!("{}.{}", self.inbox, self.pull)
    }

    fn take(&mut self, message: Message, pieces: &mut Vec<Message>) -> Result<Option<End>, NatsError> {
        let Some(status) = message.status else {
            self.pieces = self.pieces.saturating_sub(1);
            self.bytes = self.bytes.saturating_sub(message.length);
            pieces.push(message);
            return Ok((self.pieces == 0 || self.bytes == 0).then_some(End::Full));
        };
        if message.subject.as_str() != self.reply_subject() {
            return Ok(None);
        }
        if [StatusCode::TIMEOUT, StatusCode::NOT_FOUND].contains(&status) {
            return Ok(Some(End::Dry));
        }
        match message.description.as_deref().unwrap_or("no consumer") {
            "Message Size Exceeds MaxBytes" | "Batch Completed" => Ok(Some(End::Full)),
            text => Err(refusal(format!("a pull ended with status {status}: {text}"))),
        }
    }
}

/// What the subject for a delivery's acknowledgement says.
#[derive(Clone, Copy)]
pub(super) struct DeliveryInfo {
    /// Its sequence in the stream.
    pub(super) sequence: u64,
    /// How many deliveries the consumer has made, with this one.
    pub(super) delivery: u64,
    /// How many messages it has yet to deliver.
    pub(super) unread: u64,
}

impl DeliveryInfo {
    pub(super) fn of(message: &Message) -> Option<Self> {
        // The longer form starts with a domain and an account.
        let words: Vec<_> = message.reply.as_ref()?.strip_prefix("$JS.ACK.")?.split('.').collect();
        let ([_stream, _consumer, _times, sequence, delivery, _time, unread]
        | [_, _, _stream, _consumer, _times, sequence, delivery, _time, unread, ..]) = words[..]
        else {
            return None;
        };
        Some(Self { sequence: sequence.parse().ok()?, delivery: delivery.parse().ok()?, unread: unread.parse().ok()? })
    }
}
