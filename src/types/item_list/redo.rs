//! Making a retired member's operation again on a list of items.

use alloc::vec;

use super::{Change, Item, ItemEffect, ItemId, ItemList, ItemOp};
use crate::clock::Lamport;
use crate::crdt::{Crdt, Redo, Remade, UpdateError};
use crate::types::Storage;

impl<V: Crdt, S: Storage> ItemList<V, S> {
    /// Goes by the ids in the old effect, since the old operation may name its item by a position. The new
    /// operation names it by its position, which also serves for an item that the same message inserts.
    ///
    /// The old member's values are of type `W`, and `update` makes an operation on one of them again.
    pub(crate) fn remake<W: Crdt>(
        &self,
        op: ItemOp<W::Op>,
        mut redo: Redo<'_, ItemList<W, S>>,
        update: impl FnOnce(&V, W::Op, Redo<'_, W>) -> Remade<V::Op>,
    ) -> Remade<ItemOp<V::Op>> {
        let ItemEffect(change) = redo.effect();
        let position = change.item().and_then(|old| self.position(ItemId(redo.new_id(old.0))));
        let found = position.ok_or(UpdateError::NoSuchItem);
        match (op, change) {
            (_, Change::Place { item, time, anchor }) => {
                let old_place = Lamport::new(*time, redo.old_author());
                let gap = self.order.0.gap_again(old_place, *anchor, redo.state().map(|old| &old.order.0), &redo);
                let op = match item {
                    None => ItemOp::Insert(gap),
                    Some(_) => ItemOp::Move(Item::At(found?), gap - usize::from(found? < gap)),
                };
                // The id of an item is that of its first place.
                if let ItemEffect(Change::Place { time, .. }) = self.prepare(op.clone(), redo.context())? {
                    redo.record(old_place, Lamport::new(time, redo.context().author()));
                }
                Ok(vec![op])
            }
            (ItemOp::Update(_, op), Change::Update(old_item, effect)) => {
                let item = Item::At(found?);
                let value = self.get(item).ok_or(UpdateError::NoSuchItem)?;
                let id = self.id_at(found?).ok_or(UpdateError::NoSuchItem)?;
                let context = redo.context().in_element(id.0.time());
                let ops = update(value, op, redo.part(old_item, effect, |old| old.get(*old_item)).in_context(context))?;
                Ok(ops.into_iter().map(|op| ItemOp::Update(item, op)).collect())
            }
            (_, Change::Delete(item)) => match position {
                Some(at) => Ok(vec![ItemOp::Delete(Item::At(at))]),
                None => redo.check_gone_for_good(item.0.replica()).map(|()| vec![]),
            },
            // The operation is not the one that had this effect.
            _ => Err(UpdateError::Poisoned),
        }
    }
}
