//! The snapshots that a node is sending. Each is kept whole, so that the node can go on changing meanwhile.
//!
//! **Why every peer gets one.** A peer gets a fresh snapshot while fewer than [`MAX_OFFERS`] are kept, and otherwise
//! shares the newest. So a snapshot is dropped for another only when some peer has been sent all of the newest, or has
//! joined since. Say that Ada, Ben, Cy and Dee have one each: Eve and all who come later share Dee's, and nobody starts
//! again.
//!
//! **Why it then catches up.** A trim spares the messages that follow a snapshot until its peers have them, up to an
//! allowance. If messages are written at a fraction `r` of the link's speed, `r / (1 - r)` times the snapshot's length
//! gathers before a peer is level. So an allowance of four lengths serves any `r` up to 0.8.

use alloc::collections::{BTreeSet, VecDeque};
use alloc::vec::Vec;

use super::ledger::Ledger;
use super::log::Log;
use super::transfer::{Name, Piece, Progress, name_of};
use crate::clock::{Group, MAX_REPLICAS, ReplicaId, VectorClock};

/// The most snapshots that are kept.
const MAX_OFFERS: usize = 4;

/// How many times a snapshot's length a trim spares for it, besides one batch.
const ALLOWANCE: usize = 4;

pub(super) struct Offers<G: Group> {
    /// The newest is last.
    offers: VecDeque<Offer<G>>,
    /// How many pieces have been sent, which stands in for a clock.
    pieces_sent: u64,
    /// How many bytes of the log the last trim spared.
    spared_bytes: usize,
}

struct Offer<G: Group> {
    name: Name,
    bytes: Vec<u8>,
    /// The messages that the snapshot holds, and those of them that are not in its log.
    clock: VectorClock<G>,
    unlogged: VectorClock<G>,
    /// The members in the snapshot. No other replica can use it.
    members: BTreeSet<ReplicaId>,
    /// The peers that are taking the snapshot, or the messages that follow it. It is dropped once there are none.
    peers: BTreeSet<ReplicaId>,
    /// The members that have been sent the last piece. One that asks again could not use the snapshot.
    served: BTreeSet<ReplicaId>,
    /// The value of `pieces_sent` at its latest piece.
    last_used: u64,
    /// The most bytes of the log that a trim spares for it, or `None` once that has not been enough.
    allowance: Option<usize>,
}

/// A place in one of the snapshots. It holds until the offers next change.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    index: usize,
    offset: usize,
}

impl<G: Group> Offers<G> {
    pub(super) fn new() -> Self {
        Self { offers: VecDeque::new(), pieces_sent: 0, spared_bytes: 0 }
    }

    /// Where a peer goes on in a snapshot of which it has a part.
    pub(super) fn continued(&self, progress: &[Progress]) -> Option<Cursor> {
        self.offers.iter().enumerate().rev().find_map(|(index, offer)| {
            let (_, held) = progress.iter().find(|(name, _)| *name == offer.name)?;
            let offset = usize::try_from(*held).ok()?;
            (offset < offer.bytes.len()).then_some(Cursor { index, offset })
        })
    }

    /// The start of the newest snapshot, if a fresh one would put out another peer's, and the newest is of use to a
    /// peer that has these messages.
    pub(super) fn shared(&self, peer: ReplicaId, held: &VectorClock<G>) -> Option<Cursor> {
        let is_full = self.offers.iter().filter(|offer| offer.has_peer_besides(peer)).count() == MAX_OFFERS;
        let newest = self.offers.back()?;
        // A peer refuses a snapshot whose log would have done.
        let is_needed = held.first_lacking(&newest.unlogged).is_some();
        let is_usable = is_needed && newest.members.contains(&peer) && !newest.served.contains(&peer);
        (is_full && is_usable).then_some(Cursor { index: MAX_OFFERS - 1, offset: 0 })
    }

    /// Keeps a fresh snapshot for a peer, and returns its start. `clock` and `ledger` are those that it was made of.
    pub(super) fn add(
        &mut self,
        peer: ReplicaId,
        bytes: Vec<u8>,
        clock: &VectorClock<G>,
        ledger: &Ledger<G>,
        batch_bytes: usize,
    ) -> Cursor {
        self.release(peer);
        let name = name_of(&bytes);
        if let Some(index) = self.offers.iter().position(|offer| offer.name == name) {
            return Cursor { index, offset: 0 };
        }
        if self.offers.len() == MAX_OFFERS
            && let Some(least_recent) = self.offers.iter().map(|offer| offer.last_used).min()
        {
            self.offers.retain(|offer| offer.last_used != least_recent);
        }
        // The snapshot holds what was spared for earlier ones. If that counted, each allowance would raise the next.
        let own_len = bytes.len().saturating_sub(self.spared_bytes);
        self.offers.push_back(Offer {
            name,
            bytes,
            clock: clock.clone(),
            unlogged: ledger.log.dropped_clock(),
            members: ledger.roster.present().collect(),
            peers: BTreeSet::new(),
            served: BTreeSet::new(),
            last_used: self.pieces_sent,
            allowance: Some(own_len.saturating_mul(ALLOWANCE).saturating_add(batch_bytes)),
        });
        Cursor { index: self.offers.len() - 1, offset: 0 }
    }

