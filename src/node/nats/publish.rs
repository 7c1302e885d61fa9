//! Publishes a node's own messages. The log is the outbox, and the stream says how far it has got.

use std::convert::Infallible;
use std::vec::Vec;

use async_nats::jetstream::stream::{LastRawMessageErrorKind, Stream};
use futures_util::FutureExt;
use tokio::time::sleep;

use super::NatsError;
use super::assembly::Assembly;
use super::piece::{Packet, Piece, Topic, room};
use super::shared::{LastFailure, Shared};
use crate::clock::{Group, MessageId};
use crate::node::store::{Store, StoreError};
use crate::node::stored::Bytes;
use crate::node::{Node, NodeError, Standing};
use crate::wire::Portable;
use crate::wire::frame::{self, Bounds};

/// The most bytes that the length of a list or a frame takes.
const LENGTH: usize = 5;

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn publish(&self) -> Infallible {
        let mut last = LastFailure::default();
        loop {
            match self.broker.while_connected(self.publish_from_last(&mut last)).await {
                Ok(()) => continue,
                // The consumer reports that.
                Err(NatsError::Disconnected) => {}
                Err(error) => self.report_failure(&mut last, error),
            }
            sleep(self.broker.options.retry_every).await;
        }
    }

    /// Goes on from the node's last message in the stream, until the stream may have changed.
    ///
    /// Only one piece is in flight, so the stream gets no gap. What is written meanwhile shares the next.
    async fn publish_from_last(&self, last_failure: &mut LastFailure) -> Result<(), NatsError> {
        let (broker, subject) = (&self.broker, self.broker.log_subject(self.document, Some(self.id)));
        let stream = broker.stream().await?;
        let limit = usize::try_from(stream.cached_info().config.max_message_size).ok().filter(|limit| *limit > 0);
        let room = room(broker.client.max_payload().min(limit.unwrap_or(usize::MAX)))?;
        let mut published = self.last_published(&stream, &subject).await?;
        loop {
            self.published.send_replace(published);
            tokio::select! {
                biased;
                () = self.recheck.notified() => return Ok(()),
                () = self.status_when(|status| status.written > published) => {}
            }
            let (packet, count) = self.read_stored(|node| next_packet(node, published, room)).await??;
            let mut pieces = packet.as_ref().map(|packet| packet.pieces(room));
            while let Some(piece) = pieces.as_mut().and_then(Iterator::next) {
                let payload = piece?.into();
                broker.ask(async { broker.jetstream.publish(subject.clone(), payload).await?.await }).await?;
            }
            published = count;
            last_failure.clear();
        }
    }

    /// How many of the node's messages need no publishing. If the stream shows that another replica has written under
    /// this id, as it does after a restore from a backup, the store is stopped before the fork can spread.
    async fn last_published(&self, stream: &Stream, subject: &str) -> Result<u64, NatsError> {
        let last = stream.get_last_raw_message_by_subject(subject).map(|last| match last {
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
            last => last.map(Some),
        });
        let payload = self.broker.ask(last).await?.map(|last| last.payload).unwrap_or_default();
        let checked = self.change(move |store| {
            store.check()?;
            let node = store.node();
            match own_count(node, &payload) {
                Ok(count) => Ok(count.max(node.stable().get(node.id()))),
                Err(fork) => {
                    store.stop(fork.into());
                    Err(StoreError::from(fork))
                }
            }
        });
        Ok(checked.await?)
    }
}

/// How many of a node's messages were published up to this payload. If it is no piece of theirs, none are known to be.
fn own_count<T: Portable, G: Group>(node: &Node<T, G>, payload: &[u8]) -> Result<u64, NodeError> {
    let Ok(piece) = Piece::decode(payload) else { return Ok(0) };
    let last = match piece.label.topic {
        Topic::Messages(last) if last.author() == node.id() => last,
        _ => return Ok(0),
    };
    // A message that took several pieces was alone in its packet.
    let differs = |logged: &[u8]| match Assembly::new().add(&piece) {
        Ok(Some(packet)) => packet.frames().is_ok_and(|frames| frames.last().is_some_and(|frame| frame.0 != logged)),
        _ => frame::to_content(&[Bytes(logged)].as_slice(), Bounds::MESSAGE)
            .is_ok_and(|content| !piece.label.is_of(&content)),
    };
    if !node.replica.clock().contains(last) || node.ledger.log.frame(last).is_some_and(differs) {
        return Err(NodeError::Fork(last));
    }
    Ok(last.number().saturating_sub(u64::from(!piece.is_last())))
}

/// The node's next messages after `published`, as many as fit in one piece or else one, and the count that they reach.
fn next_packet<T: Portable, G: Group>(
    node: &Node<T, G>,
    published: u64,
    room: usize,
) -> Result<(Option<Packet>, u64), NodeError> {
    let (id, log) = (node.id(), &node.ledger.log);
    let dropped = log.dropped(id);
    let (start, mut len) = (published.max(dropped), LENGTH);
    let logged = (start + 1..).map_while(|number| log.frame(MessageId::new(id, number)));
    let fitting = logged.enumerate().map_while(|(at, frame)| {
        len += LENGTH + frame.len();
        (at == 0 || len <= room).then_some(Bytes(frame))
    });
    let frames: Vec<_> = fitting.collect();
    // Every message of a retired node is either held by the members or shut out.
    if frames.is_empty() || node.standing() == Standing::Retired {
        return Ok((None, node.replica.clock().get(id)));
    }
    let count = start + frames.len() as u64;
    let packet = Packet {
        topic: Topic::Messages(MessageId::new(id, count)),
        content: frame::to_content(&frames, Bounds::MESSAGE)?,
    };
    Ok((Some(packet), count))
}
