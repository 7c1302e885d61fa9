//! The list of data types, with move.
//!
//! The order is a list of *places*, each made for one item. An item stands at its greatest place, and its others are
//! hidden. A hidden place can go once every message still to come has a greater id and cannot name it: once a greater
//! place of its item is stable, or the item's deletion and the place itself are.

mod batch;
mod observed;

use core::cmp::Reverse;
use core::fmt;
use core::ops::Range;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::iter::ListIter;
use super::storage::{Table, awaiting, check_quota, over_quota, stored_as_fields};
use super::{List, Storage};
use crate::clock::{Lamport, MessageId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, max, sequence, sum};
use crate::crdt::{Context, Crdt, Delivery, Invalid, MaxBytes, UpdateError, Value, ValueCheck, ValueError, Versions};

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
    /// Just the places in `items` and `former`. Those of the items that have not been deleted are visible.
    order: List<ItemId, S>,
    items: Table<ItemId, Entry<V>, S>,
    /// The other places of each item, greatest first, with the messages that made them.
    former: Table<(ItemId, Reverse<Lamport>), MessageId, S>,
}

/// The identity of an item in its [`ItemList`]. It is the same at every replica.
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
    /// Or else the least message that deleted it. They are all concurrent.
    value: Result<V, MessageId>,
}

/// The items of an [`ItemList`], in order, each with a read of its value.
#[derive(Clone)]
pub struct ItemView<'a, V: Crdt, S: Storage>(ListIter<'a, ItemId, S>, &'a ItemList<V, S>);

/// Goes along the former places, and knows whether a greater place of the present item is stable.
#[derive(Default)]
struct Scan(Option<(ItemId, bool)>);

impl<V> Entry<V> {
    /// A message that must be stable before the item can go, if it has been deleted.
    fn awaited(&self, is_stable: impl Fn(MessageId) -> bool) -> Option<Option<MessageId>> {
        self.value.as_ref().err().map(|deletion| [*deletion, self.placed_by].into_iter().find(|id| !is_stable(*id)))
    }
}

