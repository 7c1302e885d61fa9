//! What a node notes of each message that its replica applies.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::NodeError;
use super::log::Log;
use super::news::News;
use super::roster::Roster;
use crate::clock::{DocumentId, Group, Item, MessageId, ReplicaId, VectorClock};
use crate::membership::Roll;
use crate::replica::{Body, Parts, Refusal, Replica};
use crate::wire::Portable;
use crate::wire::changes::{self, Decoded, StampForm};
use crate::wire::frame::{self, Bounds};
use crate::wire::sequel::Sequel;

pub(super) struct Ledger<G: Group> {
    pub(super) roster: Roster<G>,
    pub(super) log: Log,
    /// Whether the others wait for a stamp that this node has yet to write.
    pub(super) owes_stamp: bool,
    /// Whether the node sends format 2.
    pub(super) is_raised: bool,
    /// What its next message must list, if it is raised and its group is open.
    pub(super) news: Option<News<G>>,
    /// The retired members that a summary still names, each with an own message whose stamp shows all of theirs. Once
    /// that is stable, every peer can tell from it what this node has of them.
    pub(super) lately_retired: BTreeMap<ReplicaId, u64>,
    /// For a store: the messages applied since it last wrote, in order. `None` if it has never written this ledger.
    #[cfg(feature = "store")]
    pub(super) unsaved: Option<Vec<MessageId>>,
}

impl<G: Group> Ledger<G> {
    /// The caller has checked that the parts hold the same messages.
    pub(super) fn new<T: crate::crdt::Crdt>(replica: &Replica<T, G>, mut roster: Roster<G>, log: Log) -> Self {
        let (own, clock) = (replica.id(), replica.clock());
        roster.settle(own);
        let needs_stamp = |(author, count): (ReplicaId, u64)| {
            let is_skip = |number| log.stored(MessageId::new(author, number)).is_some_and(changes::is_any_skip);
            let mut unshown = roster.shown(own, author) + 1..=count;
            !unshown.is_empty() && (roster.is_retiring(author) || !unshown.all(is_skip))
        };
        // A newcomer can vouch only once it has written.
        let is_unheard = clock.get(own) == 0 && clock.iter().next().is_some();
        Self {
            owes_stamp: is_unheard || clock.iter().any(needs_stamp),
            lately_retired: roster.retired().map(|id| (id, clock.get(own))).collect(),
            roster,
            log,
            is_raised: false,
            news: None,
            #[cfg(feature = "store")]
            unsaved: None,
        }
    }

    pub(super) fn raise<T: Portable>(&mut self, replica: &Replica<T, G>) {
        self.is_raised = true;
        self.news = G::SIZE.is_none().then(|| News::of(replica, &self.roster, &self.log));
    }

    /// Whether a snapshot or a save needs format 2.
    pub(super) fn needs_format_2(&self) -> bool {
        self.is_raised || self.log.has_format_2()
    }

    /// Applies a message with a token, and notes it. It may be one that the replica wrote itself, before its state was
    /// replaced by an earlier or another's. Returns whether that made some retirements final.
    #[inline]
    pub(super) fn apply<T: Portable>(
        &mut self,
        replica: &mut Replica<T, G>,
        Decoded { message, stamp }: &Decoded<T, G>,
        frame: &[u8],
    ) -> Result<bool, NodeError> {
        let refusing = |refusal: Refusal| NodeError::refusing(message.id, refusal);
        let invalid = |cause| NodeError::Invalid(message.id, cause);
        let listed = (&message.past, *stamp == StampForm::Whole);
        if *stamp == StampForm::Whole {
            let proof = replica.admit_logged(message).map_err(refusing)?;
            self.roster.check(message.author(), listed, &message.body).map_err(invalid)?;
            proof.apply();
        } else {
            self.roster.check(message.author(), listed, &message.body).map_err(invalid)?;
            let past = self.roster.raise(message.author(), &message.past).map_err(invalid)?;
            if matches!(stamp, StampForm::First(digest) if *digest != changes::digest(past.clock().iter())) {
                return Err(NodeError::OtherWelcome(message.author()));
            }
            let parts = Parts { past: past.clock(), ..message.parts() };
            replica.admit_changes(parts, &message.past).map_err(refusing)?.apply();
            past.keep();
        }
        Ok(self.record(message.id, listed, &message.body, frame, (replica.id(), replica.clock())))
    }

