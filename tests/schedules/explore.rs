//! A model checker for real drivers: every placing of a few faults among the events of a run of three members.
//!
//! An event is one frame arriving, or one member waking. After the faults the run goes on with no more of them. It is
//! checked for safety throughout, and for progress if a majority is alive, in touch and has kept its saves.
//!
//! Set `EXPLORE_FURTHER` to a number of faults to add to each search.

use std::panic::{AssertUnwindSafe, catch_unwind};

use causeproof::schedule::{Handlers, Schedule};

use crate::cluster::{Any, Cluster, Fault};
use crate::work::{State, Work};
use crate::{Trim, Watch};

/// Each fault, after so many events since the one before.
type Plan = Vec<(usize, Fault)>;

fn faults() -> impl Iterator<Item = Fault> {
    let each = (0..3).flat_map(|at| {
        let own = [Fault::Restart(at), Fault::Blank(at), Fault::Kill(at), Fault::Cut(at, (at + 1) % 3)];
        own.into_iter().chain((0..3).map(move |whom| Fault::Exclude(at, whom)))
    });
    each.chain([Fault::Lose])
}

/// The members that must go on after a plan, if a majority must.
fn survivors(plan: &Plan, cluster: &Cluster<impl Schedule>) -> Option<Vec<usize>> {
    let alive = || (0..3).filter(|at| cluster.members[*at].is_alive);
    let is_intact = |at: &usize| plan.iter().all(|(_, fault)| *fault != Fault::Blank(*at));
    let is_linked = |a: usize, b: usize| a != b && !cluster.cut.contains(&(a, b));
    let intact = || alive().filter(is_intact);
    let has_majority = intact().any(|a| intact().any(|b| is_linked(a, b)));
    has_majority.then(|| alive().filter(|a| alive().any(|b| is_linked(*a, b))).collect())
}

fn run<S: Schedule>(plan: &Plan, listeners: &[usize])
where
    Work: Handlers<State, S, Any<S>>,
{
    let mut cluster = Cluster::<S>::new(0);
    // Two rounds, so that every member has a save and there is something to free.
    cluster.run_for(60);
    for (events, fault) in plan {
        (0..*events).for_each(|_| cluster.advance());
        cluster.inject(*fault);
    }
    match survivors(plan, &cluster) {
        Some(places) => assert!(cluster.recovers(&places, listeners), "no progress:\n{}", cluster.describe()),
        None => cluster.run_for(600),
    }
}

/// Tries each fault at each of the next `events` events, and so on for `depth` faults. Returns the number of runs.
fn explore<S: Schedule>(plan: &mut Plan, listeners: &[usize], events: &[usize]) -> usize
where
    Work: Handlers<State, S, Any<S>>,
{
    let Some((here, later)) = events.split_first() else { return 0 };
    let mut runs = 0;
    for step in (0..*here).flat_map(|events| faults().map(move |fault| (events, fault))) {
        plan.push(step);
        assert!(catch_unwind(AssertUnwindSafe(|| run::<S>(plan, listeners))).is_ok(), "with {plan:?}");
        runs += 1 + explore::<S>(plan, listeners, later);
        plan.pop();
    }
    runs
}

/// A first fault falls on each event of a round. A later one falls on each of the next 40, which cover an exclusion.
fn search<S: Schedule>(listeners: &[usize])
where
    Work: Handlers<State, S, Any<S>>,
{
    let further = std::env::var("EXPLORE_FURTHER").map_or(0, |faults| faults.parse().unwrap());
    let runs = explore::<S>(&mut Vec::new(), listeners, &[&[9][..], &vec![40; further]].concat());
    println!("{runs} runs of {}", std::any::type_name::<S>());
    assert!(runs >= 198);
}

#[test]
fn three_writers_survive_every_placing_of_the_faults() {
    search::<Trim>(&[]);
}

#[test]
fn two_writers_and_a_listener_survive_every_placing_of_the_faults() {
    search::<Watch>(&[2]);
}
