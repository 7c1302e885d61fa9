//! The map of CRDTs.

mod convert;
mod observed;

use core::borrow::Borrow;
use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::storage::{Entries, Table, check_quota, check_quotas, deserialize_as_field, over_quota};
use crate::clock::{ReplicaId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation, is_long};
use crate::crdt::fields::Shown;
use crate::crdt::size::{SMALL, max, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, Removable, StateOrEffect, UpdateError,
    Value, Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};

/// A map whose values are CRDTs. Removing a key undoes exactly the updates to it that the remover had seen, and
/// concurrent ones survive.
///
/// A value is any [`Removable`] type: [`OrSet`](super::OrSet), [`MvRegister`](super::MvRegister),
/// [`NestedCounter`](super::NestedCounter), [`NestedRegister`](super::NestedRegister), another map, or a
/// [`compose!`](crate::compose) of these. A key is present while its value holds an entry, so an emptied set leaves
/// the map, and a counter that adds up to 0 stays.
///
/// In the fixed form a key counts against each replica with an entry under it, and a removal frees it at once. The
/// values have storage of their own: `Map<u8, OrSet<u8, Fixed<G, 4>>, Fixed<G, 2>>`.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{CounterOp, Map, MapOp, NestedCounter};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Map<char, NestedCounter>>().round(|(ada, ben)| {
///     let (ada, five) = ada.update(MapOp::Update('k', CounterOp::Add(5)))?;
///     let (_, removal) = ben.apply(&five, prove()).update(MapOp::Remove('k'))?;
///     let (ada, _) = ada.update(MapOp::Update('k', CounterOp::Add(2)))?;
///     let ada = ada.apply(&removal, prove());
///     // Ben had seen only the 5.
///     assert_eq!(ada.state().get(&'k').map(NestedCounter::value), Some(2));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound = "K: Serialize, V: Serialize")]
pub struct Map<
    K: Value + Ord,
    V: Removable,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// No value is vacant.
    values: Table<K, V, S>,
}

/// An operation on a [`Map`] whose values take operations of type `O`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum MapOp<K, O> {
    /// Updates the value of a key, starting from an empty one if the key is absent.
    Update(K, O),
    /// Undoes all the updates to a key that this replica has seen, if there are any.
    Remove(K),
}

/// The effect of a [`MapOp`], where the values have effects of type `E` and removals of type `R`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MapEffect<K, E, R>(Change<K, E, R>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Change<K, E, R> {
    Update(K, E),
    Remove(K, R),
    /// The removal of an absent key: all that its author had seen under it is undone already.
    Nothing,
}

/// What a removal takes from a [`Map`] that is itself a value: each key that the remover saw, with its removal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[serde(bound(serialize = "K: Serialize, R: Serialize", deserialize = "K: Deserialize<'de>, R: Deserialize<'de>"))]
pub struct MapRemoval<K: Value + Ord, R: Clone, S: Storage>(Table<K, R, S>);

/// The keys and values of a [`Map`], in order of key.
#[derive(Clone)]
pub struct MapIter<'a, K: Value + Ord, V: Removable, S: Storage>(Entries<'a, K, V, S>);

/// The keys of a [`Map`], in order, each with a read of its value.
#[derive(Clone)]
pub struct MapView<'a, K: Value + Ord, V: Removable, S: Storage>(Entries<'a, K, V, S>);

