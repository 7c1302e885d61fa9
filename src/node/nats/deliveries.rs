//! Stores what the stream delivers, and acknowledges each piece once its messages are on disk.

use std::collections::BTreeMap;
use std::format;
use std::ops::RangeInclusive;
use std::string::String;
use std::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use async_nats::{Message, Subject};

use super::NatsError;
use super::assembly::Assembly;
use super::jetstream::nanoseconds;
use super::piece::{Packet, Piece, Topic};
use super::pull::Numbers;
use super::shared::Shared;
use crate::clock::{Group, MessageId};
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::{DecodeError, Portable};

/// What has been read from one consumer, and what of it has not been acknowledged.
pub(super) struct Unsettled {
    assembly: Assembly,
    /// By place in the stream: where to acknowledge, and the message that must be stored first.
    pub(super) held: BTreeMap<u64, (Subject, MessageId)>,
    /// The latest place, and the number of deliveries.
    pub(super) place: u64,
    pub(super) deliveries: u64,
    /// If deliveries are known to have been lost, the first place that one can have had.
    pub(super) lost_from: Option<u64>,
    /// The places that have been asked for again, until all that are among them have come.
    pub(super) asked: Option<RangeInclusive<u64>>,
}

/// A piece from the stream.
struct Delivery {
    subject: Subject,
    place: u64,
    reply: Subject,
    /// The last message of its packet, as far as the node would take them. With `None`, it holds nothing to store.
    until: Option<MessageId>,
    /// Its packet, if it was the piece that completed one.
    packet: Option<Packet>,
    /// Whether the inbox had no room for some of that.
    is_left: bool,
    refused: Vec<NodeError>,
}

impl Unsettled {
    pub(super) fn after(place: u64, deliveries: u64) -> Self {
        Self { assembly: Assembly::new(), held: BTreeMap::new(), place, deliveries, lost_from: None, asked: None }
    }

    /// The first place that may hold something which has not been stored.
    pub(super) fn floor(&self) -> u64 {
        let asked = self.asked.as_ref().map(|places| *places.start());
        self.held.keys().copied().take(1).chain(self.lost_from).chain(asked).fold(self.place + 1, u64::min)
    }

    /// Adds a piece to its packet.
    fn unwrap(&mut self, message: Message, numbers: Numbers) -> Option<Delivery> {
        if numbers.delivery > self.deliveries + 1 {
            self.lost_from = Some(self.floor());
        }
        // What is delivered again goes first.
        self.asked.take_if(|places| numbers.place > *places.end());
        (self.place, self.deliveries) = (self.place.max(numbers.place), self.deliveries.max(numbers.delivery));
        let (Message { subject, reply, payload, .. }, place) = (message, numbers.place);
        let mut delivery =
            Delivery { subject, place, reply: reply?, until: None, packet: None, is_left: false, refused: Vec::new() };
        let added = Piece::decode(&payload).and_then(|piece| match piece.label.topic {
            Topic::Messages(last) => Ok((Some(last), self.assembly.add(&piece)?)),
            _ => Err(DecodeError::OtherKind),
        });
        match added {
            Ok(added) => (delivery.until, delivery.packet) = added,
            Err(error) => delivery.refused.push(error.into()),
        }
        Some(delivery)
    }
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Stores what some pieces bring, in one commit, and then acknowledges every piece whose messages are stored. If
    /// `most` pieces would be left, the server would deliver no more, so the earliest go too.
    pub(super) async fn settle(
        &self,
        pieces: Vec<Message>,
        unsettled: &mut Unsettled,
        most: usize,
    ) -> Result<(), NatsError> {
        let mut deliveries = Vec::new();
        for (numbers, piece) in pieces.into_iter().filter_map(|piece| Some((Numbers::of(&piece)?, piece))) {
            self.counters.bytes_read.fetch_add(piece.payload.len() as u64, Relaxed);
            self.counters.unread.store(numbers.unread, Relaxed);
            deliveries.extend(unsettled.unwrap(piece, numbers));
        }
        if deliveries.iter().any(|delivery| delivery.packet.is_some()) {
            tracing::debug!(document = %self.document, pieces = deliveries.len(), "storing what the stream has delivered");
            deliveries = self.change(|store| store_packets(store, deliveries)).await?;
        }
        let (Unsettled { assembly, held, .. }, mut answers) = (&mut *unsettled, Vec::<(Subject, String)>::new());
        for Delivery { subject, place, reply, until, is_left, refused, .. } in deliveries {
            refused.into_iter().for_each(|error| self.report_refusal(&subject, Some(place), error));
            match until {
                Some(until) => drop(held.insert(place, (reply, until))),
                None => {
                    held.remove(&place);
                    answers.push((reply, "+TERM".into()));
                }
            }
            let again = held.values().filter(|(_, of)| Some(*of) == until).take(if is_left { usize::MAX } else { 0 });
            let later = || format!(r#"-NAK {{"delay":{}}}"#, nanoseconds(self.broker.options.timeout));
            answers.extend(again.map(|(reply, _)| (reply.clone(), later())));
        }
        if !held.is_empty() {
            let stored = self.read_stored(|node| {
                let is_stored = |id| node.replica.clock().contains(id);
                assembly.retain(|topic| !matches!(topic, Topic::Messages(last) if is_stored(last)));
                held.retain(|_, (reply, until)| {
                    answers.extend(is_stored(*until).then(|| (reply.clone(), "+ACK".into())));
                    !is_stored(*until)
                });
            });
            stored.await?;
        }
        // They are in memory. After a restart, a sync has to supply them.
        while let Some((_, (reply, _))) = (held.len() >= most).then(|| held.pop_first()).flatten() {
            answers.push((reply, "+ACK".into()));
        }
        self.floor.store(unsettled.floor(), Relaxed);
        for (reply, answer) in answers {
            self.broker.ask(self.broker.client.publish(reply, answer.into())).await?;
        }
        Ok(())
    }
}

impl Delivery {
    fn give_to<T: Portable, G: Group>(&mut self, node: &mut Node<T, G>) {
        let (Some(packet), Some(last)) = (self.packet.take(), self.until) else { return };
        let frames = packet.frames().unwrap_or_else(|error| {
            self.refused.push(error.into());
            Vec::new()
        });
        let (mut taken, mut has_refused) = (frames.len(), false);
        for (at, frame) in frames.iter().enumerate() {
            match node.receive(frame.0) {
                Ok(receipt) => self.refused.extend(receipt.refused),
                Err(NodeError::InboxFull(_)) => self.is_left = true,
                Err(error) => {
                    // One that is too new stays in the stream, for the start after the upgrade.
                    if !matches!(error, NodeError::Decode(DecodeError::NewerVersion { .. })) {
                        taken = taken.min(at);
                    }
                    // The author's later frames mostly fail in the same way, and would drown every other event.
                    self.refused.extend((!core::mem::replace(&mut has_refused, true)).then_some(error));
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
