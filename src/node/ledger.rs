//! What a node notes of each message that its replica applies.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::NodeError;
use super::delta_encoder::DeltaEncoder;
use super::log::Log;
use super::roster::Roster;
use super::run::Run;
use super::stamp::Listed;
use crate::clock::{DocumentId, Group, Item, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Crdt, Invalid};
use crate::membership::Roll;
use crate::replica::{Body, Message, Refusal, Replica};
use crate::wire::Portable;
use crate::wire::changes::{self, Decoded, StampForm};
use crate::wire::envelope::Format;
use crate::wire::frame::{self, Bounds};
use crate::wire::nesting::TriedPaths;

/// A skip of this length or less lists so few counts that a shared list would save nothing.
const SHORT_SKIP: usize = 48;

/// A shared list has a count for each member. It pays once the skips take this many bytes for each.
const BYTES_FOR_SHARING: usize = 32;

pub(super) struct Ledger<G: Group> {
    pub(super) roster: Roster<G>,
    pub(super) log: Log,
    /// Whether the others wait for a stamp that this node has yet to write.
    pub(super) owes_stamp: bool,
    pub(super) outgoing: Outgoing<G>,
    /// The retired members that a summary still names, each with an own message whose stamp shows all of theirs. Once
    /// that is stable, every peer can tell from it what this node has of them.
    pub(super) lately_retired: BTreeMap<ReplicaId, u64>,
    pub(super) tried: TriedPaths,
    /// For a store: the messages applied since it last wrote, in order. `None` if it has never written this ledger.
    #[cfg(feature = "store")]
    pub(super) unsaved: Option<Vec<MessageId>>,
    /// For a store that keeps a history.
    #[cfg(feature = "store")]
    pub(super) arrivals: super::store::Arrivals<G>,
}

/// How a node writes its frames.
pub(super) enum Outgoing<G: Group> {
    Format1,
    /// In a declared group, whose messages have their whole stamp in either format.
    Format2,
    /// In an open group, with what the next message must list.
    Format2WithDeltas(DeltaEncoder<G>),
}

impl<G: Group> Ledger<G> {
    /// The caller has checked that the parts hold the same messages.
    pub(super) fn new<T: Crdt>(replica: &Replica<T, G>, mut roster: Roster<G>, log: Log) -> Self {
        let (own, clock) = (replica.id(), replica.clock());
        roster.settle(own);
        let needs_stamp = |(author, count): (ReplicaId, u64)| {
            let is_skip =
                |number| log.stored(MessageId::new(author, number)).is_some_and(|stored| changes::is_any_skip(&stored));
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
            outgoing: Outgoing::Format1,
            tried: TriedPaths::default(),
            #[cfg(feature = "store")]
            unsaved: None,
            #[cfg(feature = "store")]
            arrivals: super::store::Arrivals::unwanted(),
        }
    }

    /// The format in which the node sends.
    pub(super) fn format(&self) -> Format {
        if matches!(self.outgoing, Outgoing::Format1) { Format::One } else { Format::Two }
    }

    pub(super) fn send_format_2<T: Portable>(&mut self, replica: &Replica<T, G>) {
        self.outgoing = match G::SIZE {
            Some(_) => Outgoing::Format2,
            None => Outgoing::Format2WithDeltas(DeltaEncoder::of(replica, &self.roster, &self.log)),
        };
    }

    /// The earliest format that can hold this ledger in a snapshot or a save.
    pub(super) fn stored_format(&self) -> Format {
        if self.log.has_format_2() { Format::Two } else { self.format() }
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
        let invalid = |cause| NodeError::Invalid(message.id, cause);
        let listed;
        if *stamp == StampForm::Whole {
            listed = Listed::Whole(&message.past);
            let proof = match replica.admit_logged(message) {
                Ok(proof) => proof,
                Err(refusal) => return Err(self.error_for(message, refusal)),
            };
            self.roster.check(message.author(), listed, &message.body).map_err(invalid)?;
            proof.apply();
        } else {
            listed = Listed::Changes(&message.past);
            self.roster.check(message.author(), listed, &message.body).map_err(invalid)?;
            let mut newcomer = match stamp {
                StampForm::First(_) => self.roster.take_newcomer_clock(message.author(), replica),
                _ => None,
            };
            let (known_digest, previous) = match &mut newcomer {
                Some(clock) => (Some(clock.digest_with(&message.past)), clock.lend_to(message.id, &message.past)),
                None => (None, self.roster.applied(message.author(), replica).map_err(invalid)?),
            };
            let expanded = previous.expand(message).map_err(invalid)?;
            if let StampForm::First(digest) = stamp
                && *digest != known_digest.unwrap_or_else(|| changes::digest(expanded.past().iter()))
            {
                return Err(NodeError::OtherWelcome(message.author()));
            }
            if let Err(refusal) = replica.admit_delta(expanded).map(|proof| proof.apply()) {
                return Err(self.error_for(message, refusal));
            }
            if let Some(clock) = newcomer {
                self.roster.keep_newcomer_clock(clock);
            }
        }
        Ok(self.record(message.id, listed, &message.body, frame, (replica.id(), replica.clock())))
    }