impl<K: Value + Ord, V: Removable, S: Storage> Map<K, V, S> {
    /// The value of a key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.values.get(key)
    }

    /// Whether the key is present.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The keys and values, in order of key.
    pub fn iter(&self) -> MapIter<'_, K, V, S> {
        MapIter(self.values.iter())
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in order of key.
    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.values.keys()
    }

    /// Whether the map has no key.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn with_value<R>(&self, key: &K, read: impl FnOnce(&V) -> R) -> R {
        match self.values.get(key) {
            Some(value) => read(value),
            None => read(&V::initial()),
        }
    }

    fn keys_of(&self, author: ReplicaId) -> impl Iterator<Item = &K> {
        self.iter().filter(move |(_, value)| value.has_entry_of(author)).map(|(key, _)| key)
    }

    fn check_room(&self, key: &K, effect: &V::Effect, context: Context<'_>) -> Result<(), UpdateError> {
        if !V::adds_entry(effect) {
            return Ok(());
        }
        check_quota::<S>(context, || self.keys_of(context.author()).filter(|other| *other != key).count() + 1)
    }

    /// Checks the steps of one message. Each is tried on a copy of one value, after the earlier steps under its key.
    ///
    /// `try_on` makes a step on such a copy, and says whether it adds an entry.
    fn check_batch<'m, P: Pass>(
        &self,
        steps: impl Steps<'m, P::Step<Self>>,
        key_of: impl Fn(&'m P::Step<Self>) -> Option<&'m K>,
        try_on: impl Fn(&mut V, &'m P::Step<Self>, Context<'m>) -> Result<bool, P::Error>,
    ) -> Result<(), P::Error> {
        if Self::INDEPENDENT {
            return P::check_each(self, steps);
        }
        if is_long(steps.clone()) {
            return P::check_on_copy(self, steps);
        }
        let Some((first, _)) = steps.clone().next() else { return Ok(()) };
        let author = first.author();
        let mut held = if S::QUOTA.is_some() { self.keys_of(author).count() } else { 0 };
        for (at, (context, step)) in steps.clone().enumerate() {
            let Some(key) = key_of(step) else { continue };
            let mut value = self.get(key).cloned().unwrap_or_else(V::initial);
            for (context, earlier) in steps.clone().take(at) {
                if key_of(earlier) == Some(key) {
                    try_on(&mut value, earlier, context)?;
                }
            }
            held = held.saturating_sub(usize::from(value.has_entry_of(author)));
            if try_on(&mut value, step, context)? {
                check_quota::<S>(context, || held + 1).map_err(P::quota_error)?;
            }
            held += usize::from(value.has_entry_of(author));
        }
        Ok(())
    }
}

/// Applies an effect to a copy of a value, and says whether it adds an entry.
fn try_effect<V: Removable>(copy: &mut V, effect: &V::Effect, context: Context<'_>) -> bool {
    // The copy belongs to no replica, and ends with the check.
    copy.effect(effect, Delivery::new(context));
    V::adds_entry(effect)
}

/// As [`try_effect`], for a removal, which adds no entry.
fn try_removal<V: Removable>(copy: &mut V, removal: &V::Removal, context: Context<'_>) -> bool {
    // The copy belongs to no replica, and ends with the check.
    copy.remove(removal, &Delivery::new(context));
    false
}

impl<K: Value + Ord, V: Removable, S: Storage> Crdt for Map<K, V, S> {
    type Op = MapOp<K, V::Op>;
    type Effect = MapEffect<K, V::Effect, V::Removal>;
    type View<'a> = MapView<'a, K, V, S>;
    const TAG: Tag = Tag::named("map").with(K::TAG).with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let key = K::MAX_BYTES;
        let MaxBytes { op, effect, state, removal, .. } = V::MAX_BYTES;
        MaxBytes::new(
            sum(&[SMALL, key, op]),
            sum(&[SMALL, key, max(effect, removal)]),
            sequence(S::CAPACITY, &[key, state]),
        )
        .with_removal(sequence(S::CAPACITY, &[key, removal]))
    };
    const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(K::ORIGIN).holding(V::ORIGIN);
    const INDEPENDENT: bool = S::QUOTA.is_none() && V::INDEPENDENT;

    fn initial() -> Self {
        Self { values: Table::new() }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        Ok(MapEffect(match op {
            MapOp::Update(key, op) => {
                let effect = self.with_value(&key, |value| value.prepare(op, context))?;
                self.check_room(&key, &effect, context)?;
                Change::Update(key, effect)
            }
            MapOp::Remove(key) => match self.values.get(&key) {
                Some(value) => Change::Remove(key, value.prepare_removal()),
                None => Change::Nothing,
            },
        }))
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        match &effect.0 {
            Change::Update(key, effect) => {
                let change = |value: &mut V| {
                    value.effect(effect, delivery);
                    !value.is_vacant()
                };
                self.values.alter(key, || Some(V::initial()), change);
            }
            Change::Remove(key, removal) => {
                let change = |value: &mut V| {
                    value.remove(removal, &delivery);
                    !value.is_vacant()
                };
                self.values.alter(key, || None, change);
            }
            Change::Nothing => {}
        }
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        self.remake(op, redo, V::redo)
    }

    fn eval(&self) -> Self::View<'_> {
        MapView(self.values.iter())
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|(key, value)| (key, Shown(value, V::fmt_read)))).finish()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().zip(other).all(|(a, b)| a.0 == b.0 && a.1.equivalent(b.1))
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.len() as u64));
        for (key, value) in self.iter() {
            K::feed_digest(key, digest);
            value.feed_digest(digest);
        }
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        match &effect.0 {
            Change::Update(key, effect) => {
                self.with_value(key, |value| value.validate(effect, context))?;
                self.check_room(key, effect, context).map_err(over_quota)
            }
            Change::Remove(_, removal) => V::validate_removal(removal, context),
            Change::Nothing => Ok(()),
        }
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(map) => {
                visitor.on_reset(|| map.values.clear());
                map.values.change_each(|value| visitor.part(value));
            }
            StateOrEffect::Effect(MapEffect(Change::Update(key, effect))) => {
                visitor.value(key);
                visitor.part_effect::<V>(effect);
            }
            // The keys inside a removal came in earlier messages.
            StateOrEffect::Effect(MapEffect(Change::Remove(key, _))) => visitor.value(key),
            StateOrEffect::Effect(MapEffect(Change::Nothing)) => {}
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if !self.values.is_unique() || self.values().any(V::is_vacant) {
            return Err(Invalid::Inconsistent);
        }
        self.values().try_for_each(|value| value.validate_state(applied))?;
        check_quotas::<S>(|author| self.keys_of(author).count())
    }

    fn compact(&mut self, stable: Seen<'_>) {
        if S::QUOTA.is_none() {
            self.values.retain(|_, value| {
                value.compact(stable);
                !value.is_vacant()
            });
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        let key_of = |op: &'m Self::Op| match op {
            MapOp::Update(key, _) | MapOp::Remove(key) => Some(key),
        };
        self.check_batch::<Rehearsal>(ops, key_of, |value, op, context| match op {
            MapOp::Update(_, op) => Ok(try_effect(value, &value.prepare(op.clone(), context)?, context)),
            MapOp::Remove(_) => Ok(try_removal(value, &value.prepare_removal(), context)),
        })
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        let key_of = |effect: &'m Self::Effect| match &effect.0 {
            Change::Update(key, _) | Change::Remove(key, _) => Some(key),
            Change::Nothing => None,
        };
        self.check_batch::<Validation>(effects, key_of, |value, effect, context| match &effect.0 {
            Change::Update(_, effect) => {
                value.validate(effect, context)?;
                Ok(try_effect(value, effect, context))
            }
            Change::Remove(_, removal) => {
                V::validate_removal(removal, context)?;
                Ok(try_removal(value, removal, context))
            }
            Change::Nothing => Ok(false),
        })
    }
}

