//! The counts of an open group.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::seen::place;
use super::{Counts, Gap, MAX_REPLICAS, ReplicaId, Seen};

type Entry = (ReplicaId, u64);

const FEW: usize = 3;
const UNUSED: Entry = (ReplicaId::new(0), 0);

/// Counts in order of replica, none of them zero. A few need no allocation.
///
/// Every message copies one and compares it. A general small vector does neither without a loop or a call.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sparse {
    /// The first `len` are the counts, and the rest are [`UNUSED`].
    few: [Entry; FEW],
    /// 0 if there are `many`.
    len: usize,
    /// All the counts, if there are more than a few.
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
    fn append(&mut self, replica: ReplicaId, count: u64) {
        match (&mut self.many, self.few.get_mut(self.len)) {
            (Some(many), _) => many.push((replica, count)),
            (None, Some(unused)) => (*unused, self.len) = ((replica, count), self.len + 1),
            (None, None) => self.spill((replica, count)),
        }
    }

    fn union(&self, other: &Self) -> Self {
        let (own, mut rest) = (self.entries(), other.entries());
        // The one more is for the author of a first message.
        let mut all = Vec::with_capacity(own.len() + rest.len() + 1);
        for &(replica, count) in own {
            let is_before = |(other, _): &Entry| *other < replica;
            if rest.first().is_some_and(is_before) {
                let before;
                (before, rest) = rest.split_at(rest.partition_point(is_before));
                all.extend_from_slice(before);
            }
            let same = rest.first().filter(|(other, _)| *other == replica);
            all.push((replica, same.map_or(count, |(_, other)| count.max(*other))));
            rest = &rest[usize::from(same.is_some())..];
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
    fn is_same(&self, other: &Self) -> bool {
        self.few.iter().zip(&other.few).all(|(mine, theirs)| mine == theirs) && self.many == other.many
    }

    #[inline]
    fn first_lacking(&self, other: &Self) -> Option<Gap> {
        // Most often both list the same replicas, and nothing is lacking.
        let (mine, theirs) = (self.entries(), other.entries());
        let covers = |(held, wanted): (&Entry, &Entry)| held.0 == wanted.0 && held.1 >= wanted.1;
        if mine.len() == theirs.len() && mine.iter().zip(theirs).all(covers) { None } else { first_gap(mine, theirs) }
    }

    #[inline]
    fn dense(&self) -> &[u64] {
        &[]
    }
}

impl Sparse {
    #[inline]
    fn entries(&self) -> &[Entry] {
        self.many.as_ref().map_or(self.few.get(..self.len).unwrap_or_default(), |many| many)
    }

    /// Raises a count that is not among the few.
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

    fn spill(&mut self, last: Entry) {
        let mut many = Vec::with_capacity(4 * FEW);
        many.extend(self.few.into_iter().chain([last]));
        *self = Self { many: Some(Box::new(many)), ..Self::zero() };
    }
}

fn first_gap(mine: &[Entry], theirs: &[Entry]) -> Option<Gap> {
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
                let (replica, count) = (ReplicaId::new(random.u64(..8)), random.u64(1..4));
                [random.usize(..2), 2].into_iter().for_each(|at| counts[at].raise(replica, count));
            }
            assert_eq!(counts[0].union(&counts[1]), counts[2]);
        }
        assert_eq!([1, 5, 0].union(&[2, 4, 0]), [2, 5, 0]);
    }
}
