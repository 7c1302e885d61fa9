//! Publishes a node's own messages. The log is the outbox, and the stream says how far it has got.

use std::convert::Infallible;
use std::format;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use tokio::time::{Instant, sleep};

use super::NatsError;
use super::assembly::Assembly;
use super::jetstream::{Stream, refusal, within};
use super::piece::{Label, MIN_PAYLOAD, Packet, Piece, Topic, room};
use super::shared::{LastFailure, Shared};
use crate::clock::{Group, MessageId};
use crate::node::store::{Store, StoreError};
use crate::node::stored::Bytes;
use crate::node::{Node, NodeError, Standing};
use crate::wire::Portable;
use crate::wire::frame::{self, Bounds};

/// The most bytes that the length of a list or a frame takes.
const LENGTH: usize = 5;

/// The most bytes in the header that names the place of the piece before.
const GUARD: usize = 72;

/// A piece of up to so many bytes does not wait for its turn.
const SHORT: usize = 2 << 10;

/// The most of its own pieces that a node remembers until it reads them.
const MAX_UNREAD: usize = 1 << 16;

/// Where a node's subject stands.
struct Position {
    /// The place of its last piece, or 0.
    place: u64,
    /// How many of the node's messages need no publishing.
    published: u64,
    /// The last piece, unless it ends its packet.
    unfinished: Option<(Label, usize)>,
}

#[derive(Default)]
struct Attempts {
    last_failure: LastFailure,
    /// Whether the usual request for the last piece has failed, and may again.
    could_not_get: bool,
    /// Whether the last piece was refused for its guard.
    was_overtaken: bool,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn publish(&self) -> Infallible {
        let mut attempts = Attempts::default();
        loop {
            let Err(error) = self.publish_from_last(&mut attempts).await else { continue };
            self.is_writing.store(false, Relaxed);
            // The consumer reports a lost connection.
            if !matches!(error, NatsError::Disconnected | NatsError::Unreachable(_)) {
                self.report_failure(&mut attempts.last_failure, error);
            }
            sleep(self.broker.options.retry_every).await;
        }
    }

    /// Goes on from the node's last piece in the stream, until the stream may have changed.
    ///
    /// Only one piece is in flight, so the stream gets no gap. What is written meanwhile shares the next. Each names the
    /// place of the one before, so the server takes none from a copy of this node that has missed one.
    async fn publish_from_last(&self, attempts: &mut Attempts) -> Result<(), NatsError> {
        let (broker, subject) = (&self.broker, self.broker.log_subject(self.document, Some(self.id)));
        let (connection, stream) = (broker.connection()?, broker.stream().await?);
        let (most, is_guarded) = room_in_stream(broker.client.max_payload(), stream.config.max_msg_size)?;
        let Position { mut place, mut published, mut unfinished } = self.position(&stream, &subject, attempts).await?;
        loop {
            self.published.send_replace(published);
            self.is_writing.fetch_and(self.status.borrow().written > published, Relaxed);
            tokio::select! {
                biased;
                () = self.recheck.notified() => return Ok(()),
                lost = broker.loss_of(connection) => return Err(lost),
                () = self.status_when(|status| status.written > published) => {}
            }
            let begun = unfinished.take().filter(|(label, _)| label.step <= most);
            let room = begun.map_or(most.min(broker.link.up.bytes()), |(label, _)| label.step);
            let (packet, count, is_cut) = self.read_stored(|node| next_packet(node, published, room)).await??;
            if let Some(packet) = packet {
                let label = packet.label(room);
                self.is_writing.store(is_cut || label.count() > 1, Relaxed);
                for index in begun.filter(|(begun, _)| *begun == label).map_or(0, |(_, last)| last + 1)..label.count() {
                    match self.append(&subject, packet.piece(label, index)?, is_guarded.then_some(place)).await? {
                        Some(next) => (place, attempts.was_overtaken) = (next, false),
                        // The piece before has expired, or another replica has written one.
                        None if !core::mem::replace(&mut attempts.was_overtaken, true) => return Ok(()),
                        None => return Err(refusal(format!("something else is publishing on {subject}"))),
                    }
                }
                tracing::debug!(document = %self.document, messages = count, place, "published");
            }
            published = count;
            attempts.last_failure.clear();
        }
    }

    async fn append(&self, subject: &str, payload: Vec<u8>, after: Option<u64>) -> Result<Option<u64>, NatsError> {
        let (window, len) = (&self.broker.link.up, payload.len());
        let _turn = if len > SHORT { Some(window.turn.lock().await) } else { None };
        let (_publishing, start) = (self.publishing.lock().await, Instant::now());
        let placed = self.broker.append(subject, payload, after).await;
        window.adapt(placed.is_ok().then(|| (len, start.elapsed())), self.broker.options.timeout);
        if let Ok(Some(place)) = placed {
            self.counters.bytes_published.fetch_add(len as u64, Relaxed);
            self.own_pieces(|own| {
                own.truncate(own.partition_point(|(earlier, _)| *earlier < place));
                own.drain(..own.len().saturating_sub(MAX_UNREAD));
                own.push_back((place, len));
            });
            self.has_published.notify_one();
        }
        placed
    }

    /// If the stream shows that another replica has written under this id, as it does after a restore from a backup, the
    /// store is stopped before the fork can spread.
    async fn position(&self, stream: &Stream, subject: &str, attempts: &mut Attempts) -> Result<Position, NatsError> {
        // The answer to the usual request is a third longer than the piece. If a release with longer pieces wrote that,
        // a server may cut the link for it, however often it is asked.
        let could_not_get = attempts.could_not_get;
        let last = match could_not_get {
            false => self.broker.last_message(stream, subject).await,
            true => self.broker.last_delivered(stream, &format!("{}-last", self.consumer_name(self.id)), subject).await,
        };
        let is_long = |last: &Option<(u64, Vec<u8>)>| last.as_ref().is_some_and(|(_, payload)| payload.len() > SHORT);
        attempts.could_not_get = last.as_ref().map_or(!could_not_get, |last| could_not_get && is_long(last));
        let (place, payload) = last?.unwrap_or_default();
        let unfinished =
            Piece::decode(&payload).ok().filter(|piece| !piece.is_last()).map(|piece| (piece.label, piece.index));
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
        Ok(Position { place, published: checked.await?, unfinished })
    }
}

/// The most content in a piece, and whether there is room for the guard beside it.
fn room_in_stream(max_payload: usize, max_message: i64) -> Result<(usize, bool), NatsError> {
    // The last piece is fetched in base64, inside JSON.
    let fetchable = if max_payload >= 4096 { (max_payload - 1024) / 4 * 3 } else { max_payload };
    let limit = within(fetchable as i64, max_message) as usize;
    let is_guarded = limit >= MIN_PAYLOAD + GUARD;
    Ok((room(if is_guarded { limit - GUARD } else { limit })?, is_guarded))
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

/// The node's next messages after `published`, as many as fit in one piece or else one, the count that they reach, and
/// whether there are more.
fn next_packet<T: Portable, G: Group>(
    node: &Node<T, G>,
    published: u64,
    room: usize,
) -> Result<(Option<Packet>, u64, bool), NodeError> {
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
        return Ok((None, node.replica.clock().get(id), false));
    }
    let count = start + frames.len() as u64;
    let packet = Packet {
        topic: Topic::Messages(MessageId::new(id, count)),
        content: frame::to_content(&frames, Bounds::MESSAGE)?,
    };
    Ok((Some(packet), count, count < node.replica.clock().get(id)))
}
