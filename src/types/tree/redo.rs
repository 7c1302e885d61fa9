//! Making a retired member's operation again on a tree.

use alloc::vec;

use super::op::{Edit, Gap};
use super::siblings::Place;
use super::{NodeId, Tree, TreeEffect, TreeOp};
use crate::clock::Lamport;
use crate::crdt::{Crdt, Redo, Remade, UpdateError};

impl<V: Crdt> Tree<V> {
    /// Goes by the ids in the old effect, since the old operation may name its nodes by the indexes of operations.
    ///
    /// The old member's values are of type `W`, and `update` makes an operation on one of them again.
    pub(crate) fn remake<W: Crdt>(
        &self,
        op: TreeOp<W::Op>,
        mut redo: Redo<'_, Tree<W>>,
        update: impl FnOnce(&V, W::Op, Redo<'_, W>) -> Remade<V::Op>,
    ) -> Remade<TreeOp<V::Op>> {
        let TreeEffect(edit) = redo.effect();
        match (op, edit) {
            (_, Edit::Insert { time, to }) => {
                let position = self.position_again(None, *time, *to, &redo);
                redo.record_operation();
                Ok(vec![TreeOp::insert(to.parent.renamed(redo.ids()), position)])
            }
            (_, Edit::Move { time, node, to }) => {
                let node = node.renamed(redo.ids());
                let position = self.position_again(Some(node), *time, *to, &redo);
                Ok(vec![TreeOp::move_to(node, to.parent.renamed(redo.ids()), position)])
            }
            (TreeOp::Update(_, op), Edit::Update(old_node, effect)) => {
                let node = old_node.renamed(redo.ids());
                let value = self.get(node).ok_or(UpdateError::NoSuchNode)?;
                let part = redo.part(old_node, effect, |old| old.nodes.get(old_node).map(|old| &old.value));
                Ok(update(value, op, part)?.into_iter().map(|op| TreeOp::update(node, op)).collect())
            }
            (_, Edit::Delete { node, .. }) => {
                let node = node.renamed(redo.ids());
                if self.contains(node) {
                    return Ok(vec![TreeOp::delete(node)]);
                }
                redo.check_gone_for_good(node.message().author()).or(Err(UpdateError::NoSuchNode))?;
                Ok(vec![])
            }
            // The operation is not the one that had this effect.
            (_, Edit::Update(..)) => Err(UpdateError::Poisoned),
        }
    }

    /// The position right after the nearest sibling that came before the old place, and that nobody else has moved since.
    fn position_again<W: Crdt>(&self, moved: Option<NodeId>, time: u64, to: Gap, redo: &Redo<'_, Tree<W>>) -> usize {
        let stamp = Lamport::new(time, redo.old_author());
        let parent = to.parent.renamed(redo.ids());
        let from = moved.and_then(|node| self.spot(node)).filter(|from| from.parent == parent);
        let Some(old) = redo.state().and_then(|old| old.below(to.parent)).filter(|old| old.get(stamp).is_some()) else {
            // The old member has since removed the whole tree, so any position will do.
            return 0;
        };
        let position_of = |place: Place| {
            let node = place.node.renamed(redo.ids());
            let spot = self.spot(node).filter(|spot| spot.parent == parent && Some(node) != moved)?;
            let is_remade = place.stamp.replica() == stamp.replica() && spot.place.replica() == redo.context().author();
            if spot.place == place.stamp || is_remade { self.position_of(spot) } else { None }
        };
        let mut earlier = old.before(stamp).filter(|place| place.stamp < stamp);
        let gap = earlier.find_map(position_of).map_or(0, |position| position + 1);
        gap - usize::from(from.and_then(|from| self.position_of(from)).is_some_and(|from| from < gap))
    }
}
