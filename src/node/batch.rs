//! The messages of one sync frame: how the sender chooses them, and how the receiver takes them in.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::stored::Bytes;
use super::summary::Summary;
use super::{Node, NodeError, Receipt};
use crate::clock::{Group, VectorClock};
use crate::crdt::size;
use crate::membership::Roll;
use crate::wire::changes::Decoded;
use crate::wire::message::unmarked;
use crate::wire::{DecodeError, Portable};

/// What a frame's content did for its receiver.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// The frame started the sync, or brought something new.
    Advanced,
    /// The frame brought nothing.
    Empty,
    /// The frame was made for an earlier summary, and brought only what the receiver has got since.
    Outdated,
    /// The frame brought messages, but none could be applied.
    UnusableMessages,
    /// The frame brought a snapshot that could not be used.
    UnusableSnapshot,
    /// The frame shows a fork, or belongs to a transfer that has ended. No answer would help.
    Stray,
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Chooses the next frames for a peer that has the messages `held`: as many as fit in `room` bytes, and at least
    /// one. If `repeats_one` is true, the shortest frame is sent a second time, at the end.
    pub(super) fn batch(&self, held: &VectorClock<G>, room: usize, repeats_one: bool) -> Vec<Cow<'_, [u8]>> {
        let log = &self.ledger.log;
        let roster = &self.ledger.roster;
        let mut frames = Vec::new();
        let mut room = room;
        let mut total_size = 0;
        let mut shortest = usize::MAX;
        let mut first_version = None;
        for (id, stored) in log.after(held, |author| roster.shown(self.id(), author)) {
            let frame = log.completed(id, stored);
            // A peer that cannot read a later version may refuse the whole sync frame for one such message.
            let (version, _) = unmarked(&frame);
            if version > *first_version.get_or_insert(version) {
                break;
            }
            // Each frame is written after its length.
            let size = size::number(frame.len()) + frame.len();
            total_size += size;
            shortest = shortest.min(size);
            let repeated_size = if repeats_one { shortest } else { 0 };
            if total_size + repeated_size > room {
                if !frames.is_empty() {
                    break;
                }
                // The sync frame is over the limit even with one message. Fill it, so that a long summary is not sent
                // again for each message.
                room = self.limits.batch_bytes;
            }
            frames.push(frame);
        }
        if repeats_one && let Some(repeated) = frames.iter().min_by_key(|frame| frame.len()) {
            frames.push(repeated.clone());
        }
        frames
    }

    /// Takes in the message frames that came with the summary `peer`.
    pub(super) fn take_messages(
        &mut self,
        peer: &Summary<G>,
        frames: &[Bytes<'_>],
        receipt: &mut Receipt,
    ) -> Result<Outcome, NodeError> {
        // Every frame is decoded first, so that a damaged frame leaves the node unchanged.
        let mut messages = Vec::with_capacity(frames.len());
        for frame in frames {
            match Decoded::of(frame.0, self.replica.document()) {
                // The earlier messages can be used. The sender keeps the rest, since they are not stable.
                Err(error @ DecodeError::NewerVersion { .. }) => {
                    receipt.refused.push(error.into());
                    break;
                }
                message => messages.push(message?),
            }
        }
        let stamp = peer.stamp();
        let mut were_all_held = messages.len() == frames.len();
        for (decoded, frame) in messages.iter().zip(frames) {
            if let Err(error) = self.take(decoded, frame.0, Some((peer.from, &stamp)), receipt) {
                self.remember_fork(&error, Some(peer.from));
                receipt.refused.push(error);
            }
            were_all_held = were_all_held && receipt.applied == 0 && self.replica.clock().contains(decoded.message.id);
        }
        Ok(if frames.is_empty() {
            Outcome::Empty
        } else if let Err(fork) = self.check_hashes(peer) {
            self.remember_fork(&fork, Some(peer.from));
            receipt.refused.push(fork);
            Outcome::Stray
        } else if receipt.applied > 0 {
            Outcome::Advanced
        } else if were_all_held {
            Outcome::Outdated
        } else {
            Outcome::UnusableMessages
        })
    }
}
