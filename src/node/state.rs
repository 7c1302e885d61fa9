//! The node: what it holds, how it is read, and what it forgets.

use core::fmt;

use super::Limits;
use super::byte_queue::ByteQueue;
use super::causal_buffer::CausalBuffer;
use super::forks::Forks;
use super::ledger::Ledger;
use super::log::Log;
use super::offers::Offers;
use super::roster::Roster;
use super::transfer::Transfers;
use crate::clock::{Declared, DocumentId, Group, Open, ReplicaId, Shape, VectorClock};
use crate::crdt::{Crdt, Observe};
use crate::membership::Roll;
use crate::replica::{Acknowledgements, Identity, Replica};
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;
use crate::wire::envelope::Format;

/// A replica with all that it needs on an unreliable network, and no I/O. Feature `alloc`.
///
/// Each call that writes a message returns its frame, to send to the other nodes in any way. Pass whatever arrives to
/// [`receive`](Self::receive). From time to time:
///
/// 1. send what [`acknowledge`](Self::acknowledge) returns, so that the others learn what this node has;
/// 2. send a [`summary`](Self::summary) to a peer, which starts a sync and so repairs any loss;
/// 3. call [`compact`](Self::compact), to forget what every member has.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Text, TextOp};
///
/// let notes = DocumentId::named("notes");
/// let mut ada = Node::<Text>::create(notes, Identity::random(), &[]);
/// ada.update(TextOp::insert(0, "milk"))?;
///
/// // Ben joins through Ada.
/// let newcomer = Identity::random();
/// ada.welcome(newcomer.id())?;
/// let mut ben = Node::<Text>::from_snapshot(&ada.snapshot()?, notes, newcomer)?;
///
/// // One frame is lost, so the next has to wait.
/// let _lost = ada.update(TextOp::insert(4, ", eggs"))?;
/// let frame = ada.update(TextOp::insert(0, "Buy "))?;
/// assert_eq!(ben.receive(&frame)?.waiting, 1);
///
/// // A sync goes back and forth until there is no reply.
/// let mut frame = Some(ben.summary()?);
/// let (mut to, mut from) = (&mut ada, &mut ben);
/// while let Some(bytes) = frame {
///     frame = to.receive(&bytes)?.reply;
///     (to, from) = (from, to);
/// }
/// assert_eq!(ben.state(), "Buy milk, eggs");
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct Node<T: Crdt, G: Group = Open> {
    pub(super) replica: Replica<T, G>,
    pub(super) ledger: Ledger<G>,
    pub(super) causal_buffer: CausalBuffer,
    pub(super) transfers: Transfers,
    pub(super) offers: Offers<G>,
    pub(super) forks: Forks,
    /// In an open group, the operations of each own update that is not stable, by its number.
    pub(super) own_ops: ByteQueue<u64>,
    /// Once this node is retired for good, how many of its messages count.
    pub(super) counted: Option<u64>,
    pub(super) versions: super::versions::Versions,
    pub(super) limits: Limits,
}

impl<T: Crdt, G: Group> Node<T, G> {
    /// The value of the state.
    pub fn read(&self) -> T::View<'_> {
        self.replica.read()
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &T {
        self.replica.state()
    }

    /// The id of the node's replica.
    pub fn id(&self) -> ReplicaId {
        self.replica.id()
    }

    /// The node's replica, to read.
    pub fn replica(&self) -> &Replica<T, G> {
        &self.replica
    }

