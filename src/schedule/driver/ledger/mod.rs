//! What a snapshot holds: the replica, the view, and the latest messages of each member.
//!
//! Fixed types free space by the replica's matrix clock, and need this: what is stable at a message's author is stable
//! wherever it is applied. So the rows change only as follows, and what is stable only grows with the messages applied.
//!
//! - The row of a member whose exclusion is final shows everything, so nobody waits for it.
//! - The row of a member that has been admitted and has not written is what all stamps of its epoch or later show. It
//!   starts from a snapshot with such a stamp, and that has all that any earlier stamps made stable.

mod bytes;
mod roster;

use core::num::NonZero;

use serde::{Deserialize, Serialize};

pub(super) use roster::Roster;

use super::members::{Each, Members};
use super::membership::{NO_CLUSTER, View};
use super::ring::{Ring, kept_numbers};
use crate::clock::{Declared, DocumentId, MessageId, ReplicaId, Shape, Tag, VectorClock};
use crate::crdt::{Crdt, Invalid, parts};
use crate::membership::{Pending, Roll, decide};
use crate::replica::{EVERYTHING, Identity, Message, Refusal, Replica};

/// To the rule of retirement, an exclusion is a message of this author, numbered by its epoch.
const GROUP: ReplicaId = ReplicaId::new(u64::MAX);

/// The id of every observer. No member has it.
pub(super) const OBSERVER: ReplicaId = ReplicaId::new(u64::MAX - 1);

/// Growable types drop their stable tombstones once in so many rounds.
const COMPACT_EVERY: u64 = 16;

pub(super) struct Ledger<T: Crdt, G: Declared> {
    replica: Replica<T, G>,
    roster: Roster<G>,
    /// The retransmission buffer of each member's messages. Each is full, or has all that were written in this run.
    buffers: Each<G, Ring<G, Entry<T, G>>>,
}

/// A message, and when its author wrote it.
pub(super) struct Entry<T: Crdt, G: Declared> {
    pub(super) header: Header,
    pub(super) message: Message<T, G>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(super) round: u64,
    pub(super) epoch: u32,
    /// Which of its author's slots it fills. A member that has filled none in a round ends it with an empty message.
    pub(super) slot: Option<u16>,
    /// The latest version of the data type that its author had.
    pub(super) version: u8,
    /// The observer's request that it grants. Format 3 writes this after the rest.
    #[serde(skip)]
    pub(super) ticket: Option<NonZero<u32>>,
}

impl<T: Crdt, G: Declared> Ledger<T, G> {
    #[inline(always)]
    pub(super) fn new(document: DocumentId, own: ReplicaId) -> Self {
        let replica = Replica::new(document, Identity::of(own));
        Self { replica, roster: Roster::new(View::new(NO_CLUSTER)), buffers: Each::from_fn(Ring::new) }
    }

    pub(super) fn replica(&self) -> &Replica<T, G> {
        &self.replica
    }

    /// The replica, whose own messages the caller must [`record`](Self::record).
    pub(super) fn replica_mut(&mut self) -> &mut Replica<T, G> {
        &mut self.replica
    }

    pub(super) fn own(&self) -> ReplicaId {
        self.replica.id()
    }

    pub(super) fn clock(&self) -> &VectorClock<G> {
        self.replica.clock()
    }

    /// How many messages this member has written.
    pub(super) fn written(&self) -> u64 {
        self.clock().get(self.own())
    }

    pub(super) fn roster(&self) -> &Roster<G> {
        &self.roster
    }

    pub(super) fn view(&self) -> &View<G> {
        &self.roster.view
    }

    /// A message, if it is still in the retransmission buffer.
    pub(super) fn entry(&self, id: MessageId) -> Option<&Entry<T, G>> {
        let entry = self.buffers.get(id.author())?.get(id.number())?;
        (entry.message.id == id).then_some(entry)
    }

