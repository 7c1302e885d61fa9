//! A packet is what one node sends another. It travels as one or more pieces, each the payload of a NATS message.

use std::vec::Vec;

use serde::{Deserialize, Serialize};

use super::NatsError;
use crate::clock::{MessageId, ReplicaId};
use crate::node::NodeError;
use crate::node::track::extend_hash;
use crate::wire::bytes::Bytes;
use crate::wire::frame::{self, Bounds};
use crate::wire::reader::Reader;
use crate::wire::{DecodeError, MAX_DEPTH, MAX_FRAME};

const VERSION: u8 = 1;

/// At least the length of all that a piece adds to its share of the content.
const OVERHEAD: usize = 64;

/// The least limit on a payload that pieces can work under, and the most of a greater one that they use.
pub(super) const MIN_PAYLOAD: usize = 256;
const MAX_PAYLOAD: usize = 1 << 20;

/// The least content in a piece that is not the last of its packet.
pub(super) const MIN_SHARE: usize = MIN_PAYLOAD - OVERHEAD;

/// The longest content: a list of one frame.
pub(super) const MAX_CONTENT: usize = MAX_FRAME + 8;

/// What a packet holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Topic {
    /// A list of one author's consecutive frames, up to this message. More than one are sent only in a single piece.
    Messages(MessageId),
    /// A step of a sync, or nothing if there is no reply.
    Sync,
    /// A request to welcome this replica. The content is the tags of its data type and its group.
    Join(ReplicaId),
    /// The answer to that: a node's snapshot.
    Welcome,
    /// The reason for refusing a request, as text.
    Declined,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Packet {
    pub(super) topic: Topic,
    pub(super) content: Vec<u8>,
}

/// Pieces with equal labels belong together, even if they come from two attempts to send.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Label {
    pub(super) topic: Topic,
    hash: [u8; 8],
    /// The length of the content, and of each share of it but the last.
    len: usize,
    pub(super) step: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Piece<'a> {
    version: u8,
    pub(super) label: Label,
    pub(super) index: usize,
    #[serde(borrow)]
    pub(super) share: Bytes<'a>,
}

/// How much content a piece holds under a limit on payloads.
pub(super) fn room(payload_limit: usize) -> Result<usize, NatsError> {
    if payload_limit < MIN_PAYLOAD {
        return Err(NatsError::PayloadLimit(payload_limit));
    }
    Ok(payload_limit.min(MAX_PAYLOAD) - OVERHEAD)
}

impl Packet {
    /// The label of its pieces, if each has at most `room` bytes of the content.
    pub(super) fn label(&self, room: usize) -> Label {
        let len = self.content.len();
        let hash = extend_hash(0, &self.content).to_be_bytes();
        Label { topic: self.topic, hash, len, step: room.min(len) }
    }

    /// The payload of one piece, under a label of this packet.
    pub(super) fn piece(&self, label: Label, index: usize) -> Result<Vec<u8>, NodeError> {
        let share = Bytes(&self.content[index * label.step..][..label.share_len(index)]);
        Ok(frame::to_frame(&Piece { version: VERSION, label, index, share }, Bounds::MESSAGE, 0)?)
    }

    /// All the payloads.
    pub(super) fn pieces(&self, room: usize) -> impl ExactSizeIterator<Item = Result<Vec<u8>, NodeError>> {
        let label = self.label(room);
        (0..label.count()).map(move |index| self.piece(label, index))
    }

    /// The frames in a packet of messages.
    pub(super) fn frames(&self) -> Result<Vec<Bytes<'_>>, DecodeError> {
        Reader::whole(&self.content, MAX_DEPTH)
    }
}

impl Label {
    /// The number of pieces. Empty content has one.
    pub(super) fn count(&self) -> usize {
        self.len.div_ceil(self.step.max(1)).max(1)
    }

    pub(super) fn is_of(&self, content: &[u8]) -> bool {
        extend_hash(0, content).to_be_bytes() == self.hash
    }

