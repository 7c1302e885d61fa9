//! Pulls a document's messages from the stream, each once.

use std::convert::Infallible;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::vec::Vec;

use tokio::time::{Instant, sleep, sleep_until};

use super::link::MAX_PIECE;
use super::pull::{End, PULL_PIECES};
use super::reader::Reader;
use super::shared::{LastFailure, OwnPiece, Shared};
use super::{Event, NatsError};
use crate::clock::Group;
use crate::node::store::Store;
use crate::wire::Portable;

/// The most bytes that a waiting pull may bring. Every document has one, so more must wait for its turn.
const WAITING_BYTES: usize = 4 << 10;

/// How many timeouts a pull waits for, once the document is quiet.
const QUIET_TIMEOUTS: u32 = 24;

/// How many times longer a pull waits than the one before, if that brought nothing.
const EXPIRY_GROWTH: u32 = 4;

/// So many bytes of a node's own pieces are worth moving its consumer past.
const SKIP_BYTES: usize = 64 << 10;

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) async fn consume(&self) -> Infallible {
        let mut last_failure = LastFailure::default();
        let mut reader = None;
        let mut is_retry = false;
        loop {
            let Err(error) = self.read_until_failure(&mut reader, &mut last_failure, is_retry).await;
            is_retry = true;
            self.is_reading.store(false, Relaxed);
            self.report_failure(&mut last_failure, error);
            sleep(self.broker.options.retry_every).await;
        }
    }

    async fn read_until_failure(
        &self,
        reader: &mut Option<Reader>,
        last_failure: &mut LastFailure,
        is_retry: bool,
    ) -> Result<Infallible, NatsError> {
        let connection = self.broker.connection()?;
        let reader = self.attach(reader).await?;
        if is_retry {
            self.recheck.notify_one();
        }
        self.resync.notify_one();
        self.report(Event::Online);
        last_failure.clear();

        let timeout = self.broker.options.timeout;
        let longest_expiry = timeout * QUIET_TIMEOUTS;
        let mut expiry = longest_expiry;
        while self.broker.connection()? == connection {
            self.repair(reader).await?;
            self.is_reading.store(reader.is_behind, Relaxed);
            let count_before = reader.deliveries.count;
            let end = if reader.is_behind { self.catch_up(reader).await? } else { self.listen(reader, expiry).await? };
            reader.is_behind = end == End::Full;
            // A pull can be lost with no word, which matters most while there is traffic.
            let has_traffic = reader.deliveries.count > count_before;
            expiry = if has_traffic { timeout } else { longest_expiry.min(EXPIRY_GROWTH * expiry) };
        }
        Err(NatsError::Disconnected)
    }

    /// Waits for pieces, and stores them as they come.
    async fn listen(&self, reader: &mut Reader, expiry: Duration) -> Result<End, NatsError> {
        reader.puller.ask(&self.broker, PULL_PIECES, WAITING_BYTES, Some(expiry)).await?;
        loop {
            let mut pieces = Vec::new();
            let recall_at = reader.deliveries.recall_at;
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
                () = sleep_until(recall_at.unwrap_or_else(Instant::now)), if recall_at.is_some() => {
                    reader.deliveries.recall_turned_away();
                    Ok(None)
                }
            };
            self.store_pieces(reader, pieces).await?;
            if let Some(end) = end? {
                return Ok(end);
            }
            // The pull may last for minutes yet, and what is lost is asked for only between pulls.
            if reader.deliveries.lost_from.is_some() {
                return Ok(End::Full);
            }
            reader.puller.expect_in(expiry);
        }
    }

    /// Takes as much of a backlog as the link allows, in its turn.
    async fn catch_up(&self, reader: &mut Reader) -> Result<End, NatsError> {
        let Some(max_pieces) = self.pass_own(reader).await? else { return Ok(End::Full) };
        let window = &self.broker.link.down;
        let turn = window.turn.lock().await;
        let start = Instant::now();
        let is_oversized = reader.oversized.is_some_and(|len| len > window.bytes());
        let (count, max_bytes) = if is_oversized {
            (1, 0)
        } else if reader.deliveries.asked_again.is_some() {
            // Server 2.9 forgets a piece that is to be delivered again, if it does not fit in a pull's bytes.
            (window.bytes().div_ceil(MAX_PIECE), 0)
        } else {
            (max_pieces, window.bytes())
        };
        let mut pieces = Vec::new();
        let Some(end) = self.pull_backlog(reader, count, max_bytes, &mut pieces).await.transpose() else {
            drop(turn);
            self.move_to(reader, reader.deliveries.floor()).await?;
            return Ok(End::Full);
        };
        let bytes = pieces.iter().map(|piece| piece.length).sum();
        match end {
            Ok(_) => window.crossed(bytes, start.elapsed(), self.broker.options.timeout),
            Err(_) => window.failed(),
        }
        drop(turn);

        reader.oversized = match end {
            // Not even the next piece fitted, and its length is unknown.
            Ok(End::Full) if bytes == 0 => Some(usize::MAX),
            _ if is_oversized && bytes > 0 => Some(bytes),
            _ => None,
        };
        self.store_pieces(reader, pieces).await?;
        if matches!(end, Ok(End::Dry)) {
            reader.deliveries.asked_again = None;
        }
        end
    }

    /// A consumer's filter cannot leave out the node's own pieces, so it is moved past many that come in a row. Returns
    /// how many pieces to ask for, or `None` to look again.
    async fn pass_own(&self, reader: &mut Reader) -> Result<Option<usize>, NatsError> {
        let bytes = |own: &[OwnPiece]| own.iter().map(|piece| piece.len).sum::<usize>();
        let is_writing = || self.is_writing.load(Relaxed);
        let next = reader.deliveries.next_sequence();
        let can_move = reader.deliveries.floor() == next && reader.deliveries.asked_again.is_none();
        let may_be_worth_it = is_writing() || bytes(&self.unread_own(reader)) >= SKIP_BYTES;
        if !can_move || !may_be_worth_it {
            return Ok(Some(PULL_PIECES));
        }
        let pause = self.publishing.lock().await;
        let consumer = self.level_consumer(reader).await?;
        let own = self.unread_own(reader);
        drop(pause);
        let Some(consumer) = consumer else { return Ok(Some(PULL_PIECES)) };

        let is_all_own = consumer.num_pending == own.len();
        if is_all_own && is_writing() {
            sleep(self.broker.options.timeout / 4).await;
            return Ok(None);
        }
        let consecutive = own.iter().zip(next..=u64::MAX).take_while(|(piece, sequence)| piece.sequence == *sequence);
        let (in_a_row, later) = own.split_at(if is_all_own { own.len() } else { consecutive.count() });
        if let Some(last) = in_a_row.last()
            && bytes(in_a_row) >= SKIP_BYTES
        {
            self.move_to(reader, last.sequence.saturating_add(1)).await?;
            return Ok(None);
        }
        let before_next_own = later.first().map_or(u64::MAX, |piece| piece.sequence - next);
        Ok(Some(before_next_own.clamp(1, PULL_PIECES as u64) as usize))
    }

    /// The node's own pieces that it has not read.
    fn unread_own(&self, reader: &Reader) -> Vec<OwnPiece> {
        let mut own = self.own_pieces();
        let read = own.partition_point(|piece| piece.sequence <= reader.deliveries.last_sequence);
        own.drain(..read);
        own.iter().copied().collect()
    }
}