    /// The applied slots of a round, by author and then in order. A schedule's slots all fit in the buffers.
    pub(super) fn slots_in(&self, round: u64) -> impl Iterator<Item = &Entry<T, G>> {
        let numbers =
            |author| kept_numbers::<G>(self.clock().get(author)).map(move |number| MessageId::new(author, number));
        let entries = Members::all::<G>().iter().flat_map(numbers).filter_map(|id| self.entry(id));
        entries.filter(move |entry| entry.header.round == round && entry.header.slot.is_some())
    }

    /// A clock that lacks the applied slots of the latest round.
    pub(super) fn clock_before(&self, round: u64) -> VectorClock<G> {
        let mut clock = VectorClock::new();
        for (author, count) in self.clock().iter() {
            clock.record(MessageId::new(author, count.saturating_sub(self.roster.slots(author, round) as u64)));
        }
        clock
    }

    /// Of the buffered messages that `clock` lacks, one whose past it does not lack.
    pub(super) fn next_after(&self, clock: &VectorClock<G>) -> Option<&Entry<T, G>> {
        let heads = Members::all::<G>().iter().filter_map(|author| self.entry(clock.id_after(author)));
        heads.min_by_key(|entry| entry.message.past.seen().total())
    }

    /// The latest version of the data type that every remaining member has shown, since it was last admitted.
    pub(super) fn common_version(&self) -> u8 {
        let started = self.roster.started();
        let shown = |member| if started.contains(member) { self.roster.progress.of(member).version } else { 1 };
        let others = self.view().remaining().without(self.own());
        others.iter().map(shown).fold(T::VERSIONS.latest(), u8::min).max(1)
    }

    /// A hash of which updates have been applied.
    pub(super) fn digest(&self) -> u64 {
        let mut hash = Tag::from_bits(self.view().cluster.into());
        for progress in self.roster.progress.values() {
            let (number, epoch) = progress.last_update;
            hash = hash.with_number(number).with_number(epoch.into());
        }
        hash.get()
    }

    /// Whether a member that has been admitted could start from this ledger: whether it has a stamp of that epoch.
    pub(super) fn can_start(&self, member: ReplicaId) -> bool {
        self.replica.matrix().count(member, member) != EVERYTHING
    }

    /// Forgets everything, and starts a cluster with this id.
    pub(super) fn clear(&mut self, cluster: u32) {
        if parts::is_watched::<T>() {
            self.clear_watched_replica();
        } else {
            self.replica.clear();
        }
        self.roster = Roster::new(View::new(cluster));
        self.clear_buffers();
    }

    /// The changes are the difference between two states, so there is a copy on the stack.
    #[inline(never)]
    fn clear_watched_replica(&mut self) {
        let earlier = self.replica.state().clone();
        self.replica.clear();
        self.replica.report_changes_since(earlier);
    }

    /// Starts a cluster from the state of a checkpoint, with the first view of a cold start. Every message of that state is
    /// stable, since every member starts from it.
    pub(super) fn found(&mut self, view: &View<G>) {
        self.roster = Roster::new(view.clone());
        for member in Members::all::<G>().iter() {
            self.stop_waiting_for(member, !view.remains(member));
        }
    }

    /// Drops the stable tombstones, if this is a round for that.
    pub(super) fn compact_in(&mut self, round: u64) {
        if cfg!(feature = "alloc") && round.is_multiple_of(COMPACT_EVERY) {
            self.replica.compact();
        }
    }

    pub(super) fn clear_buffers(&mut self) {
        for buffer in self.buffers.values_mut() {
            buffer.clear();
        }
    }

    /// Applies a message with a token. Its author writes `slots` slots in a round, and the caller has checked that it
    /// may be heard.
    pub(super) fn apply(&mut self, entry: Entry<T, G>, slots: usize) -> Result<(), Refusal> {
        let Entry { header, message } = &entry;
        let before = self.roster.progress.of(message.author());
        let filled = self.roster.slots(message.author(), header.round);
        let is_next = match header.slot {
            Some(slot) => usize::from(slot) == filled && filled < slots,
            None => message.effects().is_empty(),
        };
        if !is_next || header.round < before.round || !(before.epoch..=self.view().epoch).contains(&header.epoch) {
            return Err(Invalid::Stamp.into());
        }
        self.replica.admit_logged(message)?.apply();
        self.record(entry);
        Ok(())
    }

