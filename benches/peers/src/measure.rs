//! Interleaved runs, their medians, and the check that all reach the same result.

use std::alloc::System;
use std::fmt::Debug;
use std::hint::black_box;
use std::time::{Duration, Instant};

use cap::Cap;
use cpu_time::ThreadTime;

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

/// A peer that is still at one run after this long is stopped, and reported as such.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);

/// A library's name, and one run of the work: its cost and its result, or `None` if it was stopped.
pub(crate) type Entrant<'a, R> = (&'static str, Box<dyn FnMut() -> Option<(f64, R)> + 'a>);

/// Each library's name and median cost. Ours is the first.
pub(crate) type Medians = Vec<(&'static str, Option<f64>)>;

/// The seconds of this thread's CPU time that some work takes, and what it returns.
pub(crate) fn timed<X>(work: impl FnOnce() -> X) -> (f64, X) {
    let start = ThreadTime::now();
    let made = black_box(work());
    (start.elapsed().as_secs_f64(), made)
}

/// The bytes, inline and on the heap, of what some work returns.
pub(crate) fn weighed<X>(work: impl FnOnce() -> X) -> (f64, X) {
    let before = HEAP.allocated();
    let made = work();
    ((HEAP.allocated().saturating_sub(before) + size_of::<X>()) as f64, made)
}

/// Does the work for each item, unless that takes longer than [`PATIENCE`].
pub(crate) fn patiently<X>(items: impl IntoIterator<Item = X>, mut work: impl FnMut(X)) -> Option<()> {
    let start = Instant::now();
    items.into_iter().enumerate().try_for_each(|(at, item)| {
        work(item);
        (at % 256 != 255 || start.elapsed() < PATIENCE).then_some(())
    })
}

/// Runs the entrants in turn, `turns` times. One whose best is over five times the best peer's runs no more.
pub(crate) fn race<R: PartialEq + Debug>(
    turns: usize,
    expected: &R,
    mut entrants: Vec<Entrant<'_, R>>,
) -> Result<Medians, String> {
    let mut costs = vec![Vec::<f64>::new(); entrants.len()];
    let least = |costs: &Vec<f64>| costs.iter().copied().fold(f64::INFINITY, f64::min);
    for turn in 0..turns {
        let best = costs[1..].iter().map(least).fold(f64::INFINITY, f64::min);
        // The order alternates, so that none always runs on a cache that another has warmed.
        for step in 0..entrants.len() {
            let at = if turn % 2 == 0 { step } else { entrants.len() - 1 - step };
            let (name, run) = &mut entrants[at];
            if turn > 0 && at > 0 && (costs[at].is_empty() || least(&costs[at]) > 5.0 * best) {
                continue;
            }
            match run() {
                Some((cost, result)) if result == *expected => costs[at].push(cost),
                Some((_, result)) => {
                    return Err(format!("{name} reaches another result: {:.80}", format!("{result:?}")));
                }
                None => {}
            }
        }
    }
    let median = |mut costs: Vec<f64>| {
        costs.sort_by(f64::total_cmp);
        costs.get(costs.len() / 2).copied()
    };
    Ok(entrants.iter().map(|(name, _)| *name).zip(costs.into_iter().map(median)).collect())
}

/// The same numbers in every run.
pub(crate) fn numbers() -> impl Iterator<Item = u64> {
    (1..).map(|step: u64| {
        let mixed = step.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed ^ mixed >> 27
    })
}
