//! The changes of a tree.

use alloc::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::moves::{Move, Relocation, Shape};
use super::op::Edit;
use super::{NodeId, Siblings, Spot, Tree, TreeEffect};
use crate::crdt::{Context, Delivery, Observe, Report};

/// A change to a [`Tree`]. Applied in order to a plain copy, the changes never make a cycle. Feature `alloc`.
///
/// One move can give several changes, since it can undo a concurrent move. A node that comes back from below a deleted
/// one is inserted again, with its value and its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TreeChange<C> {
    /// A node is new, with the initial value and no children.
    Inserted {
        /// The node.
        node: NodeId,
        /// Its parent.
        parent: NodeId,
        /// Its position among the parent's children.
        position: usize,
    },
    /// A node has moved, with all below it.
    Moved {
        /// The node.
        node: NodeId,
        /// Its parent after the move.
        parent: NodeId,
        /// Its position after the move.
        position: usize,
    },
    /// A node's value has changed.
    Updated(NodeId, C),
    /// A node is gone, with all below it.
    Deleted(NodeId),
}

impl<V: Observe> Observe for Tree<V> {
    type Change = TreeChange<V::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        let ids = |tree: &Self| tree.iter().map(|(_, node, _)| node).collect::<BTreeSet<_>>();
        let mut unplaced = ids(self);
        // Parents come before their children, so a node only ever moves below one that has found its place.
        for parent in [NodeId::ROOT].into_iter().chain(later.iter().map(|(_, node, _)| node)) {
            self.diff_children(later, parent, &mut unplaced, report);
        }
        for node in &unplaced {
            if self.spot(*node).is_some_and(|spot| !unplaced.contains(&spot.parent)) {
                report(None, TreeChange::Deleted(*node));
            }
        }
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let TreeEffect(edit) = effect;
        let mut relocations = self.record(edit, *delivery);
        self.sort_from_the_top(&mut relocations);
        for relocation in relocations {
            self.observe_relocation(relocation, report);
        }
        if let Edit::Update(node, effect) = edit {
            let is_present = self.contains(*node);
            let Some(entry) = self.nodes.get_mut(node) else { return };
            entry.value.observe(effect, delivery, &mut |change| {
                if is_present {
                    report(TreeChange::Updated(*node, change));
                }
            });
        }
    }

    fn foresee_deletions(
        &self,
        TreeEffect(edit): &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        match edit {
            Edit::Insert { .. } => {}
            Edit::Move { .. } | Edit::Delete { .. } => self.foresee_relocations(edit, context, report),
            Edit::Update(node, effect) => {
                let Some(value) = self.get(*node) else { return };
                value.foresee_deletions(effect, context, &mut |deletion, content| {
                    report(TreeChange::Updated(*node, deletion), TreeChange::Updated(*node, content));
                });
            }
        }
    }

    fn removes(state: Option<&Self>, TreeEffect(removal): &Self::Effect, TreeEffect(other): &Self::Effect) -> bool {
        match (removal, other) {
            (Edit::Delete { node, .. }, Edit::Delete { node: other, .. }) => node == other,
            (Edit::Delete { node, .. }, other) => state.is_some_and(|tree| tree.is_lost_with(*node, other)),
            (Edit::Update(node, removal), Edit::Update(other_node, other)) => {
                node == other_node && V::removes(state.and_then(|tree| tree.get(*node)), removal, other)
            }
            _ => false,
        }
    }
}

impl<V: Observe> Tree<V> {
    /// Whether the node that `edit` is about is now the deleted node, or is below it.
    fn is_lost_with(&self, deleted: NodeId, edit: &Edit<V::Effect>) -> bool {
        let shape = self.shape();
        let is_lost = |node| shape.path(node).any(|above| above == deleted);
        match edit {
            Edit::Insert { time, to } => {
                // The effect does not name the new node, but the node's first place does.
                let mut places = self.below(to.parent).into_iter().flat_map(Siblings::iter);
                is_lost(to.parent) && places.any(|place| place.stamp.time() == *time && is_lost(place.node))
            }
            Edit::Move { node, .. } | Edit::Update(node, _) | Edit::Delete { node, .. } => is_lost(*node),
        }
    }

