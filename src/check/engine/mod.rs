//! The search itself.
//!
//! A step touches one replica and the inboxes, and far fewer replica states exist than states of
//! the whole system. So each part is stored once and numbered, a system state is two numbers for
//! each replica, and the protocol's code runs once for each different step. Numbers are given out
//! by comparing whole values, so equal numbers mean equal states and nothing rests on a hash.
//!
//! Only `code` is generic, which keeps the cost of compiling a check small.

mod code;
mod hash;
mod interner;
mod liveness;
mod memo;
mod replay;
mod safety;
mod search;
mod settings;
mod store;
mod system;
mod watch;

pub(super) use code::{Interned, Invariant};
pub(super) use replay::replay;
pub(super) use search::search;
pub(super) use settings::Settings;
pub(super) use watch::{Meter, Progress};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The number of a value in an interner.
type Id = u32;

/// No value has this number.
const NONE: Id = Id::MAX;

/// The number of shards in a table. The top byte of a hash chooses the shard, so threads seldom wait for one lock.
const SHARDS: usize = 256;

/// Returns whether a hash table with `len` entries in `slots` slots must grow before it takes another entry. Linear
/// probing gets slow once three quarters of the slots are full.
fn must_grow(len: usize, slots: usize) -> bool {
    len * 4 >= slots * 3
}

/// Returns how many slots a hash table has after it grows. The number is always a power of two.
fn grown_size(slots: usize) -> usize {
    const MIN_SLOTS: usize = 8;
    (slots * 2).max(MIN_SLOTS)
}

/// A table in separately locked parts.
struct Shards<T>(std::boxed::Box<[Shard<T>]>);

/// One part of a table. It is aligned so that two locks never share a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Shard<T>(Mutex<T>);

impl<T: Default> Default for Shards<T> {
    fn default() -> Self {
        Self((0..SHARDS).map(|_| Shard::default()).collect())
    }
}

impl<T> Shards<T> {
    fn at(&self, index: usize) -> MutexGuard<'_, T> {
        // A panic under the lock is on its way to the caller; a second one would only hide it.
        self.0[index].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks the shard that `hash` belongs to.
    fn of(&self, hash: u64) -> MutexGuard<'_, T> {
        let top_byte = hash >> (u64::BITS - u8::BITS);
        self.at(top_byte as usize)
    }
}
