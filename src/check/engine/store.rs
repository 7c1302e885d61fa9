//! The set of system states that a search has reached.

use core::ops::Range;
use std::vec::Vec;

use super::hash::hash_ids;
use super::{Id, Meter, SHARDS, Shards, grown_size, must_grow};
use crate::check::Limit;

/// Each shard keeps its states in the order they came, so a level of the search is a range in
/// each shard, and no queue or parent link is needed.
pub(super) struct Store<'a> {
    shards: Shards<Shard>,
    /// How many numbers make up one state.
    width: usize,
    meter: &'a Meter,
}

/// How many states each shard held at some moment.
pub(super) type Boundary = [u32; SHARDS];

impl<'a> Store<'a> {
    pub(super) fn new(width: usize, meter: &'a Meter) -> Self {
        Self { shards: Shards::default(), width, meter }
    }

    /// Adds `state`, and returns whether it is new.
    pub(super) fn insert(&self, state: &[Id]) -> Result<bool, Limit> {
        let hash = hash_ids(state);
        let mut shard = self.shards.of(hash);
        if must_grow(shard.len as usize, shard.slots.len()) {
            shard.grow(self.width, self.meter);
        }
        let at = shard.find(hash, state);
        if shard.slots[at] != EMPTY {
            return Ok(false);
        }
        if shard.len == POSITION_MASK {
            return Err(Limit::States);
        }
        if shard.states.len() == shard.states.capacity() {
            // Grow by an eighth, and by at least four states. Doubling would leave up to half of the largest table
            // unused.
            let more = (shard.len as usize / 8).max(4) * self.width;
            shard.states.reserve_exact(more);
            self.meter.add(more * size_of::<Id>());
        }
        shard.slots[at] = tag(hash) | shard.len;
        shard.states.extend_from_slice(state);
        shard.len += 1;
        Ok(true)
    }

    pub(super) fn contains(&self, state: &[Id]) -> bool {
        let hash = hash_ids(state);
        let shard = self.shards.of(hash);
        shard.len > 0 && shard.slots[shard.find(hash, state)] != EMPTY
    }

    pub(super) fn boundary(&self) -> Boundary {
        core::array::from_fn(|shard| self.shards.at(shard).len)
    }

    /// Replaces the contents of `into` with some states of one shard, end to end.
    pub(super) fn copy(&self, shard: usize, range: Range<u32>, into: &mut Vec<Id>) {
        let range = range.start as usize * self.width..range.end as usize * self.width;
        into.clear();
        into.extend_from_slice(&self.shards.at(shard).states[range]);
    }
}

/// A slot holds a state's position in its low bits, under a byte of its hash that saves most
/// comparisons.
const POSITION_MASK: u32 = (1 << 24) - 1;
const EMPTY: u32 = u32::MAX;

/// Returns the byte of `hash` that a slot holds above the position.
fn tag(hash: u64) -> u32 {
    (hash >> 24) as u32 & !POSITION_MASK
}

/// Open addressing with linear probing. `slots` is empty or a power of two long, and never full.
#[derive(Default)]
struct Shard {
    slots: Vec<u32>,
    states: Vec<Id>,
    len: u32,
}

impl Shard {
    /// Finds the slot that holds `state`, or the empty slot where it belongs.
    fn find(&self, hash: u64, state: &[Id]) -> usize {
        let slots = self.slots.as_slice();
        let mask = slots.len() - 1;
        let mut at = hash as usize & mask;
        while slots[at] != EMPTY {
            if slots[at] & !POSITION_MASK == tag(hash) {
                let start = (slots[at] & POSITION_MASK) as usize * state.len();
                if self.states[start..start + state.len()] == *state {
                    break;
                }
            }
            at = (at + 1) & mask;
        }
        at
    }

    fn grow(&mut self, width: usize, meter: &Meter) {
        let len = grown_size(self.slots.len());
        meter.add((len - self.slots.len()) * size_of::<u32>());
        self.slots = std::vec![EMPTY; len];
        for (position, state) in (0..).zip(self.states.chunks_exact(width)) {
            let hash = hash_ids(state);
            let mut at = hash as usize & (len - 1);
            while self.slots[at] != EMPTY {
                at = (at + 1) & (len - 1);
            }
            self.slots[at] = tag(hash) | position;
        }
    }
}
