//! What a snapshot holds: the replica, the latest messages of each member, and whose exclusion is final.
//!
//! Fixed types free space by the replica's rows of stamps, and need this: what is stable at a message's author is stable
//! wherever it is applied. So the rows change only as follows, and what is stable only grows with the messages applied.
//!
//! - The row of a member whose exclusion is final shows everything, so nobody waits for it.
//! - The row of a member that has been admitted and has not written is what all stamps of its epoch or later show. It
//!   starts from a snapshot with such a stamp, and that has all that any earlier stamps made stable.

use serde::{Deserialize, Serialize};

use super::view::{Each, View, each, members};
use crate::clock::{Declared, DocumentId, Limits, MessageId, ReplicaId, Shape, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::membership::{Pending, Roll, decide};
use crate::replica::{EVERYTHING, Identity, Message, Refusal, Replica};

/// To the membership rule, an exclusion is a message of this author, numbered by its epoch.
const GROUP: ReplicaId = ReplicaId::new(u64::MAX);

/// The latest messages of one member, or something of each. A message's place is its number modulo the length.
pub(super) struct Window<G: Declared, X>(pub(super) <G::Buffers as Limits>::Window<Option<X>>);

/// A message, and when its author wrote it.
pub(super) struct Entry<T: Crdt, G: Declared> {
    pub(super) heading: Heading,
    pub(super) message: Message<T, G>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Heading {
    pub(super) round: u64,
    pub(super) epoch: u32,
    /// Which of its author's slots it fills. A member that has filled none in a round ends it with an empty message.
    pub(super) slot: Option<u16>,
    /// The latest version of the data type that its author had.
    pub(super) version: u8,
}

/// What a member's applied messages come to.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    /// Those of its latest message.
    pub(super) round: u64,
    pub(super) epoch: u32,
    version: u8,
    /// How many slots it has filled in that round. They are its first ones.
    slots: u16,
    /// The number and epoch of its latest message that had an effect.
    pub(super) last_update: (u64, u32),
    /// Whether its exclusion is final.
    pub(super) is_retired: bool,
}

pub(super) struct Ledger<T: Crdt, G: Declared> {
    pub(super) replica: Replica<T, G>,
    /// No applied message has a later epoch.
    pub(super) view: View<G>,
    pub(super) tallies: Each<G, Tally>,
    /// Each is full, or has all of its member's messages.
    pub(super) windows: Each<G, Window<G, Entry<T, G>>>,
}

impl<G: Declared, X> Window<G, X> {
    pub(super) const LEN: u64 = <G::Buffers as Limits>::WINDOW as u64;

    pub(super) fn new() -> Self {
        Self(<G::Buffers as Limits>::window())
    }

    /// The number modulo the length, 16 bits at a time. A division of 64 bits takes 1 kB of a board's flash.
    fn place(number: u64) -> Option<usize> {
        let Ok(len) = u16::try_from(Self::LEN) else { return Some(number.checked_rem(Self::LEN)? as usize) };
        let next = |rest: u32, shift| (rest << 16 | u32::from((number >> shift) as u16)).checked_rem(len.into());
        [48, 32, 16, 0].into_iter().try_fold(0, next).map(|rest| rest as usize)
    }

    /// The numbers that a window holds after so many messages.
    pub(super) fn numbers(count: u64) -> core::ops::Range<u64> {
        count.saturating_sub(Self::LEN).saturating_add(1)..count.saturating_add(1)
    }

    pub(super) fn get(&self, number: u64) -> Option<&X> {
        self.0.as_ref().get(Self::place(number)?)?.as_ref()
    }

    pub(super) fn set(&mut self, number: u64, item: Option<X>) {
        if let Some(place) = Self::place(number).and_then(|at| self.0.as_mut().get_mut(at)) {
            *place = item;
        }
    }

    pub(super) fn clear(&mut self) {
        self.0.as_mut().iter_mut().for_each(|place| *place = None);
    }
}

impl<T: Crdt, G: Declared> Ledger<T, G> {
    pub(super) fn new(document: DocumentId, own: ReplicaId, view: View<G>) -> Self {
        let replica = Replica::new(document, Identity::of(own));
        Self { replica, view, tallies: each::<G, _>(Tally::default), windows: each::<G, _>(Window::new) }
    }

    pub(super) fn clear(&mut self) {
        self.replica.clear();
        (self.view, self.tallies) = (View::new(0), each::<G, _>(Tally::default));
        self.windows.as_mut().iter_mut().for_each(Window::clear);
    }

    pub(super) fn tally(&self, member: ReplicaId) -> Tally {
        self.tallies.as_ref().get(member.index()).copied().unwrap_or_default()
    }

    /// How many of a member's slots in a round have been applied.
    pub(super) fn slots(&self, member: ReplicaId, round: u64) -> usize {
        Some(self.tally(member)).filter(|tally| tally.round == round).map_or(0, |tally| tally.slots.into())
    }

    /// Whether a member has written since it was last admitted, or never had to be.
    pub(super) fn has_started(&self, member: ReplicaId) -> bool {
        self.tally(member).epoch >= self.view.seat(member).joined
    }

    /// The latest version of the data type that every remaining member has shown, since it was last admitted.
    pub(super) fn common_version(&self) -> u8 {
        let others = self.view.remaining().filter(|member| *member != self.replica.id());
        let shown = others.map(|member| if self.has_started(member) { self.tally(member).version } else { 1 });
        shown.fold(T::VERSIONS.latest(), u8::min).max(1)
    }

    /// Whether a member that has been admitted could start from this ledger.
    pub(super) fn can_start(&self, member: ReplicaId) -> bool {
        self.replica.matrix().count(member, member) != EVERYTHING
    }

    pub(super) fn retiring(&self) -> impl Iterator<Item = ReplicaId> {
        members::<G>().filter(|member| !self.view.remains(*member) && !self.tally(*member).is_retired)
    }

    /// Whether the windows have every message that `clock` lacks.
    pub(super) fn reaches(&self, clock: &VectorClock<G>) -> bool {
        is_within_window(clock, self.replica.clock())
    }

    /// Of the messages in the windows that `clock` lacks, one whose past it does not lack.
    pub(super) fn next_after(&self, clock: &VectorClock<G>) -> Option<&Entry<T, G>> {
        let heads = members::<G>().zip(self.windows.as_ref()).filter_map(|(author, window)| {
            let next = clock.id_after(author);
            window.get(next.number()).filter(|entry| entry.message.id == next)
        });
        heads.min_by_key(|entry| entry.message.past.seen().total())
    }

    /// Applies a message with a token. The caller has checked that its author may be heard.
    pub(super) fn apply(&mut self, Entry { heading, message }: &Entry<T, G>, slots: usize) -> Result<(), Refusal> {
        let (tally, filled) = (self.tally(message.author()), self.slots(message.author(), heading.round));
        let is_next =
            heading.slot.map_or(message.effects().is_empty(), |slot| usize::from(slot) == filled && filled < slots);
        if !is_next || heading.round < tally.round || !(tally.epoch..=self.view.epoch).contains(&heading.epoch) {
            return Err(Invalid::Stamp.into());
        }
        self.replica.admit_logged(message)?.apply();
        self.record(Entry { heading: *heading, message: message.clone() });
        Ok(())
    }

    /// Notes a message that the replica has just applied.
    pub(super) fn record(&mut self, entry: Entry<T, G>) {
        let (Heading { round, epoch, slot, version }, id) = (entry.heading, entry.message.id);
        let slots = slot.map_or(self.slots(id.author(), round) as u16, |slot| slot.saturating_add(1));
        if let Some(tally) = self.tallies.as_mut().get_mut(id.author().index()) {
            let last_update = if entry.message.effects().is_empty() { tally.last_update } else { (id.number(), epoch) };
            *tally = Tally { round, epoch, version, slots, last_update, ..*tally };
        }
        for newcomer in members::<G>() {
            if !self.has_started(newcomer)
                && !self.tally(newcomer).is_retired
                && epoch >= self.view.seat(newcomer).joined
            {
                self.replica.assume_at_most(newcomer, id, &entry.message.past);
            }
        }
        if let Some(window) = self.windows.as_mut().get_mut(id.author().index()) {
            window.set(id.number(), Some(entry));
        }
        self.settle();
    }

    /// Takes a later view, in which this member remains.
    pub(super) fn learn(&mut self, view: &View<G>) {
        let latest_join = view.seats.as_ref().iter().map(|seat| seat.joined).max().unwrap_or(0);
        for member in members::<G>() {
            let seat = view.seat(member);
            // Somebody was admitted since, so that exclusion was final: this member had acknowledged all that counts.
            let is_retired = (1..latest_join).contains(&seat.excluded);
            if is_retired || seat.joined != self.view.seat(member).joined {
                self.stop_waiting_for(member, is_retired);
            }
        }
        self.view = view.clone();
        self.settle();
    }

    fn settle(&mut self) {
        let mut all = each::<G, _>(|| Pending::new(GROUP));
        let count =
            all.as_mut().iter_mut().zip(self.retiring()).map(|(one, member)| *one = Pending::new(member)).count();
        let pending = all.as_mut().get_mut(..count).unwrap_or_default();
        if !pending.is_empty() {
            decide(self, self.replica.id(), pending, <G::Members as Shape>::LEN as u8);
            pending.iter().filter(|one| one.is_final()).for_each(|one| self.stop_waiting_for(one.member, true));
        }
    }

    fn stop_waiting_for(&mut self, member: ReplicaId, is_retired: bool) {
        self.replica.waive(member);
        self.tallies.as_mut().get_mut(member.index()).into_iter().for_each(|tally| tally.is_retired = is_retired);
    }
}

impl<T: Crdt, G: Declared> Roll for Ledger<T, G> {
    fn remaining(&self) -> impl Iterator<Item = ReplicaId> {
        self.view.remaining()
    }

    fn remains(&self, member: ReplicaId) -> bool {
        self.view.remains(member)
    }

    fn retirements(&self, retiring: ReplicaId) -> impl Iterator<Item = MessageId> {
        core::iter::once(MessageId::new(GROUP, self.view.seat(retiring).excluded.into()))
    }

    fn shown(&self, member: ReplicaId, author: ReplicaId) -> u64 {
        match author {
            GROUP => self.tally(member).epoch.max(self.view.seat(member).joined).into(),
            _ if author == member => self.replica.clock().get(member),
            _ => self.replica.matrix().count(member, author),
        }
    }
}

/// Whether the windows of a member at `ahead` have every message that one at `behind` lacks.
pub(super) fn is_within_window<G: Declared>(behind: &VectorClock<G>, ahead: &VectorClock<G>) -> bool {
    ahead.iter().all(|(author, count)| count.saturating_sub(behind.get(author)) <= Window::<G, ()>::LEN)
}
