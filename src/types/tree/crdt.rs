//! The tree as a data type.

use alloc::vec::Vec;
use core::fmt;

use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};

use super::check::{EffectCheck, OpCheck, Updates};
use super::op::{Edit, Gap};
use super::{NodeId, Siblings, Tree, TreeEffect, TreeOp, TreeView};
use crate::clock::{Lamport, Seen, Tag};
use crate::crdt::batch::{Rehearsal, Validation};
use crate::crdt::fields::Shown;
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, Origin, PartVisitor, Plain, Redo, Remade, StateOrEffect, UpdateError,
    Value, Versions,
};
use crate::types::storage::Table;

impl<V: Crdt> Tree<V> {
    /// Where a node goes so that it has this position, which has been checked.
    fn gap(&self, node: NodeId, parent: NodeId, position: usize) -> Gap {
        // The node's old place still counts, if it is before the new one.
        let moves_forward = self.spot(node).is_some_and(|from| {
            from.parent == parent && self.position_of(from).is_some_and(|present| present < position)
        });
        let before = (position + usize::from(moves_forward)).checked_sub(1);
        let anchor = before.and_then(|before| self.below(parent)?.at(before));
        Gap { parent, anchor: anchor.map_or(Lamport::ZERO, |place| place.stamp) }
    }
}

impl<V: Crdt> Crdt for Tree<V> {
    type Op = TreeOp<V::Op>;
    type Effect = TreeEffect<V::Effect>;
    type View<'a> = TreeView<'a, V>;
    const TAG: Tag = Tag::named("tree").with(V::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.with_ids().holding(V::ORIGIN);

    fn initial() -> Self {
        Self {
            top: Siblings::new(),
            nodes: Table::new(),
            deleted: 0,
            log: Vec::new(),
            floor: Lamport::ZERO,
            latest: Table::new(),
            time: 0,
        }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let node = OpCheck::new(self).step(&op, context)?;
        let time = self.time.saturating_add(1);
        Ok(TreeEffect(match op {
            TreeOp::Insert { parent, position } => {
                Edit::Insert { time, to: self.gap(node, parent.resolve(context), position) }
            }
            TreeOp::Move { parent, position, .. } => {
                Edit::Move { time, node, to: self.gap(node, parent.resolve(context), position) }
            }
            TreeOp::Update(_, op) => {
                Edit::Update(node, self.nodes.get(&node).ok_or(UpdateError::NoSuchNode)?.value.prepare(op, context)?)
            }
            TreeOp::Delete(_) => Edit::Delete { time, node },
        }))
    }

    fn effect(&mut self, TreeEffect(edit): &Self::Effect, delivery: Delivery<'_>) {
        for relocation in self.record(edit, *delivery) {
            self.relocate(relocation);
        }
        // A node below a deleted one may yet be moved out, so it is updated too.
        if let Edit::Update(node, effect) = edit
            && let Some(node) = self.nodes.get_mut(node)
        {
            node.value.effect(effect, delivery);
        }
    }

    fn eval(&self) -> Self::View<'_> {
        TreeView(self.walk(NodeId::ROOT))
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.iter().map(|(depth, node, value)| (depth, node, Shown(value, V::fmt_read))))
            .finish()
    }

    fn equivalent(&self, other: &Self) -> bool {
        let mut theirs = other.iter();
        let are_alike = self.iter().all(|(depth, node, value)| {
            theirs.next().is_some_and(|their| (depth, node) == (their.0, their.1) && value.equivalent(their.2))
        });
        are_alike && theirs.next().is_none() && self.latest == other.latest
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&self.latest);
        for (depth, node, value) in self.iter() {
            digest.feed(&(depth as u64));
            NodeId::feed_digest(&node, digest);
            value.feed_digest(digest);
        }
    }

    fn validate(&self, TreeEffect(edit): &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        EffectCheck::new(self).step(edit, context)?;
        let Edit::Update(node, effect) = edit else { return Ok(()) };
        self.nodes.get(node).ok_or(Invalid::MissingElement)?.value.validate(effect, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.check_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.forget(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(tree) => {
                visitor.on_reset(|| *tree = Self::initial());
                tree.nodes.change_each(|node| visitor.part(&mut node.value));
            }
            StateOrEffect::Effect(TreeEffect(Edit::Update(_, effect))) => visitor.part_effect::<V>(effect),
            StateOrEffect::Effect(TreeEffect(Edit::Insert { .. } | Edit::Move { .. } | Edit::Delete { .. })) => {}
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        let mut check = OpCheck::new(self);
        let mut updates = Updates::new();
        for (context, op) in ops {
            let node = check.step(op, context)?;
            if let TreeOp::Update(_, op) = op {
                updates.entry(node).or_default().push((context, op));
            }
        }
        self.check_updates::<Rehearsal>(updates)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        let mut check = EffectCheck::new(self);
        let mut updates = Updates::new();
        for (context, TreeEffect(edit)) in effects {
            check.step(edit, context)?;
            if let Edit::Update(node, effect) = edit {
                updates.entry(*node).or_default().push((context, effect));
            }
        }
        self.check_updates::<Validation>(updates)
    }

    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        self.remake(op, redo, V::redo)
    }
}

/// The rows of an outline. They are not nested, so that no format's limit on nesting limits the tree's depth.
impl<V: Crdt + Plain> Plain for Tree<V> {
    fn serialize_plain<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        #[derive(Serialize)]
        struct Row<P> {
            depth: usize,
            value: P,
        }

        let mut rows = serializer.serialize_seq(Some(self.iter().count()))?;
        for (depth, _, value) in self.iter() {
            rows.serialize_element(&Row { depth, value: value.plain() })?;
        }
        rows.end()
    }
}
