//! Reads a document's messages from the stream, each once.
//!
//! The server delivers nothing again by itself. It numbers its deliveries, so a lost one shows, and is asked for. A new
//! start, which has nothing in memory, makes the consumer afresh at the first piece that was not acknowledged.

use std::convert::Infallible;
use std::format;
use std::string::String;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::vec::Vec;

use async_nats::Request;
use tokio::time::{Instant, sleep};

use super::deliveries::Unsettled;
use super::jetstream::{Consumer, Start, Stream, within};
use super::link::MAX_PIECE;
use super::pull::{End, PULL_PIECES, Puller};
use super::shared::{LastFailure, Shared};
use super::{Event, NatsError};
use crate::clock::Group;
use crate::node::store::Store;
use crate::wire::Portable;

/// The most bytes that a waiting pull may bring. Every document has one, so more must wait for its turn.
const WAITING_BYTES: usize = 4 << 10;

/// How many timeouts a pull waits for, once the document is quiet.
const QUIET_TIMEOUTS: u32 = 24;

/// So many bytes of a node's own pieces are worth moving its consumer past.
const SKIP_BYTES: usize = 64 << 10;

/// The most deliveries that are held, and that are asked for again one by one.
const MAX_HELD: i64 = 1 << 20;
const MAX_ASKED: u64 = 4096;

/// A node's consumer. It outlives a connection, so that the pieces of a long message need not cross again.
struct Reader {
    stream: Stream,
    created: String,
    puller: Puller,
    unsettled: Unsettled,
    /// The length of the last piece, if it was too long for a pull of the usual kind.
    oversized: Option<usize>,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn consume(&self) -> Infallible {
        let (mut last, mut reader, mut is_first) = (LastFailure::default(), None, true);
        loop {
            let Err(error) = self.read_for_ever(&mut reader, &mut last, core::mem::take(&mut is_first)).await;
            self.is_reading.store(false, Relaxed);
            self.report_failure(&mut last, error);
            sleep(self.broker.options.retry_every).await;
        }
    }

    async fn read_for_ever(
        &self,
        reader: &mut Option<Reader>,
        last_failure: &mut LastFailure,
        is_first: bool,
    ) -> Result<Infallible, NatsError> {
        let (connection, timeout) = (self.broker.connection()?, self.broker.options.timeout);
        let (reader, mut is_behind) = self.attach(reader).await?;
        if !is_first {
            self.recheck.notify_one();
        }
        self.resync.notify_one();
        self.report(Event::Online);
        last_failure.clear();

        let mut patience = timeout * QUIET_TIMEOUTS;
        while self.broker.connection()? == connection {
            self.is_reading.store(is_behind, Relaxed);
            let before = reader.unsettled.deliveries;
            let end = if is_behind { self.catch_up(reader).await? } else { self.listen(reader, patience).await? };
            is_behind = end == End::Full;
            // A pull can be lost with no word, which matters most while there is traffic.
            patience = if reader.unsettled.deliveries > before {
                timeout
            } else {
                (4 * patience).min(timeout * QUIET_TIMEOUTS)
            };
            if reader.unsettled.lost_from.is_some() {
                let consumer = self.broker.consumer(&reader.stream, &self.consumer_name(self.id)).await?;
                is_behind |= self.reconcile(reader, consumer).await?;
            }
        }
        Err(NatsError::Disconnected)
    }

