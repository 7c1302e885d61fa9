//! How a clock stores its counts, and the array of a declared group.

use core::hash::Hash;

use super::{Gap, ReplicaId, Seen};

pub trait Counts: Clone + Eq + Hash + Send + Sync + Unpin {
    fn zero() -> Self;
    fn seen(&self) -> Seen<'_>;
    fn has_room_for(&self, replica: ReplicaId) -> bool;
    /// Raises a count, if it is less. Does nothing if there is no room for the replica.
    fn raise(&mut self, replica: ReplicaId, count: u64);
    /// As `raise`, for a count that is known to be greater than the one held.
    #[inline]
    fn advance(&mut self, replica: ReplicaId, count: u64) {
        self.raise(replica, count);
    }
    #[inline]
    fn count(&self, replica: ReplicaId) -> u64 {
        self.seen().count(replica)
    }
    /// Sets the count of a replica that comes after all those counted, and for which there is room.
    #[inline]
    fn append(&mut self, replica: ReplicaId, count: u64) {
        self.raise(replica, count);
    }
    /// The greater of each count. There is room for all. It is quickest if `self` has the fewer.
    #[cfg(feature = "alloc")]
    fn union(&self, other: &Self) -> Self;
    fn is_same(&self, other: &Self) -> bool;
    /// The first messages of `other` that `self` lacks.
    fn first_lacking(&self, other: &Self) -> Option<Gap>;
    /// Every count, for a declared group; nothing otherwise.
    fn dense(&self) -> &[u64];
}

impl<const N: usize> Counts for [u64; N] {
    #[inline]
    fn zero() -> Self {
        [0; N]
    }
    #[inline]
    fn seen(&self) -> Seen<'_> {
        Seen::dense(self)
    }
    #[inline]
    fn has_room_for(&self, replica: ReplicaId) -> bool {
        replica.index() < N
    }
    #[inline]
    fn raise(&mut self, replica: ReplicaId, count: u64) {
        if let Some(held) = self.get_mut(replica.index()) {
            *held = count.max(*held);
        }
    }
    #[inline]
    fn advance(&mut self, replica: ReplicaId, count: u64) {
        if let Some(held) = self.get_mut(replica.index()) {
            *held = count;
        }
    }
    #[cfg(feature = "alloc")]
    fn union(&self, other: &Self) -> Self {
        core::array::from_fn(|at| self[at].max(other[at]))
    }
    #[inline]
    fn is_same(&self, other: &Self) -> bool {
        self.iter().zip(other).all(|(mine, theirs)| mine == theirs)
    }
    #[inline]
    fn first_lacking(&self, other: &Self) -> Option<Gap> {
        let mut pairs = self.iter().zip(other).enumerate();
        pairs.find_map(|(at, (held, wanted))| Gap::between(ReplicaId::at(at), *held, *wanted))
    }
    #[inline]
    fn dense(&self) -> &[u64] {
        self
    }
}
