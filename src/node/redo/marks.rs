//! The marks by which every member knows that a retired member's updates have been made again.
//!
//! A mark is an id that is welcomed and at once retired. Every member remembers such an id for good, in its saves and
//! snapshots too, and so does a member that runs an earlier release. So a mark reaches a node that restores the same
//! backup years later.

use alloc::vec::Vec;

use crate::clock::{MessageId, ReplicaId, Tag};
use crate::crdt::UpdateError;
use crate::node::{Node, NodeError};
use crate::replica::Body;
use crate::wire::Portable;
use crate::wire::changes::Decoded;

/// The low bits of a mark say how many of the retired member's uncounted messages it covers. The other 40 are a hash
/// of that member's id.
const COVERED: u64 = (1 << 24) - 1;

#[derive(Clone, Copy)]
pub(super) struct Mark(ReplicaId);

impl Mark {
    pub(super) fn new(retired: ReplicaId, covered: u64) -> Result<Self, UpdateError> {
        if covered > COVERED {
            return Err(UpdateError::Overflow);
        }
        Ok(Self(ReplicaId::new(hash_of(retired) | covered)))
    }

    /// How many messages of `retired` either count, as the first `counted` do, or are covered by a mark.
    pub(super) fn handled_at<T: Portable>(node: &Node<T>, retired: ReplicaId, counted: u64) -> u64 {
        counted + covered_at(node, hash_of(retired)).unwrap_or(0)
    }

    /// The marks that `node` wrote itself after its first `skipped` messages, each with the number of its message.
    pub(super) fn written_by<T: Portable>(node: &Node<T>, skipped: u64) -> impl Iterator<Item = (u64, Self)> {
        let first = skipped.max(node.ledger.log.dropped(node.id())) + 1;
        (first..=node.replica.clock().get(node.id())).filter_map(|number| {
            let frame = node.ledger.log.frame(MessageId::new(node.id(), number))?;
            let decoded = Decoded::<T, _>::of(&frame, node.replica.document()).ok()?;
            let Body::<_, crate::clock::Open>::Join(id) = decoded.message.body else { return None };
            let is_mark = node.ledger.roster.retired().any(|retired| hash_of(retired) == id.get() & !COVERED);
            is_mark.then_some((number, Self(id)))
        })
    }

    /// Whether `node` has a mark for the same retired member.
    pub(super) fn has_rival_at<T: Portable>(self, node: &Node<T>) -> bool {
        covered_at(node, self.0.get() & !COVERED).is_some()
    }

    pub(super) fn write<T: Portable>(self, node: &mut Node<T>, frames: &mut Vec<Vec<u8>>) -> Result<(), NodeError> {
        frames.push(node.welcome(self.0)?);
        frames.push(node.retire(self.0)?);
        Ok(())
    }
}

/// The most messages that a mark with this hash covers. A replica that has written is no mark, whatever its id.
fn covered_at<T: Portable>(node: &Node<T>, hash: u64) -> Option<u64> {
    let roster = &node.ledger.roster;
    let ids = roster.present().chain(roster.retired());
    let marks = ids.filter(|id| id.get() & !COVERED == hash && node.replica.clock().get(*id) == 0);
    marks.map(|id| id.get() & COVERED).max()
}

fn hash_of(retired: ReplicaId) -> u64 {
    Tag::named("redone").with_number(retired.get()).get() & !COVERED
}
