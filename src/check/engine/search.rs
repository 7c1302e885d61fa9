//! Breadth-first search, one level at a time, on several threads.

use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::vec::Vec;

use super::code::Code;
use super::liveness::Liveness;
use super::replay::Judge;
use super::safety::Safety;
use super::store::{Boundary, Store};
use super::system::System;
use super::watch::Watch;
use super::{Id, Meter, Progress, SHARDS, Settings};
use crate::check::{Error, Limit, Property, Stats, Step};

/// Checks `properties` in every reachable state, and returns the size of the search.
pub(in crate::check) fn search(
    code: &dyn Code,
    settings: &Settings,
    properties: &[Property],
    progress: &Progress,
    meter: &Meter,
) -> Result<Stats, Error> {
    settings.validate()?;
    let watch = &Watch::start(settings, progress, meter);
    let system = &System::new(code, settings, meter);
    let judge = Judge::new(system, properties, usize::MAX);
    let mut search = Search::new(system, watch);
    let failure = search.find_failure(&judge).map_err(|limit| watch.unfinished(limit))?;
    match failure {
        Some(steps) => Err(judge.follow(&steps).expect_err("the protocol's methods must be pure")),
        None if settings.updates > 0 && !search.updated.into_inner() => Err(Error::NoUpdates),
        None => Ok(watch.stats()),
    }
}

/// How many states a thread takes at once. It checks the limits between batches.
const BATCH: u32 = 128;

/// A level smaller than this is not worth starting threads for.
const PARALLEL_FROM: u64 = 512;

struct Search<'a> {
    system: &'a System<'a>,
    watch: &'a Watch<'a>,
    reached: Store<'a>,
    /// Level `n`, the states first reached after `n` steps, lies between boundaries `n` and `n + 1`.
    boundaries: Vec<Boundary>,
    /// Whether any replica has made an update.
    updated: AtomicBool,
}

/// Work on a batch of states, laid end to end.
type Work<'a> = dyn Fn(&[Id]) -> Result<(), Limit> + Sync + 'a;

impl<'a> Search<'a> {
    fn new(system: &'a System<'a>, watch: &'a Watch<'a>) -> Self {
        let reached = Store::new(2 * system.settings.replicas, system.meter);
        let boundaries = std::vec![reached.boundary()];
        Self { system, watch, reached, boundaries, updated: AtomicBool::new(false) }
    }