    /// Drops the [stable](Self::stable) messages from the log, and their tombstones from the state. No read changes,
    /// now or later. It takes time in proportion to the state.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// ben.receive(&ada.update(CounterOp::Add(10))?)?;
    /// ada.compact();
    /// assert_eq!(ada.log_len(), 1); // for all that Ada knows, Ben may still need the message
    ///
    /// ada.receive(&ben.acknowledge()?.expect("Ben has news"))?;
    /// let before = ada.log_len();
    /// ada.compact();
    /// assert_eq!((ada.log_len(), ada.read()), (before - 1, 10));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn compact(&mut self) {
        let stable = self.replica.compact_by(&self.ledger.roster);
        self.ledger.compact(&stable, self.replica.id());
        if self.ledger.log.has_format_2() {
            self.ledger.share_lists::<T>(&stable, self.replica.id(), self.replica.document());
        }
        self.causal_buffer.tidy();
        self.forks.forget_if(|replica| self.ledger.roster.is_retired(replica));
        self.transfers.retain(|peer| self.ledger.roster.is_present(peer));
        self.offers.retain(|peer| self.ledger.roster.is_present(peer));
        self.versions.retain(|member, _| self.ledger.roster.is_present(*member));
        let own = stable.get(self.id()).min(self.counted.unwrap_or(u64::MAX));
        self.own_ops.drop_first(self.own_ops.partition_point(|number| *number <= own));
    }

    /// Returns the causally stable messages: those that the vector timestamps of every member show, this node's too. No
    /// message concurrent with one of them is still to come.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// ben.receive(&ada.update(CounterOp::Add(10))?)?;
    /// assert_eq!(ada.stable().get(ada.id()), 0); // Ada does not know that Ben has the message
    ///
    /// ada.receive(&ben.acknowledge()?.expect("Ben has news"))?;
    /// assert_eq!(ada.stable().get(ada.id()), 1);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    #[doc(alias = "causally_stable")]
    pub fn stable(&self) -> VectorClock<G> {
        self.ledger.roster.stable()
    }

    /// Returns the members that have not acknowledged every message of `clock`, and so keep those messages from being
    /// stable. Retire a member that stays in this list for good.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let _lost = ada.update(CounterOp::Add(10))?;
    /// assert!(ada.awaited(ada.replica().clock()).eq([ben.id()]));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn awaited<'a>(&'a self, clock: &'a VectorClock<G>) -> impl Iterator<Item = ReplicaId> + use<'a, T, G> {
        let roster = &self.ledger.roster;
        roster.present().filter(move |member| clock.iter().any(|(author, count)| roster.shown(*member, author) < count))
    }

    /// Drops the earliest messages from the log, stable or not, until the rest take at most `bytes`. A member that
    /// lacks one of them is then sent a snapshot.
    ///
    /// While a member is taking a snapshot and catching up, the messages that follow that snapshot are spared, up to four
    /// times its length and one [batch](Limits::batch_bytes).
    ///
    /// Call this on one node only, such as a server, and save it afterwards. Two nodes that each drop what the other
    /// lacks get [`Unmergeable`](super::NodeError::Unmergeable).
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// for _ in 0..100 {
    ///     let _unsent = ada.update(CounterOp::Add(1))?; // Ben is away
    /// }
    /// ada.trim_log(0);
    /// assert_eq!(ada.log_len(), 0);
    ///
    /// // Ben's next sync brings him a snapshot.
    /// let mut frame = Some(ben.summary()?);
    /// let (mut to, mut from) = (&mut ada, &mut ben);
    /// while let Some(bytes) = frame {
    ///     frame = to.receive(&bytes)?.reply;
    ///     (to, from) = (from, to);
    /// }
    /// assert_eq!(ben.read(), 100);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn trim_log(&mut self, bytes: usize) {
        self.offers.trim(&mut self.ledger.log, bytes);
    }

    /// The number of messages in the log.
    pub fn log_len(&self) -> usize {
        self.ledger.log.len()
    }

    /// The total length of the frames of the messages in the log. A run of keystrokes takes less memory than its frames.
    pub fn log_bytes(&self) -> usize {
        self.ledger.log.bytes()
    }

    /// The node's limits.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The node's limits, to change. They are not saved, so set them again after each start.
    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.limits
    }

    /// The [format](Self::raise_format) of the frames that the node sends: 1 or 2.
    pub fn format(&self) -> u8 {
        self.ledger.format() as u8
    }

    /// The caller has checked that the parts hold the same messages.
    pub(super) fn assemble(replica: Replica<T, G>, roster: Roster<G>, log: Log) -> Self {
        let ledger = Ledger::new(&replica, roster, log);
        let (causal_buffer, transfers, forks, own_ops, versions, limits) = Default::default();
        let offers = Offers::new();
        Self { replica, ledger, causal_buffer, transfers, offers, forks, own_ops, counted: None, versions, limits }
    }
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Sends format 2 from now on, as a node from [`create`](Node::create) does at once. Call it on an older document
    /// once no member runs a release that knows only format 1. The choice is saved, and a newcomer takes it from its snapshot.
    ///
    /// In format 2, members that have left cost nothing, a message grows only with what its author has newly heard, and
    /// a snapshot travels in pieces. Every node reads both formats. One of an earlier release refuses format 2 by its
    /// [version](crate::wire::DecodeError::Version), loses nothing, and catches up after its own upgrade.
    ///
    /// In an open group, only a node can read such a message: [`Message::decode`](crate::replica::Message::decode)
    /// refuses it.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::Counter};
    /// let mut ada = Node::<Counter>::found(DocumentId::named("stock"), Identity::random(), &[]);
    /// assert_eq!(ada.format(), 1);
    /// ada.raise_format();
    /// assert_eq!(ada.format(), 2);
    /// ```
    pub fn raise_format(&mut self) {
        if self.ledger.format() == Format::One {
            self.ledger.send_format_2(&self.replica);
        }
    }
}

impl<T: Crdt, G: Declared> Node<T, G> {
    /// Creates a node as [`create_member`](Self::create_member) does, but one that sends [format
    /// 1](Self::raise_format). Use it only beside members that run the first release of this library.
    pub fn new(document: DocumentId, identity: Identity<G>) -> Self {
        let members = (0..<G::Members as Shape>::LEN).map(ReplicaId::at);
        Self::assemble(Replica::new(document, identity), Roster::new(members), Log::new::<T, G>(document))
    }
}

impl<T: Crdt, G: Group> Node<T, G> {
    /// Takes the changes to one [`Watched`] part of the state since the last call for that part, oldest first.
    /// [`Replica::take_changes_of`] has an example.
    pub fn take_changes_of<P: Observe, S: Storage>(
        &mut self,
        select: impl FnOnce(&T) -> Option<&Watched<P, S>>,
    ) -> Option<Changes<P, S>> {
        self.replica.take_changes_of(select)
    }
}

impl<T: Observe, S: Storage, G: Group> Node<Watched<T, S>, G> {
    /// Takes the changes to the read since the last call, oldest first.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::changes::SetChange};
    /// # use causeproof::types::{OrSet, SetOp, Watched};
    /// # let (keys, ada, ben) = (DocumentId::named("keys"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Watched<OrSet<char>>>::create(keys, own, &founders));
    /// // `ada` and `ben` are the two members of a watched set.
    /// ben.receive(&ada.update(SetOp::Add('k'))?)?;
    ///
    /// let changed = ben.take_changes().next().expect("the set has changed");
    /// assert_eq!((changed.author, changed.change), (Some(ada.id()), SetChange::Added('k')));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn take_changes(&mut self) -> Changes<T, S> {
        self.replica.take_changes()
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Node<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Node");
        fields.field("replica", &self.replica).field("log_len", &self.log_len());
        fields.field("waiting", &self.causal_buffer.ids().len()).finish_non_exhaustive()
    }
}
