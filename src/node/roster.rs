//! Who the members are, and what the stamps of each show that it has. The rule is in [`crate::membership`].

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::stamp::{Listed, VectorTimestamp};
use crate::clock::{Group, Item, MessageId, ReplicaId, Tag, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::membership::{MAX_CHAIN, Pending, Roll, decide};
use crate::replica::{Acknowledgements, Applied, Body, Replica};

pub(super) struct Roster<G: Group> {
    /// A hash of the first members' ids.
    pub(super) founders: [u8; 8],
    /// Messages that every stamp shows, now and from now on. Stamps need not repeat them.
    base: VectorClock<G>,
    /// The remaining and the retiring, each with its latest message and that one's past, or until it writes, with what
    /// all its joins show. Each stamp is within the node's clock, and has that clock's count of its own member.
    present: BTreeMap<ReplicaId, VectorTimestamp<G>>,
    /// Some of `present`, each with the one or more messages that retired it.
    retiring: BTreeMap<ReplicaId, BTreeSet<MessageId>>,
    /// All the messages in `retiring`.
    retirements: BTreeSet<MessageId>,
    /// Those whose retirement is final, so that the node's counts of them are too. None is present.
    retired: BTreeSet<ReplicaId>,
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
        let hash = present.keys().fold(Tag::named("founders"), |hash, id| hash.with_number(id.get()));
        let (base, retiring, retirements, retired) = Default::default();
        Self { founders: hash.get().to_be_bytes(), base, present, retiring, retirements, retired }
    }

    /// Checks a listing against the messages that came with it.
    pub(super) fn checked(listing: Listing<G>, clock: &VectorClock<G>) -> Result<Self, Invalid> {
        let Listing { founders, base, present, retiring, retired } = listing;
        let is_within = |counts: &VectorClock<G>| clock.lacking(counts).next().is_none();
        let are_within = is_within(&base) && present.values().all(is_within);
        let present = present.into_iter().map(|(id, counts)| (id, VectorTimestamp::above(counts, &base))).collect();
        let retirements = retiring.values().flatten().copied().collect();
        let roster = Self { founders, base, present, retiring, retirements, retired };
        if let Some((stranger, _)) = clock.iter().find(|(author, _)| !roster.knows(*author)) {
            return Err(Invalid::UnknownReplica(stranger));
        }
        let as_declared = G::SIZE.is_none_or(|size| {
            let declared = Self::new((0..size).map(ReplicaId::at));
            (declared.founders, size) == (founders, roster.len()) && declared.present().all(|id| roster.remains(id))
        });
        let sound = as_declared
            && are_within
            && roster.present().all(|id| roster.shown(id, id) == clock.get(id) && !roster.is_retired(id))
            && roster.retiring.iter().all(|(id, by)| roster.is_present(*id) && !by.is_empty())
            && roster.retirements.iter().all(|by| clock.contains(*by));
        if sound { Ok(roster) } else { Err(Invalid::Inconsistent) }
    }

    /// Its listing, with stamps that leave out what they share with `base`, which all of them show.
    pub(super) fn listing(&self, base: VectorClock<G>) -> Listing<G> {
        let covers_own_base = base.first_lacking(&self.base).is_none();
        let above = |stamp: &VectorTimestamp<G>| match covers_own_base {
            true => stamp.beyond(&base),
            false => VectorTimestamp::whole(stamp.to_clock(&self.base)).beyond(&base),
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

    /// How many have ever been members.
    pub(super) fn len(&self) -> usize {
        self.present.len() + self.retired.len()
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

    /// Those that are waited for.
    pub(super) fn present(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.present.keys().copied()
    }

    pub(super) fn retiring(&self) -> impl Iterator<Item = ReplicaId> {
        self.retiring.keys().copied()
    }

    pub(super) fn retired(&self) -> impl Iterator<Item = ReplicaId> {
        self.retired.iter().copied()
    }

    /// All that a present member is shown to have.
    pub(super) fn stamp(&self, member: ReplicaId) -> Option<VectorClock<G>> {
        Some(self.present.get(&member)?.to_clock(&self.base))
    }

    /// Whether a member's stamp shows the base, and otherwise only its own messages.
    pub(super) fn is_level(&self, member: ReplicaId) -> bool {
        self.present.get(&member).is_some_and(|stamp| stamp.listed().all(|(author, _)| author == member))
    }

    /// Takes the stable messages out of the stamps.
    pub(super) fn rebase(&mut self, stable: &VectorClock<G>) {
        self.present.values_mut().for_each(|stamp| stamp.rebase(stable));
        self.base.clone_from(stable);
    }

    /// Checks a message whose past has been applied.
    #[inline]
    pub(super) fn check<E: Item>(
        &self,
        author: ReplicaId,
        listed: Listed<'_, G>,
        body: &Body<E, G>,
    ) -> Result<(), Invalid> {
        let stamp = self.present.get(&author).ok_or(Invalid::UnknownReplica(author))?;
        // A message that passes follows all that is stable, so no compaction can have mattered to it.
        let goes_back = match listed {
            Listed::Whole(past) => !stamp.is_within(past, &self.base),
            Listed::Changes(changes) => changes.iter().any(|(other, count)| count < stamp.get(other, &self.base)),
        };
        match body {
            _ if goes_back => Err(Invalid::Stamp),
            Body::Retire(id) if !self.knows(*id) => Err(Invalid::UnknownReplica(*id)),
            _ => Ok(()),
        }
    }

    /// The stamp of a present member, with the evidence that the replica has applied it.
    #[inline]
    pub(super) fn applied<T: Crdt>(
        &mut self,
        member: ReplicaId,
        replica: &Replica<T, G>,
    ) -> Result<&mut Applied<G>, Invalid> {
        let stamp = self.present.get_mut(&member).ok_or(Invalid::UnknownReplica(member))?;
        stamp.applied(replica, &self.base).ok_or(Invalid::Stamp)
    }

    /// Notes an applied message, and says whether it may have made a retirement final.
    #[inline]
    pub(super) fn record<E: Item>(&mut self, id: MessageId, listed: Listed<'_, G>, body: &Body<E, G>) -> bool {
        let matters = body.is_membership() || self.bears_on_retirement(id.author(), listed);
        let Some(stamp) = self.present.get_mut(&id.author()) else { return false };
        stamp.record(id, listed);
        match *body {
            Body::Join(newcomer) if !self.retired.contains(&newcomer) => {
                let shown = stamp.clone();
                match self.present.get_mut(&newcomer) {
                    None => drop(self.present.insert(newcomer, shown)),
                    // Welcomed twice and not yet heard from, it may have started from either snapshot.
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

    /// Makes final the retirements that can be, and returns those members.
    pub(super) fn settle(&mut self, own: ReplicaId) -> Vec<ReplicaId> {
        let mut pending: Vec<_> = self.retiring().map(Pending::new).collect();
        decide(self, own, &mut pending, MAX_CHAIN);
        let done: Vec<_> = pending.into_iter().filter(Pending::is_final).map(|one| one.member).collect();
        for member in &done {
            self.present.remove(member);
            self.retired.insert(*member);
            self.retiring.remove(member).into_iter().flatten().for_each(|by| _ = self.retirements.remove(&by));
        }
        done
    }

    /// Whether a stamp is a retiring member's, or newly shows a retirement or a retiring member's message.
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

impl<G: Group> Acknowledgements<G> for Roster<G> {
    /// The messages that all those waited for are shown to have.
    fn stable(&self) -> VectorClock<G> {
        let Some(shortest) = self.present.values().min_by_key(|stamp| stamp.len()) else { return self.base.clone() };
        let least = |(author, count): (ReplicaId, u64)| {
            let floor = self.base.get(author);
            let lower =
                |least: u64, stamp: &VectorTimestamp<G>| Some(least.min(stamp.own(author))).filter(|n| *n > floor);
            Some((author, self.present.values().try_fold(count, lower)?))
        };
        VectorTimestamp::above(VectorClock::of_sorted(shortest.listed().filter_map(least)), &self.base)
            .to_clock(&self.base)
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
