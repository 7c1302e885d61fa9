//! Chooses the counts that a node's next message lists. In format 2 a message lists only the counts of its stamp that
//! have changed since its author's previous message.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::log::Log;
use super::roster::Roster;
use crate::clock::{DocumentId, Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::ValueError;
use crate::membership::Roll;
use crate::replica::{Acknowledgements, Body, Parts, Replica};
use crate::wire::Portable;
use crate::wire::changes::{Changes, Decoded, digest};

/// Stands in for the digest of a message that sends none: any message but a skip or its author's first.
const NO_DIGEST: [u8; 4] = [0; 4];

/// Tracks what a node has applied since it last wrote a message.
pub(super) struct DeltaEncoder<G: Group> {
    /// The stamp of the node's next skip: the messages that need acknowledging, and their pasts. It leaves out the
    /// skips that nothing depends on, so all members that have acknowledged the same updates have the same stamp.
    needed: VectorClock<G>,
    /// The other members of which the node has applied more messages than its latest stamp shows.
    heard_from: BTreeSet<ReplicaId>,
}

impl<G: Group> DeltaEncoder<G> {
    /// Rebuilds the encoder from the messages that `replica` has applied since it last wrote.
    pub(super) fn of<T: Portable>(replica: &Replica<T, G>, roster: &Roster<G>, log: &Log) -> Self {
        let own = replica.id();
        let clock = replica.clock();
        let stamp = roster.stamp(own).unwrap_or_default();
        let mut encoder = Self { needed: stamp.clone(), heard_from: BTreeSet::new() };
        for gap in stamp.lacking(clock) {
            encoder.heard_from.insert(gap.author());
            // A message that has left the log may have been an update, so it has to be acknowledged.
            let dropped = log.dropped(gap.author());
            encoder.require(MessageId::new(gap.author(), dropped));
            for number in gap.first().number().max(dropped + 1)..=gap.last().number() {
                let id = MessageId::new(gap.author(), number);
                let decoded = log.whole(id).and_then(|frame| Decoded::<T, G>::of(&frame, replica.document()).ok());
                let Some(Decoded { message, .. }) = decoded else { continue };
                let needs_stamp = !matches!(message.body, Body::Skip) || !roster.remains(id.author());
                encoder.record(id, &message.past, needs_stamp, (own, clock));
            }
        }
        encoder
    }

    /// Notes the applied message `id`, whose frame has the counts `listed`. `needs_stamp` says whether the message has
    /// to be acknowledged. `own` and `clock` are the node's id and clock.
    #[inline]
    pub(super) fn record(
        &mut self,
        id: MessageId,
        listed: &VectorClock<G>,
        needs_stamp: bool,
        (own, clock): (ReplicaId, &VectorClock<G>),
    ) {
        if needs_stamp || id.author() == own {
            // Most messages list no count but their author's, which `id` raises anyway.
            if listed.iter().any(|(author, _)| author != id.author()) {
                self.needed.include_many(listed);
            }
            self.needed.record(id);
        } else {
            // The author's message before this skip may also be a skip that nothing depends on, so the author's own
            // count is left out.
            for (author, count) in listed.iter() {
                if author != id.author() {
                    self.needed.record(MessageId::new(author, count));
                }
            }
        }
        if id.author() != own {
            if !self.heard_from.contains(&id.author()) {
                self.heard_from.insert(id.author());
            }
        } else if !self.heard_from.is_empty() {
            self.heard_from.retain(|author| listed.get(*author) < clock.get(*author));
        }
    }

    /// Makes the next skip show an applied message.
    pub(super) fn require(&mut self, id: MessageId) {
        self.needed.record(id);
    }

    /// Encodes the node's next message, whose `past` is the node's clock. Returns the frame and the counts that it
    /// lists.
    #[inline]
    pub(super) fn encode<T: Portable>(
        &self,
        Parts { id, past, body }: Parts<'_, T, G>,
        roster: &Roster<G>,
        document: DocumentId,
    ) -> Result<(Vec<u8>, VectorClock<G>), ValueError> {
        let is_skip = matches!(body, Body::Skip);
        let stamp = if is_skip { &self.needed } else { past };
        let (listed, digest) = if id.number() == 1 {
            // Every join of this node shows what is stable here, so each peer has that as its stamp already.
            let stable = roster.stable();
            let unstable = stamp.iter().filter(|(author, count)| *count > stable.get(*author));
            (VectorClock::of_sorted(unstable), digest(stamp.iter()))
        } else if self.heard_from.is_empty() && !is_skip {
            (VectorClock::new(), NO_DIGEST)
        } else {
            let counts = self.heard_from.iter().map(|author| (*author, stamp.get(*author)));
            let changed = counts.filter(|(author, count)| *count > roster.shown(id.author(), *author));
            let listed = VectorClock::of_sorted(changed);
            let digest = if is_skip { digest(listed.iter()) } else { NO_DIGEST };
            (listed, digest)
        };
        let frame = Changes::<T, G> { id, changed: listed.seen().listed(), digest, body }.to_frame(document)?;
        Ok((frame, listed))
    }
}
