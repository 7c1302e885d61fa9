//! Preparing, checking and applying the operations of a remove-wins map.

use super::{Mark, RemoveWinsEffect, RemoveWinsMap, RemoveWinsView};
use crate::clock::{Lamport, MessageId, Seen, Tag};
use crate::crdt::size::{ID, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Invalid, MaxBytes, Observe, Report, UpdateError, Value, ValueCheck, ValueError, Versions,
    are_many, rehearse_on_copy, validate_on_copy,
};
use crate::types::changes::{MapChange, diff_maps};
use crate::types::storage::{Table, awaiting, check_quota, check_quotas, over_quota};
use crate::types::{MapOp, Storage};

/// One step of a message: its key, and its update unless it is a removal.
type Step<'m, K, X> = (Context<'m>, &'m K, Option<&'m X>);

impl Mark {
    fn is_held(&self, is_stable: impl Fn(MessageId) -> bool) -> bool {
        self.has_updated || self.removal.number() > 0 && !is_stable(self.removal)
    }
}

impl<K: Value + Ord, V: Crdt, S: Storage> RemoveWinsMap<K, V, S> {
    /// Whether an update counts. If it does, its author had the same removals, and so built on this same value.
    fn counts(&self, key: &K, context: Context<'_>) -> bool {
        self.marks.all(key).all(|mark| context.has_seen(mark.removal))
    }

    fn with_value<R>(&self, key: Option<&K>, read: impl FnOnce(&V) -> R) -> R {
        match key.and_then(|key| self.values.get(key)) {
            Some(value) => read(value),
            None => read(&V::initial()),
        }
    }

