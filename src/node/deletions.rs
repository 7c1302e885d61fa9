//! Works out which message made each tombstone of a list that has just been loaded.
//!
//! A saved list dates all the tombstones of one deleter by that deleter's latest deletion. So a node that is saved and
//! resumed between every two deletions would never find a tombstone causally stable. The log gives an earlier date:
//! each deletion is either in the log, or earlier than all its author's messages there.

use alloc::vec::Vec;

use crate::clock::{Group, Lamport, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Crdt, parts};
use crate::replica::{Message, Replica};

/// The spans that the logged messages delete. Spans of different lists are not told apart, which can only make a
/// tombstone stay longer.
#[derive(Default)]
pub(super) struct Deletions(Vec<Deletion>);

/// A span of consecutive elements that one message deletes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Deletion {
    /// The deleter, and the author of the elements.
    by_and_of: (ReplicaId, ReplicaId),
    /// The logical time of the first element.
    start: u64,
    /// The logical time just after the last element.
    end: u64,
    /// The number of the deleter's message.
    number: u64,
}

impl Deletions {
    pub(super) fn note<T: Crdt, G: Group>(&mut self, message: &Message<T, G>) {
        for effect in message.effects() {
            parts::each_deletion::<T>(effect, &mut |first, len| self.0.push(Deletion::new(first, len, message.id)));
        }
    }

    /// Dates each tombstone of `replica` by the latest logged deletion that overlaps it or, if there is none, by the
    /// deleter's last message before the log. `dropped` counts the messages before the log.
    pub(super) fn backdate<T: Crdt, G: Group>(mut self, replica: &mut Replica<T, G>, dropped: &VectorClock<G>) {
        if self.0.is_empty() {
            return;
        }
        self.merge_overlaps();
        replica.backdate(&|first, len, by| self.latest_of(Deletion::new(first, len, by)).max(dropped.get(by.author())));
    }

    /// Sorts the spans and merges those that overlap, so that their ends are in order too and can be searched.
    fn merge_overlaps(&mut self) {
        self.0.sort_unstable();
        self.0.dedup_by(|next, kept| {
            let overlaps = next.by_and_of == kept.by_and_of && next.start < kept.end;
            if overlaps {
                kept.end = kept.end.max(next.end);
                kept.number = kept.number.max(next.number);
            }
            overlaps
        });
    }

    /// Returns the number of the latest logged message that deletes a part of `run`, or 0 if there is none.
    fn latest_of(&self, run: Deletion) -> u64 {
        let from = self.0.partition_point(|one| (one.by_and_of, one.end) <= (run.by_and_of, run.start));
        let overlapping = self.0[from..].iter().take_while(|one| one.by_and_of == run.by_and_of && one.start < run.end);
        overlapping.map(|one| one.number).max().unwrap_or(0)
    }
}

impl Deletion {
    fn new(first: Lamport, len: u64, by: MessageId) -> Self {
        let start = first.time();
        Self { by_and_of: (by.author(), first.replica()), start, end: start.saturating_add(len), number: by.number() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A deleter, the author of the elements, their first time and their number.
    type Span = (u64, u64, u64, u64);

    /// The number that each run gets from these logged deletions.
    fn backdated(logged: &[(Span, u64)], runs: &[Span]) -> Vec<u64> {
        let deletion = |(by, of, time, len): Span, number| {
            Deletion::new(Lamport::new(time, ReplicaId::new(of)), len, MessageId::new(ReplicaId::new(by), number))
        };
        let mut deletions = Deletions(logged.iter().map(|(span, number)| deletion(*span, *number)).collect());
        deletions.merge_overlaps();
        runs.iter().map(|run| deletions.latest_of(deletion(*run, 99))).collect()
    }

    #[test]
    fn a_run_gets_the_latest_deletion_that_overlaps_it_and_not_one_that_touches_it() {
        let logged = [((0, 0, 10, 2), 7), ((0, 0, 12, 2), 3), ((0, 0, 14, 2), 5), ((0, 0, 20, 2), 4)];
        let runs = [(0, 0, 10, 2), (0, 0, 12, 2), (0, 0, 13, 2), (0, 0, 11, 11), (0, 0, 21, 1), (0, 0, 16, 4)];
        assert_eq!(backdated(&logged, &runs), [7, 3, 5, 7, 4, 0]);
    }

    #[test]
    fn deletions_by_another_member_or_of_anothers_elements_do_not_count() {
        let logged = [((0, 0, 10, 2), 3), ((0, 1, 10, 2), 4), ((1, 0, 10, 2), 5)];
        let runs = [(0, 0, 10, 2), (0, 1, 10, 2), (1, 0, 10, 2), (1, 1, 10, 2)];
        assert_eq!(backdated(&logged, &runs), [3, 4, 5, 0]);
    }

    #[test]
    fn spans_of_two_lists_that_overlap_hide_no_deletion() {
        let logged = [((0, 0, 10, 20), 9), ((0, 0, 12, 1), 3), ((0, 0, 14, 1), 4), ((0, 0, 16, 1), 5)];
        assert_eq!(backdated(&logged, &[(0, 0, 10, 1), (0, 0, 14, 1), (0, 0, 25, 1)]), [9; 3]);
    }
}
