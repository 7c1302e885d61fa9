//! The summary: what every sync frame says of its sender, and what the receiver concludes from that.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::{Node, NodeError};
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::membership::Roll;
use crate::replica::Acknowledgements;
use crate::wire::changes::Decoded;
use crate::wire::{DecodeError, Portable};

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Summary<G: Group> {
    pub(super) from: ReplicaId,
    founders: [u8; 8],
    clock: VectorClock<G>,
    /// For each author in the clock, in order: the running hash of the author's messages, and how many of those
    /// messages the sender has applied since it last wrote.
    authors: Vec<([u8; 8], u64)>,
    /// The replicas that are retired for good, whose counts in the clock are final.
    retired: BTreeSet<ReplicaId>,
}

/// The retired authors that a summary in format 2 leaves out.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Omitted {
    authors: u64,
    /// The wrapping sum of the authors' running hashes.
    hash_sum: [u8; 8],
}

impl<G: Group> Summary<G> {
    pub(super) fn clock(&self) -> &VectorClock<G> {
        &self.clock
    }

    pub(super) fn retired(&self) -> impl Iterator<Item = ReplicaId> {
        self.retired.iter().copied()
    }

    /// Returns the clock of the sender's latest message and that message's past.
    pub(super) fn stamp(&self) -> VectorClock<G> {
        let counts = self.clock.iter().zip(&self.authors);
        VectorClock::of_sorted(counts.map(|((author, count), (_, unshown))| (author, count.saturating_sub(*unshown))))
    }

    /// Returns whether `authors` has one entry for each author in the clock, and no entry exceeds the clock's count.
    fn fits_clock(&self) -> bool {
        self.authors.len() == self.clock.iter().count()
            && self.clock.iter().zip(&self.authors).all(|((_, count), (_, unshown))| *unshown <= count)
    }
}

impl Omitted {
    fn add(self, hash: u64) -> Self {
        let hash_sum = u64::from_be_bytes(self.hash_sum).wrapping_add(hash);
        Self { authors: self.authors + 1, hash_sum: hash_sum.to_be_bytes() }
    }
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Builds this node's summary. If `is_short`, the summary leaves out a retired member once every other member knows
    /// that this node has all the retired member's messages.
    pub(super) fn summarise(&self, is_short: bool) -> (Summary<G>, Omitted) {
        let own = self.id();
        let clock = self.replica.clock();
        let ledger = &self.ledger;
        let is_named = |id| !is_short || !ledger.roster.is_retired(id) || ledger.lately_retired.contains_key(&id);
        let mut counts = Vec::new();
        let mut authors = Vec::new();
        let mut omitted = Omitted::default();
        for (author, count) in clock.iter() {
            let hash = ledger.log.hash(MessageId::new(author, count)).unwrap_or(0);
            if is_named(author) {
                let shown = if clock.get(own) > 0 { ledger.roster.shown(own, author) } else { 0 };
                counts.push((author, count));
                authors.push((hash.to_be_bytes(), count.saturating_sub(shown)));
            } else {
                omitted = omitted.add(hash);
            }
        }
        let retired = ledger.roster.retired().filter(|id| is_named(*id)).collect();
        let summary = Summary {
            from: own,
            founders: ledger.roster.founders,
            clock: VectorClock::of_sorted(counts),
            authors,
            retired,
        };
        (summary, omitted)
    }

    /// Returns the messages that a peer has, including those of the authors that its summary leaves out. Also returns
    /// whether the peer's hashes for those authors seem to differ from this node's.
    pub(super) fn held_by(&self, peer: &Summary<G>, omitted: Omitted) -> (VectorClock<G>, bool) {
        let roster = &self.ledger.roster;
        let mut held = peer.clock.clone();
        if omitted.authors == 0 {
            return (held, false);
        }
        // A member whose join has not arrived here started from a snapshot that has every stable message.
        let shown = roster.stamp(peer.from).unwrap_or_else(|| roster.stable());
        let implied = VectorClock::of_sorted(shown.iter().filter(|(id, _)| held.get(*id) == 0 && !roster.remains(*id)));
        let hashes = implied.iter().filter_map(|(author, count)| self.ledger.log.hash(MessageId::new(author, count)));
        let expected = hashes.fold(Omitted::default(), Omitted::add);
        held.include_many(&implied);
        let hashes_differ = expected.authors == omitted.authors && expected.hash_sum != omitted.hash_sum;
        (held, hashes_differ)
    }

