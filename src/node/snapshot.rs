//! A node as bytes: a snapshot for a newcomer or a member far behind, or a save for itself.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::byte_queue::ByteQueue;
use super::forks::Forks;
use super::ledger::Ledger;
use super::log::Log;
use super::roster::Roster;
use super::run::travels_in_runs;
use super::stored::{Format1, Format2, Rows};
use super::transfer::{SavedTransfer, Transfers};
use super::versions::Versions;
use super::{Node, NodeError, Receipt};
use crate::clock::{DocumentId, Group, MessageId, ReplicaId};
use crate::crdt::{Invalid, parts};
use crate::membership::Roll;
use crate::replica::{Identity, Latest, Message, Replica};
use crate::wire::bytes::Bytes;
use crate::wire::changes::{self, Decoded};
use crate::wire::envelope::{Format, Kind, Label};
use crate::wire::read_back::Scratch;
use crate::wire::since::Maybe;
use crate::wire::snapshot::{Private, Shared};
use crate::wire::update::decode_ops;
use crate::wire::version::SchemaHistory;
use crate::wire::{DecodeError, Portable};

/// A save with a shorter log gains little by packing it as runs.
const LONG_LOG: usize = 128;

/// A snapshot that has been read and checked.
pub(super) struct Opened<T: Portable, G: Group> {
    pub(super) replica: Replica<T, G>,
    pub(super) roster: Roster<G>,
    pub(super) log: Log,
    outgoing: Format,
}

/// What a save adds to a snapshot: the replica's part, the operations of own updates, and how many messages count.
type Own<'a, T, G> = (Private<T, G>, Vec<(u64, Bytes<'a>)>, Option<u64>);

/// What format 2 adds to that: whether a stamp is owed, the lately retired, the incoming snapshots, and the
/// members' versions.
type Extension<'a> = (bool, BTreeMap<ReplicaId, u64>, Vec<SavedTransfer<'a>>, Versions);

impl<T: Portable, G: Group> Node<T, G> {
    /// Writes a snapshot, from which a newcomer [starts](Self::from_snapshot). It holds the state, the membership and
    /// the log, and no identity.
    ///
    /// # Errors
    ///
    /// [`Encode`](NodeError::Encode) if a value [would not be decoded as it is](crate::manual::_8_values), or the node
    /// is poisoned.
    pub fn snapshot(&self) -> Result<Vec<u8>, NodeError> {
        let shared = self.replica.shared(&mut Scratch::Heap)?;
        let is_marked = SchemaHistory::of::<T>().needed(&shared) > 1;
        let format = if is_marked { Format::Two } else { self.ledger.stored_format() };
        let label = Label::of::<T, G>(Kind::NodeSnapshot, self.replica.document()).in_format(format);
        if format == Format::One {
            return Ok(label.seal(&(shared, Format1::of(&self.ledger)))?);
        }
        let rows = Rows::of::<G>(&self.ledger.log, format, |_| &[]);
        Ok(label.seal_compressed(&(shared, Format2::of(&self.ledger), rows))?)
    }

    /// Starts a member that has never written from another node's snapshot of `document`.
    ///
    /// ```
    /// # use causeproof::{clock::{DocumentId, ReplicaId}, node::{Node, NodeError, Standing}, replica::Identity};
    /// # use causeproof::types::Counter;
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Node::<Counter>::create(stock, Identity::random(), &[]);
    /// let ben = || Identity::assume_unused(ReplicaId::new(2));
    /// let too_early = Node::<Counter>::from_snapshot(&ada.snapshot()?, stock, ben());
    /// assert!(matches!(too_early, Err(NodeError::NotAMember(_))));
    ///
    /// let _for_the_other_members = ada.welcome(ben().id())?;
    /// assert_eq!(Node::<Counter>::from_snapshot(&ada.snapshot()?, stock, ben())?.standing(), Standing::Member);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Decode`](NodeError::Decode) if the bytes are not a valid snapshot of `document`.
    /// [`NotAMember`](NodeError::NotAMember) if the snapshot is from before the [`welcome`](Self::welcome) of
    /// `identity`, and [`IdInUse`](NodeError::IdInUse) if that identity has written or has been retired.
    pub fn from_snapshot(bytes: &[u8], document: DocumentId, identity: Identity<G>) -> Result<Self, NodeError> {
        let id = identity.id();
        let Opened { replica, roster, log, outgoing } = open_snapshot(bytes, document, id)?;
        if !roster.knows(id) {
            return Err(NodeError::NotAMember(id));
        } else if replica.clock().get(id) > 0 || !roster.remains(id) {
            return Err(NodeError::IdInUse(id));
        }
        let mut node = Self::assemble(replica, roster, log).sending(outgoing);
        // Every join of this node shows what is stable.
        let (stable, clock) = (node.stable(), node.replica.clock());
        node.ledger.lately_retired.retain(|retired, _| stable.get(*retired) < clock.get(*retired));
        for shown_at in node.ledger.lately_retired.values_mut() {
            *shown_at = 1;
        }
        Ok(node)
    }