    /// The piece of up to `room` bytes at a cursor, for a peer who from now on takes that snapshot and no other.
    pub(super) fn piece(&mut self, peer: ReplicaId, cursor: Cursor, room: usize) -> Option<Piece<'_>> {
        self.pieces_sent += 1;
        for offer in &mut self.offers {
            offer.peers.remove(&peer);
        }
        let offer = self.offers.get_mut(cursor.index)?;
        offer.last_used = self.pieces_sent;
        // No document has more members, so any further id is a stranger's.
        if offer.peers.len() < MAX_REPLICAS {
            offer.peers.insert(peer);
        }
        if offer.bytes.len() - cursor.offset <= room && offer.members.contains(&peer) {
            offer.served.insert(peer);
        }
        let name = offer.name;
        self.drop_unused();
        let offer = self.offers.iter().find(|offer| offer.name == name)?;
        Piece::of(name, &offer.bytes, cursor.offset, room)
    }

    /// Notes that a peer needs no snapshot, and no messages beyond those that it has been sent.
    pub(super) fn release(&mut self, peer: ReplicaId) {
        self.retain(|other| other != peer);
    }

    /// Releases all other peers.
    pub(super) fn retain(&mut self, keeps: impl Fn(ReplicaId) -> bool) {
        for offer in &mut self.offers {
            offer.peers.retain(|peer| keeps(*peer));
        }
        self.drop_unused();
    }

    /// Trims a log to so many bytes, but spares what follows each snapshot for which that is within its allowance.
    pub(super) fn trim(&mut self, log: &mut Log, bytes: usize) {
        // The oldest snapshot has the most to spare, and so covers the later ones.
        for offer in &mut self.offers {
            let Some(allowance) = offer.allowance else { continue };
            log.trim::<G>(bytes, |id| offer.clock.contains(id));
            self.spared_bytes = log.bytes().saturating_sub(bytes);
            if self.spared_bytes <= allowance {
                return;
            }
            offer.allowance = None;
        }
        log.trim::<G>(bytes, |_| true);
        self.spared_bytes = 0;
    }

    fn drop_unused(&mut self) {
        self.offers.retain(|offer| !offer.peers.is_empty());
    }
}

impl<G: Group> Offer<G> {
    fn has_peer_besides(&self, peer: ReplicaId) -> bool {
        self.peers.iter().any(|other| *other != peer)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{founders, id};
    use super::*;
    use crate::clock::Open;

    /// Starts to send a peer a snapshot of three bytes, each of which is the peer's number.
    fn offer(offers: &mut Offers<Open>, number: u8) {
        let [node] = founders();
        let peer = id(number.into());
        let cursor = offers.add(peer, [number; 3].into(), node.replica.clock(), &node.ledger, 0);
        offers.piece(peer, cursor, 1).unwrap();
    }

    fn kept(offers: &Offers<Open>) -> Vec<u8> {
        offers.offers.iter().map(|offer| offer.bytes[0]).collect()
    }

    #[test]
    fn a_further_snapshot_replaces_the_least_recently_used_and_none_is_kept_for_nobody() {
        let mut offers = Offers::new();
        for number in 0..4 {
            offer(&mut offers, number);
        }
        let cursor = offers.continued(&[(name_of(&[0; 3]), 1)]).unwrap();
        offers.piece(id(0), cursor, 1).unwrap();
        offer(&mut offers, 4);
        assert_eq!(kept(&offers), [0, 2, 3, 4]);
        offers.retain(|peer| peer != id(2));
        offers.release(id(3));
        assert_eq!(kept(&offers), [0, 4]);
    }

    #[test]
    fn a_peer_that_claims_all_of_a_snapshot_has_nothing_to_go_on_from() {
        let mut offers = Offers::new();
        offer(&mut offers, 7);
        let offset = |held| offers.continued(&[(name_of(&[7; 3]), held)]).map(|cursor| cursor.offset);
        assert_eq!([2, 3].map(offset), [Some(2), None]);
    }
}
