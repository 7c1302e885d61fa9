//! Finds pieces that a node's consumer has passed, and that the node lacks.
//!
//! Say that Ben has read up to sequence 25, and a power cut or a restored backup takes the stream back to 5. Ada's next
//! pieces get the sequences from 6 on, and Ben's consumer never delivers those up to 25. Once the stream has grown past
//! 25 again, no number on the server shows this. So after each connection, once it has caught up, a node checks the
//! pieces themselves.
//!
//! An author's pieces are in the order of its messages, and a node applies them in that order. So if the node has an
//! author's last piece, it has them all, and otherwise a binary search finds the first that it lacks.

use std::collections::BTreeSet;
use std::string::String;
use std::vec::Vec;

use super::NatsError;
use super::deliveries::Deliveries;
use super::jetstream::{Start, Stored, Stream};
use super::lookup::Lookup;
use super::piece::{Piece, Topic};
use super::shared::Shared;
use crate::clock::{Group, ReplicaId};
use crate::node::Standing;
use crate::node::store::Store;
use crate::wire::Portable;

pub(super) struct Audit {
    /// The last sequence that may have been skipped, or 0 if there is nothing to check.
    through: u64,
    /// The members of whom this run has refused a message. The node lacks that for good, and has reported it.
    refused_authors: BTreeSet<ReplicaId>,
    lookup: Lookup,
}

/// What a node has of a piece in the stream.
#[derive(Clone, Copy, PartialEq)]
enum Possession {
    /// Its messages are on disk.
    Stored,
    /// It has been delivered and waits for something, or it cannot be decoded.
    Seen,
    Lacking,
}

/// The pieces of one author, and what a node has of them.
struct Search<'a, T: Portable, G: Group> {
    shared: &'a Shared<T, G>,
    stream: &'a Stream,
    deliveries: &'a Deliveries,
    lookup: &'a mut Lookup,
    subject: String,
}

impl Audit {
    pub(super) fn new(lookup: Lookup) -> Self {
        Self { through: 0, refused_authors: BTreeSet::new(), lookup }
    }

    /// Asks for a check of all that a consumer has passed, and of all that was still to be checked.
    pub(super) fn schedule(&mut self, passed: u64, stream: &Stream) {
        self.through = self.through.max(passed).min(stream.state.last_seq);
    }

    pub(super) fn is_due(&self) -> bool {
        self.through > 0
    }

    pub(super) fn note_refusal(&mut self, author: ReplicaId) {
        self.refused_authors.insert(author);
    }

    /// Notes that the consumer has gone back to a sequence. What is before that is checked again, since the node may
    /// learn of further members. Each time that is less, so this ends.
    pub(super) fn rewound_to(&mut self, sequence: u64) {
        self.through = self.through.min(sequence.saturating_sub(1));
    }

    /// The first sequence that was skipped. The consumer must have nothing more to deliver.
    pub(super) async fn first_skipped<T: Portable, G: Group>(
        &mut self,
        shared: &Shared<T, G>,
        stream: &Stream,
        deliveries: &Deliveries,
    ) -> Result<Option<u64>, NatsError>
    where
        Store<T, G>: Send + 'static,
    {
        let mut skipped = Vec::new();
        if self.through >= stream.state.first_seq && shared.store.status().standing == Standing::Member {
            let members: Vec<_> = shared.store.read_stored(|node| node.ledger.roster.present().collect()).await?;
            for author in members {
                let is_up_to_date = author == shared.id || deliveries.last_stored_of(author) > self.through;
                if is_up_to_date || self.refused_authors.contains(&author) {
                    continue;
                }
                let subject = shared.broker.log_subject(shared.document, Some(author));
                let mut search = Search { shared, stream, deliveries, lookup: &mut self.lookup, subject };
                skipped.extend(search.first_skipped(self.through).await?);
            }
        }
        if skipped.is_empty() {
            self.through = 0;
            self.lookup.reset();
        }
        Ok(skipped.into_iter().min())
    }
}

impl<T: Portable, G: Group> Search<'_, T, G>
where
    Store<T, G>: Send + 'static,
{
    async fn first_skipped(&mut self, through: u64) -> Result<Option<u64>, NatsError> {
        if matches!(self.look_at(Start::Last).await?, None | Some((_, Possession::Stored))) {
            return Ok(None);
        }
        // A piece that waits can stand before or after the skipped ones. Each range has them in one order.
        let first = self.stream.state.first_seq;
        let floor = self.deliveries.floor().min(through + 1).max(first);
        match self.first_lacking(first, floor).await? {
            Some(sequence) => Ok(Some(sequence)),
            None => self.first_lacking(floor, through + 1).await,
        }
    }

    /// The first piece from `start` and before `end` that the node lacks, if it lacks all that follow too.
    async fn first_lacking(&mut self, mut start: u64, mut end: u64) -> Result<Option<u64>, NatsError> {
        let mut lacking = None;
        while start < end {
            let middle = start.midpoint(end);
            match self.look_at(Start::At(middle)).await? {
                Some((sequence, possession)) if (middle..end).contains(&sequence) => {
                    if possession == Possession::Lacking {
                        lacking = Some(sequence);
                        end = middle;
                    } else {
                        start = sequence + 1;
                    }
                }
                _ => end = middle,
            }
        }
        Ok(lacking)
    }

    /// The sequence of the author's first piece from `start` on, and what the node has of it.
    async fn look_at(&mut self, start: Start) -> Result<Option<(u64, Possession)>, NatsError> {
        let found = self.lookup.fetch(&self.shared.broker, self.stream, &self.subject, start).await?;
        let Some(Stored { sequence, payload }) = found else { return Ok(None) };
        let Ok(Topic::Messages(last)) = Piece::decode(&payload).map(|piece| piece.label.topic) else {
            return Ok(Some((sequence, Possession::Seen)));
        };
        let is_held = self.deliveries.holds(sequence, last.author());
        let possession = self.shared.store.read_stored(|node| {
            if node.replica().clock().contains(last) {
                Possession::Stored
            } else if is_held || node.waiting().any(|id| id == last) {
                Possession::Seen
            } else {
                Possession::Lacking
            }
        });
        Ok(Some((sequence, possession.await?)))
    }
}
