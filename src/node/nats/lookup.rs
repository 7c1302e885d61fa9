//! Fetches single pieces from the stream, apart from a node's consumer.

use std::string::String;
use std::vec::Vec;

use super::jetstream::{Start, Stored, Stream};
use super::pull::{DeliveryInfo, Puller};
use super::{Broker, NatsError};

/// A way to fetch pieces, which changes when it fails.
///
/// The answer to the usual request is a third longer than the piece. If a release with longer pieces wrote that, a
/// server may cut a leaf link for the answer, however often it is asked. A consumer takes more requests, but delivers
/// the piece as it is.
pub(super) struct Lookup {
    consumer_name: String,
    uses_consumer: bool,
}

impl Lookup {
    /// Nothing else may use a consumer of this name.
    pub(super) fn new(consumer_name: String) -> Self {
        Self { consumer_name, uses_consumer: false }
    }

    /// The first piece on a subject from `start` on.
    pub(super) async fn fetch(
        &mut self,
        broker: &Broker,
        stream: &Stream,
        subject: &str,
        start: Start,
    ) -> Result<Option<Stored>, NatsError> {
        // A stream that is still being created seems empty, and server 2.9.10 crashes if it is asked for a message
        // then.
        if stream.state.messages == 0 {
            return Ok(None);
        }
        let found = if self.uses_consumer {
            self.through_consumer(broker, stream, subject, start).await
        } else {
            broker.message(stream, subject, start).await
        };
        if found.is_err() {
            self.uses_consumer = !self.uses_consumer;
        }
        found
    }

    /// Goes back to the usual request.
    pub(super) fn reset(&mut self) {
        self.uses_consumer = false;
    }

    async fn through_consumer(
        &self,
        broker: &Broker,
        stream: &Stream,
        subject: &str,
        start: Start,
    ) -> Result<Option<Stored>, NatsError> {
        let name = &self.consumer_name;
        broker.delete_consumer(stream, name).await?;
        let consumer = broker.create_consumer(stream, name, subject, start).await?;
        let mut puller = Puller::new(broker, stream, name, &consumer).await?;
        let mut pieces = Vec::new();
        puller.take_ready(broker, 1, 0, &mut pieces).await?;
        broker.delete_consumer(stream, name).await?;
        let Some(piece) = pieces.pop() else { return Ok(None) };
        Ok(DeliveryInfo::of(&piece).map(|info| Stored { sequence: info.sequence, payload: piece.payload.into() }))
    }
}
