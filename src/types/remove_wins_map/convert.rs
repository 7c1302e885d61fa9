//! Carrying a remove-wins map, or an operation on it, over to another type of value.

#[cfg(feature = "alloc")]
use super::RemoveWinsEffect;
use super::RemoveWinsMap;
use crate::crdt::{Crdt, UpdateError, Value};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
#[cfg(feature = "alloc")]
use crate::types::MapOp;
use crate::types::Storage;
use crate::types::storage::Table;

impl<K: Value + Ord, V: Crdt, S: Storage> RemoveWinsMap<K, V, S> {
    /// The same keys with converted values.
    pub(crate) fn convert_values<W: Crdt>(
        &self,
        mut convert: impl FnMut(&V) -> Result<W, UpdateError>,
    ) -> Result<RemoveWinsMap<K, W, S>, UpdateError> {
        let mut values = Table::new();
        for (key, value) in self.iter() {
            values.set(key, convert(value)?);
        }
        Ok(RemoveWinsMap { values, marks: self.marks.clone() })
    }

    /// Makes an operation again. The old member's values are of type `W`, and `update` does so for one of them.
    #[cfg(feature = "alloc")]
    pub(crate) fn remake<W: Crdt>(
        &self,
        op: MapOp<K, W::Op>,
        redo: Redo<'_, RemoveWinsMap<K, W, S>>,
        update: impl FnOnce(&V, W::Op, Redo<'_, W>) -> Remade<V::Op>,
    ) -> Remade<MapOp<K, V::Op>> {
        match (op, redo.effect()) {
            (MapOp::Update(key, op), RemoveWinsEffect { key: old_key, update: Some(effect) }) => {
                let context = self.under(&key, redo.context());
                let part = redo.part(old_key, effect, |old| old.get(old_key)).in_context(context);
                let ops = super::crdt::or_initial(self.get(&key), |value| update(value, op, part))?;
                Ok(ops.into_iter().map(|op| MapOp::Update(key.clone(), op)).collect())
            }
            (MapOp::Remove(key), _) => Ok(alloc::vec![MapOp::Remove(key)]),
            // The operation is not the one that had this effect.
            (MapOp::Update(..), _) => Err(UpdateError::Poisoned),
        }
    }
}
