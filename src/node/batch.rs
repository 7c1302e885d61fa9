//! The messages of one sync frame: which to send, and taking them in.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::stored::Bytes;
use super::summary::Summary;
use super::{Node, NodeError, Receipt};
use crate::clock::{Group, VectorClock};
use crate::membership::Roll;
use crate::wire::changes::Decoded;
use crate::wire::message::unmarked;
use crate::wire::{DecodeError, Portable};

/// What a frame's content did for its receiver.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// It started the sync, or brought something new.
    Advanced,
    Empty,
    /// It was made for an earlier summary, and brought only what has come since.
    Outdated,
    UnusableMessages,
    UnusableSnapshot,
    /// It shows a fork, or belongs to a transfer that has ended. No answer would help.
    Stray,
}

impl<T: Portable, G: Group> Node<T, G> {
    /// The next frames that a peer lacks: as many as fit in `room`, and at least one.
    pub(super) fn batch(&self, held: &VectorClock<G>, room: usize, repeats_one: bool) -> Vec<Cow<'_, [u8]>> {
        let (log, roster) = (&self.ledger.log, &self.ledger.roster);
        let (mut frames, mut room, mut len, mut shortest) = (Vec::new(), room, 0, usize::MAX);
        let mut version = None;
        for frame in
            log.after(held, |author| roster.shown(self.id(), author)).map(|(id, stored)| log.completed(id, stored))
        {
            // A peer that cannot read a later version may refuse the whole frame for it.
            if *version.get_or_insert(unmarked(&frame).0) < unmarked(&frame).0 {
                break;
            }
            let size = frame.len() + (frame.len().max(1).ilog2() / 7 + 1) as usize;
            (len, shortest) = (len + size, shortest.min(size));
            if len + if repeats_one { shortest } else { 0 } > room {
                if !frames.is_empty() {
                    break;
                }
                // The frame is over the limit anyway. A long summary must not be sent for each message.
                room = self.limits.batch_bytes;
            }
            frames.push(frame);
        }
        let repeated = frames.iter().min_by_key(|frame| frame.len()).filter(|_| repeats_one).cloned();
        frames.extend(repeated);
        frames
    }

    pub(super) fn take_messages(
        &mut self,
        peer: &Summary<G>,
        frames: &[Bytes<'_>],
        receipt: &mut Receipt,
    ) -> Result<Outcome, NodeError> {
        // All are read first, so that a damaged one leaves the node unchanged.
        let mut messages = Vec::with_capacity(frames.len());
        for frame in frames {
            match Decoded::of(frame.0, self.replica.document()) {
                // Those before it can be used. The sender keeps the rest, since they are not stable.
                Err(error @ DecodeError::NewerVersion { .. }) => {
                    receipt.refused.push(error.into());
                    break;
                }
                message => messages.push(message?),
            }
        }
        let stamp = peer.stamp();
        let mut are_held = messages.len() == frames.len();
        for (decoded, frame) in messages.iter().zip(frames) {
            if let Err(error) = self.take(decoded, frame.0, Some((peer.from, &stamp)), receipt) {
                self.remember_fork(&error, Some(peer.from));
                receipt.refused.push(error);
            }
            are_held = are_held && receipt.applied == 0 && self.replica.clock().contains(decoded.message.id);
        }
        Ok(if frames.is_empty() {
            Outcome::Empty
        } else if let Err(fork) = self.check_hashes(peer) {
            self.remember_fork(&fork, Some(peer.from));
            receipt.refused.push(fork);
            Outcome::Stray
        } else if receipt.applied > 0 {
            Outcome::Advanced
        } else if are_held {
            Outcome::Outdated
        } else {
            Outcome::UnusableMessages
        })
    }
}
