//! Carrying a tree over to another type of value.

use alloc::collections::BTreeMap;

use super::{Node, Tree};
use crate::crdt::{Crdt, UpdateError};
use crate::types::storage::Table;

impl<V: Crdt> Tree<V> {
    /// The same nodes, with the same ids and places, and converted values.
    ///
    /// A deleted node is not converted, since a replica that has compacted does not hold it.
    pub(crate) fn convert_values<W: Crdt>(
        &self,
        mut convert: impl FnMut(&V) -> Result<W, UpdateError>,
    ) -> Result<Tree<W>, UpdateError> {
        let mut values = BTreeMap::new();
        for (_, id, value) in self.iter() {
            values.insert(id, convert(value)?);
        }
        let mut nodes = Table::new();
        for (id, node) in self.nodes.iter() {
            let value = values.remove(id).unwrap_or_else(W::initial);
            nodes.set(id, Node { spot: node.spot, value, children: node.children.clone() });
        }
        Ok(Tree {
            top: self.top.clone(),
            nodes,
            deleted: self.deleted,
            log: self.log.clone(),
            floor: self.floor,
            latest: self.latest.clone(),
            time: self.time,
        })
    }
}
