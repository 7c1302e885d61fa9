//! Checking a message of several operations on a list of items, with no copy of the list.
//!
//! An operation names a position and an effect names an id, so the two checks of the order differ.

use super::{Change, Item, ItemEffect, ItemId, ItemList, ItemOp};
use crate::clock::Lamport;
use crate::crdt::batch::{MAX_LOOK_BACK, Pass, Rehearsal, Validation};
use crate::crdt::{Context, Crdt, Invalid, UpdateError};
use crate::types::Storage;

/// What an operation does to the order.
#[derive(Clone, Copy)]
struct Step {
    /// The item's position before the message. A new item has the length before the message, plus the index of its
    /// insertion in the message.
    item: usize,
    /// The position that the item leaves.
    from: Option<usize>,
    /// The position that it then takes.
    to: Option<usize>,
}

/// The item at a position after these steps.
fn item_at(steps: &[Step], mut position: usize) -> usize {
    for step in steps.iter().rev() {
        if step.to == Some(position) {
            return step.item;
        }
        if step.to.is_some_and(|to| to < position) {
            position = position.saturating_sub(1);
        }
        if step.from.is_some_and(|from| from <= position) {
            position = position.saturating_add(1);
        }
    }
    position
}

/// The position of an old item after these steps, unless they delete it.
fn position_of(steps: &[Step], item: usize) -> Option<usize> {
    let mut position = item;
    for step in steps {
        if step.from == Some(position) {
            position = step.to?;
            continue;
        }
        if step.from.is_some_and(|from| from < position) {
            position = position.saturating_sub(1);
        }
        if step.to.is_some_and(|to| to <= position) {
            position = position.saturating_add(1);
        }
    }
    Some(position)
}

impl<V: Crdt, S: Storage> ItemList<V, S> {
    pub(super) fn rehearse_batch<'m>(
        &self,
        ops: impl Iterator<Item = (Context<'m>, &'m ItemOp<V::Op>)> + Clone,
    ) -> Result<(), UpdateError> {
        if ops.clone().nth(MAX_LOOK_BACK).is_some() {
            return Rehearsal::check_on_copy(self, ops);
        }
        let mut steps = heapless::Vec::<Step, MAX_LOOK_BACK>::new();
        let mut len = self.len();
        let mut places = 0_usize;
        for (at, (context, op)) in ops.clone().enumerate() {
            let within = |position, end| {
                if position < end { Ok(position) } else { Err(UpdateError::OutOfBounds { position, len }) }
            };
            let find = |item: &Item| match *item {
                Item::At(position) => within(position, len).map(|position| (item_at(&steps, position), position)),
                Item::Id(id) => self
                    .position(id)
                    .and_then(|old| Some((old, position_of(&steps, old)?)))
                    .ok_or(UpdateError::NoSuchItem),
            };
            let step = match op {
                ItemOp::Insert(position) => {
                    let to = within(*position, len.saturating_add(1))?;
                    Step { item: self.len().saturating_add(at), from: None, to: Some(to) }
                }
                ItemOp::Move(item, to) => {
                    let (item, from) = find(item)?;
                    Step { item, from: Some(from), to: Some(within(*to, len)?) }
                }
                ItemOp::Update(item, _) => Step { item: find(item)?.0, from: None, to: None },
                ItemOp::Delete(item) => {
                    let (item, from) = find(item)?;
                    Step { item, from: Some(from), to: None }
                }
            };
            if step.to.is_some() {
                places = places.saturating_add(1);
                self.order.0.gap(0, places, context)?;
                self.check_room(places, context)?;
                len = len.saturating_add(1);
            }
            if step.from.is_some() {
                len = len.saturating_sub(1);
            }
            // There is room, since a longer message is checked on a copy.
            let _ = steps.push(step);
        }
        let updates = ops.zip(&steps).filter_map(|((context, op), step)| match op {
            ItemOp::Update(_, op) => {
                let time = self.id_at(step.item).map_or_else(|| self.order.0.next_time(context), |id| id.0.time());
                Some((step.item, (context.in_element(time), op)))
            }
            _ => None,
        });
        each_group(updates, |item, ops| match self.get(item) {
            Some(value) => value.rehearse(ops),
            None => V::initial().rehearse(ops),
        })
    }

    pub(super) fn validate_batch<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m ItemEffect<V::Effect>)> + Clone,
    ) -> Result<(), Invalid> {
        if effects.clone().nth(MAX_LOOK_BACK).is_some() {
            return Validation::check_on_copy(self, effects);
        }
        let mut fresh = 0..0;
        for (at, (context, ItemEffect(change))) in effects.clone().enumerate() {
            self.validate_step(change, context, &mut fresh)?;
            let Some(item) = change.item() else { continue };
            let makes_it = |(_, ItemEffect(earlier)): (_, &ItemEffect<_>)| match earlier {
                Change::Place { item: None, time, .. } => ItemId(Lamport::new(*time, context.author())) == item,
                _ => false,
            };
            if !effects.clone().take(at).any(makes_it) {
                self.entry_for(item, context)?;
            }
        }
        let updates = effects.filter_map(|(context, ItemEffect(change))| match change {
            Change::Update(item, effect) => Some((*item, (context, effect))),
            _ => None,
        });
        each_group(updates, |item, effects| match self.items.get(&item).map(|entry| &entry.value) {
            Some(Ok(value)) => value.validate_all(effects),
            Some(Err(_)) => Ok(()),
            None => V::initial().validate_all(effects),
        })
    }
}

/// The steps that have one key.
#[derive(Clone)]
struct Group<I, K> {
    steps: I,
    key: K,
}

impl<K: PartialEq, X, I: Iterator<Item = (K, X)>> Iterator for Group<I, K> {
    type Item = X;

    fn next(&mut self) -> Option<X> {
        self.steps.find(|(key, _)| *key == self.key).map(|(_, step)| step)
    }
}

/// Calls `check` once for each key, with the steps that have that key.
fn each_group<K: PartialEq + Copy, X, I: Iterator<Item = (K, X)> + Clone, E>(
    steps: I,
    check: impl Fn(K, Group<I, K>) -> Result<(), E>,
) -> Result<(), E> {
    for (at, (key, _)) in steps.clone().enumerate() {
        let is_first = steps.clone().take(at).all(|(earlier, _)| earlier != key);
        if is_first {
            check(key, Group { steps: steps.clone(), key })?;
        }
    }
    Ok(())
}
