//! Founding a document, joining it and retiring from it.

use alloc::vec::Vec;

use super::log::Log;
use super::roster::Roster;
use super::{Node, NodeError};
use crate::clock::{DocumentId, Group, MAX_REPLICAS, Open, ReplicaId};
use crate::crdt::{Crdt, UpdateError};
use crate::membership::Roll;
use crate::replica::{Identity, Replica, Request};
use crate::wire::Portable;
use crate::wire::update::decode_ops;

/// Whether a node is still a member. Feature `alloc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standing {
    /// It is, as far as it knows.
    Member,
    /// It has applied its own retirement, and refuses updates. It should go on acknowledging and syncing, to learn
    /// which of its updates count.
    Retiring,
    /// It is out for good. The updates that did not count are [handed back](Node::handed_back).
    Retired,
}

impl<T: Crdt, G: Group> Node<T, G> {
    /// The members that have not been retired, in order.
    pub fn members(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        let roster = &self.ledger.roster;
        roster.present().filter(|id| !roster.is_retiring(*id))
    }

    /// Whether this node is still a member.
    pub fn standing(&self) -> Standing {
        match self.counted {
            Some(_) => Standing::Retired,
            None if self.ledger.roster.remains(self.id()) => Standing::Member,
            None => Standing::Retiring,
        }
    }
}

impl<T: Portable> Node<T, Open> {
    /// Starts a document. Its first members are this node and `others`, who each make this same call, naming the same
    /// founders. Any further node joins through [`welcome`](Self::welcome).
    pub fn create(document: DocumentId, identity: Identity, others: &[ReplicaId]) -> Self {
        let mut node = Self::found(document, identity, others);
        node.raise_format();
        node
    }

    /// As [`create`](Self::create), but the node sends [format 1](Self::raise_format). Use it only beside members that
    /// run the first release of this library.
    pub fn found(document: DocumentId, identity: Identity, others: &[ReplicaId]) -> Self {
        let roster = Roster::new(others.iter().copied().chain([identity.id()]));
        Self::assemble(Replica::new(document, identity), roster, Log::default())
    }

    /// Makes a newcomer a member, and returns the frame of that message. The newcomer
    /// [starts](Self::from_snapshot) from any [`snapshot`](Self::snapshot) that holds the message.
    ///
    /// Welcoming one newcomer twice does no harm. One that never starts holds back compaction until it is retired.
    ///
    /// # Errors
    ///
    /// If the id has been used, the document has had [`MAX_REPLICAS`] members, or this node has been retired.
    pub fn welcome(&mut self, newcomer: ReplicaId) -> Result<Vec<u8>, NodeError> {
        self.announce_join(newcomer)
    }

    /// Retires a member, which may be this node, and returns the frame of that message.
    ///
    /// A node that has applied it takes from the retired member only what a remaining member's message depends on. Once
    /// every remaining member has [acknowledged](Self::acknowledge) it, nobody waits for the retired one any more.
    ///
    /// Do not retire, on both sides of a partition, everyone on the other: that makes two documents, reported as a
    /// [`Schism`](NodeError::Schism). Concurrent retirements can also leave [no member](NodeError::NoMemberLeft).
    ///
    /// # Errors
    ///
    /// If it is not a member or is the last one, or this node has been retired.
    pub fn retire(&mut self, member: ReplicaId) -> Result<Vec<u8>, NodeError> {
        if self.standing() != Standing::Member {
            Err(NodeError::Retired)
        } else if !self.ledger.roster.remains(member) {
            Err(NodeError::NotAMember(member))
        } else if self.members().nth(1).is_none() {
            Err(NodeError::LastMember)
        } else {
            self.write(Request::Retire(member))
        }
    }

    /// Once a sync has shown this node to be [`Retired`](Standing::Retired): the operations of each of its updates that
    /// no member has applied or ever will, oldest first. Make them again, once, under a new id.
    pub fn handed_back(&self) -> Option<Vec<Vec<T::Op>>> {
        let counted = self.counted?;
        let shut_out = self.own_ops.iter().filter(|(number, _)| **number > counted);
        // Each was read back before it was kept.
        Some(shut_out.filter_map(|(_, ops)| decode_ops::<T>(ops).ok()).collect())
    }
}

impl<T: Portable, G: Group> Node<T, G> {
    /// The caller knows that the group is open.
    pub(super) fn announce_join(&mut self, newcomer: ReplicaId) -> Result<Vec<u8>, NodeError> {
        let roster = &self.ledger.roster;
        let has_written = newcomer == self.id() || self.replica.clock().get(newcomer) > 0;
        if self.standing() != Standing::Member {
            Err(NodeError::Retired)
        } else if has_written || roster.knows(newcomer) && !roster.remains(newcomer) {
            Err(NodeError::IdInUse(newcomer))
        } else if !roster.knows(newcomer) && roster.len() >= MAX_REPLICAS {
            Err(UpdateError::Overflow.into())
        } else {
            self.write(Request::Join(newcomer))
        }
    }
}
