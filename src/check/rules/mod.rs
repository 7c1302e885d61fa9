//! Finding which operations a rule needs to have ordered.

mod findings;
mod model;

use core::fmt::{self, Debug};
use core::hash::Hash;
use core::marker::PhantomData;
use core::time::Duration;
use std::boxed::Box;
use std::format;
use std::string::String;
use std::vec::Vec;

pub use findings::{Conflict, RuleReport};

use self::model::{Assumption, Model};
use super::{Checker, Counterexample, Error, Property, Start};
use crate::clock::{Group, Open};
use crate::crdt::Crdt;
use crate::replica::Message;
use crate::types::Rule;

/// Finds the operations on `T` that break the [`Rule`] `R` when they are concurrent, and checks the rule's choice of
/// ordered operations.
///
/// It tries every execution of the sample operations within its bounds. Those are two searches by default: two replicas
/// with two updates each, and three replicas with one, since some rules survive any two concurrent operations but not
/// three. What passes is *model-checked within bounds*, for those samples. Whether `T` converges is for
/// [`OpBased`](super::OpBased) to say.
///
/// ```
/// use causeproof::check::RuleChecker;
/// use causeproof::types::{OrSet, Rule, SetOp};
///
/// struct OneCommander;
///
/// impl Rule<OrSet<u8>> for OneCommander {
///     const NAME: &'static str = "at most one is in command";
///
///     fn holds(commanders: &OrSet<u8>) -> bool {
///         commanders.len() <= 1
///     }
///
///     // A first guess, which is safe: order everything.
///     fn is_ordered(_: &SetOp<u8>) -> bool {
///         true
///     }
/// }
///
/// let report = RuleChecker::<OrSet<u8>, OneCommander>::new([SetOp::Add(1), SetOp::Add(2), SetOp::Remove(1)]).run()?;
/// assert_eq!(report.conflicts[0].pair, ["Add(1)", "Add(2)"]);
/// assert_eq!(report.needless, ["Remove(1)"]);
/// println!("{report}");
/// # Ok::<(), causeproof::check::Error>(())
/// ```
#[must_use = "a checker does nothing until it is run"]
pub struct RuleChecker<T: Crdt, R, G: Group = Open> {
    samples: Vec<T::Op>,
    start: Start<T, G>,
    bounds: Vec<Bounds>,
    time_limit: Option<Duration>,
    rule: PhantomData<fn() -> R>,
}

#[derive(Clone, Copy, Debug)]
struct Bounds {
    replicas: usize,
    updates: usize,
}

impl<T, R: Rule<T>, G: Group> RuleChecker<T, R, G>
where
    T: Crdt<Op: Debug + Sync, Effect: Eq + Hash> + Eq + Hash + Send + Sync,
    Message<T, G>: Send + Sync,
{
    /// Creates a checker in which each update is any one of `samples`. An operation that is refused is passed over.
    ///
    /// Give each kind of operation, and two of a kind where their arguments can clash. A fixed type needs its group as `G`.
    pub fn new(samples: impl IntoIterator<Item = T::Op>) -> Self {
        let most = G::SIZE.unwrap_or(usize::MAX);
        let mut bounds = std::vec![Bounds { replicas: most.min(2), updates: 2 }];
        if most >= 3 {
            bounds.push(Bounds { replicas: 3, updates: 1 });
        }
        Self {
            samples: samples.into_iter().collect(),
            start: Start::new(),
            bounds,
            time_limit: None,
            rule: PhantomData,
        }
    }

    /// Starts every replica from this state. [`Start`] has an example.
    pub fn starting_from(self, start: Start<T, G>) -> Self {
        Self { start, ..self }
    }

    /// Replaces the default bounds with one search, in which so many replicas make up to so many updates each.
    pub fn bounds(self, replicas: usize, updates: usize) -> Self {
        Self { bounds: std::vec![Bounds { replicas, updates }], ..self }
    }

    /// Fails the check if one of its searches runs for longer than this. By default there is no limit.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Finds the conflicts, checks that the ordered operations are enough, and names any that need not be ordered.
    ///
    /// # Errors
    ///
    /// - [`Error::RuleBroken`], with the whole report, if the ordered operations are not enough.
    /// - [`Error::Violated`] if the starting state breaks the rule, or the data type or the rule panics.
    /// - [`Error::Unfinished`] if a search reaches a limit on time, memory or states.
    /// - [`Error::Settings`] if a bound is out of range, and [`Error::NoUpdates`] if every sample is refused.
    pub fn run(&self) -> Result<RuleReport, Error> {
        let ordered: Vec<bool> = self.samples.iter().map(R::is_ordered).collect();
        let breach = self.search(|| Assumption::Order { ordered: ordered.clone(), tried: ordered.clone() })?;
        if let Some(breach) = breach.as_ref().filter(|breach| breach.steps().is_empty()) {
            return Err(Error::Violated(Box::new(breach.clone())));
        }
        let mut report = RuleReport { rule: R::NAME, conflicts: Vec::new(), breach, needless: Vec::new() };

        let mut is_in_conflict = std::vec![false; ordered.len()];
        for (first, second) in pairs(ordered.len()) {
            let is_ordered = ordered[first] && ordered[second];
            // The first search had every other pair concurrent, so if it passed, they are no conflict.
            if !is_ordered && report.breach.is_none() {
                continue;
            }
            if let Some(execution) = self.search(|| Assumption::OnlyPair(first, second))? {
                report.conflicts.push(Conflict { pair: [self.name(first), self.name(second)], is_ordered, execution });
                is_in_conflict[first] = true;
                is_in_conflict[second] = true;
            }
        }
        if report.breach.is_some() {
            return Err(Error::RuleBroken(Box::new(report)));
        }

        // A sample that is freed stays free in the later searches, so that all of them can be freed together.
        let mut needed = ordered.clone();
        for sample in (0..ordered.len()).filter(|sample| ordered[*sample] && !is_in_conflict[*sample]) {
            needed[sample] = false;
            match self.search(|| Assumption::Order { ordered: needed.clone(), tried: ordered.clone() })? {
                None => report.needless.push(self.name(sample)),
                Some(_) => needed[sample] = true,
            }
        }
        Ok(report)
    }

    /// A shortest execution, within any of the bounds, that breaks the rule under an assumption.
    fn search(&self, assumption: impl Fn() -> Assumption) -> Result<Option<Counterexample>, Error> {
        let mut breaches = Vec::new();
        for bounds in &self.bounds {
            let mut checker = Checker::new(Model::<T, R, G>::new(&self.start, &self.samples, assumption()))
                .members(G::SIZE)
                .replicas(bounds.replicas)
                .updates(bounds.updates)
                .invariant(R::NAME, |replicas| replicas.iter().all(|replica| R::holds(replica.state.state())))
                .only([Property::Named(R::NAME)]);
            if let Some(limit) = self.time_limit {
                checker = checker.time_limit(limit);
            }
            match checker.run() {
                Ok(_) => {}
                Err(Error::Violated(found)) if found.property() == Property::Named(R::NAME) => breaches.push(*found),
                Err(error) => return Err(error),
            }
        }
        Ok(breaches.into_iter().min_by_key(|breach| breach.steps().len()))
    }

    fn name(&self, sample: usize) -> String {
        format!("{:?}", self.samples[sample])
    }
}

/// Each pair of positions in a list, a position with itself included.
fn pairs(len: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len).flat_map(move |first| (first..len).map(move |second| (first, second)))
}

impl<T: Crdt, R, G: Group> Debug for RuleChecker<T, R, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RuleChecker").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}
