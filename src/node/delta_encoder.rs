//! The counts that a node's next message lists, in format 2.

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

pub(super) struct DeltaEncoder<G: Group> {
    /// The stamp of its next skip: the messages that need acknowledging, and their pasts. It leaves out the skips that
    /// nothing depends on, so all members that have acknowledged the same updates have the same stamp.
    needed: VectorClock<G>,
    /// The others of which the node has applied more than its stamp shows.
    heard_from: BTreeSet<ReplicaId>,
}

impl<G: Group> DeltaEncoder<G> {
    pub(super) fn of<T: Portable>(replica: &Replica<T, G>, roster: &Roster<G>, log: &Log) -> Self {
        let (own, clock) = (replica.id(), replica.clock());
        let stamp = roster.stamp(own).unwrap_or_default();
        let mut encoder = Self { needed: stamp.clone(), heard_from: BTreeSet::new() };
        for gap in stamp.lacking(clock) {
            encoder.heard_from.insert(gap.author());
            // Of messages that have left the log, nothing is known.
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

    /// Notes an applied message, and the counts in its frame.
    #[inline]
    pub(super) fn record(
        &mut self,
        id: MessageId,
        listed: &VectorClock<G>,
        needs_stamp: bool,
        (own, clock): (ReplicaId, &VectorClock<G>),
    ) {
        // A skip's predecessor may be a skip that nothing depends on, and that stays so.
        if needs_stamp || id.author() == own {
            self.needed.include_many(listed);
            self.needed.record(id);
        } else {
            let others = listed.iter().filter(|(author, _)| *author != id.author());
            others.for_each(|(author, count)| self.needed.record(MessageId::new(author, count)));
        }
        if id.author() != own {
            self.heard_from.insert(id.author());
        } else if !self.heard_from.is_empty() {
            self.heard_from.retain(|author| listed.get(*author) < clock.get(*author));
        }
    }

    /// Makes the next skip show an applied message.
    pub(super) fn require(&mut self, id: MessageId) {
        self.needed.record(id);
    }

    /// The frame of the node's next message, whose `past` is the node's clock, and the counts that it lists.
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
            (VectorClock::of_sorted(stamp.iter().filter(|(by, count)| *count > stable.get(*by))), digest(stamp.iter()))
        } else if self.heard_from.is_empty() && !is_skip {
            (VectorClock::new(), [0; 4])
        } else {
            let counts = self.heard_from.iter().map(|author| (*author, stamp.get(*author)));
            let listed = VectorClock::of_sorted(counts.filter(|(by, count)| *count > roster.shown(id.author(), *by)));
            let digest = if is_skip { digest(listed.iter()) } else { [0; 4] };
            (listed, digest)
        };
        let frame = Changes::<T, G> { id, changed: listed.seen().listed(), digest, body }.to_frame(document)?;
        Ok((frame, listed))
    }
}