    /// Returns the steps of a shortest counterexample, if there is one.
    fn find_failure(&mut self, judge: &Judge<'_>) -> Result<Option<Vec<Step>>, Limit> {
        let failing = self.new_store();
        self.reached.insert(&self.system.initial())?;
        self.watch.count(1, 1);
        while let Some(level) = self.close_level() {
            if self.expand(level, &judge.safety, &failing)? {
                return self.path_to(level, failing).map(Some);
            }
        }
        if let Some(liveness) = &judge.liveness {
            for level in 0..self.boundaries.len() - 1 {
                if self.find_stalls(level, liveness, &failing)? {
                    return self.path_to(level, failing).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// Makes a level of the states reached since the last level, and returns its number. Returns `None` if there are no
    /// such states.
    fn close_level(&mut self) -> Option<usize> {
        let boundary = self.reached.boundary();
        if self.boundaries.last() == Some(&boundary) {
            return None;
        }
        self.boundaries.push(boundary);
        self.system.meter.add(size_of::<Boundary>());
        self.watch.count_level();
        Some(self.boundaries.len() - 2)
    }

    /// Checks a level and reaches the next. Returns whether a state was put into `failing`.
    ///
    /// After a failure the rest of the level is still checked, whatever the limits, so that the
    /// counterexample does not depend on which thread came first.
    fn expand(&self, level: usize, safety: &Safety<'_>, failing: &Store<'_>) -> Result<bool, Limit> {
        let failed = AtomicBool::new(false);
        let result = self.for_each_batch(level, &|batch| {
            let mut generated = 0;
            let mut distinct = 0;
            let mut updated = false;
            let mut inserted = Ok(());
            for state in self.states(batch) {
                if safety.check(state).is_err() {
                    failed.store(true, Relaxed);
                    failing.insert(state)?;
                } else if !failed.load(Relaxed) {
                    let beyond_bounds = self.system.successors(state, &mut |step, next| {
                        generated += 1;
                        updated |= matches!(step, Step::Update { .. });
                        match self.reached.insert(next) {
                            Ok(is_new) => distinct += u64::from(is_new),
                            Err(limit) => inserted = Err(limit),
                        }
                    });
                    generated += beyond_bounds;
                }
            }
            self.watch.count(generated, distinct);
            self.updated.fetch_or(updated, Relaxed);
            if failed.load(Relaxed) {
                return Ok(());
            }
            inserted?;
            self.watch.poll()
        });
        if failed.into_inner() { Ok(true) } else { result.map(|()| false) }
    }

    /// Puts each state of `level` that breaks eventual visibility into `failing`. Returns whether there was one.
    fn find_stalls(&self, level: usize, liveness: &Liveness<'_>, failing: &Store<'_>) -> Result<bool, Limit> {
        let failed = AtomicBool::new(false);
        self.for_each_batch(level, &|batch| {
            for state in self.states(batch) {
                if liveness.stalls(state) {
                    failed.store(true, Relaxed);
                    failing.insert(state)?;
                }
            }
            if failed.load(Relaxed) { Ok(()) } else { self.watch.poll() }
        })?;
        Ok(failed.into_inner())
    }

    /// Finds a shortest path to one of the states in `goal`, which are in `level`. Of all such paths it returns the
    /// first in the order of steps.
    ///
    /// Working back through the levels costs one more pass after a failure, and saves a parent
    /// link in every state of every search.
    fn path_to(&self, level: usize, goal: Store<'a>) -> Result<Vec<Step>, Limit> {
        // For each level, from the last one back, the states that lead to the goal.
        let mut leading = std::vec![goal];
        for level in (1..level).rev() {
            let earlier = self.new_store();
            let later = &leading[leading.len() - 1];
            self.for_each_batch(level, &|batch| {
                for state in self.states(batch) {
                    if self.first_step_into(later, state).is_some() {
                        earlier.insert(state)?;
                    }
                }
                Ok(())
            })?;
            leading.push(earlier);
        }
        let mut state = self.system.initial();
        let mut steps = Vec::new();
        for targets in leading.iter().rev().take(level) {
            let (step, next) = self
                .first_step_into(targets, &state)
                .expect("each state kept on the way back has a step towards the goal");
            steps.push(step);
            state = next;
        }
        Ok(steps)
    }

    /// Finds the first step from `state` that leads to one of `targets`, and the state that it leads to.
    fn first_step_into(&self, targets: &Store<'_>, state: &[Id]) -> Option<(Step, Vec<Id>)> {
        let mut first = None;
        self.system.successors(state, &mut |step, next| {
            if first.is_none() && targets.contains(next) {
                first = Some((step, next.to_vec()));
            }
        });
        first
    }

    /// Runs `work` on all the states of `level`, and stops at the first error. Each thread takes one shard at a time.
    fn for_each_batch(&self, level: usize, work: &Work<'_>) -> Result<(), Limit> {
        let from = &self.boundaries[level];
        let to = &self.boundaries[level + 1];
        let next_shard = AtomicUsize::new(0);
        let stopped = AtomicBool::new(false);
        let worker = || {
            let mut batch = Vec::new();
            loop {
                let shard = next_shard.fetch_add(1, Relaxed);
                if shard >= SHARDS {
                    return Ok(());
                }
                for start in (from[shard]..to[shard]).step_by(BATCH as usize) {
                    if stopped.load(Relaxed) {
                        return Ok(());
                    }
                    let end = to[shard].min(start + BATCH);
                    self.reached.copy(shard, start..end, &mut batch);
                    if let Err(limit) = work(&batch) {
                        stopped.store(true, Relaxed);
                        return Err(limit);
                    }
                }
            }
        };
        let size: u64 = from.iter().zip(to).map(|(from, to)| u64::from(to - from)).sum();
        let threads = if size < PARALLEL_FROM { 1 } else { self.system.settings.threads };
        std::thread::scope(|scope| {
            // If the system has no more threads to give, those already running do the work.
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, worker).ok();
            let helpers: Vec<_> = (1..threads.min(SHARDS)).map_while(spawn).collect();
            let mut result = worker();
            for helper in helpers {
                let helpers_result = helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                result = result.and(helpers_result);
            }
            result
        })
    }

    fn states<'b>(&self, batch: &'b [Id]) -> core::slice::ChunksExact<'b, Id> {
        batch.chunks_exact(2 * self.system.settings.replicas)
    }

    fn new_store(&self) -> Store<'a> {
        Store::new(2 * self.system.settings.replicas, self.system.meter)
    }
}
