//! Which leaf holds an element, by its id.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use super::Run;
use crate::clock::{Lamport, ReplicaId};

/// The marks of this many consecutive times are kept together, where they take less room and time than in a map.
const PAGE: u64 = 1024;

/// For each author, in order, marks at some of its times. An element is in the leaf of the latest mark at or before
/// it. No mark is at a time still to come, so a run that grows, divides or joins within its leaf needs no change.
#[derive(Clone, Default)]
pub(super) struct LeafIndex(Vec<(ReplicaId, Pages)>);

/// By `time / PAGE`. No page is empty.
type Pages = BTreeMap<u64, Vec<Mark>>;

#[derive(Clone, Copy)]
struct Mark {
    /// `time % PAGE`
    offset: u32,
    leaf: u32,
}

/// A run's first time, its end and its leaf.
type Stretch = (u64, u64, usize);

impl LeafIndex {
    /// Marks the runs of each leaf, from leaf 0 on. Returns `None` if two share an id.
    pub(super) fn of<'a>(leaves: impl Iterator<Item = &'a [Run]>) -> Option<Self> {
        let mut authors = BTreeMap::<ReplicaId, Vec<Stretch>>::new();
        for (leaf, runs) in leaves.enumerate() {
            for runs in runs.chunk_by(|a, b| a.author == b.author) {
                authors.entry(runs[0].author).or_default().extend(runs.iter().map(|run| (run.time, run.end(), leaf)));
            }
        }
        let marks = authors.into_iter().map(|(author, runs)| {
            let mut runs = by_time(&runs);
            let are_apart = runs.windows(2).all(|pair| pair[0].1 <= pair[1].0);
            // A run in the same leaf as the one before it needs no mark.
            runs.dedup_by_key(|(.., leaf)| *leaf);
            let page = |runs: &[Stretch]| {
                (runs[0].0 / PAGE, runs.iter().map(|(time, _, leaf)| Mark::new(*time, *leaf)).collect())
            };
            are_apart.then(|| (author, runs.chunk_by(|a, b| a.0 / PAGE == b.0 / PAGE).map(page).collect()))
        });
        marks.collect::<Option<_>>().map(Self)
    }

    /// The leaf that holds the element, if any does.
    #[inline]
    pub(super) fn leaf(&self, id: Lamport) -> Option<usize> {
        let (_, pages) = &self.0[self.0.binary_search_by_key(&id.replica(), |(author, _)| *author).ok()?];
        let page = id.time() / PAGE;
        let offset = Mark::new(id.time(), 0).offset;
        let near =
            pages.get(&page).and_then(|marks| marks[..marks.partition_point(|mark| mark.offset <= offset)].last());
        near.or_else(|| pages.range(..page).next_back()?.1.last()).map(|mark| mark.leaf as usize)
    }

    /// Notes the leaf of a new run, which is its author's latest.
    #[inline]
    pub(super) fn add(&mut self, first: Lamport, leaf: usize) {
        let pages = self.pages_of(first.replica());
        let mark = Mark::new(first.time(), leaf);
        match pages.last_entry() {
            Some(last) if last.get().last().is_some_and(|last| last.leaf == mark.leaf) => {}
            Some(last) if *last.key() == first.time() / PAGE => last.into_mut().push(mark),
            _ => drop(pages.insert(first.time() / PAGE, vec![mark])),
        }
    }

    /// Notes that a run has moved to the leaf `to`. If a later run of its author was in the same leaf, `from` is that
    /// leaf, since such a run may have relied on this one's mark.
    pub(super) fn moved(&mut self, run: &Run, from: Option<usize>, to: usize) {
        let pages = self.pages_of(run.author);
        let first = run.time / PAGE;
        let last = run.end() / PAGE;
        let repoint = |page: u64, marks: &mut [Mark]| {
            let within = |mark: &&mut Mark| page * PAGE + u64::from(mark.offset) < run.end();
            for mark in marks.iter_mut().take_while(within) {
                mark.leaf = to as u32;
            }
        };
        let marks = pages.entry(first).or_default();
        let start = pin(marks, Mark::new(run.time, to));
        repoint(first, &mut marks[start..]);
        let after = from.map(|from| Mark::new(run.end(), from));
        if first == last {
            if let Some(after) = after {
                pin(marks, after);
            }
        } else {
            for (page, marks) in pages.range_mut(first + 1..=last) {
                repoint(*page, marks);
            }
            if let Some(after) = after {
                pin(pages.entry(last).or_default(), after);
            }
        }
    }

    /// The number of marks.
    pub(super) fn len(&self) -> usize {
        self.0.iter().flat_map(|(_, pages)| pages.values()).map(Vec::len).sum()
    }

    #[inline]
    fn pages_of(&mut self, author: ReplicaId) -> &mut Pages {
        let at = self.0.binary_search_by_key(&author, |(author, _)| *author).unwrap_or_else(|at| {
            self.0.insert(at, (author, Pages::new()));
            at
        });
        &mut self.0[at].1
    }
}

impl Mark {
    #[inline]
    fn new(time: u64, leaf: usize) -> Self {
        Self { offset: (time % PAGE) as u32, leaf: leaf as u32 }
    }
}

/// Adds a mark to its page, unless one is there at that time. Returns its place.
#[inline]
fn pin(marks: &mut Vec<Mark>, new: Mark) -> usize {
    marks.binary_search_by_key(&new.offset, |mark| mark.offset).unwrap_or_else(|at| {
        marks.insert(at, new);
        at
    })
}

/// Sorts by first time. Times are spread fairly evenly, so dealing them into ranges leaves little to compare.
fn by_time(runs: &[Stretch]) -> Vec<Stretch> {
    let latest = runs.iter().map(|(time, ..)| *time).max().unwrap_or(0);
    let shift = u64::BITS - (latest / (2 * runs.len() as u64 + 1)).leading_zeros();
    let range = |(time, ..): &Stretch| (time >> shift) as usize;
    let mut starts = vec![0; (latest >> shift) as usize + 1];
    for run in runs {
        starts[range(run)] += 1;
    }
    let mut total = 0;
    for start in &mut starts {
        total += *start;
        *start = total;
    }
    let mut sorted = vec![(0, 0, 0); runs.len()];
    // Backwards, so that the runs of a range keep their order, which is mostly that of time already.
    for run in runs.iter().rev() {
        starts[range(run)] -= 1;
        sorted[starts[range(run)]] = *run;
    }
    for at in 1..sorted.len() {
        if sorted[at].0 < sorted[at - 1].0 {
            let near = range(&sorted[at]);
            sorted[starts[near]..*starts.get(near + 1).unwrap_or(&total)].sort_unstable_by_key(|(time, ..)| *time);
        }
    }
    sorted
}
