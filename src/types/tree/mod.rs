//! The tree of data types, with ordered children and move.
//!
//! Each insertion and move has a *stamp*, a Lamport timestamp, and makes a *place* with that stamp among the children of
//! a parent. [`siblings`] orders the places. [`moves`] says at which of its places each node stands.

mod check;
mod compaction;
mod convert;
mod crdt;
mod id;
mod moves;
mod observed;
mod op;
mod redo;
mod siblings;
mod stored;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;
use core::fmt;

pub use id::{NodeId, NodeRef};
use moves::Move;
pub use observed::TreeChange;
pub use op::{TreeEffect, TreeOp};
use siblings::Siblings;

use super::Growable;
use super::storage::Table;
use crate::clock::{Lamport, ReplicaId};
use crate::crdt::Crdt;

/// A tree whose nodes hold any data type, have ordered children, and can be moved. Feature `alloc`.
///
/// Moves follow Kleppmann, Mulligan, Gomes and Beresford, *A Highly-Available Move Operation for Replicated Trees*. They
/// take effect in order of (time, replica), and one that would then put a node below itself is skipped. So concurrent
/// moves never make a cycle, copy a node or lose one.
///
/// A deletion beats every concurrent update and move of its node, and takes along whatever ends up below that node. A
/// node that is concurrently moved out from below it survives.
///
/// An edit costs O(log n) for each level of its depth, besides the value's own cost. A move or a deletion that arrives
/// late costs as much again for each concurrent one. The depth has no limit. [The manual](crate::manual::trees)
/// says more.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{NodeId, NodeRef, Text, TextOp, Tree, TreeOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Tree<Text>>().round(|(ada, ben)| {
///     let (ada, parts) = ada.update_all([
///         TreeOp::insert(NodeId::ROOT, 0),
///         TreeOp::insert(NodeId::ROOT, 1),
///         TreeOp::update(NodeRef::New(0), TextOp::insert(0, "pump")),
///         TreeOp::update(NodeRef::New(1), TextOp::insert(0, "valve")),
///     ])?;
///     let ben = ben.apply(&parts, prove());
///     let [pump, valve] = [0, 1].map(|at| ben.state().child_at(NodeId::ROOT, at).unwrap());
///
///     // Each puts one part into the other. Together the two moves would make a cycle, so the later is skipped.
///     let (ada, hers) = ada.update(TreeOp::move_to(valve, pump, 0))?;
///     let (ben, his) = ben.update(TreeOp::move_to(pump, valve, 0))?;
///     let (ada, ben) = (ada.apply(&his, prove()), ben.apply(&hers, prove()));
///     for tree in [ada.state(), ben.state()] {
///         assert_eq!(tree.parent(pump), Some(NodeId::ROOT));
///         assert_eq!(tree.parent(valve), Some(pump));
///     }
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tree<V: Crdt> {
    /// The places directly below the root.
    top: Siblings,
    /// Every node but the root. One that is deleted, or below one that is, stays until compaction.
    nodes: Table<NodeId, Node<V>, Growable>,
    /// How many of them have no spot.
    deleted: usize,
    /// The moves and deletions that a late message may still come before, in order of stamp.
    log: Vec<Move>,
    /// The stamp of the last move that compaction has dropped from the log.
    floor: Lamport,
    /// The time of each author's latest stamp.
    latest: Table<ReplicaId, u64, Growable>,
    /// The greatest of those times.
    time: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node<V> {
    /// The node's one place that is shown, or `None` once it is deleted. Following the parents never comes back here.
    spot: Option<Spot>,
    value: V,
    children: Siblings,
}

/// A place, and the parent that it is below.
#[derive(Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
struct Spot {
    parent: NodeId,
    place: Lamport,
}

/// The nodes of a [`Tree`], each before its children, with their depths and the reads of their values.
#[derive(Clone)]
pub struct TreeView<'a, V: Crdt>(Walk<'a, V>);

/// Goes through the nodes below one node. It finds its way back by their spots, and so needs no stack.
#[derive(Clone)]
struct Walk<'a, V: Crdt> {
    tree: &'a Tree<V>,
    /// The next node, and how many nodes are between it and the one that the walk is below.
    next: Option<(usize, NodeId)>,
}

impl<V: Crdt> Tree<V> {
    /// The value of a node. The root has none.
    pub fn get(&self, node: NodeId) -> Option<&V> {
        if self.contains(node) { self.nodes.get(&node).map(|node| &node.value) } else { None }
    }

    /// Whether a node is in the tree. The root always is.
    pub fn contains(&self, node: NodeId) -> bool {
        self.shape().contains(node)
    }