    /// Applies a run of a remaining member with one token, and notes it. Returns false, and changes nothing, if its
    /// effects cannot be joined or it gets no token.
    pub(super) fn apply_run<T: Portable>(&mut self, replica: &mut Replica<T, G>, run: Run<'_>) -> bool {
        let Some(joined) = run.joined(replica.document()) else { return false };
        let Ok(previous) = self.roster.applied(run.first().author(), replica) else { return false };
        let Some(proof) = replica.admit_run(joined, previous) else { return false };
        proof.apply();

        #[cfg(feature = "store")]
        if self.unsaved.is_some() || self.arrivals.are_wanted() {
            for (id, frame) in super::run::Entry::Run(run).into_frames() {
                self.note_for_store(id, &frame);
            }
        }
        self.log.push_run(run);
        // The run shows nothing new of another member, so it makes no retirement final. Only the kind of the body matters.
        let no_changes = VectorClock::new();
        self.record_stamp(run.last(), Listed::Changes(&no_changes), &Body::One(()), (replica.id(), replica.clock()));
        true
    }

    /// The error for a message that got no token.
    ///
    /// Say that Ada retires Ben and then recovers his rights, while Ben has spent some offline. Her message rests on a
    /// state without his update, so at Ben it does not fit. She is honest: it is his update that is shut out.
    fn error_for<T: Crdt>(&self, message: &Message<T, G>, refusal: Refusal) -> NodeError {
        let error = NodeError::refusing(message.id, refusal);
        if !matches!(error, NodeError::Invalid(_, cause) if cause != Invalid::Stamp) {
            return error;
        }
        let roster = &self.roster;
        // The message may list only what has changed since its author's last.
        let seen = |author| message.past.get(author).max(roster.shown(message.author(), author));
        for member in roster.retiring() {
            let has_heard = roster.retirements(member).any(|by| seen(by.author()) >= by.number());
            if has_heard && seen(member) < roster.shown(member, member) {
                return NodeError::ShutOut(MessageId::new(member, seen(member) + 1));
            }
        }
        error
    }

    /// Notes a message that the replica has just applied. Returns whether that made some retirements final.
    #[inline]
    pub(super) fn record<E: Item>(
        &mut self,
        id: MessageId,
        listed: Listed<'_, G>,
        body: &Body<E, G>,
        frame: &[u8],
        (own, clock): (ReplicaId, &VectorClock<G>),
    ) -> bool {
        #[cfg(feature = "store")]
        self.note_for_store(id, frame);
        self.log.push(id.author(), frame);
        self.record_stamp(id, listed, body, (own, clock))
    }

    #[cfg(feature = "store")]
    #[inline]
    fn note_for_store(&mut self, id: MessageId, frame: &[u8]) {
        if let Some(unsaved) = &mut self.unsaved {
            unsaved.push(id);
        }
        self.arrivals.note_message(frame);
    }

    /// Notes what a message shows of its author. Returns whether that made some retirements final.
    #[inline(always)]
    fn record_stamp<E: Item>(
        &mut self,
        id: MessageId,
        listed: Listed<'_, G>,
        body: &Body<E, G>,
        (own, clock): (ReplicaId, &VectorClock<G>),
    ) -> bool {
        // Were skips acknowledged, two nodes would answer each other for ever.
        let needs_stamp = !matches!(body, Body::Skip) || self.roster.is_retiring(id.author());
        self.owes_stamp = id.author() != own && (self.owes_stamp || needs_stamp);
        let may_settle = self.roster.record(id, listed, body);
        if let Outgoing::Format2WithDeltas(encoder) = &mut self.outgoing {
            encoder.record(id, listed.counts(), needs_stamp, (own, clock));
            if let Body::Retire(member) = *body {
                encoder.require(MessageId::new(member, clock.get(member)));
            }
        }
        may_settle && self.settle(own, clock)
    }

    /// Forgets what the stable messages allow.
    pub(super) fn compact(&mut self, stable: &VectorClock<G>, own: ReplicaId) {
        self.log.drop_through(stable);
        self.roster.rebase(stable);
        self.lately_retired.retain(|id, shown_at| *shown_at > stable.get(own) || self.log.holds_any_of(*id));
    }

    /// Once all is acknowledged, the log holds a skip of each member, with the same stamp. Each may list a count for
    /// every member, so they are given one list to share.
    pub(super) fn share_lists<T: Crdt>(&mut self, stable: &VectorClock<G>, own: ReplicaId, document: DocumentId) {
        let roster = &self.roster;
        let level = roster.present().filter(|member| *member != own && roster.is_level(*member));
        let latest = level.map(|member| MessageId::new(member, roster.shown(member, member)));
        let logged = latest.filter_map(|id| Some((id, self.log.frame(id)?)));
        let skips: Vec<_> = logged.filter(|(_, frame)| changes::is_skip(frame) && frame.len() > SHORT_SKIP).collect();
        if skips.iter().map(|(_, frame)| frame.len()).sum::<usize>() < BYTES_FOR_SHARING * roster.present().count() {
            return;
        }
        let mut named = BTreeSet::new();
        for list in skips.iter().filter_map(|(_, frame)| changes::list_of::<G>(frame).ok()) {
            named.extend(list.iter().map(|(author, _)| author).filter(|id| roster.is_retired(*id)));
        }
        let counts: Vec<_> = stable.iter().filter(|(id, _)| !roster.is_retired(*id) || named.contains(id)).collect();
        let Ok(list) = frame::to_content(&counts, Bounds::MESSAGE) else { return };
        // A skip that is itself stable has left the log, so the list has no count that its stamp does not.
        let rest = |frame: &[u8]| changes::without_list::<T, G>(frame, &list, document).into();
        let skips = skips.iter().map(|(id, frame)| (*id, rest(frame))).collect();
        self.log.share(list.into(), skips);
    }

    fn settle(&mut self, own: ReplicaId, clock: &VectorClock<G>) -> bool {
        let retired = self.roster.settle(own);
        self.lately_retired.extend(retired.iter().map(|id| (*id, clock.get(own))));
        !retired.is_empty()
    }
}