    /// Notes a message that the replica has just applied.
    pub(super) fn record(&mut self, entry: Entry<T, G>) {
        let id = entry.message.id;
        let update = if entry.message.effects().is_empty() { None } else { Some(id.number()) };
        self.roster.record(id.author(), entry.header, update);
        for newcomer in (Members::all::<G>() - self.roster.started() - self.roster.retired()).iter() {
            if entry.header.epoch >= self.view().seat(newcomer).joined {
                self.replica.assume_at_most(newcomer, id, &entry.message.past);
            }
        }
        if let Some(buffer) = self.buffers.get_mut(id.author()) {
            buffer.set(id.number(), Some(entry));
        }
        self.settle();
    }

    /// Takes a later view, in which this member remains and runs.
    pub(super) fn learn(&mut self, view: &View<G>) {
        let latest_join = view.seats.values().iter().map(|seat| seat.joined).fold(0, u32::max);
        for (member, seat) in view.seats.iter() {
            // Somebody was admitted since, so that exclusion was final: this member had acknowledged all that counts.
            let is_retired = (1..latest_join).contains(&seat.excluded);
            if is_retired || seat.joined != self.view().seat(member).joined {
                self.stop_waiting_for(member, is_retired);
            }
        }
        self.roster.view = view.clone();
        self.settle();
    }

    /// Takes a view while this member does not run. The rest of the ledger is then out of date, until a snapshot.
    pub(super) fn note_view(&mut self, view: &View<G>) {
        self.roster.view = view.clone();
    }

    /// Makes final each exclusion that can be.
    fn settle(&mut self) {
        let retiring = self.roster.retiring();
        if retiring.is_empty() {
            return;
        }
        let mut room = Each::<G, _>::from_fn(|| Pending::new(GROUP));
        let pending = room.values_mut().get_mut(..retiring.len()).unwrap_or_default();
        for (place, member) in pending.iter_mut().zip(retiring.iter()) {
            *place = Pending::new(member);
        }
        // An observer decides as a remaining member with its messages would.
        let judge = if self.own() == OBSERVER { self.view().remaining().iter().next() } else { None };
        decide(self, judge.unwrap_or(self.own()), pending, <G::Members as Shape>::LEN as u8);
        for one in pending.iter().filter(|one| one.is_final()) {
            self.stop_waiting_for(one.member, true);
        }
    }

    fn stop_waiting_for(&mut self, member: ReplicaId, is_retired: bool) {
        self.replica.waive(member);
        if let Some(progress) = self.roster.progress.get_mut(member) {
            progress.is_retired = is_retired;
        }
    }
}

impl<T: Crdt, G: Declared> Roll for Ledger<T, G> {
    fn remaining(&self) -> impl Iterator<Item = ReplicaId> {
        self.view().remaining().iter()
    }

    fn remains(&self, member: ReplicaId) -> bool {
        self.view().remains(member)
    }

    fn retirements(&self, retiring: ReplicaId) -> impl Iterator<Item = MessageId> {
        core::iter::once(MessageId::new(GROUP, self.view().seat(retiring).excluded.into()))
    }

    fn shown(&self, member: ReplicaId, author: ReplicaId) -> u64 {
        match author {
            GROUP => self.roster.progress.of(member).epoch.max(self.view().seat(member).joined).into(),
            _ if author == member => self.clock().get(member),
            _ => self.replica.matrix().count(member, author),
        }
    }
}

impl<T: Crdt, G: Declared> Clone for Entry<T, G> {
    fn clone(&self) -> Self {
        Self { header: self.header, message: self.message.clone() }
    }
}
