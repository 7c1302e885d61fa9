//! Stores what the stream delivers, and acknowledges each piece once its messages are on disk.
//!
//! A packet that finds the inbox full is *turned away*. After one timeout it counts as lost, and is asked for like any
//! lost delivery. The server is not asked to keep that time: server 2.9 forgets a piece that falls due again while the
//! pull that waits is too small for it, or is just expiring.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use async_nats::{Message, Subject};
use tokio::time::Instant;

use super::NatsError;
use super::assembly::Assembly;
use super::audit::Audit;
use super::piece::{Packet, Piece, Topic};
use super::pull::DeliveryInfo;
use super::shared::Shared;
use crate::clock::{Group, MessageId, ReplicaId};
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::{DecodeError, Portable};

/// What has been read from one consumer, and what of it has not been acknowledged.
pub(super) struct Deliveries {
    assembly: Assembly,
    /// The unacknowledged pieces, by their sequence in the stream.
    pub(super) held: BTreeMap<u64, Held>,
    /// For each author, the sequence of its latest piece that has been stored and acknowledged.
    last_stored: BTreeMap<ReplicaId, u64>,
    /// The authors of held pieces whose join the node has not applied.
    strangers: BTreeSet<ReplicaId>,
    /// The last message of each packet that was turned away, until that message is stored or the packet is recalled.
    turned_away: BTreeSet<MessageId>,
    /// When to recall those packets, if there are any.
    pub(super) recall_at: Option<Instant>,
    /// The highest sequence that has been delivered, or that the consumer started after.
    pub(super) last_sequence: u64,
    /// How many deliveries the consumer is known to have made.
    pub(super) count: u64,
    /// If deliveries are known to have been lost, the first sequence that one can have had.
    pub(super) lost_from: Option<u64>,
    /// The sequences that have been asked for again, until all that are among them have come.
    pub(super) asked_again: Option<RangeInclusive<u64>>,
}

pub(super) struct Held {
    /// Where to acknowledge the piece.
    reply: Subject,
    /// The message that must be stored first.
    until: MessageId,
}

/// A piece from the stream.
struct Delivery {
    subject: Subject,
    sequence: u64,
    reply: Subject,
    /// The last message of its packet, as far as the node would take them. With `None`, it holds nothing to store.
    until: Option<MessageId>,
    /// Its packet, if it was the piece that completed one.
    packet: Option<Packet>,
    /// Whether the inbox had no room for some of that packet.
    found_inbox_full: bool,
    refused: Vec<NodeError>,
    /// The packet's author, if that is a member and the node has refused some of the packet.
    refused_member: Option<ReplicaId>,
}

