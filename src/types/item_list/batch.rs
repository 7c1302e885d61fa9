//! Checking a message of several operations on a list of items, with no copy of the list.

use super::{Change, Item, ItemEffect, ItemId, ItemList, ItemOp};
use crate::clock::Lamport;
use crate::crdt::{Context, Crdt, Invalid, UpdateError, rehearse_on_copy, validate_on_copy};
use crate::types::Storage;

/// Each operation looks back at those before it, so a message with more is tried on a copy.
const MOST: usize = 64;

/// What an operation does to the order. An item is known by its position before the message, and a new one by the length
/// then, plus the place of its insertion in the message.
#[derive(Clone, Copy)]
struct Step {
    item: usize,
    /// The position that it leaves, and the one that it then takes.
    from: Option<usize>,
    to: Option<usize>,
}

/// The item at a position after these steps.
fn item_at(steps: &[Step], position: usize) -> usize {
    let back = |position: usize, step: &Step| {
        if step.to == Some(position) {
            return Err(step.item);
        }
        let position = position.saturating_sub(step.to.is_some_and(|to| to < position).into());
        Ok(position.saturating_add(step.from.is_some_and(|from| from <= position).into()))
    };
    steps.iter().rev().try_fold(position, back).unwrap_or_else(|item| item)
}

/// The position of an old item after these steps, unless they delete it.
fn position_of(steps: &[Step], item: usize) -> Option<usize> {
    steps.iter().try_fold(item, |position, step| {
        if step.from == Some(position) {
            return step.to;
        }
        let position = position.saturating_sub(step.from.is_some_and(|from| from < position).into());
        Some(position.saturating_add(step.to.is_some_and(|to| to <= position).into()))
    })
}

impl<V: Crdt, S: Storage> ItemList<V, S> {
    pub(super) fn rehearse_batch<'m>(
        &self,
        ops: impl Iterator<Item = (Context<'m>, &'m ItemOp<V::Op>)> + Clone,
    ) -> Result<(), UpdateError> {
        if ops.clone().nth(MOST).is_some() {
            return rehearse_on_copy(self, ops);
        }
        let (mut steps, mut len, mut places) = (heapless::Vec::<Step, MOST>::new(), self.len(), 0_usize);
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
            let (item, from, to) = match op {
                ItemOp::Insert(position) => {
                    (self.len().saturating_add(at), None, Some(within(*position, len.saturating_add(1))?))
                }
                ItemOp::Move(item, to) => {
                    find(item).and_then(|(item, from)| Ok((item, Some(from), Some(within(*to, len)?))))?
                }
                ItemOp::Update(item, _) => (find(item)?.0, None, None),
                ItemOp::Delete(item) => find(item).map(|(item, from)| (item, Some(from), None))?,
            };
            if to.is_some() {
                places = places.saturating_add(1);
                self.order.0.gap(0, places).and_then(|_| self.check_room(places, context))?;
            }
            len = len.saturating_add(to.is_some().into()).saturating_sub(from.is_some().into());
            let _fits = steps.push(Step { item, from, to });
        }
        let updates = ops.zip(&steps).filter_map(|((context, op), step)| match op {
            ItemOp::Update(_, op) => Some((step.item, (context, op))),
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
        if effects.clone().nth(MOST).is_some() {
            return validate_on_copy(self, effects);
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
struct Group<I, K>(I, K);

impl<K: PartialEq, X, I: Iterator<Item = (K, X)>> Iterator for Group<I, K> {
    type Item = X;

    fn next(&mut self) -> Option<X> {
        self.0.find(|(key, _)| *key == self.1).map(|(_, step)| step)
    }
}

fn each_group<K: PartialEq + Copy, X, I: Iterator<Item = (K, X)> + Clone, E>(
    steps: I,
    check: impl Fn(K, Group<I, K>) -> Result<(), E>,
) -> Result<(), E> {
    let is_first = |(at, (key, _)): &(usize, (K, X))| steps.clone().take(*at).all(|(earlier, _)| earlier != *key);
    steps.clone().enumerate().filter(is_first).try_for_each(|(_, (key, _))| check(key, Group(steps.clone(), key)))
}