    fn share_len(&self, index: usize) -> usize {
        self.step.min(self.len - index * self.step)
    }
}

impl<'a> Piece<'a> {
    pub(super) fn decode(payload: &'a [u8]) -> Result<Self, DecodeError> {
        let content = frame::content(payload, Bounds::MESSAGE, 0)?;
        if let Some(version) = content.first().filter(|version| **version != VERSION) {
            return Err(DecodeError::Version(*version));
        }
        let piece: Self = Reader::whole(content, MAX_DEPTH)?;
        let Self { label, index, .. } = piece;
        if label.len > MAX_CONTENT {
            return Err(DecodeError::TooLarge);
        }
        let steps = label.len.min(MIN_SHARE)..=label.len;
        let fits =
            steps.contains(&label.step) && index < label.count() && piece.share.0.len() == label.share_len(index);
        if fits { Ok(piece) } else { Err(DecodeError::Malformed) }
    }

    pub(super) fn is_last(&self) -> bool {
        self.index + 1 == self.label.count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealed(version: u8, len: usize, step: usize, index: usize, share: &[u8]) -> Vec<u8> {
        let topic = Topic::Messages(MessageId::new(ReplicaId::new(u64::MAX), u64::MAX));
        let label = Label { topic, hash: [0; 8], len, step };
        frame::to_frame(&Piece { version, label, index, share: Bytes(share) }, Bounds::MESSAGE, 0).unwrap()
    }

    #[test]
    fn version_1_has_these_bytes() {
        let id = ReplicaId::new(7);
        let topics =
            [Topic::Messages(MessageId::new(id, 300)), Topic::Sync, Topic::Join(id), Topic::Welcome, Topic::Declined];
        let hex = topics.map(|topic| {
            let payload = Packet { topic, content: [1, 1, 0xaa].into() }.pieces(200).next().unwrap().unwrap();
            assert_eq!(Piece::decode(&payload).unwrap().label.topic, topic);
            payload.iter().map(|byte| std::format!("{byte:02x}")).collect::<std::string::String>()
        });
        let frozen = [
            "01 0007ac02 1974e3dc0fb692f6 03 03 00 030101aa eca51dab",
            "01 01 1974e3dc0fb692f6 03 03 00 030101aa e8bc3eb0",
            "01 0207 1974e3dc0fb692f6 03 03 00 030101aa 0975426b",
            "01 03 1974e3dc0fb692f6 03 03 00 030101aa e5d1ca51",
            "01 04 1974e3dc0fb692f6 03 03 00 030101aa fd1d3684",
        ];
        assert_eq!(hex, frozen.map(|parts| parts.replace(' ', "")));
    }

    #[test]
    fn the_longest_label_fits_in_the_overhead() {
        let share = std::vec![0; MAX_PAYLOAD];
        assert!(sealed(VERSION, MAX_CONTENT, MAX_CONTENT, MAX_CONTENT, &share).len() <= share.len() + OVERHEAD);
    }

    #[test]
    fn a_piece_that_does_not_fit_its_label_is_refused() {
        let refusal = |payload: Vec<u8>| Piece::decode(&payload).err();
        assert_eq!(refusal(sealed(VERSION, 201, 200, 1, &[0])), None);
        assert_eq!(refusal(sealed(2, 201, 200, 1, &[0])), Some(DecodeError::Version(2)));
        assert_eq!(refusal(sealed(VERSION, MAX_CONTENT + 1, 200, 0, &[0; 200])), Some(DecodeError::TooLarge));
        let misfits = [(201, 200, 2), (201, 200, 0), (201, 200, usize::MAX), (201, 0, 0), (201, 1, 0), (1, 2, 0)];
        for (len, step, index) in misfits {
            assert_eq!(refusal(sealed(VERSION, len, step, index, &[0])), Some(DecodeError::Malformed));
        }
    }
}
