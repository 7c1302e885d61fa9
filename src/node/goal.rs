//! When a sync has done its work. While updates keep coming, there might always be one more reply.

use std::vec::Vec;

use crate::clock::ReplicaId;

/// How many messages of each author a node has, in order of author.
pub(super) type Counts = Vec<(ReplicaId, u64)>;

/// The messages that either of two nodes had when their sync began.
pub(super) struct Goal(Counts);

impl Goal {
    pub(super) fn of(ours: &[(ReplicaId, u64)], theirs: &[(ReplicaId, u64)]) -> Self {
        Self([ours, theirs].concat())
    }

    pub(super) fn is_met_by(&self, counts: &[(ReplicaId, u64)]) -> bool {
        let count = |author| counts.binary_search_by_key(author, |(author, _)| *author).map_or(0, |at| counts[at].1);
        self.0.iter().all(|(author, wanted)| count(author) >= *wanted)
    }
}
