//! The list of items as a data type.

use super::{Change, Entry, ItemEffect, ItemId, ItemList, ItemOp, ItemView};
use crate::clock::{Lamport, MessageId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, max, sequence, sum};
use crate::crdt::{Context, Crdt, Delivery, Invalid, MaxBytes, UpdateError, Value, ValueCheck, ValueError, Versions};
use crate::types::storage::Table;
use crate::types::{List, Storage};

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

    fn reset_in_place(&mut self) {
        self.order.reset_in_place();
        self.items.clear();
        self.former.clear();
    }
}
