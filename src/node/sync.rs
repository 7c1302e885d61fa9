//! Sync: each frame says what its sender has, and brings some of what its receiver lacks.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::snapshot::Bytes;
use super::{Node, NodeError, Receipt};
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::Message;
use crate::wire::envelope::{HEADER, Kind, Label};
use crate::wire::{DecodeError, Portable, frame};

/// The most bytes that the length of a list or a frame takes.
const LENGTH: usize = 5;

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Summary<G: Group> {
    from: ReplicaId,
    founders: [u8; 8],
    clock: VectorClock<G>,
    /// For each author in the clock, in order: its running hash, and how many of its messages the sender has applied
    /// since it last wrote.
    authors: Vec<([u8; 8], u64)>,
    /// The replicas that are retired for good, whose counts in the clock are final.
    gone: BTreeSet<ReplicaId>,
}

#[derive(Serialize, Deserialize)]
enum Cargo<'a> {
    /// The start of a sync, which is always answered.
    Ask,
    Messages(#[serde(borrow)] Vec<Bytes<'a>>),
    Snapshot(#[serde(borrow)] Bytes<'a>),
}

impl<T: Portable, G: Group> Node<T, G> {
    /// The frame that starts a sync with any peer. It says what this node has: a count and a hash for each author.
    ///
    /// The peer [receives](Self::receive) it, and each side then sends the other its [`reply`](Receipt::reply), until
    /// there is none. By then both hold every message that either had, but for any that wait on a
    /// [retirement](Self::retire). A node keeps no record of a sync, so its frames may be lost, repeated or late; start
    /// another whenever it suits.
    ///
    /// # Errors
    ///
    /// If the node is poisoned.
    pub fn summary(&self) -> Result<Vec<u8>, NodeError> {
        if self.replica.is_poisoned() {
            return Err(NodeError::Poisoned);
        }
        Ok(self.sync_label().seal(&(self.summarise(), Cargo::Ask))?)
    }

    /// How many of each author's messages the sender of a sync frame has.
    #[cfg(feature = "nats")]
    pub(super) fn counts_in(&self, frame: &[u8]) -> Result<Vec<(ReplicaId, u64)>, NodeError> {
        let (peer, _): (Summary<G>, Cargo<'_>) = self.sync_label().open(frame)?;
        Ok(peer.clock.iter().collect())
    }

    pub(super) fn receive_sync(&mut self, frame: &[u8]) -> Result<Receipt, NodeError> {
        let (peer, cargo): (Summary<G>, Cargo<'_>) = self.sync_label().open(frame)?;
        self.check_summary(&peer)?;
        let mut receipt = Receipt::default();
        let shuts_out_peer = excludes(self.replica.clock(), self.ledger.roster.gone(), peer.from, &peer.clock);
        if excludes(&peer.clock, peer.gone.iter().copied(), self.id(), self.replica.clock()) {
            self.leave(&peer, shuts_out_peer)?;
        } else if shuts_out_peer {
            // The summary alone tells it so, and it does not answer.
            receipt.reply = Some(self.sync_label().seal(&(self.summarise(), Cargo::Messages(Vec::new())))?);
        } else if peer.from != self.id() && self.counted.is_none() && self.unload(&peer, cargo, &mut receipt)? {
            match self.answer(&peer) {
                Ok(reply) => receipt.reply = Some(reply),
                Err(error) => receipt.refused.push(error),
            }
        }
        Ok(receipt)
    }

    /// Takes what a frame brings, and says whether to answer. Every answer gets further than the frame that it answers,
    /// so a sync ends.
    fn unload(&mut self, peer: &Summary<G>, cargo: Cargo<'_>, receipt: &mut Receipt) -> Result<bool, NodeError> {
        let frames = match cargo {
            Cargo::Ask => return Ok(true),
            Cargo::Snapshot(snapshot) => return self.adopt(snapshot.0, peer.from, receipt),
            Cargo::Messages(frames) if frames.is_empty() => {
                return Ok(peer.clock.first_lacking(self.replica.clock()).is_some());
            }
            Cargo::Messages(frames) => frames,
        };
        let decoded = frames.iter().map(|frame| Message::from_frame(frame.0, self.replica.document()));
        let messages = decoded.collect::<Result<Vec<_>, _>>()?;
        let stamp = peer.stamp();
        for (message, frame) in messages.iter().zip(&frames) {
            if let Err(error) = self.take(message, frame.0, Some((peer.from, &stamp)), receipt) {
                receipt.refused.push(error);
            }
        }
        if let Err(fork) = self.check_hashes(peer) {
            receipt.refused.push(fork);
            return Ok(false);
        }
        Ok(receipt.applied > 0 || messages.iter().all(|message| self.replica.clock().contains(message.id)))
    }

    fn answer(&self, peer: &Summary<G>) -> Result<Vec<u8>, NodeError> {
        let summary = self.summarise();
        let Some(lacking) = self.ledger.log.after(&peer.clock) else {
            return Ok(self.sync_label().seal(&(summary, Cargo::Snapshot(Bytes(&self.snapshot()?))))?);
        };
        let mut len =
            HEADER + frame::to_content(&summary, frame::Bounds::MESSAGE)?.len() + 1 + LENGTH + frame::CHECKSUM;
        let fitting = lacking.enumerate().map_while(|(at, (_, frame))| {
            len += frame.len() + (frame.len().max(1).ilog2() / 7 + 1) as usize;
            (at == 0 || len <= self.limits.batch_bytes).then_some(Bytes(frame))
        });
        Ok(self.sync_label().seal(&(summary, Cargo::Messages(fitting.collect())))?)
    }

    /// Takes a peer's word that this node is out for good.
    fn leave(&mut self, peer: &Summary<G>, shuts_out_peer: bool) -> Result<(), NodeError> {
        let counted = peer.clock.get(self.id());
        // What is stable here was acknowledged by members that the peer does not count, so it cannot be handed back.
        if self.counted.is_none() && (shuts_out_peer || counted < self.stable().get(self.id())) {
            return Err(NodeError::Schism(peer.from));
        }
        self.counted.get_or_insert(counted);
        Ok(())
    }

    fn check_summary(&self, peer: &Summary<G>) -> Result<(), NodeError> {
        let could_retire = G::SIZE.is_none() || peer.gone.is_empty();
        if !G::has_member(peer.from) {
            Err(DecodeError::Invalid(Invalid::UnknownReplica(peer.from)).into())
        } else if !peer.fits_clock() || !could_retire || peer.gone.contains(&peer.from) {
            Err(DecodeError::Invalid(Invalid::Inconsistent).into())
        } else if peer.founders != self.ledger.roster.founders {
            Err(NodeError::OtherFounders(peer.from))
        } else {
            self.check_hashes(peer)
        }
    }

    /// Compares each of a peer's hashes that this node's log reaches. The peer compares the rest.
    fn check_hashes(&self, peer: &Summary<G>) -> Result<(), NodeError> {
        for ((author, count), (hash, _)) in peer.clock.iter().zip(&peer.authors) {
            let id = MessageId::new(author, count);
            let is_a_twins = author == self.id() && !self.replica.clock().contains(id);
            if is_a_twins || self.ledger.log.hash(id).is_some_and(|own| own.to_be_bytes() != *hash) {
                return Err(NodeError::Fork(id));
            }
        }
        Ok(())
    }

    fn summarise(&self) -> Summary<G> {
        let (clock, ledger) = (self.replica.clock().clone(), &self.ledger);
        let stamp = ledger.roster.stamp(self.id());
        let authors = clock.iter().filter_map(|(author, count)| {
            let hash = ledger.log.hash(MessageId::new(author, count))?;
            Some((hash.to_be_bytes(), count.saturating_sub(stamp.map_or(0, |stamp| stamp.get(author)))))
        });
        let (authors, gone) = (authors.collect(), ledger.roster.gone().collect());
        Summary { from: self.id(), founders: ledger.roster.founders, clock, authors, gone }
    }

    fn sync_label(&self) -> Label {
        Label::of::<T, G>(Kind::Sync, self.replica.document())
    }
}

impl<G: Group> Summary<G> {
    fn fits_clock(&self) -> bool {
        self.authors.len() == self.clock.iter().count()
            && self.clock.iter().zip(&self.authors).all(|((_, count), (_, unstamped))| *unstamped <= count)
    }

    /// The sender's latest message and that one's past.
    fn stamp(&self) -> VectorClock<G> {
        let mut stamp = VectorClock::new();
        for ((author, count), (_, unstamped)) in self.clock.iter().zip(&self.authors) {
            stamp.record(MessageId::new(author, count.saturating_sub(*unstamped)));
        }
        stamp
    }
}

/// Whether a node with this clock, at which these replicas are retired for good, will take nothing more from `other`.
///
/// No remaining member holds a message that is shut out. So whoever does is gone too, or joined through one of them.
fn excludes<G: Group>(
    clock: &VectorClock<G>,
    mut gone: impl Iterator<Item = ReplicaId>,
    other: ReplicaId,
    others_clock: &VectorClock<G>,
) -> bool {
    gone.any(|id| id == other || others_clock.get(id) > clock.get(id))
}
