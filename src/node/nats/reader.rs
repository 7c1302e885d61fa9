//! Keeps a node's consumer at the right sequence, through restarts, lost deliveries and a stream that goes back.
//!
//! The server delivers nothing again by itself. It numbers its deliveries, so a lost one shows, and is asked for. A new
//! start, which has nothing in memory, makes the consumer afresh at the first piece that was not acknowledged.

use std::format;
use std::string::String;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use async_nats::{Message, Request};
use tokio::time::sleep;

use super::audit::Audit;
use super::deliveries::Deliveries;
use super::jetstream::{Consumer, Start, Stream, within};
use super::lookup::Lookup;
use super::pull::{End, Puller};
use super::shared::Shared;
use super::{Event, NatsError};
use crate::clock::{Group, ReplicaId};
use crate::node::store::Store;
use crate::wire::Portable;

/// The most deliveries that are held unacknowledged.
const MAX_HELD: i64 = 1 << 20;

/// The most sequences that are asked for again one by one. For more, the consumer is made afresh.
const MAX_ASKED_AGAIN: u64 = 4096;

/// A node's consumer. It outlives a connection, so that the pieces of a long message need not cross again.
pub(super) struct Reader {
    stream: Stream,
    /// When the consumer was created, which tells it from another of the same name.
    created: String,
    pub(super) puller: Puller,
    pub(super) deliveries: Deliveries,
    audit: Audit,
    /// Whether the consumer is thought to have something to deliver.
    pub(super) is_behind: bool,
    /// The length of the last piece, if it was too long for a pull of the usual kind.
    pub(super) oversized: Option<usize>,
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Finds or makes the stream and the consumer, after a start or a failure.
    pub(super) async fn attach<'r>(&self, slot: &'r mut Option<Reader>) -> Result<&'r mut Reader, NatsError> {
        let stream = self.broker.stream().await?;
        let found = self.own_consumer(&stream).await?;
        let passed = found.as_ref().map_or(0, |consumer| consumer.delivered.stream_seq);
        if slot.take_if(|reader| reader.stream.created != stream.created).is_some() {
            self.own_pieces().clear();
        }
        let reader = match slot {
            Some(reader) => {
                reader.stream = stream;
                self.reconcile(reader, found).await?;
                reader
            }
            None => slot.insert(self.new_reader(stream, found).await?),
        };
        self.check_against_stream(reader, passed).await?;
        Ok(reader)
    }

    /// Has the consumer deliver again what is known to be lost and, once it has caught up, what it has skipped and what
    /// found the inbox full. The rest of a backlog goes first, since it may hold the message that the inbox waits for.
    pub(super) async fn repair(&self, reader: &mut Reader) -> Result<(), NatsError> {
        if !reader.is_behind {
            reader.deliveries.recall_turned_away();
        }
        if reader.deliveries.lost_from.is_some() {
            let consumer = self.own_consumer(&reader.stream).await?;
            return self.reconcile(reader, consumer).await;
        }
        if !reader.is_behind
            && reader.audit.is_due()
            && let Some(skipped) = reader.audit.first_skipped(self, &reader.stream, &reader.deliveries).await?
        {
            self.rewind(reader, skipped).await?;
        }
        Ok(())
    }

    pub(super) async fn store_pieces(&self, reader: &mut Reader, pieces: Vec<Message>) -> Result<(), NatsError> {
        let max_held = within(MAX_HELD, reader.puller.limits.max_ack_pending) as usize;
        self.store_and_acknowledge(pieces, &mut reader.deliveries, &mut reader.audit, max_held).await
    }

    /// Makes a pull that is not to wait. Gives `None` if the server keeps it waiting all the same, as 2.9 does when the
    /// pieces that it has counted are purged or dropped first. Only a new consumer ends such a pull.
    pub(super) async fn pull_backlog(
        &self,
        reader: &mut Reader,
        count: usize,
        max_bytes: usize,
        pieces: &mut Vec<Message>,
    ) -> Result<Option<End>, NatsError> {
        let is_stalled = async {
            sleep(self.broker.options.timeout).await;
            let Ok(Some(consumer)) = self.own_consumer(&reader.stream).await else { return false };
            consumer.num_waiting > 0 && consumer.delivered.consumer_seq == reader.deliveries.count
        };
        tokio::select! {
            biased;
            end = reader.puller.take_ready(&self.broker, count, max_bytes, pieces) => end.map(Some),
            true = is_stalled => Ok(None),
        }
    }

    /// The consumer's state, if it exists and each of its deliveries has arrived.
    pub(super) async fn level_consumer(&self, reader: &Reader) -> Result<Option<Consumer>, NatsError> {
        let consumer = self.own_consumer(&reader.stream).await?;
        Ok(consumer.filter(|consumer| consumer.delivered.consumer_seq == reader.deliveries.count))
    }

    /// Goes on from this sequence, with nothing held.
    pub(super) async fn move_to(&self, reader: &mut Reader, sequence: u64) -> Result<(), NatsError> {
        let consumer = self.remake_consumer(&reader.stream, sequence).await?;
        reader.puller = Puller::new(&self.broker, &reader.stream, &self.consumer_name(self.id), &consumer).await?;
        reader.deliveries = self.start_of(&consumer);
        reader.is_behind = consumer.num_pending > 0;
        reader.created = consumer.created;
        Ok(())
    }

    pub(super) async fn make_consumer(
        &self,
        stream: &Stream,
        member: ReplicaId,
        sequence: u64,
    ) -> Result<Consumer, NatsError> {
        let filter = self.broker.log_subject(self.document, None);
        self.broker.create_consumer(stream, &self.consumer_name(member), &filter, Start::At(sequence)).await
    }

    async fn new_reader(&self, stream: Stream, found: Option<Consumer>) -> Result<Reader, NatsError> {
        let name = self.consumer_name(self.id);
        let consumer = match found {
            // A pull that is waiting is that of an earlier start, and what it is given would be lost.
            Some(found) if found.num_ack_pending == 0 && found.num_waiting == 0 && !found.redelivers_on_timer() => {
                found
            }
            Some(found) => self.remake_consumer(&stream, found.floor()).await?,
            None => self.make_consumer(&stream, self.id, 1).await?,
        };
        Ok(Reader {
            puller: Puller::new(&self.broker, &stream, &name, &consumer).await?,
            deliveries: self.start_of(&consumer),
            audit: Audit::new(Lookup::new(format!("{name}-audit"))),
            is_behind: consumer.num_pending > 0,
            oversized: None,
            created: consumer.created,
            stream,
        })
    }

    /// The stream may have lost its end, and so be using again the sequences that the consumer has `passed`. If it is
    /// still short of them, the consumer goes back to its end. The audit finds what has been skipped before that.
    async fn check_against_stream(&self, reader: &mut Reader, passed: u64) -> Result<(), NatsError> {
        // The consumer may yet be moved past these.
        let last_own = self.own_pieces().back().map_or(0, |piece| piece.sequence);
        let passed = passed.max(reader.deliveries.last_sequence).max(last_own);
        if passed > reader.stream.state.last_seq {
            // The stream's state was read first, so it may only have grown since.
            reader.stream = self.broker.stream().await?;
        }
        reader.audit.schedule(passed, &reader.stream);
        if passed > reader.stream.state.last_seq {
            self.own_pieces().clear();
            self.rewind(reader, reader.stream.state.last_seq + 1).await?;
        }
        Ok(())
    }

    async fn rewind(&self, reader: &mut Reader, sequence: u64) -> Result<(), NatsError> {
        let sequence = sequence.min(reader.deliveries.floor());
        self.move_to(reader, sequence).await?;
        reader.audit.rewound_to(sequence);
        self.report(Event::Rewound { sequence });
        // What the stream has lost for good can come only from a member.
        self.resync.notify_one();
        Ok(())
    }

    /// Compares the server's state of the consumer with what has arrived, and has it deliver again what has been lost.
    async fn reconcile(&self, reader: &mut Reader, consumer: Option<Consumer>) -> Result<(), NatsError> {
        let count_before = reader.deliveries.count;
        // Whatever was delivered before the server gave that state has arrived, or never will.
        let mut pieces = Vec::new();
        reader.puller.forget();
        reader.puller.drain(&mut pieces)?;
        self.store_pieces(reader, pieces).await?;

        let floor = reader.deliveries.floor();
        // One that has fewer deliveries than have arrived is from a backup, and its numbers would hide a loss.
        let is_same = |one: &Consumer| one.created == reader.created && one.delivered.consumer_seq >= count_before;
        let Some(consumer) = consumer.filter(is_same) else { return self.move_to(reader, floor).await };
        let Deliveries { held, count, lost_from, asked_again, .. } = &reader.deliveries;
        if consumer.delivered.consumer_seq <= *count && lost_from.is_none() {
            reader.is_behind = consumer.num_pending > 0 || asked_again.is_some();
            return Ok(());
        }
        let unheld = consumer.next_sequence().saturating_sub(floor).saturating_sub(held.len() as u64);
        if held.is_empty() || unheld > MAX_ASKED_AGAIN {
            self.move_to(reader, floor).await
        } else {
            self.ask_again(reader, &consumer).await
        }
    }

    /// Asks for each sequence from the floor on that is not held, so that those that are need not cross again.
    async fn ask_again(&self, reader: &mut Reader, consumer: &Consumer) -> Result<(), NatsError> {
        let Reader { stream, deliveries, .. } = reader;
        // A pull that is still waiting can make the server forget a piece, so all is asked for again once that has
        // gone.
        let has_old_pull = consumer.num_waiting > 0;
        if has_old_pull && deliveries.asked_again.is_some() {
            sleep(self.broker.options.retry_every).await;
        }
        let floor = deliveries.floor();
        let sequences = floor..=consumer.delivered.stream_seq;
        let count = consumer.delivered.consumer_seq;
        let name = self.consumer_name(self.id);
        let subject = |sequence: u64| format!("$JS.ACK.{}.{name}.1.{sequence}.{count}.0.0", stream.config.name);
        // The sequences of other documents are among these, and the server ignores them.
        for sequence in sequences.clone().filter(|sequence| !deliveries.held.contains_key(sequence)) {
            self.broker.enqueue(self.broker.client.publish(subject(sequence), "-NAK".into())).await?;
        }
        // The server takes these in order, and apart from pulls. This one changes nothing, and is answered.
        self.broker.request(&subject(consumer.next_sequence()), Request::new().payload("+WPI".into()), 0).await?;
        deliveries.count = deliveries.count.max(count);
        deliveries.asked_again = Some(sequences);
        deliveries.lost_from = has_old_pull.then_some(floor);
        reader.is_behind = true;
        Ok(())
    }

    fn start_of(&self, consumer: &Consumer) -> Deliveries {
        let next = consumer.floor().max(consumer.next_sequence());
        self.floor.store(next, Relaxed);
        self.counters.unread.store(consumer.num_pending as u64, Relaxed);
        Deliveries::after(next - 1, consumer.delivered.consumer_seq)
    }

    async fn own_consumer(&self, stream: &Stream) -> Result<Option<Consumer>, NatsError> {
        self.broker.consumer(stream, &self.consumer_name(self.id)).await
    }

    async fn remake_consumer(&self, stream: &Stream, sequence: u64) -> Result<Consumer, NatsError> {
        self.broker.delete_consumer(stream, &self.consumer_name(self.id)).await?;
        self.make_consumer(stream, self.id, sequence).await
    }
}
