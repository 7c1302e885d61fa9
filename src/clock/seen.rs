//! A borrowed set of messages, the same for every kind of group.

use core::fmt;

use super::{MessageId, ReplicaId};

/// A borrowed [`VectorClock`](super::VectorClock) of any group, seen as a set of messages. If the set holds a message,
/// it also holds all the earlier messages of that author.
///
/// ```
/// use causeproof::clock::{MessageId, ReplicaId, VectorClock};
///
/// let ada = ReplicaId::new(0);
/// let mut clock = <VectorClock>::new();
/// clock.tick(ada);
/// clock.tick(ada);
///
/// let seen = clock.seen();
/// assert_eq!(seen.count(ada), 2);
/// assert!(seen.contains(MessageId::new(ada, 1)) && !seen.contains(MessageId::new(ada, 3)));
/// ```
#[doc(alias = "causal context")]
#[derive(Clone, Copy)]
pub struct Seen<'a>(Counts<'a>);

#[derive(Clone, Copy)]
enum Counts<'a> {
    /// One count for each member of a declared group.
    Dense(&'a [u64]),
    /// The counts of an open group, in order of replica, with no count of zero.
    #[cfg(feature = "alloc")]
    Sparse(&'a [(ReplicaId, u64)]),
}

impl<'a> Seen<'a> {
    /// Returns whether the set holds the message `id`.
    #[inline]
    pub fn contains(&self, id: MessageId) -> bool {
        id.number() <= self.count(id.author())
    }

    /// Returns how many messages of `author` the set holds.
    #[inline]
    pub fn count(&self, author: ReplicaId) -> u64 {
        match self.0 {
            Counts::Dense(counts) => counts.get(author.index()).copied().unwrap_or(0),
            #[cfg(feature = "alloc")]
            Counts::Sparse(counts) => {
                place(counts, author).and_then(|at| counts.get(at)).map_or(0, |(_, count)| *count)
            }
        }
    }

    /// Returns how many messages the set holds. The sum saturates at `u64::MAX`.
    #[inline]
    pub fn total(&self) -> u64 {
        match self.0 {
            Counts::Dense(counts) => counts.iter().copied().fold(0, u64::saturating_add),
            #[cfg(feature = "alloc")]
            Counts::Sparse(counts) => counts.iter().map(|(_, count)| *count).fold(0, u64::saturating_add),
        }
    }

    /// Iterates over the authors that have a message in the set, in order, each with its count.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, u64)> + Clone + use<'a> {
        let counts = self.0;
        let mut next = 0_usize;
        // A chain of adapters is often not inlined, and then costs more than what is done with a few counts.
        core::iter::from_fn(move || {
            loop {
                let at = next;
                next = at.saturating_add(1);
                match counts {
                    Counts::Dense(counts) => {
                        let count = *counts.get(at)?;
                        if count != 0 {
                            return Some((ReplicaId::at(at), count));
                        }
                    }
                    #[cfg(feature = "alloc")]
                    Counts::Sparse(counts) => return counts.get(at).copied(),
                }
            }
        })
    }

    /// Returns the authors and counts of an open group, in order. For a declared group the slice is empty.
    #[inline]
    pub(crate) fn listed(&self) -> &'a [(ReplicaId, u64)] {
        match self.0 {
            Counts::Dense(_) => &[],
            #[cfg(feature = "alloc")]
            Counts::Sparse(counts) => counts,
        }
    }

    /// Returns the number of members of a declared group, or `None` for an open group.
    #[inline]
    pub(crate) fn members(&self) -> Option<usize> {
        match self.0 {
            Counts::Dense(counts) => Some(counts.len()),
            #[cfg(feature = "alloc")]
            Counts::Sparse(_) => None,
        }
    }

    #[inline]
    pub(crate) fn dense(counts: &'a [u64]) -> Self {
        Self(Counts::Dense(counts))
    }

    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn sparse(counts: &'a [(ReplicaId, u64)]) -> Self {
        Self(Counts::Sparse(counts))
    }
}

/// Up to this many counts, a linear search is quicker than a binary one.
#[cfg(feature = "alloc")]
const MAX_LINEAR_SEARCH: usize = 8;

/// Finds the index of `replica` in counts that are sorted by replica.
#[cfg(feature = "alloc")]
#[inline]
pub(super) fn place(counts: &[(ReplicaId, u64)], replica: ReplicaId) -> Option<usize> {
    if counts.len() <= MAX_LINEAR_SEARCH {
        counts.iter().position(|(other, _)| *other == replica)
    } else {
        counts.binary_search_by_key(&replica, |(other, _)| *other).ok()
    }
}

impl fmt::Debug for Seen<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
