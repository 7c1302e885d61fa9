//! How a clock stores its counts, and the array of a declared group.

use core::hash::Hash;

use super::{Gap, ReplicaId, Seen};

/// The storage of a vector clock: one count of messages for each replica.
pub trait Counts: Clone + Eq + Hash + Send + Sync + Unpin {
    fn zero() -> Self;
    fn seen(&self) -> Seen<'_>;
    fn has_room_for(&self, replica: ReplicaId) -> bool;
    /// Sets the count of `replica` to `count`, if that is greater. Does nothing if there is no room for the replica.
    fn raise(&mut self, replica: ReplicaId, count: u64);
    /// Does the same as `raise`, for a count that is known to be greater than the one held.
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
    /// Takes the greater count for each replica. There must be room for all the replicas. It is quickest if `self`
    /// lists fewer replicas than `other`.
    #[cfg(feature = "alloc")]
    fn union(&self, other: &Self) -> Self;
    /// Whether `self` has all the messages of `other`.
    fn covers(&self, other: &Self) -> bool;
    /// Finds the first messages of `other` that `self` lacks.
    fn first_lacking(&self, other: &Self) -> Option<Gap>;
    /// Returns the count of every member of a declared group. For an open group the slice is empty.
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
    fn covers(&self, other: &Self) -> bool {
        self.iter().zip(other).all(|(held, wanted)| held >= wanted)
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
