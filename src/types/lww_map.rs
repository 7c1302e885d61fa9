//! The last-writer-wins map.

use core::borrow::Borrow;
use core::fmt;

use serde::de::SeqAccess;
use serde::{Deserialize, Deserializer, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::changes::{EntryChange, each_key, is_changed};
use super::storage::{Entries, Table, awaiting, check_quota, check_quotas, over_quota};
use crate::clock::{Lamport, MessageId, ReplicaId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation, is_long};
use crate::crdt::in_place::{FieldsVisitor, ReadFields, read_next};
use crate::crdt::size::{ID, NUMBER, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Report, StateOrEffect,
    UpdateError, Value, Versions, nulls, time_limit,
};

/// A map of plain values. A write's time is 1 + the greatest time that the map has applied, on any key, and for each
/// key the greatest (time, replica) wins. A removal is a write of nothing.
///
/// A removal stays as an entry until it is stable. In the fixed form it counts against its author until then, and
/// the refusal of a full quota names the member that has yet to acknowledge it.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{LwwMap, LwwMapOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<LwwMap<char, u32>>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(LwwMapOp::Put('x', 1))?;
///     let (ada, _) = ada.update(LwwMapOp::Put('y', 2))?;
///     let (_, removal) = ben.update(LwwMapOp::Remove('y'))?; // at time 1, against her 2
///     assert_eq!(ada.apply(&removal, prove()).state().get(&'y'), Some(&2));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(bound = "K: Serialize, V: Serialize")]
pub struct LwwMap<
    K: Value + Ord,
    V: Value,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    /// The greatest time applied. It outlives the removal that may have set it.
    time: u64,
    cells: Table<K, Cell<V>, S>,
    /// The number of cells with a value.
    #[serde(skip)]
    len: usize,
}

/// An operation on an [`LwwMap`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LwwMapOp<K, V> {
    /// Writes a value under a key.
    Put(K, V),
    /// Writes nothing under a key, whether or not it has a value.
    Remove(K),
}

/// The effect of an [`LwwMapOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LwwMapEffect<K, V> {
    time: u64,
    key: K,
    value: Option<V>,
}

/// The keys and values of an [`LwwMap`], in order of key.
#[derive(Clone)]
pub struct LwwMapIter<'a, K: Value + Ord, V: Value, S: Storage>(Entries<'a, K, Cell<V>, S>);

/// The winning write to a key.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound(serialize = "V: Serialize"))]
struct Cell<V> {
    time: u64,
    message: MessageId,
    #[serde(serialize_with = "nulls::serialize")]
    value: Option<V>,
}

impl<V> Cell<V> {
    fn written(&self) -> Lamport {
        Lamport::new(self.time, self.message.author())
    }

    fn removal(&self) -> Option<MessageId> {
        self.value.is_none().then_some(self.message)
    }
}

