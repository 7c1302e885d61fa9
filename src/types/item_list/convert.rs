//! Carrying a list of items over to another type of value.

use super::{Entry, ItemList};
use crate::crdt::{Crdt, UpdateError};
use crate::types::Storage;
use crate::types::storage::Table;

impl<V: Crdt, S: Storage> ItemList<V, S> {
    /// The same items, with the same ids and places, and converted values.
    pub(crate) fn convert_values<W: Crdt>(
        &self,
        mut convert: impl FnMut(&V) -> Result<W, UpdateError>,
    ) -> Result<ItemList<W, S>, UpdateError> {
        let mut items = Table::new();
        for (id, entry) in self.items.iter() {
            let value = match &entry.value {
                Ok(value) => Ok(convert(value)?),
                Err(deletion) => Err(*deletion),
            };
            items.set(id, Entry { place: entry.place, placed_by: entry.placed_by, value });
        }
        Ok(ItemList { order: self.order.clone(), items, former: self.former.clone() })
    }
}
