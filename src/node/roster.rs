//! The members, and a matrix clock of the messages that each member's stamps show it to have. The rule for retirements
//! is in [`crate::membership`].

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::newcomer::NewcomerClock;
use super::stamp::{Listed, VectorTimestamp};
use crate::clock::{Group, Item, MessageId, ReplicaId, Tag, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::membership::{MAX_CHAIN, Pending, Roll, decide};
use crate::replica::{Acknowledgements, Applied, Body, Replica};

pub(super) struct Roster<G: Group> {
    /// A hash of the first members' ids.
    pub(super) founders: [u8; 8],
    /// Messages that every member's stamp shows, now and from now on. The stamps in `present` need not repeat them.
    base: VectorClock<G>,
    /// The remaining and the retiring members. Each has a stamp that counts its latest message and that message's past
    /// or, until the member writes, the messages that all its joins show. Each stamp is within the node's clock, and
    /// has that clock's count of its own member.
    present: BTreeMap<ReplicaId, VectorTimestamp<G>>,
    /// The members of `present` that are retiring, each with the one or more messages that retired it.
    retiring: BTreeMap<ReplicaId, BTreeSet<MessageId>>,
    /// All the messages in `retiring`.
    retirements: BTreeSet<MessageId>,
    /// The members whose retirement is final. The node's counts of their messages are final too. None of them is in
    /// `present`.
    retired: BTreeSet<ReplicaId>,
    /// The stamp just after a newcomer's first message, if one has been applied since `base` last changed.
    last_newcomer: Option<NewcomerClock<G>>,
}

/// A roster from outside, not yet checked.
pub(super) struct Listing<G: Group> {
    pub(super) founders: [u8; 8],
    pub(super) base: VectorClock<G>,
    pub(super) present: BTreeMap<ReplicaId, VectorClock<G>>,
    pub(super) retiring: BTreeMap<ReplicaId, BTreeSet<MessageId>>,
    pub(super) retired: BTreeSet<ReplicaId>,
}

impl<G: Group> Roster<G> {
    pub(super) fn new(founders: impl Iterator<Item = ReplicaId>) -> Self {
        let present: BTreeMap<_, _> = founders.map(|id| (id, VectorTimestamp::whole(VectorClock::new()))).collect();
        Self {
            founders: hash_of_founders(present.keys().copied()),
            base: VectorClock::new(),
            present,
            retiring: BTreeMap::new(),
            retirements: BTreeSet::new(),
            retired: BTreeSet::new(),
            last_newcomer: None,
        }
    }

    /// Checks a listing against the messages that came with it.
    pub(super) fn checked(listing: Listing<G>, clock: &VectorClock<G>) -> Result<Self, Invalid> {
        let Listing { founders, base, present, retiring, retired } = listing;
        let is_within = |counts: &VectorClock<G>| clock.lacking(counts).next().is_none();
        let are_within = is_within(&base) && present.values().all(is_within);
        let present = present.into_iter().map(|(id, counts)| (id, VectorTimestamp::above(counts, &base))).collect();
        let retirements = retiring.values().flatten().copied().collect();
        let roster = Self { founders, base, present, retiring, retirements, retired, last_newcomer: None };
        if let Some((stranger, _)) = clock.iter().find(|(author, _)| !roster.knows(*author)) {
            return Err(Invalid::UnknownReplica(stranger));
        }
        let is_as_declared = G::SIZE.is_none_or(|size| {
            let declared = Self::new((0..size).map(ReplicaId::at));
            founders == declared.founders && roster.len() == size && declared.present().all(|id| roster.remains(id))
        });
        let is_sound = is_as_declared
            && are_within
            && roster.present().all(|id| roster.shown(id, id) == clock.get(id) && !roster.is_retired(id))
            && roster.retiring.iter().all(|(id, by)| roster.is_present(*id) && !by.is_empty())
            && roster.retirements.iter().all(|by| clock.contains(*by));
        if is_sound { Ok(roster) } else { Err(Invalid::Inconsistent) }
    }

    /// Lists the roster, with stamps that leave out the counts that they share with `base`. Every stamp must show
    /// `base`.
    pub(super) fn listing(&self, base: VectorClock<G>) -> Listing<G> {
        let covers_own_base = base.first_lacking(&self.base).is_none();
        let above = |stamp: &VectorTimestamp<G>| {
            if covers_own_base {
                stamp.beyond(&base)
            } else {
                VectorTimestamp::whole(stamp.to_clock(&self.base)).beyond(&base)
            }
        };
        let present = self.present.iter().map(|(id, stamp)| (*id, above(stamp))).collect();
        Listing {
            founders: self.founders,
            base,
            present,
            retiring: self.retiring.clone(),
            retired: self.retired.clone(),
        }
    }

    /// Returns how many replicas have ever been members.
    pub(super) fn len(&self) -> usize {
        self.present.len() + self.retired.len()
    }

    /// Returns the replica that founded the group, if it did so alone.
    pub(super) fn sole_founder(&self) -> Option<ReplicaId> {
        self.present().chain(self.retired()).find(|id| hash_of_founders([*id].into_iter()) == self.founders)
    }

    pub(super) fn knows(&self, id: ReplicaId) -> bool {
        self.is_present(id) || self.is_retired(id)
    }

    pub(super) fn is_present(&self, id: ReplicaId) -> bool {
        self.present.contains_key(&id)
    }

    pub(super) fn is_retiring(&self, id: ReplicaId) -> bool {
        self.retiring.contains_key(&id)
    }

    pub(super) fn is_retired(&self, id: ReplicaId) -> bool {
        self.retired.contains(&id)
    }

    /// Iterates over the remaining and the retiring members. Stability waits for all of them.
    pub(super) fn present(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.present.keys().copied()
    }

    pub(super) fn retiring(&self) -> impl Iterator<Item = ReplicaId> {
        self.retiring.keys().copied()
    }

    pub(super) fn retired(&self) -> impl Iterator<Item = ReplicaId> {
        self.retired.iter().copied()
    }

    /// Returns all the messages that a present member is shown to have.
    pub(super) fn stamp(&self, member: ReplicaId) -> Option<VectorClock<G>> {
        Some(self.present.get(&member)?.to_clock(&self.base))
    }

    /// Returns whether a member's stamp shows nothing beyond the base, apart from the member's own messages.
    pub(super) fn is_level(&self, member: ReplicaId) -> bool {
        self.present.get(&member).is_some_and(|stamp| stamp.listed().all(|(author, _)| author == member))
    }

    /// Moves the stable messages out of the stamps and into the base.
    pub(super) fn rebase(&mut self, stable: &VectorClock<G>) {
        for stamp in self.present.values_mut() {
            stamp.rebase(stable);
        }
        self.base.clone_from(stable);
        self.last_newcomer = None;
    }

    /// Checks a message whose past has been applied, and whose frame has the counts `listed`.
    #[inline]
    pub(super) fn check<E: Item>(
        &self,
        author: ReplicaId,
        listed: Listed<'_, G>,
        body: &Body<E, G>,
    ) -> Result<(), Invalid> {
        let stamp = self.present.get(&author).ok_or(Invalid::UnknownReplica(author))?;
        // A message that does not go back follows every stable message, so no compaction can have mattered to it.
        let goes_back = match listed {
            Listed::Whole(past) => !stamp.is_within(past, &self.base),
            Listed::Changes(changes) => changes.iter().any(|(other, count)| count < stamp.get(other, &self.base)),
        };
        if goes_back {
            return Err(Invalid::Stamp);
        }
        match body {
            Body::Retire(id) if !self.knows(*id) => Err(Invalid::UnknownReplica(*id)),
            _ => Ok(()),
        }
    }

    /// Returns the stamp of a present member, with the evidence that the replica has applied its messages.
    #[inline]
    pub(super) fn applied<T: Crdt>(
        &mut self,
        member: ReplicaId,
        replica: &Replica<T, G>,
    ) -> Result<&mut Applied<G>, Invalid> {
        let stamp = self.present.get_mut(&member).ok_or(Invalid::UnknownReplica(member))?;
        stamp.applied(replica, &self.base).ok_or(Invalid::Stamp)
    }

    /// Returns the stamp of a member that has not written, with its evidence and digest. Returns `None` if
    /// [`applied`](Self::applied) is as quick, or would fail.
    pub(super) fn take_newcomer_clock<T: Crdt>(
        &mut self,
        member: ReplicaId,
        replica: &Replica<T, G>,
    ) -> Option<NewcomerClock<G>> {
        let counts = self.present.get(&member)?.above_long_base(&self.base)?;
        NewcomerClock::of(counts, &self.base, self.last_newcomer.take(), replica)
    }

    /// Keeps a newcomer's clock for the next newcomer, once its first message has been applied.
    pub(super) fn keep_newcomer_clock(&mut self, clock: NewcomerClock<G>) {
        self.last_newcomer = Some(clock);
    }

    /// Notes an applied message, and returns whether it may have made a retirement final.
    #[inline]
    pub(super) fn record<E: Item>(&mut self, id: MessageId, listed: Listed<'_, G>, body: &Body<E, G>) -> bool {
        let matters = body.is_membership() || self.bears_on_retirement(id.author(), listed);
        let Some(stamp) = self.present.get_mut(&id.author()) else { return false };
        stamp.record(id, listed);
        match *body {
            Body::Join(newcomer) if !self.retired.contains(&newcomer) => {
                let shown = stamp.for_newcomer(&self.base);
                match self.present.get_mut(&newcomer) {
                    None => {
                        self.present.insert(newcomer, shown);
                    }
                    // A newcomer that was welcomed twice, and has not written yet, may have started from either
                    // snapshot.
                    Some(other) if other.get(newcomer, &self.base) == 0 => other.meet(&shown, &self.base),
                    Some(_) => {}
                }
            }
            Body::Retire(member) if self.is_present(member) => {
                self.retiring.entry(member).or_default().insert(id);
                self.retirements.insert(id);
            }
            _ => {}
        }
        matters
    }

    /// Makes final every retirement that can be made final, and returns those members.
    pub(super) fn settle(&mut self, own: ReplicaId) -> Vec<ReplicaId> {
        let mut pending: Vec<_> = self.retiring().map(Pending::new).collect();
        decide(self, own, &mut pending, MAX_CHAIN);
        let done: Vec<_> = pending.into_iter().filter(Pending::is_final).map(|one| one.member).collect();
        for member in &done {
            self.present.remove(member);
            self.retired.insert(*member);
            for retirement in self.retiring.remove(member).unwrap_or_default() {
                self.retirements.remove(&retirement);
            }
        }
        done
    }

    /// Returns whether `author` is retiring, or its stamp newly shows a retirement or a retiring member's message.
    #[inline]
    fn bears_on_retirement(&self, author: ReplicaId, listed: Listed<'_, G>) -> bool {
        let bears = |(other, count): (ReplicaId, u64)| {
            let before = if matches!(listed, Listed::Whole(_)) { self.shown(author, other) } else { 0 };
            let is_new = other != author && before < count;
            let span = MessageId::new(other, before + 1)..=MessageId::new(other, count);
            is_new && (self.is_retiring(other) || self.retirements.range(span).next().is_some())
        };
        !self.retiring.is_empty() && (self.is_retiring(author) || listed.counts().iter().any(bears))
    }
}

/// The founders must be in order.
fn hash_of_founders(founders: impl Iterator<Item = ReplicaId>) -> [u8; 8] {
    founders.fold(Tag::named("founders"), |hash, id| hash.with_number(id.get())).get().to_be_bytes()
}

impl<G: Group> Acknowledgements<G> for Roster<G> {
    /// Returns the causally stable messages: those that every present member is shown to have.
    fn stable(&self) -> VectorClock<G> {
        let Some(shortest) = self.present.values().min_by_key(|stamp| stamp.len()) else { return self.base.clone() };
        // An author's stable count is above the base only if every stamp lists that author, so it is enough to look at
        // the authors in the shortest stamp.
        let least_above_base = |(author, mut least): (ReplicaId, u64)| {
            let floor = self.base.get(author);
            for stamp in self.present.values() {
                least = least.min(stamp.own(author));
                if least <= floor {
                    return None;
                }
            }
            Some((author, least))
        };
        let above_base = VectorClock::of_sorted(shortest.listed().filter_map(least_above_base));
        VectorTimestamp::above(above_base, &self.base).to_clock(&self.base)
    }
}

impl<G: Group> Roll for Roster<G> {
    fn remaining(&self) -> impl Iterator<Item = ReplicaId> {
        self.present().filter(|id| !self.is_retiring(*id))
    }

    #[inline]
    fn remains(&self, member: ReplicaId) -> bool {
        self.is_present(member) && !self.is_retiring(member)
    }

    fn retirements(&self, retiring: ReplicaId) -> impl Iterator<Item = MessageId> {
        self.retiring.get(&retiring).into_iter().flatten().copied()
    }

    #[inline]
    fn shown(&self, member: ReplicaId, author: ReplicaId) -> u64 {
        self.present.get(&member).map_or(0, |stamp| stamp.get(author, &self.base))
    }
}
