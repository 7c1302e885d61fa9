//! What a node has applied since its store last wrote the history.
//!
//! The log will not do for this. One commit can hold many calls, and a compaction or a snapshot among them takes frames
//! from the log.

use std::vec::Vec;

use crate::clock::{Group, VectorClock};
use crate::node::{Node, NodeError};
use crate::wire::Portable;

/// The arrivals in order. It is `None` unless a history is kept.
pub(in crate::node) struct Arrivals<G: Group>(Option<Vec<Arrival<G>>>);

pub(super) enum Arrival<G: Group> {
    /// The frame of a message.
    Message(Vec<u8>),
    /// A peer's snapshot, as the clock and the save of the node that has just adopted it.
    Snapshot(VectorClock<G>, Result<Vec<u8>, NodeError>),
}

impl<G: Group> Arrivals<G> {
    pub(in crate::node) fn unwanted() -> Self {
        Self(None)
    }

    pub(in crate::node::store) fn wanted() -> Self {
        Self(Some(Vec::new()))
    }

    pub(in crate::node) fn are_wanted(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(in crate::node) fn note_message(&mut self, frame: &[u8]) {
        if let Some(arrivals) = &mut self.0 {
            arrivals.push(Arrival::Message(frame.to_vec()));
        }
    }

    /// Adds the snapshot that `node` has just adopted.
    pub(in crate::node) fn with_snapshot<T: Portable>(mut self, node: &Node<T, G>) -> Self {
        if let Some(arrivals) = &mut self.0 {
            arrivals.push(Arrival::Snapshot(node.replica.clock().clone(), node.save()));
        }
        self
    }

    /// Returns `None` if arrivals have not been noted.
    pub(super) fn noted(&self) -> Option<&[Arrival<G>]> {
        self.0.as_deref()
    }
}