    /// Checks that the author can hold these keys, and those that it does.
    fn check_room<'m>(
        &self,
        keys: impl Iterator<Item = &'m K> + Clone,
        context: Context<'_>,
    ) -> Result<(), UpdateError> {
        let own = || self.marks.iter().filter(|(_, mark)| mark.removal.author() == context.author());
        let others = || own().filter(|(key, _)| keys.clone().all(|other| other != *key)).map(|(_, mark)| mark);
        let is_first = |(at, key): &(usize, &K)| keys.clone().take(*at).all(|earlier| earlier != *key);
        let held = || others().filter(|mark| mark.is_held(|id| context.is_stable(id))).count();
        check_quota::<S>(context, || held().saturating_add(keys.clone().enumerate().filter(is_first).count())).map_err(
            |error| awaiting(error, context, others().filter(|mark| !mark.has_updated).map(|mark| mark.removal)),
        )
    }

    /// Gives `check` each value that a message updates, a fresh one after each removal, and the place of the first update.
    fn check_each_value<'m, X: 'm, E>(
        &self,
        steps: impl Iterator<Item = Step<'m, K, X>> + Clone,
        check: impl Fn(&V, usize, &'m K) -> Result<(), E>,
    ) -> Result<(), E> {
        steps.clone().enumerate().try_for_each(|(at, (context, key, update))| {
            let earlier = steps.clone().take(at).filter(|(_, other, _)| *other == key).last();
            match (update, earlier) {
                (Some(_), None | Some((_, _, None))) if self.counts(key, context) => {
                    self.with_value(earlier.is_none().then_some(key), |value| check(value, at, key))
                }
                _ => Ok(()),
            }
        })
    }

    /// Applies an effect. `update` does that to a value, and is told whether the value is new.
    fn apply(
        &mut self,
        RemoveWinsEffect { key, update: effect }: &RemoveWinsEffect<K, V::Effect>,
        delivery: Delivery<'_>,
        update: impl FnOnce(&mut V, bool, &V::Effect, Delivery<'_>),
    ) {
        let (context, author) = (*delivery, delivery.author());
        if S::QUOTA.is_some() {
            self.forget(|id| context.is_stable(id));
        }
        let Some(effect) = effect else {
            self.values.alter(key, || None, |_| false);
            self.marks.change_all(key, |mark| mark.has_updated = false);
            let mark = Mark { removal: context.id(), has_updated: false };
            return self.marks.replace(key, |mark| context.has_seen(mark.removal), Some(mark));
        };
        if !self.counts(key, context) {
            return;
        }
        if S::QUOTA.is_some() {
            let is_own = |mark: &Mark| mark.removal.author() == author;
            let removal =
                self.marks.all(key).find(|mark| is_own(mark)).map_or(MessageId::new(author, 0), |own| own.removal);
            self.marks.replace(key, is_own, Some(Mark { removal, has_updated: true }));
        }
        let is_new = core::cell::Cell::new(false);
        let fresh = || Some(V::initial()).inspect(|_| is_new.set(true));
        self.values.alter(key, fresh, |value| {
            update(value, is_new.get(), effect, delivery);
            true
        });
    }

    /// Every update still to come has seen a stable removal.
    fn forget(&mut self, is_stable: impl Fn(MessageId) -> bool) {
        self.marks.retain(|_, mark| {
            if is_stable(mark.removal) {
                mark.removal = MessageId::new(mark.removal.author(), 0);
            }
            mark.is_held(|_| false)
        });
    }
}

/// The updates of a key from a place in a message on, up to its next removal.
fn updates_from<'m, K: PartialEq, X: 'm>(
    steps: impl Iterator<Item = Step<'m, K, X>> + Clone,
    at: usize,
    key: &'m K,
) -> impl Iterator<Item = (Context<'m>, &'m X)> + Clone {
    steps.skip(at).filter(move |(_, other, _)| *other == key).map_while(|(context, _, update)| Some((context, update?)))
}

impl<K: Value + Ord, V: Crdt, S: Storage> Crdt for RemoveWinsMap<K, V, S> {
    type Op = MapOp<K, V::Op>;
    type Effect = RemoveWinsEffect<K, V::Effect>;
    type View<'a> = RemoveWinsView<'a, K, V, S>;
    const TAG: Tag = Tag::named("remove-wins map").with(K::TAG).with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let (key, MaxBytes { op, effect, state, .. }) = (K::MAX_BYTES, V::MAX_BYTES);
        let tables = sum(&[sequence(S::CAPACITY, &[key, state]), sequence(S::CAPACITY, &[key, ID, SMALL])]);
        MaxBytes::new(sum(&[SMALL, key, op]), sum(&[SMALL, key, effect]), tables)
    };
    const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);
    const BUILT_IN: bool = K::BUILT_IN && V::BUILT_IN;

    fn initial() -> Self {
        Self { values: Table::new(), marks: Table::new() }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let (update, key) = match op {
            MapOp::Update(key, op) => (Some(self.with_value(Some(&key), |value| value.prepare(op, context))?), key),
            MapOp::Remove(key) => (None, key),
        };
        self.check_room([&key].into_iter(), context)?;
        Ok(RemoveWinsEffect { key, update })
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.apply(effect, delivery, |value, _, effect, delivery| value.effect(effect, delivery));
    }

    fn eval(&self) -> Self::View<'_> {
        RemoveWinsView(self.values.iter())
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().zip(other.iter()).all(|(a, b)| a.0 == b.0 && a.1.equivalent(b.1))
    }

    fn validate(&self, RemoveWinsEffect { key, update }: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.check_room([key].into_iter(), context).map_err(over_quota)?;
        let mut update = update.iter().filter(|_| self.counts(key, context));
        update.try_for_each(|effect| self.with_value(Some(key), |value| value.validate(effect, context)))
    }

    fn check_effect(effect: &Self::Effect, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        K::check_encoding(&effect.key, check)?;
        effect.update.iter().try_for_each(|effect| V::check_effect(effect, check))
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let mut previous = None;
        for (key, mark) in self.marks.iter() {
            let author = mark.removal.author();
            if applied.count(author) < mark.removal.number().max(1) {
                return Err(Invalid::UnseenMessage);
            }
            let may_have_updated = S::QUOTA.is_some() && self.contains_key(key);
            let is_sound = mark.is_held(|_| false) && (may_have_updated || !mark.has_updated);
            if previous.replace((key, author)) >= Some((key, author)) || !is_sound {
                return Err(Invalid::Inconsistent);
            }
        }
        let is_counted = |key| S::QUOTA.is_none() || self.marks.all(key).any(|mark| mark.has_updated);
        if !self.values.is_unique() || !self.keys().all(is_counted) {
            return Err(Invalid::Inconsistent);
        }
        self.values().try_for_each(|value| value.validate_state(applied))?;
        check_quotas::<S>(|author| self.marks.iter().filter(|(_, mark)| mark.removal.author() == author).count())
    }

    fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if S::QUOTA.is_none() {
            self.forget(|id| stable.contains(id));
        }
        self.values.change_each(|value| value.compact(stable));
    }

    fn each_deletion(effect: &Self::Effect, span: &mut dyn FnMut(Lamport, u64)) {
        effect.update.iter().for_each(|effect| V::each_deletion(effect, span));
    }

    fn backdate(&mut self, earlier: &dyn Fn(Lamport, u64, MessageId) -> u64) {
        self.values.change_each(|value| value.backdate(earlier));
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        if are_many(ops.clone()) {
            return rehearse_on_copy(self, ops);
        }
        let steps = ops.map(|(context, op)| match op {
            MapOp::Update(key, op) => (context, key, Some(op)),
            MapOp::Remove(key) => (context, key, None),
        });
        let Some((first, ..)) = steps.clone().next() else { return Ok(()) };
        self.check_room(steps.clone().map(|(_, key, _)| key), first)?;
        self.check_each_value(steps.clone(), |value, at, key| value.rehearse(updates_from(steps.clone(), at, key)))
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        if are_many(effects.clone()) {
            return validate_on_copy(self, effects);
        }
        let steps = effects.map(|(context, effect)| (context, &effect.key, effect.update.as_ref()));
        let Some((first, ..)) = steps.clone().next() else { return Ok(()) };
        self.check_room(steps.clone().map(|(_, key, _)| key), first).map_err(over_quota)?;
        self.check_each_value(steps.clone(), |value, at, key| value.validate_all(updates_from(steps.clone(), at, key)))
    }

    fn reset_in_place(&mut self) {
        self.values.clear();
        self.marks.clear();
    }
}

impl<K: Value + Ord, V: Observe, S: Storage> Observe for RemoveWinsMap<K, V, S> {
    type Change = MapChange<K, V::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        diff_maps(self.iter(), later.iter(), report);
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let key = &effect.key;
        if effect.update.is_none() && self.contains_key(key) {
            report(MapChange::Removed(key.clone()));
        }
        self.apply(effect, delivery, |value, is_new, effect, delivery| {
            if is_new {
                report(MapChange::Added(key.clone()));
            }
            value.observe(effect, delivery, &mut |change| report(MapChange::Updated(key.clone(), change)));
        });
    }
}