impl<K: Value + Ord, V: Value, S: Storage> LwwMap<K, V, S> {
    /// The value of a key.
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.cells.get(key)?.value.as_ref()
    }

    /// Whether the key has a value.
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The keys and values, in order of key.
    pub fn iter(&self) -> LwwMapIter<'_, K, V, S> {
        LwwMapIter(self.cells.iter())
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in order of key.
    pub fn values(&self) -> impl Iterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The number of keys with a value.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether no key has a value.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn cells_of(&self, author: ReplicaId) -> impl Iterator<Item = (&K, &Cell<V>)> {
        self.cells.iter().filter(move |(_, cell)| cell.message.author() == author)
    }

    fn check_room(&self, key: &K, context: Context<'_>) -> Result<(), UpdateError> {
        let others = || self.cells_of(context.author()).filter(|(other, _)| *other != key).map(|(_, cell)| cell);
        let stays = |cell: &&Cell<V>| !cell.removal().is_some_and(|id| context.is_stable(id));
        check_quota::<S>(context, || others().filter(stays).count() + 1)
            .map_err(|error| awaiting(error, context, others().filter_map(Cell::removal)))
    }

    /// Checks the writes of one message. `split` gives the key of a write and whether it has a value, and `check_time`
    /// checks its time.
    fn check_batch<'m, P: Pass>(
        &self,
        steps: impl Steps<'m, P::Step<Self>>,
        split: impl Fn(&'m P::Step<Self>) -> (&'m K, bool) + Copy,
        check_time: impl Fn(&'m P::Step<Self>, Context<'m>) -> Result<(), P::Error>,
    ) -> Result<(), P::Error> {
        if S::QUOTA.is_some() && is_long(steps.clone()) {
            return P::check_on_copy(self, steps);
        }
        for (context, step) in steps.clone() {
            check_time(step, context)?;
        }
        if S::QUOTA.is_none() {
            return Ok(());
        }
        let writes = steps.map(move |(context, step)| {
            let (key, has_value) = split(step);
            (context, key, has_value)
        });
        self.check_room_for_all(writes).map_err(P::quota_error)
    }

    /// As `check_room` for each write of a message, after those before it. Each is taken to win, as it did at its author.
    fn check_room_for_all<'m>(
        &self,
        writes: impl Iterator<Item = (Context<'m>, &'m K, bool)> + Clone,
    ) -> Result<(), UpdateError> {
        let Some((first, ..)) = writes.clone().next() else { return Ok(()) };
        let own = || self.cells_of(first.author());
        let stays = |cell: &Cell<V>| !cell.removal().is_some_and(|id| first.is_stable(id));
        // A removal is stable at once only in a group of one.
        let will_stay = |has_value: bool| has_value || !first.is_stable(first.id());
        let mut held = own().filter(|(_, cell)| stays(cell)).count();
        for (at, (context, key, has_value)) in writes.clone().enumerate() {
            let was_held = match writes.clone().take(at).filter(|(_, other, _)| *other == key).last() {
                Some((_, _, had_value)) => will_stay(had_value),
                None => own().any(|(other, cell)| other == key && stays(cell)),
            };
            held = held.saturating_sub(usize::from(was_held));
            let untouched = own().filter(|(other, _)| writes.clone().take(at + 1).all(|(_, key, _)| key != *other));
            check_quota::<S>(context, || held + 1)
                .map_err(|error| awaiting(error, context, untouched.filter_map(|(_, cell)| cell.removal())))?;
            held += usize::from(will_stay(has_value));
        }
        Ok(())
    }

    /// Drops the stable removals. Such a removal has met every write that it could beat, and any later write is at a
    /// greater time.
    fn drop_removals(&mut self, is_stable: impl Fn(MessageId) -> bool) {
        if self.cells.keys() > self.len {
            self.cells.retain(|_, cell| !cell.removal().is_some_and(&is_stable));
        }
    }
}

impl<K: Value + Ord, V: Value, S: Storage> Crdt for LwwMap<K, V, S> {
    type Op = LwwMapOp<K, V>;
    type Effect = LwwMapEffect<K, V>;
    type View<'a> = LwwMapIter<'a, K, V, S>;
    const TAG: Tag = Tag::named("lww map").with(K::TAG).with(V::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let write = sum(&[K::MAX_BYTES, SMALL, V::MAX_BYTES]);
        MaxBytes::new(write, sum(&[NUMBER, write]), sum(&[NUMBER, sequence(S::CAPACITY, &[NUMBER, ID, write])]))
    };
    const VERSIONS: Versions = K::VERSIONS.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(K::ORIGIN).holding(V::ORIGIN);
    const INDEPENDENT: bool = S::QUOTA.is_none();

