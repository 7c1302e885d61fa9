//! Stores each different value once, and numbers it.

use core::hash::Hash;
use core::sync::atomic::{AtomicU32, Ordering};
use std::boxed::Box;
use std::sync::OnceLock;
use std::vec::Vec;

use super::hash::hash_and_size;
use super::{Id, Meter, NONE, Shards, grown_size, must_grow};

/// A set of numbered values. Values never move, so reading one takes no lock.
///
/// Each value has a cell of type `C` beside it, for what is worked out about it later.
pub(super) struct Interner<'a, T, C = ()> {
    index: Shards<Index>,
    /// Block `b` holds the `2^b` pages from page `2^b - 1`.
    blocks: [OnceLock<Block<(T, C)>>; Id::BITS as usize],
    len: AtomicU32,
    meter: &'a Meter,
}

/// Pages are allocated as they are reached, so a new block costs almost nothing.
type Block<T> = Box<[OnceLock<Page<T>>]>;
type Page<T> = Box<[OnceLock<T>]>;

/// How many values a page holds.
const PAGE: u32 = 64;

impl<'a, T: Eq + Hash, C: Default> Interner<'a, T, C> {
    pub(super) fn new(meter: &'a Meter) -> Self {
        let blocks = core::array::from_fn(|_| OnceLock::new());
        Self { index: Shards::default(), blocks, len: AtomicU32::new(0), meter }
    }

    /// Returns the number of `value`, and stores the value if it is new.
    pub(super) fn intern(&self, value: T) -> Id {
        let (hash, size) = hash_and_size(&value);
        let mut index = self.index.of(hash);
        index.reserve(self.meter);
        let slot = index.find(hash as u32, &|id| *self.get(id) == value);
        if index.slots[slot].id == NONE {
            let id = self.len.fetch_add(1, Ordering::Relaxed);
            assert!(id != NONE, "the search has more than 2^32 different values of one type");
            self.place(id).get_or_init(|| (value, C::default()));
            let heap = if core::mem::needs_drop::<T>() { size } else { 0 };
            self.meter.add(size_of::<OnceLock<(T, C)>>() + heap);
            index.slots[slot] = Slot { hash: hash as u32, id };
            index.len += 1;
        }
        index.slots[slot].id
    }

    pub(super) fn get(&self, id: Id) -> &T {
        &self.entry(id).0
    }

    pub(super) fn entry(&self, id: Id) -> &(T, C) {
        self.place(id).get().expect("a value is stored before its number is given out")
    }

    fn place(&self, id: Id) -> &OnceLock<(T, C)> {
        fn empty<U>(len: u32) -> Box<[OnceLock<U>]> {
            (0..len).map(|_| OnceLock::new()).collect()
        }
        // With pages counted from 1, a page's block is the logarithm of its number.
        let page = id / PAGE + 1;
        let block = page.ilog2();
        let pages = self.blocks[block as usize].get_or_init(|| empty(1 << block));
        let page_in_block = page - (1 << block);
        let cells = pages[page_in_block as usize].get_or_init(|| empty(PAGE));
        &cells[(id % PAGE) as usize]
    }
}

/// Open addressing with linear probing. `slots` is empty or a power of two long, and never full.
#[derive(Default)]
struct Index {
    slots: Vec<Slot>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: Id,
}

impl Index {
    /// Finds the slot that holds the value, or the empty slot where it belongs.
    fn find(&self, hash: u32, is_value: &dyn Fn(Id) -> bool) -> usize {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = self.slots[at];
            if slot.id == NONE || (slot.hash == hash && is_value(slot.id)) {
                return at;
            }
            at = (at + 1) & mask;
        }
    }

    /// Makes room for one more value.
    fn reserve(&mut self, meter: &Meter) {
        if !must_grow(self.len, self.slots.len()) {
            return;
        }
        let larger = std::vec![Slot { hash: 0, id: NONE }; grown_size(self.slots.len())];
        let old = core::mem::replace(&mut self.slots, larger);
        meter.add((self.slots.len() - old.len()) * size_of::<Slot>());
        for slot in old.into_iter().filter(|slot| slot.id != NONE) {
            let at = self.find(slot.hash, &|_| false);
            self.slots[at] = slot;
        }
    }
}