impl Scan {
    fn can_go<V: Clone, S: Storage>(
        &mut self,
        items: &Table<ItemId, Entry<V>, S>,
        (item, placed_by): (ItemId, MessageId),
        is_stable: impl Fn(MessageId) -> bool,
    ) -> bool {
        let can_go = match self.0 {
            Some((present, is_covered)) if present == item => is_covered,
            _ => items.get(&item).is_none_or(|entry| is_stable(entry.placed_by)),
        };
        self.0 = Some((item, can_go || is_stable(placed_by)));
        can_go
    }
}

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

    /// Whether it has no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn resolve(&self, item: Item) -> Result<(ItemId, &V), UpdateError> {
        let id = match item {
            Item::At(position) => self.id_at(position).ok_or(UpdateError::OutOfBounds { position, len: self.len() })?,
            Item::Id(id) => id,
        };
        self.items.get(&id).and_then(|entry| Some((id, entry.value.as_ref().ok()?))).ok_or(UpdateError::NoSuchItem)
    }

    /// The places that a fixed list keeps when it applies this message, each with a message that it waits for.
    fn kept(&self, context: Context<'_>) -> impl Iterator<Item = (Lamport, Option<MessageId>)> {
        let (is_stable, mut scan) = (move |id| context.is_stable(id), Scan::default());
        let latest = self.items.iter().filter_map(move |(_, entry)| match entry.awaited(is_stable) {
            Some(None) => None,
            awaited => Some((entry.place, awaited.flatten())),
        });
        let former =
            self.former.iter().filter(move |((item, _), by)| !scan.can_go(&self.items, (*item, **by), is_stable));
        latest.chain(former.map(|((item, place), _)| (place.0, self.items.get(item).map(|entry| entry.placed_by))))
    }

    fn check_room(&self, added: usize, context: Context<'_>) -> Result<(), UpdateError> {
        let own = || self.kept(context).filter(|(place, _)| place.replica() == context.author());
        check_quota::<S>(context, || own().count().saturating_add(added))
            .map_err(|error| awaiting(error, context, own().filter_map(|(_, awaited)| awaited)))
    }

    /// Checks all of an effect but its update. `fresh` holds the times of the earlier places of its message.
    fn validate_step(
        &self,
        change: &Change<V::Effect>,
        context: Context<'_>,
        fresh: &mut Range<u64>,
    ) -> Result<(), Invalid> {
        if let Change::Place { time, anchor, .. } = change {
            let is_fresh = anchor.replica() == context.author() && fresh.contains(&anchor.time());
            self.order.0.validate_insertion(*time, *anchor, 1, context, fresh)?;
            if S::QUOTA.is_some()
                && *anchor != Lamport::ZERO
                && !is_fresh
                && self.kept(context).all(|(one, _)| one != *anchor)
            {
                return Err(Invalid::MissingAnchor);
            }
            self.check_room(fresh.end.saturating_sub(fresh.start) as usize, context).map_err(over_quota)?;
        }
        Ok(())
    }

    /// The item that an effect names, if it will be there when the effect is applied.
    fn entry_for(&self, item: ItemId, context: Context<'_>) -> Result<&Entry<V>, Invalid> {
        let stays = |entry: &&Entry<V>| S::QUOTA.is_none() || entry.awaited(|id| context.is_stable(id)) != Some(None);
        self.items.get(&item).filter(stays).ok_or(Invalid::MissingElement)
    }

    /// Applies an effect. `update` does that to a value.
    fn apply(
        &mut self,
        change: &Change<V::Effect>,
        delivery: Delivery<'_>,
        update: impl FnOnce(&mut V, &V::Effect, Delivery<'_>),
    ) {
        let (context, by) = (*delivery, delivery.id());
        if S::QUOTA.is_some() {
            self.reclaim(|id| context.is_stable(id));
        }
        match change {
            Change::Place { item: None, time, anchor } => {
                let place = Lamport::new(*time, by.author());
                self.order.0.put(place, *anchor, &ItemId(place));
                self.items.set(&ItemId(place), Entry { place, placed_by: by, value: Ok(V::initial()) });
            }
            Change::Place { item: Some(item), time, anchor } => {
                let (Some(entry), mut place) = (self.items.get_mut(item), (Lamport::new(*time, by.author()), by))
                else {
                    return;
                };
                self.order.0.put(place.0, *anchor, item);
                if place.0 > entry.place {
                    core::mem::swap(&mut place.0, &mut entry.place);
                    core::mem::swap(&mut place.1, &mut entry.placed_by);
                }
                self.order.0.hide(place.0);
                if entry.value.is_err() {
                    self.order.0.hide(entry.place);
                }
                self.former.set(&(*item, Reverse(place.0)), place.1);
            }
            Change::Update(item, effect) => {
                if let Some(Entry { value: Ok(value), .. }) = self.items.get_mut(item) {
                    update(value, effect, delivery);
                }
            }
            Change::Delete(item) => {
                if let Some(entry) = self.items.get_mut(item) {
                    entry.value = Err(entry.value.as_ref().err().map_or(by, |earlier| by.min(*earlier)));
                    self.order.0.hide(entry.place);
                }
            }
        }
    }

    fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool + Copy) {
        let (Self { order, items, former }, mut scan, mut has_released) = (self, Scan::default(), false);
        let mut release = |place: Lamport, can_go: bool| {
            if can_go {
                order.0.release(place);
                has_released = true;
            }
            !can_go
        };
        former.retain(|(item, place), by| release(place.0, scan.can_go(items, (*item, *by), is_stable)));
        items.retain(|_, entry| release(entry.place, entry.awaited(is_stable) == Some(None)));
        if has_released {
            order.0.sweep();
        }
    }
}

