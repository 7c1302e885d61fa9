//! Where each node stands.
//!
//! The tree is what the moves give when they are made in order of stamp. A move that arrives late undoes the greater
//! ones, which are all concurrent with it, takes its turn, and redoes them. A deletion is a move to nowhere.
//!
//! An insertion needs no turn. No move that was applied before it names the new node, and a new leaf is above no other
//! node, so it changes the outcome of none.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::iter::successors;

use serde::{Deserialize, Serialize};

use super::op::Edit;
use super::{Node, NodeId, Siblings, Spot, Tree};
use crate::clock::{Lamport, MessageId};
use crate::crdt::{Context, Crdt};

/// An entry of the log.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Move {
    pub(super) time: u64,
    pub(super) message: MessageId,
    pub(super) node: NodeId,
    /// The new parent, or `None` for a deletion.
    pub(super) parent: Option<NodeId>,
    /// Where the node stood when the move's turn came, whether or not the move was skipped.
    pub(super) from: Option<Spot>,
}

/// A tree's parents as they would be after some changes. The tree itself stays as it is.
pub(super) struct Shape<'a, V: Crdt> {
    tree: &'a Tree<V>,
    changed: BTreeMap<NodeId, Option<Spot>>,
    /// If false, every node is below the root.
    has_deletions: bool,
}

/// A node, and the spot that it must be given.
pub(super) type Relocation = (NodeId, Option<Spot>);

impl Move {
    /// The move that an edit makes, if it is no update. An insertion is a move from nowhere.
    pub(super) fn of<E>(edit: &Edit<E>, context: Context<'_>) -> Option<Self> {
        let (time, node, parent) = match *edit {
            Edit::Insert { time, to } => (time, NodeId::new(context), Some(to.parent)),
            Edit::Move { time, node, to } => (time, node, Some(to.parent)),
            Edit::Delete { time, node } => (time, node, None),
            Edit::Update(..) => return None,
        };
        Some(Self { time, message: context.id(), node, parent, from: None })
    }

    pub(super) fn stamp(&self) -> Lamport {
        Lamport::new(self.time, self.message.author())
    }

    pub(super) fn to(&self) -> Option<Spot> {
        self.parent.map(|parent| Spot { parent, place: self.stamp() })
    }
}

impl<V: Crdt> Shape<'_, V> {
    pub(super) fn spot(&self, node: NodeId) -> Option<Spot> {
        #[cfg(test)]
        super::tests::count_step();
        self.changed.get(&node).copied().unwrap_or_else(|| self.tree.spot(node))
    }

    pub(super) fn set(&mut self, node: NodeId, spot: Option<Spot>) {
        self.has_deletions |= spot.is_none();
        self.changed.insert(node, spot);
    }

    /// A node and those above it, up to the root or to a deleted node.
    pub(super) fn path(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        // The limit matters only to a state with a cycle, which `validate_state` refuses.
        let longest = self.tree.nodes.keys() + self.changed.len() + 1;
        successors(Some(node), |node| self.spot(*node).map(|spot| spot.parent)).take(longest)
    }

    pub(super) fn contains(&self, node: NodeId) -> bool {
        if self.has_deletions {
            self.path(node).last() == Some(NodeId::ROOT)
        } else {
            node == NodeId::ROOT || self.spot(node).is_some()
        }
    }

    pub(super) fn would_make_cycle(&self, node: NodeId, parent: NodeId) -> bool {
        self.path(parent).any(|above| above == node)
    }

    /// Takes back moves, which are the last that were made.
    pub(super) fn undo(&mut self, moves: &[Move]) {
        for undone in moves.iter().rev() {
            self.set(undone.node, undone.from);
        }
    }

    /// Makes a move, unless its node is deleted or it would make a cycle. Returns where the node stood.
    pub(super) fn make(&mut self, next: &Move) -> Option<Spot> {
        let from = self.spot(next.node);
        if from.is_some() && !next.parent.is_some_and(|parent| self.would_make_cycle(next.node, parent)) {
            self.set(next.node, next.to());
        }
        from
    }

    /// How it differs from the tree.
    pub(super) fn relocations(&self) -> Vec<Relocation> {
        let changed = self.changed.iter().map(|(node, spot)| (*node, *spot));
        changed.filter(|(node, spot)| self.tree.spot(*node) != *spot).collect()
    }
}

impl<V: Crdt> Tree<V> {
    pub(super) fn shape(&self) -> Shape<'_, V> {
        Shape { tree: self, changed: BTreeMap::new(), has_deletions: self.deleted > 0 }
    }

    /// The moves of the log from this stamp on.
    pub(super) fn moves_from(&self, stamp: Lamport) -> &[Move] {
        &self.log[self.log.partition_point(|logged| logged.stamp() < stamp)..]
    }

    /// Records an edit of the tree's shape. The caller must then [relocate](Self::relocate) the nodes that it returns.
    pub(super) fn record(&mut self, edit: &Edit<V::Effect>, context: Context<'_>) -> Vec<Relocation> {
        let Some(new) = Move::of(edit, context) else { return Vec::new() };
        self.latest.set(&context.author(), new.time);
        self.time = self.time.max(new.time);
        if let Edit::Insert { to, .. } | Edit::Move { to, .. } = edit
            && let Some(siblings) = self.below_mut(to.parent)
        {
            siblings.insert(to.anchor, new.stamp(), new.node);
        }
        if let Edit::Insert { .. } = edit {
            self.nodes.set(&new.node, Node { spot: None, value: V::initial(), children: Siblings::new() });
            self.deleted += 1;
            return alloc::vec![(new.node, new.to())];
        }
        let (mut redone, relocations) = self.turn_of(new);
        self.log.truncate(self.log.partition_point(|logged| logged.stamp() < new.stamp()));
        self.log.append(&mut redone);
        relocations
    }

    /// The log from a new move on, once that move has had its turn, and the nodes that then stand elsewhere.
    pub(super) fn turn_of(&self, new: Move) -> (Vec<Move>, Vec<Relocation>) {
        let later = self.moves_from(new.stamp());
        let mut shape = self.shape();
        shape.undo(later);
        let redone = [&new].into_iter().chain(later).map(|next| Move { from: shape.make(next), ..*next }).collect();
        (redone, shape.relocations())
    }

    pub(super) fn relocate(&mut self, (node, to): Relocation) {
        let Some(entry) = self.nodes.get_mut(&node) else { return };
        let from = core::mem::replace(&mut entry.spot, to);
        self.deleted = self.deleted + usize::from(to.is_none()) - usize::from(from.is_none());
        for (spot, is_shown) in [(from, false), (to, true)] {
            if let Some(Spot { parent, place }) = spot
                && let Some(siblings) = self.below_mut(parent)
            {
                siblings.show(place, is_shown);
            }
        }
    }
}
