//! The figures of a replicator, for an operator.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::vec::Vec;

use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::node::Node;
use crate::wire::Portable;
use crate::wire::changes::is_any_skip;

/// The figures of one [`Replicator`](super::Replicator) at one moment. The totals count from its start.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metrics {
    /// How many of the replicator's own messages the stream is not known to have.
    pub unpublished: u64,
    /// How many pieces in the stream the replicator had yet to read, when it last heard.
    pub unread: u64,
    /// How many messages wait in the inbox for earlier ones.
    pub waiting: u64,
    /// How many messages are in the log.
    pub log_len: u64,
    /// The total length of the messages in the log.
    pub log_bytes: u64,
    /// The other members that have not acknowledged every update in the log, and so keep it from shrinking.
    pub awaited: Vec<ReplicaId>,
    /// The total length of the pieces that the replicator has published.
    pub bytes_published: u64,
    /// The total length of the pieces that the replicator has read from the stream.
    pub bytes_read: u64,
    /// The number of commits that [`update`](super::Replicator::update) has made. Concurrent updates share one.
    pub commits: u64,
    /// The number of syncs that the replicator has started and ended.
    pub syncs: u64,
    /// The number of failures after which the replicator has [tried again](super::Event::Retrying).
    pub failures: u64,
    /// The number of messages that the replicator has [refused](super::Event::Refused).
    pub refusals: u64,
}

#[derive(Default)]
pub(super) struct Counters {
    pub(super) unread: AtomicU64,
    pub(super) bytes_published: AtomicU64,
    pub(super) bytes_read: AtomicU64,
    pub(super) syncs: AtomicU64,
    pub(super) failures: AtomicU64,
    pub(super) refusals: AtomicU64,
}

impl Counters {
    pub(super) fn with<T: Portable, G: Group>(&self, node: &Node<T, G>, published: u64, commits: u64) -> Metrics {
        let last_updates = node.replica().clock().iter().filter_map(|(author, count)| last_update(node, author, count));
        let updates = VectorClock::of_sorted(last_updates);
        Metrics {
            unpublished: node.replica().clock().get(node.id()).saturating_sub(published),
            unread: self.unread.load(Relaxed),
            waiting: node.waiting().len() as u64,
            log_len: node.log_len() as u64,
            log_bytes: node.log_bytes() as u64,
            awaited: node.awaited(&updates).filter(|member| *member != node.id()).collect(),
            bytes_published: self.bytes_published.load(Relaxed),
            bytes_read: self.bytes_read.load(Relaxed),
            commits,
            syncs: self.syncs.load(Relaxed),
            failures: self.failures.load(Relaxed),
            refusals: self.refusals.load(Relaxed),
        }
    }
}

/// An author, and the number of its last update in the log. The acknowledgements that follow are left out, since nobody
/// acknowledges those.
fn last_update<T: Portable, G: Group>(node: &Node<T, G>, author: ReplicaId, count: u64) -> Option<(ReplicaId, u64)> {
    for number in (1..=count).rev() {
        if !is_any_skip(&node.ledger.log.whole(MessageId::new(author, number))?) {
            return Some((author, number));
        }
    }
    None
}