impl<V: Crdt, S: Storage> Crdt for ItemList<V, S> {
    type Op = ItemOp<V::Op>;
    type Effect = ItemEffect<V::Effect>;
    type View<'a> = ItemView<'a, V, S>;
    const TAG: Tag = Tag::named("item list").with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let MaxBytes { op, effect, state, .. } = V::MAX_BYTES;
        let (items, former) =
            (sequence(S::CAPACITY, &[3 * ID, SMALL, max(ID, state)]), sequence(S::CAPACITY, &[3 * ID]));
        MaxBytes::new(
            sum(&[2 * SMALL, ItemId::MAX_BYTES, max(NUMBER, op)]),
            sum(&[2 * SMALL, ID, max(NUMBER + ID, effect)]),
            sum(&[List::<ItemId, S>::MAX_BYTES.state, items, former]),
        )
    };
    const VERSIONS: Versions = Versions::FIRST.with(V::VERSIONS);
    const BUILT_IN: bool = V::BUILT_IN;

    fn initial() -> Self {
        Self { order: List::initial(), items: Table::new(), former: Table::new() }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let (item, gap) = match op {
            ItemOp::Insert(position) => (None, position),
            ItemOp::Move(item, position) => {
                let (id, _) = self.resolve(item)?;
                if position >= self.len() {
                    return Err(UpdateError::OutOfBounds { position, len: self.len() });
                }
                (Some(id), position.saturating_add((self.position(id) < Some(position)).into()))
            }
            ItemOp::Update(item, op) => {
                let (id, value) = self.resolve(item)?;
                return value.prepare(op, context).map(|effect| ItemEffect(Change::Update(id, effect)));
            }
            ItemOp::Delete(item) => return self.resolve(item).map(|(id, _)| ItemEffect(Change::Delete(id))),
        };
        let (time, anchor) = self.order.0.gap(gap, 1)?;
        self.check_room(1, context).map(|()| ItemEffect(Change::Place { item, time, anchor }))
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.apply(&effect.0, delivery, V::effect);
    }

    fn eval(&self) -> Self::View<'_> {
        ItemView(self.order.iter(), self)
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.order.equivalent(&other.order) && self.values().zip(other.values()).all(|(a, b)| a.equivalent(b))
    }

    fn validate(&self, ItemEffect(change): &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.validate_step(change, context, &mut (0..0))?;
        let Some(item) = change.item() else { return Ok(()) };
        match (change, &self.entry_for(item, context)?.value) {
            (Change::Update(_, effect), Ok(value)) => value.validate(effect, context),
            _ => Ok(()),
        }
    }

    fn check_effect(effect: &Self::Effect, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        if let Change::Update(_, effect) = &effect.0 { V::check_effect(effect, check) } else { Ok(()) }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let (places, is_applied) =
            (self.order.0.validate_places(applied)?, |id: MessageId| id.number() > 0 && applied.contains(id));
        let is_hidden = |place| self.order.0.position_of(place).is_some_and(|(_, is_visible)| !is_visible);
        let mut standing = 0_usize;
        let is_sound = self.items.iter().all(|(id, Entry { place, placed_by, value })| {
            standing = standing.saturating_add(value.is_ok().into());
            let stands = match value {
                Ok(_) => self.position(*id).and_then(|position| self.id_at(position)) == Some(*id),
                Err(deletion) => is_applied(*deletion) && is_hidden(*place),
            };
            // A later insertion must not take the id of this item.
            stands && is_applied(*placed_by) && self.order.0.has_had(id.0)
        }) && self.former.iter().all(|((item, place), by)| {
            is_applied(*by) && is_hidden(place.0) && self.items.get(item).is_some_and(|entry| place.0 < entry.place)
        });
        let counts = (self.len(), self.items.keys().saturating_add(self.former.keys()) as u64);
        if !is_sound || counts != (standing, places) || !self.items.is_unique() || !self.former.is_unique() {
            return Err(Invalid::Inconsistent);
        }
        self.values().try_for_each(|value| value.validate_state(applied))
    }

    fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if S::QUOTA.is_none() {
            self.reclaim(|id| stable.contains(id));
        }
        self.items.change_each(|entry| entry.value.iter_mut().for_each(|value| value.compact(stable)));
    }

    fn each_deletion(effect: &Self::Effect, span: &mut dyn FnMut(Lamport, u64)) {
        if let Change::Update(_, effect) = &effect.0 {
            V::each_deletion(effect, span);
        }
    }

    fn backdate(&mut self, earlier: &dyn Fn(Lamport, u64, MessageId) -> u64) {
        self.items.change_each(|entry| entry.value.iter_mut().for_each(|value| value.backdate(earlier)));
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.rehearse_batch(ops)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.validate_batch(effects)
    }

    fn reset(&mut self) {
        self.order.reset();
        self.items.clear();
        self.former.clear();
    }
}

impl<E> Change<E> {
    /// The item that it names, unless it makes one.
    fn item(&self) -> Option<ItemId> {
        match self {
            Self::Place { item, .. } => *item,
            Self::Update(item, _) | Self::Delete(item) => Some(*item),
        }
    }
}

impl Value for ItemId {
    const TAG: Tag = Tag::named("item id");
    const MAX_BYTES: usize = 2 * NUMBER;
    const BUILT_IN: bool = true;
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
        self.eval().fmt(f)
    }
}
