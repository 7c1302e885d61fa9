//! Checking operations and effects. A message of several is checked with no copy of the tree: a check holds only what
//! the earlier steps of the message would change.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::moves::Shape;
use super::op::{Edit, Gap};
use super::{NodeId, NodeRef, Siblings, Spot, Tree, TreeOp};
use crate::clock::Lamport;
use crate::crdt::batch::Pass;
use crate::crdt::{Context, Crdt, Invalid, UpdateError};

/// The author's check of its operations.
pub(super) struct OpCheck<'a, V: Crdt> {
    tree: &'a Tree<V>,
    shape: Shape<'a, V>,
    /// The number of children of each parent that has gained or lost one.
    counts: BTreeMap<NodeId, usize>,
}

/// A receiver's check of the effects.
pub(super) struct EffectCheck<'a, V: Crdt> {
    tree: &'a Tree<V>,
    nodes: BTreeSet<NodeId>,
    /// The parent of each new place.
    places: BTreeMap<Lamport, NodeId>,
    /// The time of the message's last stamp so far.
    time: Option<u64>,
}

/// The steps of one message on each node's value.
pub(super) type Updates<'m, X> = BTreeMap<NodeId, Vec<(Context<'m>, &'m X)>>;

impl<'a, V: Crdt> OpCheck<'a, V> {
    pub(super) fn new(tree: &'a Tree<V>) -> Self {
        Self { tree, shape: tree.shape(), counts: BTreeMap::new() }
    }

    /// Checks all of an operation but its update, and returns the node that it acts on.
    pub(super) fn step(&mut self, op: &TreeOp<V::Op>, context: Context<'_>) -> Result<NodeId, UpdateError> {
        let (node, to) = match *op {
            TreeOp::Insert { parent, position } => (NodeId::new(context), Some((parent, position))),
            TreeOp::Move { node, parent, position } => (self.child(node, context)?, Some((parent, position))),
            TreeOp::Delete(node) => (self.child(node, context)?, None),
            TreeOp::Update(node, _) => return self.child(node, context),
        };
        context.next_time(self.tree.time)?;
        if let Some(from) = self.shape.spot(node) {
            let count = self.count(from.parent);
            *count = count.saturating_sub(1);
        }
        let Some((parent, position)) = to else {
            self.shape.set(node, None);
            return Ok(node);
        };
        let parent = self.present(parent, context)?;
        if matches!(op, TreeOp::Move { .. }) && self.shape.would_make_cycle(node, parent) {
            return Err(UpdateError::Cycle);
        }
        let count = self.count(parent);
        if position > *count {
            return Err(UpdateError::OutOfBounds { position, len: *count });
        }
        *count += 1;
        // No check depends on the order of children, so any place will do.
        self.shape.set(node, Some(Spot { parent, place: Lamport::ZERO }));
        Ok(node)
    }

    fn present(&self, node: NodeRef, context: Context<'_>) -> Result<NodeId, UpdateError> {
        let node = node.resolve(context);
        if self.shape.contains(node) { Ok(node) } else { Err(UpdateError::NoSuchNode) }
    }

    /// As `present`, for any node but the root.
    fn child(&self, node: NodeRef, context: Context<'_>) -> Result<NodeId, UpdateError> {
        if node == NodeRef::Id(NodeId::ROOT) { Err(UpdateError::NoSuchNode) } else { self.present(node, context) }
    }

    fn count(&mut self, parent: NodeId) -> &mut usize {
        self.counts.entry(parent).or_insert_with(|| self.tree.below(parent).map_or(0, Siblings::len))
    }
}

impl<'a, V: Crdt> EffectCheck<'a, V> {
    pub(super) fn new(tree: &'a Tree<V>) -> Self {
        Self { tree, nodes: BTreeSet::new(), places: BTreeMap::new(), time: None }
    }

    /// Checks all of an effect but its update. A node may be deleted, and a move may make a cycle, since concurrent
    /// edits can bring that about.
    pub(super) fn step(&mut self, edit: &Edit<V::Effect>, context: Context<'_>) -> Result<(), Invalid> {
        match *edit {
            Edit::Insert { time, to } => {
                let stamp = self.stamp(time, context)?;
                self.place(stamp, to)?;
                self.nodes.insert(NodeId::new(context));
                Ok(())
            }
            Edit::Move { time, node, to } => {
                let stamp = self.turn(time, context)?;
                self.node(node)?;
                self.place(stamp, to)
            }
            Edit::Delete { time, node } => {
                self.turn(time, context)?;
                self.node(node)
            }
            Edit::Update(node, _) => self.node(node),
        }
    }

    fn node(&self, node: NodeId) -> Result<(), Invalid> {
        let is_known = self.tree.nodes.get(&node).is_some() || self.nodes.contains(&node);
        if is_known { Ok(()) } else { Err(Invalid::MissingElement) }
    }

    /// Checks that a stamp is new.
    fn stamp(&mut self, time: u64, context: Context<'_>) -> Result<Lamport, Invalid> {
        context.check_time(time)?;
        let latest = self.time.or_else(|| self.tree.latest.get(&context.author()).copied());
        if latest >= Some(time) {
            return Err(Invalid::Time);
        }
        self.time = Some(time);
        Ok(Lamport::new(time, context.author()))
    }

    /// Checks that a move's stamp is new, and comes after every move that its author had seen. The author had seen all
    /// that compaction has dropped, so the verdict is the same before and after it.
    fn turn(&mut self, time: u64, context: Context<'_>) -> Result<Lamport, Invalid> {
        let stamp = self.stamp(time, context)?;
        let has_seen_later = self.tree.moves_from(stamp).iter().any(|later| context.has_seen(later.message));
        if has_seen_later || stamp <= self.tree.floor { Err(Invalid::Time) } else { Ok(stamp) }
    }

    fn place(&mut self, stamp: Lamport, Gap { parent, anchor }: Gap) -> Result<(), Invalid> {
        if parent != NodeId::ROOT {
            self.node(parent)?;
        }
        let is_held = self.tree.below(parent).is_some_and(|siblings| siblings.get(anchor).is_some());
        if !(is_held || anchor == Lamport::ZERO || self.places.get(&anchor) == Some(&parent)) {
            return Err(Invalid::MissingAnchor);
        }
        if stamp.time() <= anchor.time() {
            return Err(Invalid::Time);
        }
        self.places.insert(stamp, parent);
        Ok(())
    }
}

impl<V: Crdt> Tree<V> {
    /// Has each value check its own steps.
    pub(super) fn check_updates<P: Pass>(&self, updates: Updates<'_, P::Step<V>>) -> Result<(), P::Error> {
        for (node, steps) in updates {
            match self.nodes.get(&node) {
                Some(node) => P::check_all(&node.value, steps.iter().copied())?,
                None => P::check_all(&V::initial(), steps.iter().copied())?,
            }
        }
        Ok(())
    }
}