    /// Reports the children that a parent has in `later`. `unplaced` holds the nodes of this tree that have not been
    /// found there yet. Those still stand where they stood, and so count in a position.
    fn diff_children(
        &self,
        later: &Self,
        parent: NodeId,
        unplaced: &mut BTreeSet<NodeId>,
        report: Report<'_, TreeChange<V::Change>>,
    ) {
        let shown = later.below(parent).into_iter().flat_map(Siblings::iter).filter(|place| place.is_shown);
        // How many of the old children have been passed, and the position after them and after the new ones so far.
        let mut passed = 0;
        let mut position = 0;
        for place in shown {
            let node = place.node;
            let author = Some(place.stamp.replica());
            let old = if unplaced.remove(&node) { self.nodes.get(&node) } else { None };
            let sibling_spot = old.and_then(|old| old.spot).filter(|spot| spot.parent == parent);
            let old_position = sibling_spot.and_then(|spot| self.position_of(spot));
            match old_position {
                Some(at) if at >= passed && sibling_spot == Some(Spot { parent, place: place.stamp }) => {
                    let between = (passed..at).filter_map(|at| self.below(parent)?.at(at));
                    position += between.filter(|place| unplaced.contains(&place.node)).count();
                    passed = at + 1;
                }
                _ if old.is_none() => report(author, TreeChange::Inserted { node, parent, position }),
                _ => {
                    position -= usize::from(old_position.is_some_and(|at| at < passed));
                    report(author, TreeChange::Moved { node, parent, position });
                }
            }
            position += 1;
            let Some(new) = later.nodes.get(&node) else { continue };
            let report = &mut |author, change| report(author, TreeChange::Updated(node, change));
            match old {
                Some(old) => old.value.diff(&new.value, report),
                None => V::initial().diff(&new.value, report),
            }
        }
    }

    /// Puts each node after those that will be above it, so that no step makes a cycle. Nodes that will be gone come
    /// last, so that they take along none that stays.
    fn sort_from_the_top(&self, relocations: &mut [Relocation]) {
        if relocations.len() < 2 {
            return;
        }
        let shape = self.shape_after(relocations);
        relocations.sort_by_cached_key(|(node, _)| (!shape.contains(*node), shape.path(*node).count()));
    }

    fn observe_relocation(&mut self, (node, to): Relocation, report: &mut dyn FnMut(TreeChange<V::Change>)) {
        let before = self.parent(node).zip(self.position(node));
        self.relocate((node, to));
        let after = self.parent(node).zip(self.position(node));
        match (before, after) {
            (Some(_), None) => report(TreeChange::Deleted(node)),
            (Some(_), Some((parent, position))) if before != after => {
                report(TreeChange::Moved { node, parent, position });
            }
            (None, Some(_)) => self.report_subtree(node, report),
            _ => {}
        }
    }

    /// Gives each deletion that a move or a deletion will report, with what it takes.
    fn foresee_relocations(
        &self,
        edit: &Edit<V::Effect>,
        context: Context<'_>,
        report: &mut dyn FnMut(TreeChange<V::Change>, TreeChange<V::Change>),
    ) {
        let mut foresee = |tree: &Self, (node, to): Relocation| {
            if tree.contains(node) && !to.is_some_and(|to| tree.contains(to.parent)) {
                tree.report_subtree(node, &mut |content| report(TreeChange::Deleted(node), content));
            }
        };
        let Some(new) = Move::of(edit, context) else { return };
        let (_, mut relocations) = self.turn_of(new);
        if let [only] = relocations[..] {
            return foresee(self, only);
        }
        let shape = self.shape_after(&relocations);
        if relocations.iter().all(|(node, _)| shape.contains(*node)) {
            return;
        }
        // What each step takes depends on the steps before it, so they are made on a copy.
        self.sort_from_the_top(&mut relocations);
        let mut copy = self.clone();
        copy.record(edit, context);
        for relocation in relocations {
            foresee(&copy, relocation);
            copy.relocate(relocation);
        }
    }

    /// Reports the changes that would insert a node, with its value and all below it.
    fn report_subtree(&self, top: NodeId, report: &mut dyn FnMut(TreeChange<V::Change>)) {
        for node in [top].into_iter().chain(self.walk(top).map(|(_, below, _)| below)) {
            if let Some(entry) = self.nodes.get(&node)
                && let Some(spot) = entry.spot
                && let Some(position) = self.position_of(spot)
            {
                report(TreeChange::Inserted { node, parent: spot.parent, position });
                V::initial().diff(&entry.value, &mut |_, change| report(TreeChange::Updated(node, change)));
            }
        }
    }

    fn shape_after(&self, relocations: &[Relocation]) -> Shape<'_, V> {
        let mut shape = self.shape();
        for (node, spot) in relocations {
            shape.set(*node, *spot);
        }
        shape
    }
}
