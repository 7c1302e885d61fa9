//! Preparing, checking and applying the operations of a remove-wins map.

use core::fmt;

use super::{Mark, RemoveWinsEffect, RemoveWinsMap, RemoveWinsView};
use crate::clock::{MessageId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation, is_long};
use crate::crdt::fields::Shown;
use crate::crdt::size::{ID, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Report, StateOrEffect,
    UpdateError, Value, Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
use crate::types::changes::{MapChange, diff_maps, foresee_removal};
use crate::types::storage::{Table, awaiting, check_quota, check_quotas, over_quota};
use crate::types::{MapOp, Storage};

impl Mark {
    /// Whether the mark is still needed, and so counts against its author's quota.
    pub(super) fn is_held(&self, is_stable: impl Fn(MessageId) -> bool) -> bool {
        self.has_updated || (self.removal.number() > 0 && !is_stable(self.removal))
    }
}

impl<K: Value + Ord, V: Crdt, S: Storage> RemoveWinsMap<K, V, S> {
    /// Whether an update counts. If it does, its author had the same removals, and so built on this same value.
    fn counts(&self, key: &K, context: Context<'_>) -> bool {
        self.marks.all(key).all(|mark| context.has_seen(mark.removal))
    }

    /// Checks that the author's quota has room for these keys, besides the keys that it holds already.
    fn check_room<'m>(
        &self,
        keys: impl Iterator<Item = &'m K> + Clone,
        context: Context<'_>,
    ) -> Result<(), UpdateError> {
        let own = || self.marks.iter().filter(|(_, mark)| mark.removal.author() == context.author());
        let others = || own().filter(|(key, _)| keys.clone().all(|other| other != *key)).map(|(_, mark)| mark);
        let is_first = |(at, key): &(usize, &K)| keys.clone().take(*at).all(|earlier| earlier != *key);
        let held = || others().filter(|mark| mark.is_held(|id| context.is_stable(id))).count();
        let distinct = || keys.clone().enumerate().filter(is_first).count();
        let removals = || others().filter(|mark| !mark.has_updated).map(|mark| mark.removal);
        check_quota::<S>(context, || held().saturating_add(distinct()))
            .map_err(|error| awaiting(error, context, removals()))
    }

    /// Checks the steps of one message. `split` gives the key of a step, and its update unless it is a removal.
    ///
    /// Each value checks the updates that it gets up to the next removal of its key. After that the value is fresh.
    /// `is_refill` says whether a key is taken to have been removed before the message.
    fn check_batch<'m, P: Pass>(
        &self,
        steps: impl Steps<'m, P::Step<Self>>,
        split: impl Fn(&'m P::Step<Self>) -> (&'m K, Option<&'m P::Step<V>>) + Copy,
        is_refill: impl Fn(&K) -> bool,
    ) -> Result<(), P::Error> {
        if is_long(steps.clone()) {
            return P::check_on_copy(self, steps);
        }
        let steps = steps.map(move |(context, step)| {
            let (key, update) = split(step);
            (context, key, update)
        });
        let Some((first, ..)) = steps.clone().next() else { return Ok(()) };
        self.check_room(steps.clone().map(|(_, key, _)| key), first).map_err(P::quota_error)?;
        for (at, (context, key, update)) in steps.clone().enumerate() {
            if update.is_none() || !self.counts(key, context) {
                continue;
            }
            let has_key = move |(_, other, _): &(_, &K, _)| *other == key;
            let held = match steps.clone().take(at).filter(has_key).last() {
                None => self.values.get(key),
                // The key has just been removed.
                Some((_, _, None)) => None,
                // This update has been checked together with the one before it.
                Some((_, _, Some(_))) => continue,
            };
            let was_refill = context.is_refill() || is_refill(key);
            let removal = steps.clone().find(|(_, other, update)| update.is_none() && Self::stands_for(other, key));
            let removal = removal.map(|(context, ..)| context.index());
            let updates = steps.clone().skip(at).filter(has_key).map_while(|(context, _, update)| {
                let follows_removal = removal.is_some_and(|removal| removal < context.index());
                Some((context.in_refill(was_refill || follows_removal), update?))
            });
            or_initial(held, |value| P::check_all(value, updates))?;
        }
        Ok(())
    }

    /// Applies an effect. `update` applies the effect on a value, and is told whether the value is new.
    fn apply(
        &mut self,
        RemoveWinsEffect { key, update: effect }: &RemoveWinsEffect<K, V::Effect>,
        delivery: Delivery<'_>,
        update: impl FnOnce(&mut V, bool, &V::Effect, Delivery<'_>),
    ) {
        let context = *delivery;
        let author = delivery.author();
        if S::QUOTA.is_some() {
            // A new removal is the witness, and may need the room of the old one.
            self.forget(|id| context.is_stable(id), effect.is_some());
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
            let own = self.marks.all(key).find(|mark| is_own(mark)).map(|own| own.removal);
            let removal = own.unwrap_or_else(|| self.take_witness(context));
            self.marks.replace(key, is_own, Some(Mark { removal, has_updated: true }));
        }
        let is_new = core::cell::Cell::new(false);
        let fresh = || {
            is_new.set(true);
            Some(V::initial())
        };
        self.values.alter(key, fresh, |value| {
            update(value, is_new.get(), effect, delivery);
            true
        });
    }
}

/// Reads a value, or the initial one if there is none.
pub(super) fn or_initial<V: Crdt, R>(value: Option<&V>, read: impl FnOnce(&V) -> R) -> R {
    match value {
        Some(value) => read(value),
        None => read(&V::initial()),
    }
}

impl<K: Value + Ord, V: Crdt, S: Storage> Crdt for RemoveWinsMap<K, V, S> {
    type Op = MapOp<K, V::Op>;
    type Effect = RemoveWinsEffect<K, V::Effect>;
    type View<'a> = RemoveWinsView<'a, K, V, S>;
    const TAG: Tag = Tag::named("remove-wins map").with(K::TAG).with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let key = K::MAX_BYTES;
        let MaxBytes { op, effect, state, .. } = V::MAX_BYTES;
        let tables = sum(&[sequence(S::CAPACITY, &[key, state]), sequence(S::CAPACITY, &[key, ID, SMALL])]);
        MaxBytes::new(sum(&[SMALL, key, op]), sum(&[SMALL, key, effect]), tables)
    };
    const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(K::ORIGIN).holding(V::ORIGIN);

    fn initial() -> Self {
        Self { values: Table::new(), marks: Table::new() }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let (key, update) = match op {
            MapOp::Update(key, op) => {
                let effect = or_initial(self.values.get(&key), |value| value.prepare(op, self.under(&key, context)))?;
                (key, Some(effect))
            }
            MapOp::Remove(key) => (key, None),
        };
        self.check_room([&key].into_iter(), context)?;
        Ok(RemoveWinsEffect { key, update })
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        self.apply(effect, delivery, |value, _, effect, delivery| value.effect(effect, delivery));
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        self.remake(op, redo, V::redo)
    }

    fn eval(&self) -> Self::View<'_> {
        RemoveWinsView(self.values.iter())
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|(key, value)| (key, Shown(value, V::fmt_read)))).finish()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().zip(other.iter()).all(|(a, b)| a.0 == b.0 && a.1.equivalent(b.1))
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.len() as u64));
        for (key, value) in self.iter() {
            K::feed_digest(key, digest);
            value.feed_digest(digest);
        }
    }

    fn validate(&self, RemoveWinsEffect { key, update }: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.check_room([key].into_iter(), context).map_err(over_quota)?;
        match update {
            Some(effect) if self.counts(key, context) => {
                // The author may know of a removal that an earlier release has forgotten here.
                or_initial(self.values.get(key), |value| value.validate(effect, context.in_refill(true)))
            }
            _ => Ok(()),
        }
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(map) => {
                visitor.on_reset(|| {
                    map.values.clear();
                    map.marks.clear();
                });
                map.values.change_each(|value| visitor.part(value));
            }
            StateOrEffect::Effect(RemoveWinsEffect { key, update }) => {
                visitor.value(key);
                if let Some(effect) = update {
                    visitor.part_effect::<V>(effect);
                }
            }
        }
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
            if previous >= Some((key, author)) || !is_sound {
                return Err(Invalid::Inconsistent);
            }
            previous = Some((key, author));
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
            self.forget(|id| stable.contains(id), true);
        }
        self.values.change_each(|value| value.compact(stable));
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        let split = |op: &'m Self::Op| match op {
            MapOp::Update(key, op) => (key, Some(op)),
            MapOp::Remove(key) => (key, None),
        };
        self.check_batch::<Rehearsal>(ops, split, |key| self.may_have_removed(key))
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.check_batch::<Validation>(effects, |effect| (&effect.key, effect.update.as_ref()), |_| true)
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

    fn foresee_deletions(
        &self,
        RemoveWinsEffect { key, update }: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        let Some(value) = self.get(key) else { return };
        let updated = |change| MapChange::Updated(key.clone(), change);
        match update {
            None => foresee_removal(key, value, report),
            Some(effect) if self.counts(key, context) => {
                value.foresee_deletions(effect, context, &mut |deletion, content| {
                    report(updated(deletion), updated(content))
                });
            }
            Some(_) => {}
        }
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        let value = state.and_then(|map| map.get(&removal.key));
        match (&removal.update, &other.update) {
            _ if removal.key != other.key => false,
            (None, _) => true,
            (Some(removal), Some(other)) => V::removes(value, removal, other),
            (Some(_), None) => false,
        }
    }
}
