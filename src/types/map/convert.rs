//! Carrying a map, or an operation on it, over to another type of value.

use super::Map;
#[cfg(feature = "alloc")]
use super::{Change, MapOp};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
use crate::crdt::{Removable, UpdateError, Value};
use crate::types::Storage;
use crate::types::storage::Table;

impl<K: Value + Ord, V: Removable, S: Storage> Map<K, V, S> {
    /// The same keys with converted values, but for those that come out vacant.
    pub(crate) fn convert_values<W: Removable>(
        &self,
        mut convert: impl FnMut(&V) -> Result<W, UpdateError>,
    ) -> Result<Map<K, W, S>, UpdateError> {
        let mut values = Table::new();
        for (key, value) in self.iter() {
            let value = convert(value)?;
            if !value.is_vacant() {
                values.set(key, value);
            }
        }
        Ok(Map { values })
    }

    /// Makes an operation again. The old member's values are of type `W`, and `update` does so for one of them.
    #[cfg(feature = "alloc")]
    pub(crate) fn remake<W: Removable>(
        &self,
        op: MapOp<K, W::Op>,
        redo: Redo<'_, Map<K, W, S>>,
        update: impl FnOnce(&V, W::Op, Redo<'_, W>) -> Remade<V::Op>,
    ) -> Remade<MapOp<K, V::Op>> {
        match (op, &redo.effect().0) {
            (MapOp::Update(key, op), Change::Update(old_key, effect)) => {
                let part = redo.part(old_key, effect, |old| old.get(old_key));
                let ops = self.with_value(&key, |value| update(value, op, part))?;
                Ok(ops.into_iter().map(|op| MapOp::Update(key.clone(), op)).collect())
            }
            // The old member did not have the key, so it removed nothing.
            (_, Change::Nothing) => Ok(alloc::vec![]),
            (MapOp::Remove(key), _) => Ok(alloc::vec![MapOp::Remove(key)]),
            // The operation is not the one that had this effect.
            (MapOp::Update(..), Change::Remove(..)) => Err(UpdateError::Poisoned),
        }
    }
}