/// What to tell the server of some pieces, each on its own subject.
type Answers = Vec<(Subject, &'static str)>;

impl Deliveries {
    pub(super) fn after(last_sequence: u64, count: u64) -> Self {
        Self {
            assembly: Assembly::new(),
            held: BTreeMap::new(),
            last_stored: BTreeMap::new(),
            strangers: BTreeSet::new(),
            turned_away: BTreeSet::new(),
            recall_at: None,
            last_sequence,
            count,
            lost_from: None,
            asked_again: None,
        }
    }

    /// The first sequence that may hold something which has not been stored.
    pub(super) fn floor(&self) -> u64 {
        let first_held = self.held.keys().next().copied();
        let first_asked = self.asked_again.as_ref().map(|sequences| *sequences.start());
        [first_held, first_asked, self.lost_from].into_iter().flatten().fold(self.next_sequence(), u64::min)
    }

    pub(super) fn next_sequence(&self) -> u64 {
        self.last_sequence.saturating_add(1)
    }

    /// Whether an author's piece with this sequence has been delivered, and is not yet acknowledged.
    pub(super) fn holds(&self, sequence: u64, author: ReplicaId) -> bool {
        self.held.get(&sequence).is_some_and(|held| held.until.author() == author)
    }

    /// The sequence of an author's latest piece that has been delivered and stored, or 0.
    pub(super) fn last_stored_of(&self, author: ReplicaId) -> u64 {
        self.last_stored.get(&author).copied().unwrap_or(0)
    }

    /// Counts the pieces that were turned away as lost, if their time has come.
    pub(super) fn recall_turned_away(&mut self) {
        if self.recall_at.take_if(|time| *time <= Instant::now()).is_some() {
            self.lost_from = Some(self.floor());
            let turned_away = core::mem::take(&mut self.turned_away);
            self.held.retain(|_, held| !turned_away.contains(&held.until));
        }
    }

    /// Counts a delivery, and adds its piece to its packet.
    fn take(&mut self, message: Message, info: DeliveryInfo) -> Option<Delivery> {
        if info.delivery > self.count.saturating_add(1) {
            self.lost_from = Some(self.floor());
        }
        // The server delivers what was asked for again before anything new.
        self.asked_again.take_if(|sequences| info.sequence > *sequences.end());
        self.last_sequence = self.last_sequence.max(info.sequence);
        self.count = self.count.max(info.delivery);
        let mut delivery = Delivery {
            subject: message.subject,
            sequence: info.sequence,
            reply: message.reply?,
            until: None,
            packet: None,
            found_inbox_full: false,
            refused: Vec::new(),
            refused_member: None,
        };
        match self.assemble(&message.payload) {
            Ok((last, packet)) => {
                delivery.until = Some(last);
                delivery.packet = packet;
            }
            Err(error) => delivery.refused.push(error.into()),
        }
        Some(delivery)
    }

    /// The last message of a piece's packet, and the packet if the piece completes it.
    fn assemble(&mut self, payload: &[u8]) -> Result<(MessageId, Option<Packet>), DecodeError> {
        let piece = Piece::decode(payload)?;
        let Topic::Messages(last) = piece.label.topic else { return Err(DecodeError::OtherKind) };
        Ok((last, self.assembly.add(&piece)?))
    }

    /// Acknowledges the pieces whose messages a node has, which is all on disk.
    fn release_stored<T: Portable, G: Group>(&mut self, node: &Node<T, G>, answers: &mut Answers) {
        let clock = node.replica().clock();
        self.assembly.retain(|topic| !matches!(topic, Topic::Messages(last) if clock.contains(last)));
        self.held.retain(|sequence, held| {
            let is_stored = clock.contains(held.until);
            if is_stored {
                answers.push((held.reply.clone(), "+ACK"));
                self.last_stored.insert(held.until.author(), *sequence);
            }
            !is_stored
        });
        self.turned_away.retain(|last| !clock.contains(*last));
        if self.turned_away.is_empty() {
            self.recall_at = None;
        }
    }

    /// A sync may drop a stranger's messages from the inbox. So those that its join does not release count as lost.
    fn recall_newcomers<T: Portable, G: Group>(&mut self, node: &Node<T, G>) {
        let roster = &node.ledger.roster;
        let is_newcomers =
            |held: &Held| self.strangers.contains(&held.until.author()) && roster.knows(held.until.author());
        if self.held.values().any(is_newcomers) {
            self.lost_from = Some(self.floor());
            self.held.retain(|_, held| !is_newcomers(held));
        }
        self.strangers = self.held.values().map(|held| held.until.author()).filter(|id| !roster.knows(*id)).collect();
    }
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Stores what some pieces bring, in one commit, and then acknowledges every piece whose messages are stored. If
    /// `max_held` pieces would be left, the server would deliver no more, so the earliest are acknowledged too.
    pub(super) async fn store_and_acknowledge(
        &self,
        pieces: Vec<Message>,
        deliveries: &mut Deliveries,
        audit: &mut Audit,
        max_held: usize,
    ) -> Result<(), NatsError> {
        let mut batch = Vec::new();
        for piece in pieces {
            let Some(info) = DeliveryInfo::of(&piece) else { continue };
            self.counters.bytes_read.fetch_add(piece.payload.len() as u64, Relaxed);
            self.counters.unread.store(info.unread, Relaxed);
            batch.extend(deliveries.take(piece, info));
        }
        if batch.iter().any(|delivery| delivery.packet.is_some()) {
            tracing::debug!(document = %self.document, pieces = batch.len(), "storing what the stream has delivered");
            batch = self.store.change(|store| store_packets(store, batch)).await?;
        }
        let mut answers = Answers::new();
        for delivery in batch {
            if let Some(author) = delivery.refused_member {
                audit.note_refusal(author);
            }
            self.hold(delivery, deliveries, &mut answers);
        }
        if !deliveries.held.is_empty() {
            self.store
                .read_stored(|node| {
                    deliveries.release_stored(node, &mut answers);
                    deliveries.recall_newcomers(node);
                })
                .await?;
        }
        // Their messages are only in memory. After a restart, the audit finds them again.
        while deliveries.held.len() >= max_held
            && let Some((_, held)) = deliveries.held.pop_first()
        {
            answers.push((held.reply, "+ACK"));
        }
        self.floor.store(deliveries.floor(), Relaxed);
        for (reply, answer) in answers {
            self.broker.enqueue(self.broker.client.publish(reply, answer.into())).await?;
        }
        Ok(())
    }

    /// Reports what was refused of a piece, and holds the piece if it has anything to store.
    fn hold(&self, delivery: Delivery, deliveries: &mut Deliveries, answers: &mut Answers) {
        let Delivery { subject, sequence, reply, until, found_inbox_full, refused, .. } = delivery;
        for error in refused {
            self.report_refusal(&subject, Some(sequence), error);
        }
        let Some(until) = until else {
            deliveries.held.remove(&sequence);
            answers.push((reply, "+TERM"));
            return;
        };
        deliveries.held.insert(sequence, Held { reply, until });
        if found_inbox_full {
            deliveries.turned_away.insert(until);
            deliveries.recall_at.get_or_insert(Instant::now() + self.broker.options.timeout);
        }
    }
}

impl Delivery {
    fn give_to<T: Portable, G: Group>(&mut self, node: &mut Node<T, G>) {
        let (Some(packet), Some(last)) = (self.packet.take(), self.until) else { return };
        let frames = packet.frames().unwrap_or_else(|error| {
            self.refused.push(error.into());
            Vec::new()
        });
        let mut taken = frames.len();
        let mut has_refused = false;
        for (index, frame) in frames.iter().enumerate() {
            match node.receive(frame.0) {
                Ok(receipt) => self.refused.extend(receipt.refused),
                Err(NodeError::InboxFull(_)) => self.found_inbox_full = true,
                Err(error) => {
                    // One that is too new stays in the stream, for the start after the upgrade.
                    if !matches!(error, NodeError::Decode(DecodeError::NewerVersion { .. })) {
                        taken = taken.min(index);
                    }
                    // The author's later frames mostly fail in the same way, and would drown every other event.
                    if !has_refused {
                        self.refused.push(error);
                    }
                    has_refused = true;
                }
            }
        }
        let untaken = (frames.len() - taken) as u64;
        self.until = match last.number().checked_sub(untaken) {
            Some(number) if taken > 0 => Some(MessageId::new(last.author(), number)),
            _ => None,
        };
        if self.until != Some(last) && node.members().any(|member| member == last.author()) {
            self.refused_member = Some(last.author());
        }
    }
}

fn store_packets<T: Portable, G: Group>(
    store: &mut Store<T, G>,
    mut batch: Vec<Delivery>,
) -> Result<Vec<Delivery>, StoreError> {
    store.change(|node| {
        for delivery in &mut batch {
            delivery.give_to(node);
        }
    })?;
    Ok(batch)
}