    /// Checks that a summary is well formed, comes from the same group, and shows no fork.
    pub(super) fn check_summary(&self, peer: &Summary<G>) -> Result<(), NodeError> {
        // Nobody retires from a declared group.
        let could_retire = G::SIZE.is_none() || peer.retired.is_empty();
        if !G::has_member(peer.from) {
            Err(DecodeError::Invalid(Invalid::UnknownReplica(peer.from)).into())
        } else if !peer.fits_clock() || !could_retire || peer.retired.contains(&peer.from) {
            Err(DecodeError::Invalid(Invalid::Inconsistent).into())
        } else if peer.founders != self.ledger.roster.founders {
            Err(NodeError::OtherFounders(peer.from))
        } else {
            self.check_hashes(peer)
        }
    }

    /// Compares each of a peer's hashes that this node's log reaches. The peer compares the rest.
    pub(super) fn check_hashes(&self, peer: &Summary<G>) -> Result<(), NodeError> {
        for ((author, count), (hash, _)) in peer.clock.iter().zip(&peer.authors) {
            let id = MessageId::new(author, count);
            // A message under this node's id that this node lacks was written by another replica with the same id.
            let is_from_twin = author == self.id() && !self.replica.clock().contains(id);
            if is_from_twin || self.ledger.log.hash(id).is_some_and(|own| own.to_be_bytes() != *hash) {
                return Err(NodeError::Fork(id));
            }
        }
        Ok(())
    }

    /// Finds a message that a peer holds and that this node has shut out (fenced), because its author is retired here.
    /// A peer that holds such a message is shut out as well.
    pub(super) fn shut_out_of(&self, peer: &Summary<G>) -> Option<MessageId> {
        let mut lacking = self.replica.clock().lacking(&peer.clock);
        lacking.find(|gap| self.ledger.roster.is_retired(gap.author())).map(|gap| gap.first())
    }

    /// Returns whether the peer will take nothing more from this node, because it has retired this node or has shut out
    /// a message that this node holds. The first time, notes how many of this node's messages count at the peer.
    pub(super) fn leave_if_told(&mut self, peer: &Summary<G>, omitted: Omitted) -> Result<bool, NodeError> {
        let own = self.id();
        let clock = self.replica.clock();
        let roster = &self.ledger.roster;
        // This node may be among the omitted authors, with any count. Its answer makes the peer send a whole summary.
        if omitted.authors > 0 && peer.clock.get(own) == 0 && !peer.retired.contains(&own) {
            return Ok(false);
        }
        let is_retired = peer.retired.contains(&own);
        // A message that this node holds beyond the peer's final count of a retired author.
        let shut_out_author = peer.retired.iter().find(|id| clock.get(**id) > peer.clock.get(**id));
        let shut_out = shut_out_author.map(|id| peer.clock.id_after(*id));
        let is_out = is_retired || shut_out.is_some();
        if !is_out || self.counted.is_some() {
            return Ok(is_out);
        }
        let counted = peer.clock.get(own);
        // What is stable here was acknowledged by members that the peer does not count, so it cannot be handed back.
        if roster.is_retired(peer.from) || self.shut_out_of(peer).is_some() || counted < self.stable().get(own) {
            return Err(NodeError::Schism(peer.from));
        }
        if self.has_another_side(peer) {
            return Err(NodeError::Schism(peer.from));
        }
        // Until this node is retired, the messages that it wrote before it applied the shut-out message may yet count.
        if let Some(shut_out) = shut_out
            && !is_retired
            && (counted > 0 || self.began_without_shut_out(peer))
        {
            return Err(NodeError::ShutOut(shut_out));
        }
        self.counted = Some(counted);
        Ok(true)
    }

