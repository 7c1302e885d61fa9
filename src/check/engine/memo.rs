//! Remembers the results of a pure function from numbers to a number.

use std::vec::Vec;

use super::hash::hash_ids;
use super::{Id, Meter, NONE, Shards, grown_size, must_grow};

/// A cache of one function's results. The first part of a key is never [`NONE`], which marks an empty slot.
pub(super) struct Memo<'a> {
    tables: Shards<Table>,
    meter: &'a Meter,
}

type Key = [Id; 3];

impl<'a> Memo<'a> {
    pub(super) fn new(meter: &'a Meter) -> Self {
        Self { tables: Shards::default(), meter }
    }

    /// Returns the result for `key`, and runs `compute` if it is not known yet.
    ///
    /// No lock is held while `compute` runs, so two threads may both run it. They get the same result.
    pub(super) fn get(&self, key: Key, compute: impl FnOnce() -> Id) -> Id {
        let hash = hash_ids(&key);
        if let Some(value) = self.tables.of(hash).get(hash, key) {
            return value;
        }
        let value = compute();
        self.tables.of(hash).insert(hash, key, value, self.meter);
        value
    }

    /// Does the same as [`get`](Self::get), for a function that returns a `bool`.
    pub(super) fn holds(&self, key: Key, compute: impl FnOnce() -> bool) -> bool {
        self.get(key, || compute().into()) != 0
    }
}

/// Open addressing with linear probing. `slots` is empty or a power of two long, and never full.
#[derive(Default)]
struct Table {
    slots: Vec<Slot>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    key: Key,
    value: Id,
}

impl Slot {
    const EMPTY: Self = Self { key: [NONE; 3], value: NONE };

    fn is_empty(&self) -> bool {
        self.key[0] == NONE
    }
}

impl Table {
    fn get(&self, hash: u64, key: Key) -> Option<Id> {
        if self.len == 0 {
            return None;
        }
        let slot = self.slots[self.find(hash, key)];
        if slot.is_empty() { None } else { Some(slot.value) }
    }

    fn insert(&mut self, hash: u64, key: Key, value: Id, meter: &Meter) {
        if must_grow(self.len, self.slots.len()) {
            self.grow(meter);
        }
        let at = self.find(hash, key);
        if self.slots[at].is_empty() {
            self.len += 1;
        }
        self.slots[at] = Slot { key, value };
    }

    fn grow(&mut self, meter: &Meter) {
        let larger = std::vec![Slot::EMPTY; grown_size(self.slots.len())];
        let old = core::mem::replace(&mut self.slots, larger);
        meter.add((self.slots.len() - old.len()) * size_of::<Slot>());
        for slot in old.into_iter().filter(|slot| !slot.is_empty()) {
            let at = self.find(hash_ids(&slot.key), slot.key);
            self.slots[at] = slot;
        }
    }

    /// Finds the slot that holds `key`, or the empty slot where it belongs.
    fn find(&self, hash: u64, key: Key) -> usize {
        let slots = self.slots.as_slice();
        let mask = slots.len() - 1;
        let mut at = hash as usize & mask;
        while !slots[at].is_empty() && slots[at].key != key {
            at = (at + 1) & mask;
        }
        at
    }
}