    /// Writes all of this node but its inbox and its limits, so that it can [resume](Self::resume) after a restart.
    ///
    /// To survive a restart, save after each call that writes a message or reports a fork, and before sending anything more. What was
    /// only received need not be saved: sync supplies it again. The feature `store` does this on disk.
    ///
    /// # Errors
    ///
    /// [`Encode`](NodeError::Encode) if a value [would not be decoded as it is](crate::manual::_8_values), or the node
    /// is poisoned.
    pub fn save(&self) -> Result<Vec<u8>, NodeError> {
        let (shared, ledger) = (self.replica.shared(&mut Scratch::Heap)?, &self.ledger);
        let private = self.replica.private(&mut Scratch::Heap)?;
        let own_ops =
            |count| self.own_ops.iter().take(count).map(|(number, ops)| (*number, Bytes(ops))).collect::<Vec<_>>();
        let incoming = self.transfers.saved();
        let gains_by_runs = travels_in_runs::<T, G>() && ledger.log.has_format_2() && ledger.log.len() >= LONG_LOG;
        let format = if gains_by_runs || !self.forks.is_empty() {
            Format::Three
        } else if !incoming.is_empty() || SchemaHistory::of::<T>().needed(&(&shared, &private)) > 1 {
            Format::Two
        } else {
            ledger.stored_format()
        };
        let label = Label::of::<T, G>(Kind::NodeSave, self.replica.document()).in_format(format);
        if format == Format::One {
            return Ok(label.seal(&(shared, Format1::of(ledger), (private, own_ops(usize::MAX), self.counted)))?);
        }
        // An operation and its effect have most bytes in common, so those in the log are packed together.
        let unlogged = self.own_ops.partition_point(|number| *number <= ledger.log.dropped(self.id()));
        let mut logged = self.own_ops.iter().skip(unlogged).peekable();
        let rows = Rows::of::<G>(&ledger.log, format, |id| {
            logged.next_if(|(number, _)| MessageId::new(self.id(), **number) == id).map_or(&[], |(_, ops)| ops)
        });
        let extension = (ledger.owes_stamp, &ledger.lately_retired, incoming, &self.versions);
        let forks = Maybe((format == Format::Three).then_some(&self.forks));
        let own = (private, own_ops(unlogged), self.counted);
        Ok(label.seal_compressed(&(shared, Format2::of(ledger), rows, own, extension, forks))?)
    }

