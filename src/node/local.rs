//! The messages that a node writes.

use alloc::vec::Vec;

use super::ledger::Outgoing;
use super::roster::Roster;
use super::stamp::Listed;
use super::versions::Versions;
use super::{Node, NodeError, Standing};
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Peers, UpdateError};
use crate::membership::Roll;
use crate::replica::Request;
use crate::wire::Portable;
use crate::wire::envelope::Format;
use crate::wire::update::Written;

impl<T: Portable, G: Group> Node<T, G> {
    /// Applies an operation here, and returns the frame of its message.
    ///
    /// It applies the operation as the other nodes will decode it. So a field that serde skips is reset here too.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let frame = ada.update(CounterOp::Add(10))?;
    /// assert_eq!((ada.read(), ben.read()), (10, 0));
    /// ben.receive(&frame)?;
    /// assert_eq!(ben.read(), 10);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Update`](NodeError::Update) if the data type refuses the operation, or a value in it cannot be sent.
    /// [`Unsendable`](NodeError::Unsendable) if the operation, or the state after it, would nest too deeply.
    /// [`Retired`](NodeError::Retired) if this node has been retired, and [`Fork`](NodeError::Fork) if its id has been
    /// used twice.
    pub fn update(&mut self, op: T::Op) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let again = if const { T::VERSIONS.latest() > 1 } { Some(op.clone()) } else { None };
        let outcome = self.write(Request::One(op));
        match again {
            Some(op) if self.compact_if_awaited(&outcome) => self.write(Request::One(op)),
            _ => outcome,
        }
    }

    /// Applies any number of operations as one message, each to the result of the one before, and returns its frame.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Text, TextOp}};
    /// # let (notes, ada, ben) = (DocumentId::named("notes"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Text>::create(notes, own, &founders));
    /// // `ada` and `ben` are the two members of a text.
    /// ben.receive(&ada.update(TextOp::insert(0, "milk"))?)?;
    ///
    /// // No reader sees the text between the deletion and the insertion.
    /// let frame = ada.update_all([TextOp::delete(0, 4), TextOp::insert(0, "eggs")])?;
    /// assert_eq!(ben.receive(&frame)?.applied, 1);
    /// assert_eq!(ben.state(), "eggs");
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Update`](NodeError::Update) if the data type refuses any operation, a value cannot be sent, or one message
    /// cannot hold so many operations. [`Retired`](NodeError::Retired) if this node has been retired, and
    /// [`Fork`](NodeError::Fork) if its id has been used twice. No operation has then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Vec<u8>, NodeError> {
        self.check_standing()?;
        let outcome = self.write(Request::of(ops.as_ref()));
        if self.compact_if_awaited(&outcome) { self.write(Request::of(ops.as_ref())) } else { outcome }
    }

    /// Writes an empty message, and returns its frame, if this node has applied updates or changes of membership since
    /// it last wrote. Compaction and retirement wait for such a message from every member, because its vector timestamp
    /// shows what that member has.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// assert_eq!(ben.acknowledge()?, None);
    /// ben.receive(&ada.update(CounterOp::Add(10))?)?;
    ///
    /// ada.receive(&ben.acknowledge()?.expect("Ben has news"))?;
    /// assert_eq!(ben.acknowledge()?, None); // acknowledgements do not go back and forth for ever
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the node is poisoned, its id is forked, or it has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    pub fn acknowledge(&mut self) -> Result<Option<Vec<u8>>, NodeError> {
        // A retiring node goes on acknowledging: the others may learn of its retirement only in this way.
        let is_due = self.ledger.owes_stamp && self.counted.is_none();
        if is_due { self.write(Request::Skip).map(Some) } else { Ok(None) }
    }

    /// In an open group, a migration learns what is stable only from a compaction. Returns whether to try again.
    fn compact_if_awaited(&mut self, outcome: &Result<Vec<u8>, NodeError>) -> bool {
        let is_awaited = const { T::VERSIONS.latest() > 1 }
            && matches!(outcome, Err(NodeError::Update(UpdateError::NotStable { awaiting: None })));
        if is_awaited {
            self.compact();
        }
        is_awaited
    }

    /// What the data type is told while it prepares an operation of this node.
    pub(super) fn peers(&self) -> impl Peers {
        KnownPeers::new(self.id(), &self.ledger.roster, &self.versions, self.ledger.format())
    }

    fn check_standing(&self) -> Result<(), NodeError> {
        if self.standing() == Standing::Member { Ok(()) } else { Err(NodeError::Retired) }
    }

    /// Has the replica write a message, logs it, and returns its frame.
    #[inline]
    pub(super) fn write(&mut self, request: Request<'_, T>) -> Result<Vec<u8>, NodeError> {
        let (own, document) = (self.id(), self.replica.document());
        self.forks.check(own)?;
        let mut id = MessageId::new(own, 0);
        let mut counts = VectorClock::new();
        let peers = KnownPeers::new(own, &self.ledger.roster, &self.versions, self.ledger.format());
        let Written { body, frame, ops } =
            self.replica.write_sendable(request, Some(&peers), &mut self.ledger.tried, |message| {
                id = message.id;
                if let Outgoing::Format2WithDeltas(encoder) = &self.ledger.outgoing {
                    let (frame, changes) = encoder.encode(message, &self.ledger.roster, document)?;
                    counts = changes;
                    return Ok(frame);
                }
                counts = message.past.clone();
                message.to_frame(document)
            })?;
        if G::SIZE.is_none() && !body.effects().is_empty() {
            self.own_ops.push(id.number(), &ops);
        }
        let listed = match self.ledger.outgoing {
            Outgoing::Format2WithDeltas(_) => Listed::Changes(&counts),
            Outgoing::Format1 | Outgoing::Format2 => Listed::Whole(&counts),
        };
        if self.ledger.record(id, listed, &body, &frame, (own, self.replica.clock())) {
            self.drop_shut_out();
        }
        Ok(frame)
    }
}

/// What a node tells its data type while that prepares an operation.
struct KnownPeers<'a, G: Group> {
    own: ReplicaId,
    roster: &'a Roster<G>,
    versions: &'a Versions,
    format: Format,
}

impl<'a, G: Group> KnownPeers<'a, G> {
    fn new(own: ReplicaId, roster: &'a Roster<G>, versions: &'a Versions, format: Format) -> Self {
        Self { own, roster, versions, format }
    }
}

impl<G: Group> Peers for KnownPeers<'_, G> {
    fn is_member(&self, replica: ReplicaId) -> bool {
        self.roster.remains(replica)
    }

    fn awaited(&self, id: MessageId) -> Option<ReplicaId> {
        // The message that is being prepared is itself this node's acknowledgement.
        let is_awaited = |member: &ReplicaId| *member != self.own && !self.roster.shows(*member, id);
        // A retiring member cannot be asked, so it is named last.
        self.roster.remaining().chain(self.roster.present()).find(is_awaited)
    }

    fn lacking_version(&self, version: u8) -> Option<ReplicaId> {
        let known = |member| self.versions.get(&member).copied().unwrap_or(1);
        self.roster.remaining().find(|member| *member != self.own && known(*member) < version)
    }

    fn sole_founder(&self) -> Option<ReplicaId> {
        self.roster.sole_founder()
    }

    fn sends_first_format(&self) -> bool {
        self.format == Format::One
    }
}