impl<K: Value + Ord, V: Removable, S: Storage> Removable for Map<K, V, S> {
    type Removal = MapRemoval<K, V::Removal, S>;

    fn prepare_removal(&self) -> Self::Removal {
        // The removals are in order and as many as the keys, so they fit.
        let removals = Table::from_sorted(self.iter().map(|(key, value)| (key.clone(), value.prepare_removal())));
        MapRemoval(removals.unwrap_or_else(Table::new))
    }

    fn remove(&mut self, removal: &Self::Removal, delivery: &Delivery<'_>) {
        self.values.retain(|key, value| {
            if let Some(removal) = removal.0.get(key) {
                value.remove(removal, delivery);
            }
            !value.is_vacant()
        });
    }

    fn validate_removal(removal: &Self::Removal, context: Context<'_>) -> Result<(), Invalid> {
        if !removal.0.is_unique() {
            return Err(Invalid::Inconsistent);
        }
        removal.0.iter().try_for_each(|(_, removal)| V::validate_removal(removal, context))
    }

    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.keys_of(author).next().is_some()
    }

    fn adds_entry(effect: &Self::Effect) -> bool {
        matches!(&effect.0, Change::Update(_, effect) if V::adds_entry(effect))
    }
}

impl<'a, K: Value + Ord, V: Removable, S: Storage> Iterator for MapIter<'a, K, V, S> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl<K: Value + Ord, V: Removable, S: Storage> core::iter::FusedIterator for MapIter<'_, K, V, S> {}

impl<'a, K: Value + Ord, V: Removable, S: Storage> Iterator for MapView<'a, K, V, S> {
    type Item = (&'a K, V::View<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value.eval()))
    }
}

deserialize_as_field!([K: Value + Ord + Deserialize<'de>, V: Removable + Deserialize<'de>, S: Storage] Map<K, V, S>, values);
iterator_as_view!([K: Value + Ord, V: Removable, S: Storage] MapView<'_, K, V, S>, debug_map);

impl<'a, K: Value + Ord, V: Removable, S: Storage> IntoIterator for &'a Map<K, V, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = MapIter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Value + Ord, V: Removable, S: Storage> fmt::Debug for MapIter<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        MapView::<K, V, S>(self.0.clone()).fmt(f)
    }
}

impl<K: Value + Ord, V: Removable, S: Storage> fmt::Debug for Map<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_read(f)
    }
}
