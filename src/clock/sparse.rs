//! The counts of an open group.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::seen::place;
use super::{Counts, Gap, MAX_REPLICAS, ReplicaId, Seen};

type Entry = (ReplicaId, u64);

/// How many counts fit without an allocation. Each one more makes every message larger.
const FEW: usize = 3;
/// About as many counts can be read in a row as one can be looked up.
const LOOKUP_COST: usize = 8;
const UNUSED: Entry = (ReplicaId::new(0), 0);

/// Counts in order of replica, none of them zero. Up to [`FEW`] counts need no allocation.
///
/// Every message copies and compares its counts. A general small vector does neither without a loop or a call.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sparse {
    /// The first `len` entries are the counts, and the rest are [`UNUSED`].
    few: [Entry; FEW],
    /// How many entries of `few` are in use. It is 0 once the counts have moved to `many`.
    len: usize,
    /// All the counts, if there are more than [`FEW`].
    #[expect(clippy::box_collection, reason = "it keeps every message smaller")]
    many: Option<Box<Vec<Entry>>>,
}

impl Counts for Sparse {
    #[inline]
    fn zero() -> Self {
        Self { few: [UNUSED; FEW], len: 0, many: None }
    }

    #[inline]
    fn seen(&self) -> Seen<'_> {
        Seen::sparse(self.entries())
    }

    #[inline]
    fn count(&self, replica: ReplicaId) -> u64 {
        match &self.many {
            Some(many) => Seen::sparse(many).count(replica),
            // An unused entry comes after those in use, and counts 0.
            None => self.few.iter().find(|(other, _)| *other == replica).map_or(0, |(_, count)| *count),
        }
    }

    #[inline]
    fn has_room_for(&self, replica: ReplicaId) -> bool {
        self.many.as_ref().is_none_or(|many| many.len() < MAX_REPLICAS || place(many, replica).is_some())
    }

    #[inline]
    fn raise(&mut self, replica: ReplicaId, count: u64) {
        match self.few.iter_mut().find(|(other, _)| *other == replica) {
            Some((_, held @ 1..)) => *held = count.max(*held),
            _ => self.raise_elsewhere(replica, count),
        }
    }

    #[inline]
    fn advance(&mut self, replica: ReplicaId, count: u64) {
        match self.few.iter_mut().find(|(other, _)| *other == replica) {
            Some((_, held @ 1..)) => *held = count,
            _ => self.raise_elsewhere(replica, count),
        }
    }

    #[inline]
    fn append(&mut self, replica: ReplicaId, count: u64) {
        match (&mut self.many, self.few.get_mut(self.len)) {
            (Some(many), _) => many.push((replica, count)),
            (None, Some(unused)) => {
                *unused = (replica, count);
                self.len += 1;
            }
            (None, None) => self.spill((replica, count)),
        }
    }

    fn union(&self, other: &Self) -> Self {
        let own = self.entries();
        let mut rest = other.entries();
        // The spare entry is for the author of a first message, which is not counted yet.
        let mut all = Vec::with_capacity(own.len() + rest.len() + 1);
        for &(replica, count) in own {
            let is_before = |(other, _): &Entry| *other < replica;
            if rest.first().is_some_and(is_before) {
                let (before, after) = rest.split_at(rest.partition_point(is_before));
                all.extend_from_slice(before);
                rest = after;
            }
            match rest {
                [(other, other_count), after @ ..] if *other == replica => {
                    all.push((replica, count.max(*other_count)));
                    rest = after;
                }
                _ => all.push((replica, count)),
            }
        }
        all.extend_from_slice(rest);
        let mut union = Self::zero();
        match union.few.get_mut(..all.len()) {
            Some(few) => {
                few.copy_from_slice(&all);
                union.len = all.len();
            }
            None => union.many = Some(Box::new(all)),
        }
        union
    }

    #[inline]
    fn covers(&self, other: &Self) -> bool {
        // Most often a message's author had just the receiver's history, which is quicker to see.
        self.is_same(other) || self.lacks_none_of(other)
    }

    #[inline]
    fn first_lacking(&self, other: &Self) -> Option<Gap> {
        // Most often both clocks list the same replicas, and nothing is lacking.
        let mine = self.entries();
        let theirs = other.entries();
        let covers = |(held, wanted): (&Entry, &Entry)| held.0 == wanted.0 && held.1 >= wanted.1;
        if mine.len() == theirs.len() && mine.iter().zip(theirs).all(covers) {
            return None;
        }
        first_gap(mine, theirs)
    }

    #[inline]
    fn dense(&self) -> &[u64] {
        &[]
    }
}

impl Sparse {
    /// Gives the same answer as `==`, but compares one count at a time. A wider load of a count that has just been
    /// written would stall until that store completes.
    #[inline]
    fn is_same(&self, other: &Self) -> bool {
        self.few.iter().zip(&other.few).all(|(mine, theirs)| mine == theirs) && self.many == other.many
    }

    /// This is apart from `covers`, so that the path of equal clocks is short enough to be inlined.
    #[inline(never)]
    fn lacks_none_of(&self, other: &Self) -> bool {
        self.first_lacking(other).is_none()
    }

    #[inline]
    fn entries(&self) -> &[Entry] {
        self.many.as_ref().map_or(self.few.get(..self.len).unwrap_or_default(), |many| many)
    }

    /// Raises the count of a replica that has no entry in `few`.
    fn raise_elsewhere(&mut self, replica: ReplicaId, count: u64) {
        match self.entries().binary_search_by_key(&replica, |(other, _)| *other) {
            Ok(at) => self.entries_mut()[at].1 = count.max(self.entries()[at].1),
            Err(at) if count > 0 && self.has_room_for(replica) => {
                self.append(replica, count);
                self.entries_mut()[at..].rotate_right(1);
            }
            Err(_) => {}
        }
    }

    fn entries_mut(&mut self) -> &mut [Entry] {
        self.many.as_mut().map_or(&mut self.few[..self.len], |many| many)
    }

    /// Moves the counts to the heap when `few` is full, and appends `last`.
    fn spill(&mut self, last: Entry) {
        let mut many = Vec::with_capacity(4 * FEW);
        many.extend(self.few.into_iter().chain([last]));
        *self = Self { many: Some(Box::new(many)), ..Self::zero() };
    }
}

/// Finds the first messages that `theirs` counts and `mine` does not.
fn first_gap(mine: &[Entry], theirs: &[Entry]) -> Option<Gap> {
    // A short list is looked up, and a long one is read beside the other.
    if theirs.len() == 1 || theirs.len() < mine.len() / LOOKUP_COST {
        let held = Seen::sparse(mine);
        return theirs.iter().find_map(|&(replica, wanted)| Gap::between(replica, held.count(replica), wanted));
    }
    let mut mine = mine.iter().peekable();
    theirs.iter().find_map(|&(replica, wanted)| {
        while mine.next_if(|(other, _)| *other < replica).is_some() {}
        let held = mine.next_if(|(other, _)| *other == replica).map_or(0, |(_, held)| *held);
        Gap::between(replica, held, wanted)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_union_is_what_raising_each_count_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut counts = [(); 3].map(|()| Sparse::zero());
            for _ in 0..random.u8(..12) {
                let replica = ReplicaId::new(random.u64(..8));
                let count = random.u64(1..4);
                counts[random.usize(..2)].raise(replica, count);
                counts[2].raise(replica, count);
            }
            assert_eq!(counts[0].union(&counts[1]), counts[2]);
        }
        assert_eq!([1, 5, 0].union(&[2, 4, 0]), [2, 5, 0]);
    }
}