    /// As `apply`, in fewer steps. Returns false, and changes nothing, unless the message is a remaining member's next,
    /// and valid.
    #[inline(always)]
    pub(super) fn apply_sequel<T: Portable>(
        &mut self,
        replica: &mut Replica<T, G>,
        &Sequel { id, ref body }: &Sequel<T, G>,
        frame: &[u8],
    ) -> bool {
        let Some(past) = self.roster.whole_stamp(id.author()).filter(|_| id.author() != replica.id()) else {
            return false;
        };
        let Some(proof) = replica.admit_sequel(Parts { id, past, body }) else { return false };
        proof.apply();
        past.record_next(id);
        self.owes_stamp = true;
        self.keep(id, frame);
        self.news.iter_mut().for_each(|news| news.record_sequel(id));
        true
    }

    /// Notes a message that the replica has just applied. `listed` is its whole stamp, or the counts in its frame.
    /// Returns whether that made some retirements final.
    #[inline]
    pub(super) fn record<E: Item>(
        &mut self,
        id: MessageId,
        listed: (&VectorClock<G>, bool),
        body: &Body<E, G>,
        frame: &[u8],
        (own, clock): (ReplicaId, &VectorClock<G>),
    ) -> bool {
        // Were skips acknowledged, two nodes would answer each other for ever.
        let needs_stamp = !matches!(body, Body::Skip) || self.roster.is_retiring(id.author());
        self.owes_stamp = id.author() != own && (self.owes_stamp || needs_stamp);
        self.keep(id, frame);
        let may_settle = self.roster.record(id, listed, body);
        if let Some(news) = &mut self.news {
            news.record(id, listed.0, needs_stamp, (own, clock));
            if let Body::Retire(member) = *body {
                news.require(MessageId::new(member, clock.get(member)));
            }
        }
        may_settle && self.settle(own, clock)
    }

    /// Forgets what the [stable](Roster::stable) messages allow.
    pub(super) fn compact(&mut self, stable: &VectorClock<G>, own: ReplicaId) {
        self.log.drop_through(stable);
        self.roster.rebase(stable);
        self.lately_retired.retain(|id, shown_at| *shown_at > stable.get(own) || self.log.holds_any_of(*id));
    }

    /// Once all is acknowledged, the log holds a skip of each member, with the same stamp. Each may list a count for
    /// every member, so they are given one list to share.
    pub(super) fn share_lists<T: Portable>(&mut self, stable: &VectorClock<G>, own: ReplicaId, document: DocumentId) {
        let roster = &self.roster;
        let level = roster.present().filter(|member| *member != own && roster.is_level(*member));
        let latest = level.map(|member| MessageId::new(member, roster.shown(member, member)));
        let logged = latest.filter_map(|id| Some((id, self.log.frame(id)?)));
        let skips: Vec<_> = logged.filter(|(_, frame)| changes::is_skip(frame) && frame.len() > 48).collect();
        if skips.iter().map(|(_, frame)| frame.len()).sum::<usize>() < 32 * roster.present().count() {
            return;
        }
        let mut named = alloc::collections::BTreeSet::new();
        for decoded in skips.iter().filter_map(|(_, frame)| Decoded::<T, G>::of(frame, document).ok()) {
            named.extend(decoded.message.past.iter().map(|(author, _)| author).filter(|id| roster.is_retired(*id)));
        }
        let counts: Vec<_> = stable.iter().filter(|(id, _)| !roster.is_retired(*id) || named.contains(id)).collect();
        let Ok(list) = frame::to_content(&counts, Bounds::MESSAGE) else { return };
        // A skip that is itself stable has left the log, so the list has no count that its stamp does not.
        let rest = |(id, frame): (MessageId, &[u8])| (id, changes::without_list::<T, G>(frame, &list, document).into());
        let skips = skips.into_iter().map(rest).collect();
        self.log.share(list.into(), skips);
    }

    #[inline(always)]
    fn keep(&mut self, id: MessageId, frame: &[u8]) {
        #[cfg(feature = "store")]
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.push(id);
        }
        self.log.push(id.author(), frame);
    }

    fn settle(&mut self, own: ReplicaId, clock: &VectorClock<G>) -> bool {
        let retired = self.roster.settle(own);
        self.lately_retired.extend(retired.iter().map(|id| (*id, clock.get(own))));
        !retired.is_empty()
    }
}
