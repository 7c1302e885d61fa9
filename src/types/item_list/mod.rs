//! The list of data types, with move.

mod batch;
mod convert;
mod crdt;
mod observed;
mod places;
#[cfg(feature = "alloc")]
mod redo;

use core::cmp::Reverse;
use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::iter::ListIter;
use super::storage::{Table, stored_as_fields};
use super::{List, Storage};
use crate::clock::{Lamport, MessageId, Tag};
use crate::crdt::size::NUMBER;
use crate::crdt::{Crdt, Digest, Origin, UpdateError, Value};

/// A list whose items are any data type, and can be moved. An item keeps its [id](ItemId) for good, and an update
/// reaches it wherever it has gone. Of concurrent moves the greatest (time, replica) wins, so it is there once. A deletion
/// beats every concurrent update and move.
///
/// An edit costs O(log n) in the growable form, besides the value's own. In the fixed form each insertion and move counts
/// against its author, until the item's deletion or a later move is stable.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Item, ItemList, ItemOp, Text, TextOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<ItemList<Text>>().round(|(ada, ben)| {
///     let (ada, two) = ada.update_all([ItemOp::Insert(0), ItemOp::Insert(1)])?;
///     let ben = ben.apply(&two, prove());
///     let first = ben.state().id_at(0).unwrap();
///     let (_, title) = ben.update(ItemOp::Update(first.into(), TextOp::insert(0, "Pack")))?;
///     let (ada, _) = ada.update(ItemOp::Move(Item::At(0), 1))?;
///     let ada = ada.apply(&title, prove());
///     assert_eq!(ada.state().position(first), Some(1));
///     assert_eq!(ada.state().get(first).unwrap(), "Pack");
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ItemList<V: Crdt, #[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage>
{
    /// Holds exactly the places in `items` and `former`. Only the place of an item that is not deleted is visible.
    order: List<ItemId, S>,
    items: Table<ItemId, Entry<V>, S>,
    /// The other places of each item, greatest first, with the messages that made them.
    former: Table<(ItemId, Reverse<Lamport>), MessageId, S>,
}

/// The identity of an item in its [`ItemList`]. It is the same at every replica.
///
/// It names its own item or nothing, also in a list that has replaced its own under a map's key. Two lists that stand
/// side by side can have an id in common, so keep each id with the way to its list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ItemId(Lamport);

/// An item of an [`ItemList`], as an operation names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Item {
    /// The one at this position. So a message can fill an item that it has just inserted.
    At(usize),
    /// The one with this id, wherever it is.
    Id(ItemId),
}

/// An operation on an [`ItemList`] whose values take operations of type `O`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ItemOp<O> {
    /// Inserts an item at a position, with the initial value.
    Insert(usize),
    /// Moves an item, so that it has this position.
    Move(Item, usize),
    /// Updates the value of an item.
    Update(Item, O),
    /// Deletes an item.
    Delete(Item),
}

/// The effect of an [`ItemOp`], where the values have effects of type `E`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ItemEffect<E>(Change<E>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Change<E> {
    /// A new place, for this item or for a new one.
    Place {
        item: Option<ItemId>,
        time: u64,
        anchor: Lamport,
    },
    Update(ItemId, E),
    Delete(ItemId),
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Entry<V> {
    place: Lamport,
    placed_by: MessageId,
    /// The value or, once the item is deleted, the least message that deleted it. All that did are concurrent.
    value: Result<V, MessageId>,
}

/// The items of an [`ItemList`], in order, each with a read of its value.
#[derive(Clone)]
pub struct ItemView<'a, V: Crdt, S: Storage>(ListIter<'a, ItemId, S>, &'a ItemList<V, S>);

impl<V: Crdt, S: Storage> ItemList<V, S> {
    /// The value of an item, given by its position or its id.
    pub fn get(&self, item: impl Into<Item>) -> Option<&V> {
        self.resolve(item.into()).ok().map(|(_, value)| value)
    }

    /// The id of the item at a position.
    pub fn id_at(&self, position: usize) -> Option<ItemId> {
        self.order.get(position).copied()
    }

    /// The position of an item, unless it has been deleted.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, ItemList, ItemOp}};
    /// # let laps = DocumentId::named("laps");
    /// # let mut ada = Replica::<ItemList<Counter>>::new(laps, Identity::random());
    /// let _two = ada.update_all([ItemOp::Insert(0), ItemOp::Insert(1)])?;
    /// let first = ada.state().id_at(0).expect("the list has two items");
    ///
    /// let _moved = ada.update(ItemOp::Move(first.into(), 1))?;
    /// assert_eq!(ada.state().position(first), Some(1));
    /// let _deleted = ada.update(ItemOp::Delete(first.into()))?;
    /// assert_eq!(ada.state().position(first), None);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn position(&self, item: ItemId) -> Option<usize> {
        let (position, is_visible) = self.order.0.position_of(self.items.get(&item)?.place)?;
        is_visible.then_some(position)
    }

    /// The ids and values, in order.
    pub fn iter(&self) -> impl Iterator<Item = (ItemId, &V)> + Clone {
        self.order.iter().filter_map(|id| Some((*id, self.get(*id)?)))
    }

    /// The values, in order.
    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Whether the list has no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn change_each_value(&mut self, mut change: impl FnMut(&mut V)) {
        self.items.change_each(|entry| {
            if let Ok(value) = &mut entry.value {
                change(value);
            }
        });
    }

    fn resolve(&self, item: Item) -> Result<(ItemId, &V), UpdateError> {
        let id = match item {
            Item::At(position) => self.id_at(position).ok_or(UpdateError::OutOfBounds { position, len: self.len() })?,
            Item::Id(id) => id,
        };
        match self.items.get(&id) {
            Some(Entry { value: Ok(value), .. }) => Ok((id, value)),
            _ => Err(UpdateError::NoSuchItem),
        }
    }
}

impl<E> Change<E> {
    /// The item that the effect names, or `None` if it inserts a new one.
    fn item(&self) -> Option<ItemId> {
        match self {
            Self::Place { item, .. } => *item,
            Self::Update(item, _) | Self::Delete(item) => Some(*item),
        }
    }
}

#[diagnostic::do_not_recommend]
impl Value for ItemId {
    const TAG: Tag = Tag::named("item id");
    const MAX_BYTES: usize = 2 * NUMBER;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed(value);
    }
}

impl From<usize> for Item {
    fn from(position: usize) -> Self {
        Self::At(position)
    }
}

impl From<ItemId> for Item {
    fn from(id: ItemId) -> Self {
        Self::Id(id)
    }
}

impl<'a, V: Crdt, S: Storage> Iterator for ItemView<'a, V, S> {
    type Item = (ItemId, V::View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let list = self.1;
        self.0.find_map(|id| Some((*id, list.get(*id)?.eval())))
    }
}

stored_as_fields!([V: Crdt, S: Storage] ItemList<V, S>: [V], order, items, former);
iterator_as_view!([V: Crdt, S: Storage] ItemView<'_, V, S>, debug_map);

impl<V: Crdt, S: Storage> fmt::Debug for ItemList<V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}