    fn initial() -> Self {
        Self { time: 0, cells: Table::new(), len: 0 }
    }

    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let (key, value) = match op {
            LwwMapOp::Put(key, value) => (key, Some(value)),
            LwwMapOp::Remove(key) => (key, None),
        };
        self.check_room(&key, context)?;
        Ok(LwwMapEffect { time: context.next_time(self.time)?, key, value })
    }

    fn effect(&mut self, write: &Self::Effect, delivery: Delivery<'_>) {
        if S::QUOTA.is_some() {
            self.drop_removals(|id| delivery.is_stable(id));
        }
        self.time = self.time.max(write.time);
        let len = &mut self.len;
        let unwritten = || Some(Cell { time: 0, message: delivery.id(), value: None });
        self.cells.alter(&write.key, unwritten, |cell| {
            if Lamport::new(write.time, delivery.author()) > cell.written() {
                *len = (*len + usize::from(write.value.is_some())).saturating_sub(usize::from(cell.value.is_some()));
                *cell = Cell { time: write.time, message: delivery.id(), value: write.value.clone() };
            }
            true
        });
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        let has_value = |(_, cell): &(&K, &Cell<V>)| cell.value.is_some();
        self.time == other.time && self.cells.iter().filter(has_value).eq(other.cells.iter().filter(has_value))
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.time, self.len as u64));
        for (key, cell) in self.cells.iter() {
            if let Some(value) = &cell.value {
                K::feed_digest(key, digest);
                digest.feed(&(cell.time, cell.message));
                V::feed_digest(value, digest);
            }
        }
    }

    fn validate(&self, write: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        context.check_time(write.time)?;
        self.check_room(&write.key, context).map_err(over_quota)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(map) => visitor.on_reset(|| {
                map.time = 0;
                map.cells.clear();
                map.len = 0;
            }),
            StateOrEffect::Effect(write) => {
                visitor.value(&write.key);
                visitor.value(&write.value);
            }
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.cells.iter().any(|(_, cell)| cell.message.number() == 0 || !applied.contains(cell.message)) {
            return Err(Invalid::UnseenMessage);
        }
        if self.time > time_limit(applied) || self.cells.iter().any(|(_, cell)| !(1..=self.time).contains(&cell.time)) {
            return Err(Invalid::Time);
        }
        if !self.cells.is_unique() {
            return Err(Invalid::Inconsistent);
        }
        check_quotas::<S>(|author| self.cells_of(author).count())
    }

    fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if S::QUOTA.is_none() {
            self.drop_removals(|id| stable.contains(id));
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        let split = |op: &'m Self::Op| match op {
            LwwMapOp::Put(key, _) => (key, true),
            LwwMapOp::Remove(key) => (key, false),
        };
        self.check_batch::<Rehearsal>(ops, split, |_, context| context.next_time(self.time).map(drop))
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        let split = |write: &'m Self::Effect| (&write.key, write.value.is_some());
        self.check_batch::<Validation>(effects, split, |write, context| context.check_time(write.time))
    }
}

impl<K: Value + Ord, V: Value, S: Storage> Observe for LwwMap<K, V, S> {
    type Change = EntryChange<K, V>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        each_key(self.iter(), later.iter(), |key, before, after| {
            if is_changed(before, after) {
                report(later.cells.get(key).map(|cell| cell.message.author()), change_to(key, after));
            }
        });
    }

    fn observe(&mut self, write: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let wins =
            self.cells.get(&write.key).is_none_or(|cell| Lamport::new(write.time, delivery.author()) > cell.written());
        if wins && is_changed(self.get(&write.key), write.value.as_ref()) {
            report(change_to(&write.key, write.value.as_ref()));
        }
        self.effect(write, delivery);
    }

    fn foresee_deletions(
        &self,
        write: &Self::Effect,
        _: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        if let (None, Some(held)) = (&write.value, self.get(&write.key)) {
            report(change_to(&write.key, None), change_to(&write.key, Some(held)));
        }
    }
}

fn change_to<K: Clone, V: Clone>(key: &K, value: Option<&V>) -> EntryChange<K, V> {
    match value {
        Some(value) => EntryChange::Put(key.clone(), value.clone()),
        None => EntryChange::Removed(key.clone()),
    }
}

impl<'de, K, V, S: Storage> Deserialize<'de> for LwwMap<K, V, S>
where
    K: Value + Ord + Deserialize<'de>,
    V: Value + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "LwwMap")]
        struct Stored<Cells> {
            time: u64,
            cells: Cells,
        }

        let Stored { time, cells } = Stored::<Table<K, Cell<V>, S>>::deserialize(deserializer)?;
        Ok(Self { time, len: cells.iter().filter(|(_, cell)| cell.value.is_some()).count(), cells })
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, map: &mut Self) -> Result<(), D::Error> {
        deserializer.deserialize_struct("LwwMap", &["time", "cells"], FieldsVisitor(map))
    }
}

impl<'de, K, V, S: Storage> ReadFields<'de> for LwwMap<K, V, S>
where
    K: Value + Ord + Deserialize<'de>,
    V: Value + Deserialize<'de>,
{
    fn read_fields<A: SeqAccess<'de>>(map: &mut Self, mut fields: A) -> Result<(), A::Error> {
        read_next(&mut fields, &mut map.time)?;
        read_next(&mut fields, &mut map.cells)?;
        map.len = map.iter().count();
        Ok(())
    }
}

impl<'a, K: Value + Ord, V: Value, S: Storage> Iterator for LwwMapIter<'a, K, V, S> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find_map(|(key, cell)| Some((key, cell.value.as_ref()?)))
    }
}

iterator_as_view!([K: Value + Ord, V: Value, S: Storage] LwwMapIter<'_, K, V, S>, debug_map);

impl<'a, K: Value + Ord, V: Value, S: Storage> IntoIterator for &'a LwwMap<K, V, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = LwwMapIter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Value + Ord, V: Value, S: Storage> fmt::Debug for LwwMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