    /// Finds or makes the stream and the consumer. Also returns whether there is anything to read.
    async fn attach<'r>(&self, reader: &'r mut Option<Reader>) -> Result<(&'r mut Reader, bool), NatsError> {
        let (stream, name) = (self.broker.stream().await?, self.consumer_name(self.id));
        let found = self.broker.consumer(&stream, &name).await?;
        if reader.take_if(|reader| reader.stream.created != stream.created).is_some() {
            self.own_pieces(|own| own.clear());
        }
        if let Some(reader) = reader {
            let is_behind = self.reconcile(reader, found).await?;
            return Ok((reader, is_behind));
        }
        let consumer = match found {
            // A pull that is waiting is that of an earlier start, and what it is given would be lost.
            Some(found) if found.num_ack_pending + found.num_waiting == 0 && !found.is_impatient() => found,
            Some(found) => self.remake_consumer(&stream, found.floor()).await?,
            None => self.make_consumer(&stream, self.id, 1).await?,
        };
        let (puller, unsettled) =
            (Puller::new(&self.broker, &stream, &name, &consumer).await?, self.start_of(&consumer));
        let attached = Reader { stream, created: consumer.created, puller, unsettled, oversized: None };
        Ok((reader.insert(attached), consumer.num_pending > 0))
    }

    /// Has the consumer deliver again what has been lost. Returns whether there is anything to read.
    async fn reconcile(&self, reader: &mut Reader, consumer: Option<Consumer>) -> Result<bool, NatsError> {
        // Whatever was delivered before that answer has arrived, or never will.
        let mut pieces = Vec::new();
        reader.puller.forget();
        reader.puller.drain(&mut pieces)?;
        self.store_pieces(reader, pieces).await?;
        let (floor, Unsettled { held, .. }) = (reader.unsettled.floor(), &reader.unsettled);
        let Some(consumer) = consumer.filter(|consumer| consumer.created == reader.created) else {
            return self.move_to(reader, floor).await;
        };
        let (last, count) = (consumer.delivered.stream_seq, consumer.delivered.consumer_seq);
        if count <= reader.unsettled.deliveries && reader.unsettled.lost_from.is_none() {
            return Ok(consumer.num_pending > 0 || reader.unsettled.asked.is_some());
        } else if held.is_empty() || (last + 1).saturating_sub(floor + held.len() as u64) > MAX_ASKED {
            return self.move_to(reader, floor).await;
        }
        // A pull that is still waiting can make the server forget a piece, so all is asked for again once that has gone.
        let is_disturbed = consumer.num_waiting > 0;
        if is_disturbed && reader.unsettled.asked.is_some() {
            sleep(self.broker.options.retry_every).await;
        }
        // The places of other documents are among these, and the server ignores them.
        let (stream, name) = (&reader.stream.config.name, self.consumer_name(self.id));
        let subject = |place: u64| format!("$JS.ACK.{stream}.{name}.1.{place}.{count}.0.0");
        for place in (floor..=last).filter(|place| !held.contains_key(place)) {
            self.broker.ask(self.broker.client.publish(subject(place), "-NAK".into())).await?;
        }
        // The server takes these in order, and apart from pulls. This one changes nothing, and is answered.
        self.broker.request(&subject(last + 1), Request::new().payload("+WPI".into()), 0).await?;
        let unsettled = &mut reader.unsettled;
        (unsettled.deliveries, unsettled.asked) = (count.max(unsettled.deliveries), Some(floor..=last));
        unsettled.lost_from = is_disturbed.then_some(floor);
        Ok(true)
    }

    /// Waits for pieces, and stores them as they come.
    async fn listen(&self, reader: &mut Reader, patience: Duration) -> Result<End, NatsError> {
        reader.puller.ask(&self.broker, PULL_PIECES, WAITING_BYTES, Some(patience)).await?;
        loop {
            let mut pieces = Vec::new();
            let end = tokio::select! {
                biased;
                end = reader.puller.next(&self.broker, &mut pieces) => end,
                // The node reads what it has published, or learns that the pull is lost.
                () = self.has_published.notified() => {
                    if !self.unread_own(reader).is_empty() {
                        reader.puller.expect_in(Duration::ZERO);
                    }
                    continue;
                }
            };
            self.store_pieces(reader, pieces).await?;
            if let Some(end) = end? {
                return Ok(end);
            }
            reader.puller.expect_in(patience);
        }
    }

    /// Takes as much of a backlog as the link allows, in its turn.
    async fn catch_up(&self, reader: &mut Reader) -> Result<End, NatsError> {
        let Some(most) = self.pass_own(reader).await? else { return Ok(End::Full) };
        let (window, mut pieces) = (&self.broker.link.down, Vec::new());
        let (turn, start) = (window.turn.lock().await, Instant::now());
        let is_oversized = reader.oversized.is_some_and(|len| len > window.bytes());
        let (count, bytes) = match reader.unsettled.asked {
            _ if is_oversized => (1, 0),
            // Server 2.9 forgets a piece that is to be delivered again, if it does not fit in a pull's bytes.
            Some(_) => (window.bytes().div_ceil(MAX_PIECE), 0),
            None => (most, window.bytes()),
        };
        let mut end = reader.puller.ask(&self.broker, count, bytes, None).await.map(|()| None);
        while matches!(end, Ok(None)) {
            end = reader.puller.next(&self.broker, &mut pieces).await;
        }
        let bytes = pieces.iter().map(|piece| piece.length).sum();
        window.adapt(end.is_ok().then(|| (bytes, start.elapsed())), self.broker.options.timeout);
        drop(turn);
        reader.oversized = match bytes {
            0 => matches!(end, Ok(Some(End::Full))).then_some(usize::MAX),
            _ => is_oversized.then_some(bytes),
        };
        self.store_pieces(reader, pieces).await?;
        reader.unsettled.asked.take_if(|_| matches!(end, Ok(Some(End::Dry))));
        end.map(|end| end.unwrap_or(End::Full))
    }

    /// A consumer's filter cannot leave out the node's own pieces, so it is moved past many that come in a row. Returns
    /// how many pieces to ask for, or `None` to look again.
    async fn pass_own(&self, reader: &mut Reader) -> Result<Option<usize>, NatsError> {
        let bytes = |own: &[(u64, usize)]| own.iter().map(|(_, len)| len).sum::<usize>();
        let is_writing = || self.is_writing.load(Relaxed);
        if reader.unsettled.floor() <= reader.unsettled.place
            || reader.unsettled.asked.is_some()
            || !is_writing() && bytes(&self.unread_own(reader)) < SKIP_BYTES
        {
            return Ok(Some(PULL_PIECES));
        }
        let pause = self.publishing.lock().await;
        let (consumer, own) =
            (self.broker.consumer(&reader.stream, &self.consumer_name(self.id)).await?, self.unread_own(reader));
        drop(pause);
        let (next, is_level) =
            (reader.unsettled.place + 1, |one: &Consumer| one.delivered.consumer_seq == reader.unsettled.deliveries);
        let Some(consumer) = consumer.filter(is_level) else { return Ok(Some(PULL_PIECES)) };
        let is_all_own = consumer.num_pending == own.len();
        let row = &own[..(next..).zip(&own).take_while(|(place, own)| is_all_own || *place == own.0).count()];
        match row.last() {
            _ if is_all_own && is_writing() => sleep(self.broker.options.timeout / 4).await,
            Some((last, _)) if bytes(row) >= SKIP_BYTES => drop(self.move_to(reader, last + 1).await?),
            _ => {
                let until = own.get(row.len()).map_or(u64::MAX, |(place, _)| *place);
                return Ok(Some((until - next).clamp(1, PULL_PIECES as u64) as usize));
            }
        }
        Ok(None)
    }

    /// The places and lengths of the node's own pieces that it has not read.
    fn unread_own(&self, reader: &Reader) -> Vec<(u64, usize)> {
        self.own_pieces(|own| {
            own.drain(..own.partition_point(|(place, _)| *place <= reader.unsettled.place));
            own.iter().copied().collect()
        })
    }

    async fn store_pieces(&self, reader: &mut Reader, pieces: Vec<async_nats::Message>) -> Result<(), NatsError> {
        let most = within(MAX_HELD, reader.puller.limits.max_ack_pending) as usize;
        self.settle(pieces, &mut reader.unsettled, most).await
    }

    /// Goes on from this place, with nothing held. Returns whether there is anything to read.
    async fn move_to(&self, reader: &mut Reader, place: u64) -> Result<bool, NatsError> {
        let consumer = self.remake_consumer(&reader.stream, place).await?;
        reader.puller = Puller::new(&self.broker, &reader.stream, &self.consumer_name(self.id), &consumer).await?;
        (reader.unsettled, reader.created) = (self.start_of(&consumer), consumer.created);
        Ok(consumer.num_pending > 0)
    }

    fn start_of(&self, consumer: &Consumer) -> Unsettled {
        let unsettled = Unsettled::after(
            consumer.floor().max(consumer.delivered.stream_seq + 1) - 1,
            consumer.delivered.consumer_seq,
        );
        self.floor.store(unsettled.floor(), Relaxed);
        self.counters.unread.store(consumer.num_pending as u64, Relaxed);
        unsettled
    }

    async fn remake_consumer(&self, stream: &Stream, place: u64) -> Result<Consumer, NatsError> {
        self.broker.delete_consumer(stream, &self.consumer_name(self.id)).await?;
        self.make_consumer(stream, self.id, place).await
    }

    pub(super) async fn make_consumer(
        &self,
        stream: &Stream,
        member: crate::clock::ReplicaId,
        place: u64,
    ) -> Result<Consumer, NatsError> {
        let (name, filter) = (self.consumer_name(member), self.broker.log_subject(self.document, None));
        self.broker.create_consumer(stream, (&name, &filter), Start::At(place)).await
    }
}
