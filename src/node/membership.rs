//! Founding a document, joining it and retiring from it.

use alloc::vec::Vec;

use super::log::Log;
use super::roster::Roster;
use super::{Node, NodeError};
use crate::clock::{Declared, DocumentId, Group, MAX_REPLICAS, Open, ReplicaId};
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

impl<T: Portable> Node<T, Open> {
    /// Starts a document. Its first members are this node and `others`, who each make this same call, naming the same
    /// founders. Any further node joins through [`welcome`](Self::welcome).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// let stock = DocumentId::named("stock");
    /// let (ada, ben) = (Identity::random(), Identity::random());
    /// let founders = [ada.id(), ben.id()];
    ///
    /// let mut ada = Node::<Counter>::create(stock, ada, &founders);
    /// let mut ben = Node::<Counter>::create(stock, ben, &founders);
    /// ben.receive(&ada.update(CounterOp::Add(10))?)?;
    /// assert_eq!((ben.members().count(), ben.read()), (2, 10));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn create(document: DocumentId, identity: Identity, others: &[ReplicaId]) -> Self {
        let mut node = Self::found(document, identity, others);
        node.raise_format();
        node
    }
}

impl<T: Portable, G: Declared> Node<T, G> {
    /// Creates the node of a member of a declared group, which has applied nothing. Such a group's members never
    /// change.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, prelude::*, replica::Identity, types::{Counter, CounterOp}};
    /// group!(Link { Sensor, Display });
    /// let flow = DocumentId::named("flow");
    /// let mut sensor = Node::<Counter, Link>::create_member(flow, Identity::first_start(Sensor));
    /// let mut display = Node::<Counter, Link>::create_member(flow, Identity::first_start(Display));
    ///
    /// display.receive(&sensor.update(CounterOp::Add(3))?)?;
    /// assert_eq!(display.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn create_member(document: DocumentId, identity: Identity<G>) -> Self {
        let mut node = Self::new(document, identity);
        node.raise_format();
        node
    }
}

impl<T: Portable> Node<T, Open> {
    /// Makes a newcomer a member, and returns the frame of that message. The newcomer
    /// [starts](Self::from_snapshot) from any [`snapshot`](Self::snapshot) that holds the message.
    ///
    /// Welcoming one newcomer twice does no harm. One that never starts holds back compaction until it is retired.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Node::<Counter>::create(stock, Identity::random(), &[]);
    /// let _delivered = ada.update(CounterOp::Add(10))?;
    ///
    /// // The newcomer sends its id to any member, and gets a snapshot back.
    /// let newcomer = Identity::random();
    /// let _for_the_other_members = ada.welcome(newcomer.id())?;
    /// let ben = Node::<Counter>::from_snapshot(&ada.snapshot()?, stock, newcomer)?;
    /// assert_eq!((ben.read(), ben.members().count()), (10, 2));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`IdInUse`](NodeError::IdInUse) if `newcomer` has written or has been retired, [`Retired`](NodeError::Retired)
    /// if this node has been retired, and [`Update`](NodeError::Update) if the document has had [`MAX_REPLICAS`]
    /// members.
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
    /// ```
    /// # use causeproof::{clock::DocumentId, node::{Node, NodeError}, replica::Identity, types::Counter};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let _for_the_other_members = ada.retire(ben.id())?;
    /// assert!(ada.members().eq([ada.id()]));
    /// assert_eq!(ada.retire(ada.id()), Err(NodeError::LastMember));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotAMember`](NodeError::NotAMember) if `member` is not a member, [`LastMember`](NodeError::LastMember) if it
    /// is the only member, and [`Retired`](NodeError::Retired) if this node has been retired.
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

    /// Returns the operations of each update of this node that no member has applied or ever will, oldest first. It
    /// returns `None` until a sync has shown this node to be [`Retired`](Standing::Retired).
    ///
    /// The operations hold the ids and positions that they had. To make them again, use [`redo`](Self::redo).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::{Node, Standing}, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// // Ada gives Ben up for lost, while he goes on offline.
    /// let _unsent = ada.retire(ben.id())?;
    /// let _unsent = ben.update(CounterOp::Add(7))?;
    /// assert_eq!(ben.handed_back(), None);
    ///
    /// let mut frame = Some(ben.summary()?);
    /// let (mut to, mut from) = (&mut ada, &mut ben);
    /// while let Some(bytes) = frame {
    ///     frame = to.receive(&bytes)?.reply;
    ///     (to, from) = (from, to);
    /// }
    /// assert_eq!(ben.standing(), Standing::Retired);
    /// assert_eq!(ben.handed_back(), Some(vec![vec![CounterOp::Add(7)]]));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn handed_back(&self) -> Option<Vec<Vec<T::Op>>> {
        let counted = self.counted?;
        let shut_out = self.own_ops.iter().filter(|(number, _)| **number > counted);
        // Each was read back before it was kept.
        Some(shut_out.filter_map(|(_, ops)| decode_ops::<T>(ops).ok()).collect())
    }

    /// Starts a document as [`create`](Self::create) does, but the node sends [format 1](Self::raise_format). Use it
    /// only beside members that run the first release of this library.
    pub fn found(document: DocumentId, identity: Identity, others: &[ReplicaId]) -> Self {
        let roster = Roster::new(others.iter().copied().chain([identity.id()]));
        Self::assemble(Replica::new(document, identity), roster, Log::new::<T, Open>(document))
    }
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
