//! The operations on a tree, and their effects.

use serde::{Deserialize, Serialize};

use super::{NodeId, NodeRef};
use crate::clock::Lamport;

/// An operation on a [`Tree`](super::Tree) whose values take operations of type `O`. Feature `alloc`.
///
/// It is refused with [`NoSuchNode`](crate::crdt::UpdateError::NoSuchNode) if it names a node that is not in the tree,
/// or names the root as anything but a parent, and with [`OutOfBounds`](crate::crdt::UpdateError::OutOfBounds) if its
/// position is past the parent's children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TreeOp<O> {
    /// Inserts a node with the initial value.
    Insert {
        /// Its parent.
        parent: NodeRef,
        /// Its position among the parent's children.
        position: usize,
    },
    /// Moves a node, with all below it. A move below the node itself is refused with
    /// [`Cycle`](crate::crdt::UpdateError::Cycle).
    Move {
        /// The node.
        node: NodeRef,
        /// Its parent after the move.
        parent: NodeRef,
        /// Its position after the move.
        position: usize,
    },
    /// Updates the value of a node.
    Update(NodeRef, O),
    /// Deletes a node, with all below it.
    Delete(NodeRef),
}

/// The effect of a [`TreeOp`], where the values have effects of type `E`. Feature `alloc`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TreeEffect<E>(pub(super) Edit<E>);

/// The stamp of an edit is its time with the author of its message.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Edit<E> {
    Insert { time: u64, to: Gap },
    Move { time: u64, node: NodeId, to: Gap },
    Update(NodeId, E),
    Delete { time: u64, node: NodeId },
}

/// Where a new place goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Gap {
    pub(super) parent: NodeId,
    /// The place before it, or [`Lamport::ZERO`] if it is the first.
    pub(super) anchor: Lamport,
}

impl<O> TreeOp<O> {
    /// An [`Insert`](Self::Insert).
    pub fn insert(parent: impl Into<NodeRef>, position: usize) -> Self {
        Self::Insert { parent: parent.into(), position }
    }

    /// A [`Move`](Self::Move).
    pub fn move_to(node: impl Into<NodeRef>, parent: impl Into<NodeRef>, position: usize) -> Self {
        Self::Move { node: node.into(), parent: parent.into(), position }
    }

    /// An [`Update`](Self::Update).
    pub fn update(node: impl Into<NodeRef>, op: O) -> Self {
        Self::Update(node.into(), op)
    }

    /// A [`Delete`](Self::Delete).
    pub fn delete(node: impl Into<NodeRef>) -> Self {
        Self::Delete(node.into())
    }
}
