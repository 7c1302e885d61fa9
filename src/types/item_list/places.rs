//! Where items stand, and when a place can go.
//!
//! The order is a list of *places*, each made for one item. An item stands at its greatest place, and its others are
//! hidden. A hidden place can go once every message still to come has a greater id and cannot name it: once a greater
//! place of its item is stable, or the item's deletion and the place itself are.

use core::cmp::Reverse;
use core::ops::Range;

use super::{Change, Entry, ItemId, ItemList};
use crate::clock::{Lamport, MessageId};
use crate::crdt::{Context, Crdt, Delivery, Invalid, UpdateError};
use crate::types::Storage;
use crate::types::storage::{Table, awaiting, check_quota, over_quota};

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

    pub(super) fn check_room(&self, added: usize, context: Context<'_>) -> Result<(), UpdateError> {
        let own = || self.kept(context).filter(|(place, _)| place.replica() == context.author());
        check_quota::<S>(context, || own().count().saturating_add(added))
            .map_err(|error| awaiting(error, context, own().filter_map(|(_, awaited)| awaited)))
    }

    /// Checks all of an effect but its update. `fresh` holds the times of the earlier places of its message.
    pub(super) fn validate_step(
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
    pub(super) fn entry_for(&self, item: ItemId, context: Context<'_>) -> Result<&Entry<V>, Invalid> {
        let stays = |entry: &&Entry<V>| S::QUOTA.is_none() || entry.awaited(|id| context.is_stable(id)) != Some(None);
        self.items.get(&item).filter(stays).ok_or(Invalid::MissingElement)
    }

    /// Applies an effect. `update` does that to a value.
    pub(super) fn apply(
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

    pub(super) fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool + Copy) {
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