    /// The parent of a node, which is [`NodeId::ROOT`] for one at the top.
    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        if self.contains(node) { self.spot(node).map(|spot| spot.parent) } else { None }
    }

    /// The position of a node among its parent's children.
    pub fn position(&self, node: NodeId) -> Option<usize> {
        if self.contains(node) { self.position_of(self.spot(node)?) } else { None }
    }

    /// The children of a node, in order. A node that is not in the tree has none.
    pub fn children(&self, parent: NodeId) -> impl ExactSizeIterator<Item = NodeId> + DoubleEndedIterator + Clone {
        let siblings = if self.contains(parent) { self.below(parent) } else { None };
        let child_at = move |position| siblings.and_then(|siblings| siblings.at(position));
        // Each position below the length has a place.
        (0..siblings.map_or(0, Siblings::len)).map(move |at| child_at(at).map_or(NodeId::ROOT, |place| place.node))
    }

    /// The child of a node at a position.
    pub fn child_at(&self, parent: NodeId, position: usize) -> Option<NodeId> {
        if self.contains(parent) { self.below(parent)?.at(position).map(|place| place.node) } else { None }
    }

    /// The number of a node's children.
    pub fn child_count(&self, parent: NodeId) -> usize {
        self.children(parent).len()
    }

    /// Every node but the root, each before its children, with its depth and its value. A node at the top has depth 0.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}};
    /// # use causeproof::types::{Counter, NodeId, NodeRef, Tree, TreeOp};
    /// # let mut ada = Replica::<Tree<Counter>>::new(DocumentId::named("parts"), Identity::random());
    /// let _three = ada.update_all([
    ///     TreeOp::insert(NodeId::ROOT, 0),
    ///     TreeOp::insert(NodeId::ROOT, 1),
    ///     TreeOp::insert(NodeRef::New(0), 0),
    /// ])?;
    /// assert!(ada.state().iter().map(|(depth, _id, _value)| depth).eq([0, 1, 0]));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = (usize, NodeId, &V)> + Clone {
        self.walk(NodeId::ROOT)
    }

    /// As [`iter`](Self::iter), for the nodes below one node. Its children have depth 0.
    pub fn descendants(&self, node: NodeId) -> impl Iterator<Item = (usize, NodeId, &V)> + Clone {
        if self.contains(node) { self.walk(node) } else { Walk { tree: self, next: None } }
    }

    /// Whether the root has no child.
    pub fn is_empty(&self) -> bool {
        self.top.len() == 0
    }

    /// The nodes below a node, which may be deleted.
    fn walk(&self, node: NodeId) -> Walk<'_, V> {
        let first = self.below(node).and_then(|children| children.at(0));
        Walk { tree: self, next: first.map(|place| (0, place.node)) }
    }

    fn spot(&self, node: NodeId) -> Option<Spot> {
        self.nodes.get(&node)?.spot
    }

    fn position_of(&self, spot: Spot) -> Option<usize> {
        self.below(spot.parent)?.position(spot.place)
    }

    /// The places below a node, which may be deleted.
    fn below(&self, node: NodeId) -> Option<&Siblings> {
        if node == NodeId::ROOT { Some(&self.top) } else { self.nodes.get(&node).map(|node| &node.children) }
    }

    fn below_mut(&mut self, node: NodeId) -> Option<&mut Siblings> {
        if node == NodeId::ROOT {
            Some(&mut self.top)
        } else {
            self.nodes.get_mut(&node).map(|node| &mut node.children)
        }
    }
}

impl<V: Crdt> Walk<'_, V> {
    /// The first child of a node, or else the next sibling of the node or of its nearest ancestor that has one.
    fn after(&self, mut depth: usize, mut node: NodeId) -> Option<(usize, NodeId)> {
        if let Some(child) = self.tree.below(node)?.at(0) {
            return Some((depth + 1, child.node));
        }
        loop {
            let spot = self.tree.spot(node)?;
            let siblings = self.tree.below(spot.parent)?;
            if let Some(sibling) = siblings.at(siblings.position(spot.place)? + 1) {
                return Some((depth, sibling.node));
            }
            depth = depth.checked_sub(1)?;
            node = spot.parent;
        }
    }
}

impl<'a, V: Crdt> Iterator for Walk<'a, V> {
    type Item = (usize, NodeId, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        let (depth, node) = self.next?;
        self.next = self.after(depth, node);
        Some((depth, node, &self.tree.nodes.get(&node)?.value))
    }
}

impl<'a, V: Crdt> Iterator for TreeView<'a, V> {
    type Item = (usize, NodeId, V::View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(depth, node, value)| (depth, node, value.eval()))
    }
}

iterator_as_view!([V: Crdt] TreeView<'_, V>, debug_list);

impl<V: Crdt> fmt::Debug for Tree<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}