    /// Restores a node of `document` from its latest save. The node keeps the id that it had.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::{Identity, Latest}, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let frame = ada.update(CounterOp::Add(10))?;
    /// let save = ada.save()?; // before the frame is sent
    /// ben.receive(&frame)?;
    /// drop(ada);
    ///
    /// let mut ada = Node::<Counter>::resume(&save, stock, Latest::vouch())?;
    /// ben.receive(&ada.update(CounterOp::Add(-3))?)?;
    /// assert_eq!((ada.read(), ben.read()), (7, 7));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Decode`](NodeError::Decode) if the bytes are not a valid save of `document`.
    pub fn resume(bytes: &[u8], document: DocumentId, _latest: Latest) -> Result<Self, NodeError> {
        let format = Format::of(bytes, Format::Three);
        let label = Label::of::<T, G>(Kind::NodeSave, document).in_format(format);
        let start = |shared, private| Replica::from_saved(shared, private, document).map_err(DecodeError::from);
        if format == Format::One {
            let (shared, rest, (private, own_ops, counted)): (_, Format1<'_, G>, Own<'_, T, G>) = label.open(bytes)?;
            let mut replica = start(shared, private)?;
            let (roster, log) = rest.open(&mut replica)?;
            return Self::resumed(Opened { replica, roster, log, outgoing: format }, queue_of(&own_ops), counted);
        }
        let room = &mut Vec::new();
        let mut reader = label.expand(bytes, room)?;
        let (shared, rest): (_, Format2<'_, G>) = reader.read()?;
        let rows = Rows::read(&mut reader, format)?;
        let (own, extension): (Own<'_, T, G>, Extension<'_>) = reader.read()?;
        let forks: Forks = if format == Format::Three { reader.read()? } else { Forks::default() };
        reader.finish()?;
        let (private, own_ops, counted) = own;
        let (owes_stamp, lately_retired, incoming, versions) = extension;

        let mut replica = start(shared, private)?;
        let mut own_ops = queue_of(&own_ops);
        let outgoing = rest.outgoing();
        let (roster, log) = rest.open(rows, &mut replica, Some(&mut own_ops))?;
        let mut node = Self::resumed(Opened { replica, roster, log, outgoing }, own_ops, counted)?;
        node.ledger.owes_stamp = owes_stamp;
        node.ledger.lately_retired = lately_retired;
        node.transfers = Transfers::resume(&incoming);
        node.versions = versions;
        node.forks = forks;
        Ok(node)
    }

    fn resumed(opened: Opened<T, G>, own_ops: ByteQueue<u64>, counted: Option<u64>) -> Result<Self, NodeError> {
        let Opened { mut replica, roster, log, outgoing } = opened;
        let document = replica.document();
        if !parts::is_built_in::<T>() {
            // The log has the bytes in which they were first sent.
            replica.renew_kept(|id| Message::decode(&log.frame(id)?, document).ok());
        }

        let written = replica.clock().get(replica.id());
        let in_order = own_ops.iter().is_sorted_by(|(a, _), (b, _)| a < b);
        let greatest = own_ops.last_note().copied().max(counted);
        if !in_order || greatest > Some(written) || !roster.is_present(replica.id()) {
            return Err(DecodeError::Invalid(Invalid::Inconsistent).into());
        }
        own_ops.iter().try_for_each(|(_, ops)| decode_ops::<T>(ops).map(drop))?;
        Ok(Self { own_ops, counted, ..Self::assemble(replica, roster, log).sending(outgoing) })
    }

    fn sending(mut self, format: Format) -> Self {
        if format == Format::Two {
            self.raise_format();
        }
        self
    }

    /// Replaces the state with a peer's snapshot, and applies to that whatever it lacks. Returns false, and changes
    /// nothing, if the snapshot is of no use now.
    pub(super) fn adopt(&mut self, bytes: &[u8], peer: ReplicaId, receipt: &mut Receipt) -> Result<bool, NodeError> {
        self.forks.check(peer)?;
        let (id, document, clock) = (self.id(), self.replica.document(), self.replica.clock());
        let Opened { mut replica, roster, log, .. } = open_snapshot::<T, G>(bytes, document, id)?;
        if roster.founders != self.ledger.roster.founders {
            return Err(NodeError::OtherFounders(peer));
        }
        for (author, count) in replica.clock().iter() {
            let common = MessageId::new(author, count.min(clock.get(author)));
            let hashes = log.hash(common).zip(self.ledger.log.hash(common));
            if hashes.is_some_and(|(theirs, own)| theirs != own) || author == id && count > common.number() {
                return Err(NodeError::Fork(MessageId::new(author, count)));
            }
        }

        let here = &self.ledger.roster;
        let is_unvouched = |id: MessageId| {
            let has_stamped = |member| roster.shown(member, member) > 0 && roster.shows(member, id);
            let vouches = |member| here.can_vouch(member, id.author()) && has_stamped(member);
            here.is_retired(id.author()) || here.is_retiring(id.author()) && !roster.present().any(vouches)
        };
        // It answers an old summary if the peer's log would now do, if it lacks what the peer has since shown, or if
        // this node has since taken a message that it shuts out.
        let is_outdated = log.reaches(clock)
            || replica.clock().first_lacking(&self.stable()).is_some()
            || !roster.is_present(id)
            || replica.clock().lacking(clock).any(|gap| roster.is_retired(gap.author()));
        let own_log = &self.ledger.log;
        if !is_outdated && !own_log.reaches(replica.clock()) {
            return Err(NodeError::Unmergeable(peer));
        }
        if is_outdated || clock.lacking(replica.clock()).any(|gap| is_unvouched(gap.last())) {
            return Ok(false);
        }
        let mut ledger = Ledger::new(&replica, roster, log);
        let lacking: Vec<_> = own_log.after(replica.clock()).collect();
        for (id, frame) in lacking.into_iter().map(|(id, stored)| (id, own_log.completed(id, stored))) {
            // The acknowledgements of both together shut this message out. The peer will say so once it has them all.
            if ledger.roster.is_retired(id.author()) {
                return Ok(false);
            }
            ledger.apply(&mut replica, &Decoded::of(&frame, document)?, &frame)?;
        }

        let gained = replica.clock().seen().total() - clock.seen().total();
        self.replica.adopt(replica).map_err(DecodeError::from)?;
        receipt.applied = gained;
        let old = core::mem::replace(&mut self.ledger, Ledger::new(&self.replica, ledger.roster, ledger.log));
        self.ledger.lately_retired.retain(|id, _| !old.roster.is_retired(*id) || old.lately_retired.contains_key(id));
        if old.format() == Format::Two {
            self.raise_format();
        }
        #[cfg(feature = "store")]
        {
            self.ledger.arrivals = old.arrivals.with_snapshot(self);
        }
        self.drop_applied(receipt);
        self.drop_shut_out();
        let woken = self.causal_buffer.unblock_all();
        self.drain(woken, None, receipt);
        Ok(true)
    }

    /// Drops the waiting messages that a snapshot has brought, and reports any that it has another version of.
    fn drop_applied(&mut self, receipt: &mut Receipt) {
        let applied: Vec<_> = self.causal_buffer.ids().filter(|id| self.replica.clock().contains(*id)).collect();
        for id in applied {
            let (held, logged) = (self.causal_buffer.get(id), self.ledger.log.stored(id));
            if held.zip(logged).is_some_and(|(held, logged)| changes::identity(held) != changes::identity(&logged)) {
                self.remember_fork(&NodeError::Fork(id), None);
                receipt.refused.push(NodeError::Fork(id));
            }
            self.causal_buffer.remove(id);
        }
    }
}

fn queue_of(own_ops: &[(u64, Bytes<'_>)]) -> ByteQueue<u64> {
    let mut queue = ByteQueue::default();
    for (number, ops) in own_ops {
        queue.push(*number, ops.0);
    }
    queue
}

pub(super) fn open_snapshot<T: Portable, G: Group>(
    bytes: &[u8],
    document: DocumentId,
    id: ReplicaId,
) -> Result<Opened<T, G>, DecodeError> {
    let format = Format::of(bytes, Format::Two);
    let label = Label::of::<T, G>(Kind::NodeSnapshot, document).in_format(format);
    if format == Format::One {
        let (shared, rest): (Shared<T, G>, Format1<'_, G>) = label.open(bytes)?;
        let mut replica = Replica::from_shared(shared, document, id)?;
        let (roster, log) = rest.open(&mut replica)?;
        return Ok(Opened { replica, roster, log, outgoing: format });
    }
    let room = &mut Vec::new();
    let (shared, rest, columns): (Shared<T, G>, Format2<'_, G>, _) = label.expand(bytes, room)?.all()?;
    let mut replica = Replica::from_shared(shared, document, id)?;
    let outgoing = rest.outgoing();
    let (roster, log) = rest.open(Rows::Columns(columns), &mut replica, None)?;
    Ok(Opened { replica, roster, log, outgoing })
}