    /// Returns whether this node is on one side of a split brain, and the peer on the other. That is so if the peer
    /// sides with members that are retiring here, other members remain here, and the peer counts none of those. The
    /// remaining members count this node's updates, whatever the peer says.
    fn has_another_side(&self, peer: &Summary<G>) -> bool {
        let roster = &self.ledger.roster;
        let clock = self.replica.clock();
        let is_with_peer = |id| id == peer.from || (!peer.retired.contains(&id) && peer.clock.get(id) > 0);
        let joined_through_retiring =
            || !roster.knows(peer.from) && roster.retiring().any(|id| peer.clock.get(id) > clock.get(id));
        let mut others = roster.remaining().filter(|id| *id != self.id()).peekable();
        let sides_with_retiring = roster.is_retiring(peer.from) || joined_through_retiring();
        sides_with_retiring && others.peek().is_some() && !others.any(is_with_peer)
    }

    /// Returns whether this node's first message is known to depend on nothing that the peer has shut out.
    fn began_without_shut_out(&self, peer: &Summary<G>) -> bool {
        let frame = self.ledger.log.frame(MessageId::new(self.id(), 1));
        let first = frame.and_then(|frame| Decoded::<T, G>::of(&frame, self.replica.document()).ok());
        first.is_some_and(|first| peer.retired.iter().all(|id| first.message.past.get(*id) <= peer.clock.get(*id)))
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{add, founders, id};
    use super::*;
    use crate::types::Counter;

    /// What a node makes of a peer's summary, if that also names these as retired.
    fn told(node: &mut Node<Counter>, peer: &Node<Counter>, retired: &[u64]) -> Result<bool, NodeError> {
        let (mut summary, omitted) = peer.summarise(false);
        summary.retired.extend(retired.iter().copied().map(id));
        node.leave_if_told(&summary, omitted)
    }

    #[test]
    fn a_newcomer_has_no_stamp_until_it_has_written() {
        let [mut ada] = founders();
        ada.welcome(id(1)).unwrap();
        let identity = crate::replica::Identity::assume_unused(id(1));
        let mut ben = Node::from_snapshot(&ada.snapshot().unwrap(), ada.replica.document(), identity).unwrap();
        assert_eq!(ben.summarise(false).0.stamp(), VectorClock::new());
        add(&mut ben);
        assert_eq!(&ben.summarise(false).0.stamp(), ben.replica.clock());
    }

    #[test]
    fn a_node_that_is_out_takes_each_later_word_of_that_as_the_end_of_the_sync() {
        let [mut ada, ben] = founders();
        assert_eq!(
            [&[][..], &[0], &[0], &[]].map(|retired| told(&mut ada, &ben, retired).unwrap()),
            [false, true, true, false]
        );
    }

    #[test]
    fn a_node_with_a_shut_out_message_is_out_only_if_nothing_that_it_wrote_can_count() {
        let shut_out = Err(NodeError::ShutOut(MessageId::new(id(2), 1)));
        for (writes_first, is_known, outcome) in
            [(false, false, Ok(true)), (true, false, shut_out), (true, true, shut_out)]
        {
            let [mut ada, mut ben, mut cy] = founders();
            let first = writes_first.then(|| add(&mut ada));
            ada.receive(&add(&mut cy)).unwrap();
            add(&mut ada);
            if is_known && let Some(first) = first {
                ben.receive(&first).unwrap();
                ada.trim_log(0);
            }
            assert_eq!(told(&mut ada, &ben, &[2]), outcome);
        }
    }

    #[test]
    fn a_peer_that_has_shut_this_node_out_and_holds_what_this_node_has_shut_out_shows_a_schism() {
        let [mut ada, mut ben, mut cy, mut dee] = founders();
        dee.receive(&add(&mut cy)).unwrap();
        for member in [3, 2] {
            ada.receive(&ben.retire(id(member)).unwrap()).unwrap();
        }
        ada.acknowledge().unwrap();
        let (mut summary, omitted) = dee.summarise(false);
        summary.from = id(9);
        summary.retired = [id(0)].into();
        assert_eq!(ada.leave_if_told(&summary, omitted), Err(NodeError::Schism(id(9))));
    }

    #[test]
    fn a_retiring_peer_is_believed_if_a_remaining_member_is_with_it() {
        for (is_with_it, outcome) in [(false, Err(NodeError::Schism(id(1)))), (true, Ok(true))] {
            let [mut ada, mut ben, mut cy] = founders();
            ada.retire(id(1)).unwrap();
            if is_with_it {
                ben.receive(&add(&mut cy)).unwrap();
            }
            assert_eq!(told(&mut ada, &ben, &[0]), outcome);
        }
    }
}
