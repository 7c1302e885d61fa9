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

/// Goes along the former places in the order of their table. It holds the last item that it saw, and whether one of that
/// item's places so far is stable.
#[derive(Default)]
struct Scan(Option<(ItemId, bool)>);

impl<V> Entry<V> {
    /// If the item is deleted, a message that must become stable before its entry can go.
    fn awaited(&self, is_stable: impl Fn(MessageId) -> bool) -> Option<MessageId> {
        let deletion = *self.value.as_ref().err()?;
        [deletion, self.placed_by].into_iter().find(|id| !is_stable(*id))
    }

    fn can_go(&self, is_stable: impl Fn(MessageId) -> bool) -> bool {
        self.value.is_err() && self.awaited(is_stable).is_none()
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
        let is_stable = move |id| context.is_stable(id);
        let mut scan = Scan::default();
        let entries = self.items.iter().filter(move |(_, entry)| !entry.can_go(is_stable));
        let latest = entries.map(move |(_, entry)| (entry.place, entry.awaited(is_stable)));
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
        let stays = |entry: &&Entry<V>| S::QUOTA.is_none() || !entry.can_go(|id| context.is_stable(id));
        self.items.get(&item).filter(stays).ok_or(Invalid::MissingElement)
    }

    /// Applies an effect. `update` applies the effect on an item's value.
    pub(super) fn apply(
        &mut self,
        change: &Change<V::Effect>,
        delivery: Delivery<'_>,
        update: impl FnOnce(&mut V, &V::Effect, Delivery<'_>),
    ) {
        let context = *delivery;
        let by = delivery.id();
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
                let Some(entry) = self.items.get_mut(item) else { return };
                let mut loser = Lamport::new(*time, by.author());
                let mut loser_placed_by = by;
                self.order.0.put(loser, *anchor, item);
                if loser > entry.place {
                    core::mem::swap(&mut loser, &mut entry.place);
                    core::mem::swap(&mut loser_placed_by, &mut entry.placed_by);
                }
                self.order.0.hide(loser);
                if entry.value.is_err() {
                    self.order.0.hide(entry.place);
                }
                self.former.set(&(*item, Reverse(loser)), loser_placed_by);
            }
            Change::Update(item, effect) => {
                if let Some(Entry { value: Ok(value), .. }) = self.items.get_mut(item) {
                    update(value, effect, delivery);
                }
            }
            Change::Delete(item) => {
                if let Some(entry) = self.items.get_mut(item) {
                    let least = match entry.value {
                        Ok(_) => by,
                        Err(earlier) => by.min(earlier),
                    };
                    entry.value = Err(least);
                    self.order.0.hide(entry.place);
                }
            }
        }
    }

    pub(super) fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool + Copy) {
        let Self { order, items, former } = self;
        let mut scan = Scan::default();
        let mut has_released = false;
        let mut release = |place: Lamport, can_go: bool| {
            if can_go {
                order.0.release(place);
                has_released = true;
            }
            !can_go
        };
        former.retain(|(item, place), by| release(place.0, scan.can_go(items, (*item, *by), is_stable)));
        items.retain(|_, entry| release(entry.place, entry.can_go(is_stable)));
        if has_released {
            order.0.sweep();
        }
    }
}
