//! The list of items as a data type.

use core::fmt;

use super::{Change, Entry, ItemEffect, ItemId, ItemList, ItemOp, ItemView};
use crate::clock::{MessageId, Seen, Tag};
use crate::crdt::fields::Shown;
use crate::crdt::size::{ID, NUMBER, SMALL, max, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, Value,
    Versions, parts,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
use crate::types::storage::Table;
use crate::types::{List, Storage};

impl<V: Crdt, S: Storage> Crdt for ItemList<V, S> {
    type Op = ItemOp<V::Op>;
    type Effect = ItemEffect<V::Effect>;
    type View<'a> = ItemView<'a, V, S>;
    const TAG: Tag = Tag::named("item list").with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let MaxBytes { op, effect, state, .. } = V::MAX_BYTES;
        // Each entry of either table has an item, a place, and the message that made the place.
        let items = sequence(S::CAPACITY, &[ID, ID, ID, SMALL, max(ID, state)]);
        let former = sequence(S::CAPACITY, &[ID, ID, ID]);
        MaxBytes::new(
            sum(&[2 * SMALL, ItemId::MAX_BYTES, max(NUMBER, op)]),
            sum(&[2 * SMALL, ID, max(NUMBER + ID, effect)]),
            sum(&[List::<ItemId, S>::MAX_BYTES.state, items, former]),
        )
    };
    const VERSIONS: Versions = Versions::FIRST.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.with_ids().holding(V::ORIGIN);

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
                // The item's old place still counts, if it is before the new one.
                let moves_forward = self.position(id) < Some(position);
                (Some(id), position.saturating_add(usize::from(moves_forward)))
            }
            ItemOp::Update(item, op) => {
                let (id, value) = self.resolve(item)?;
                let effect = value.prepare(op, context.in_element(id.0.time()))?;
                return Ok(ItemEffect(Change::Update(id, effect)));
            }
            ItemOp::Delete(item) => return self.resolve(item).map(|(id, _)| ItemEffect(Change::Delete(id))),
        };
        let (time, anchor) = self.order.0.gap(gap, 1, context)?;
        self.check_room(1, context)?;
        Ok(ItemEffect(Change::Place { item, time, anchor }))
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.apply(&effect.0, delivery, V::effect);
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        self.remake(op, redo, V::redo)
    }

    fn eval(&self) -> Self::View<'_> {
        ItemView(self.order.iter(), self)
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|(key, value)| (key, Shown(value, V::fmt_read)))).finish()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.order.equivalent(&other.order) && self.values().zip(other.values()).all(|(a, b)| a.equivalent(b))
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.order.feed_digest(digest);
        for value in self.values() {
            value.feed_digest(digest);
        }
    }

    fn validate(&self, ItemEffect(change): &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.validate_step(change, context, &mut (0..0))?;
        let Some(item) = change.item() else { return Ok(()) };
        match (change, &self.entry_for(item, context)?.value) {
            (Change::Update(_, effect), Ok(value)) => value.validate(effect, context),
            _ => Ok(()),
        }
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(list) => {
                visitor.on_reset(|| {
                    list.items.clear();
                    list.former.clear();
                    parts::reset(&mut list.order);
                });
                if S::QUOTA.is_none() {
                    visitor.held_items(list.items.iter().map(|(id, _)| id.0));
                }
                // The order is no part, since no effect deletes from it as from a list.
                list.change_each_value(|value| visitor.part(value));
            }
            StateOrEffect::Effect(ItemEffect(Change::Update(_, effect))) => visitor.part_effect::<V>(effect),
            StateOrEffect::Effect(ItemEffect(Change::Place { .. } | Change::Delete(_))) => {}
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let places = self.order.0.validate_places(applied)?;
        let is_applied = |id: MessageId| id.number() > 0 && applied.contains(id);
        let is_hidden = |place| self.order.0.position_of(place).is_some_and(|(_, is_visible)| !is_visible);
        let items_are_sound = self.items.iter().all(|(id, Entry { place, placed_by, value })| {
            let is_in_order = match value {
                Ok(_) => self.position(*id).and_then(|position| self.id_at(position)) == Some(*id),
                Err(deletion) => is_applied(*deletion) && is_hidden(*place),
            };
            // A later insertion must not take the id of this item.
            is_in_order && is_applied(*placed_by) && self.order.0.has_had(id.0)
        });
        let former_are_sound = self.former.iter().all(|((item, place), by)| {
            is_applied(*by) && is_hidden(place.0) && self.items.get(item).is_some_and(|entry| place.0 < entry.place)
        });
        let visible = self.items.iter().filter(|(_, entry)| entry.value.is_ok()).count();
        let counts_agree =
            visible == self.len() && self.items.keys().saturating_add(self.former.keys()) as u64 == places;
        if !(items_are_sound && former_are_sound && counts_agree && self.items.is_unique() && self.former.is_unique()) {
            return Err(Invalid::Inconsistent);
        }
        self.values().try_for_each(|value| value.validate_state(applied))
    }

    fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if S::QUOTA.is_none() {
            self.reclaim(|id| stable.contains(id));
        }
        self.change_each_value(|value| value.compact(stable));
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
}
