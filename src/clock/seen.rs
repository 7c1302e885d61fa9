//! A borrowed set of messages, the same for every kind of group.

use core::fmt;

use super::{MessageId, ReplicaId};

/// A set of messages that holds, with each one, all that its author wrote before: a borrowed
/// [`VectorClock`](super::VectorClock) of any group.
#[derive(Clone, Copy)]
pub struct Seen<'a>(Counts<'a>);

#[derive(Clone, Copy)]
enum Counts<'a> {
    /// One count for each member of a declared group.
    Dense(&'a [u64]),
    /// In order of replica, with no count of zero.
    #[cfg(feature = "alloc")]
    Sparse(&'a [(ReplicaId, u64)]),
}

impl<'a> Seen<'a> {
    /// Whether the set holds the message.
    #[inline]
    pub fn contains(&self, id: MessageId) -> bool {
        id.number() <= self.count(id.author())
    }

    /// How many messages of `author` the set holds.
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

    /// How many messages the set holds, or `u64::MAX` if more.
    #[inline]
    pub fn total(&self) -> u64 {
        match self.0 {
            Counts::Dense(counts) => counts.iter().copied().fold(0, u64::saturating_add),
            #[cfg(feature = "alloc")]
            Counts::Sparse(counts) => counts.iter().map(|(_, count)| *count).fold(0, u64::saturating_add),
        }
    }

    /// Each author with a message in the set, in order, with its count.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, u64)> + Clone + use<'a> {
        let (counts, mut next) = (self.0, 0_usize);
        // A chain of adapters is often not inlined, and then costs more than what is done with a few counts.
        core::iter::from_fn(move || {
            loop {
                let at = next;
                next = at.saturating_add(1);
                match counts {
                    Counts::Dense(counts) if *counts.get(at)? == 0 => {}
                    Counts::Dense(counts) => return Some((ReplicaId::at(at), *counts.get(at)?)),
                    #[cfg(feature = "alloc")]
                    Counts::Sparse(counts) => return counts.get(at).copied(),
                }
            }
        })
    }

    /// Each author of an open group that has a message in the set, in order, with its count.
    #[inline]
    pub(crate) fn listed(&self) -> &'a [(ReplicaId, u64)] {
        match self.0 {
            Counts::Dense(_) => &[],
            #[cfg(feature = "alloc")]
            Counts::Sparse(counts) => counts,
        }
    }

    /// The number of members, in a declared group.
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

/// Where a replica is among counts in order of replica.
#[cfg(feature = "alloc")]
#[inline]
pub(super) fn place(counts: &[(ReplicaId, u64)], replica: ReplicaId) -> Option<usize> {
    if counts.len() <= 8 {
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
