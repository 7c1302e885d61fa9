//! Setting up a check, and running it.

use core::fmt;
use core::time::Duration;
use std::boxed::Box;
use std::io::Write;
use std::vec::Vec;

use super::engine::{self, Interned, Invariant, Meter, Progress, Settings};
use super::{Error, Fairness, Network, Observed, Property, Protocol, Report, Stats, Step};

/// How often a search reports its progress by default. A quick check then prints nothing.
const DEFAULT_PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

/// An exhaustive search of a protocol's executions, within bounds.
///
/// By default two replicas make up to two updates each on the reliable causal network, and every
/// property that applies to the protocol is checked, on all cores. The [module](super) shows a check that fails.
///
/// ```
/// use causeproof::check::{Network, OpBased, Property};
/// use causeproof::types::{OrSet, SetOp};
///
/// let report = OpBased::<OrSet<char>>::checker([SetOp::Add('x'), SetOp::Remove('x')])
///     .replicas(3)
///     .updates(1)
///     .network(Network::Basic)
///     .run()?;
/// assert!(report.properties.contains(&Property::StrongEventualConsistency));
/// # Ok::<(), causeproof::check::Error>(())
/// ```
#[must_use = "a checker does nothing until it is run"]
pub struct Checker<P: Protocol> {
    pub(super) protocol: P,
    settings: Settings,
    /// The only properties to check, or `None` to check every property.
    only: Option<Vec<Property>>,
    skipped: Vec<Property>,
    invariants: Vec<Invariant<P::State>>,
    progress: Progress,
}

impl<P: Protocol> Checker<P> {
    /// Creates a checker of `protocol` with the default settings. [`Protocol`] has an example.
    ///
    /// For a data type, start at [`OpBased::checker`](super::OpBased::checker) or
    /// [`StateBased::checker`](super::StateBased::checker).
    pub fn new(protocol: P) -> Self {
        Self {
            protocol,
            settings: Settings {
                kind: P::KIND,
                network: Network::ReliableCausal,
                fairness: Fairness::EachReplica,
                replicas: 2,
                members: None,
                updates: 2,
                sends: None,
                threads: std::thread::available_parallelism().map_or(1, usize::from),
                time_limit: None,
                memory_limit: None,
            },
            only: None,
            skipped: Vec::new(),
            invariants: Vec::new(),
            progress: Progress { every: DEFAULT_PROGRESS_INTERVAL, report: Box::new(print_progress) },
        }
    }

    /// Sets the number of replicas, from 1 to 16. The default is 2, or the size of a declared group.
    pub fn replicas(mut self, replicas: usize) -> Self {
        self.settings.replicas = replicas;
        self
    }

    /// Sets the most updates that each replica makes, by default 2. All replicas together may make up to 64.
    pub fn updates(mut self, updates: usize) -> Self {
        self.settings.updates = updates;
        self
    }

    /// Sets the most messages that each replica sends, by default one for each update. All replicas together may send
    /// up to 64.
    ///
    /// A replica that has used its last send makes no more updates, so this bound never leaves an update unsent.
    pub fn sends(mut self, sends: usize) -> Self {
        self.settings.sends = Some(sends);
        self
    }

    /// Sets what may happen to a message. The default is [`Network::ReliableCausal`].
    pub fn network(mut self, network: Network) -> Self {
        self.settings.network = network;
        self
    }

    /// Sets what eventual visibility may assume. The default is [`Fairness::EachReplica`].
    ///
    /// ```
    /// # use causeproof::check::{Fairness, Network, StateBased};
    /// # use causeproof::types::{GrowOnlyOp, lattice::GCounter};
    /// let lossy = || StateBased::<GCounter>::checker([GrowOnlyOp::Add(1)]).network(Network::Basic).updates(1).sends(3);
    ///
    /// // The network may repeat old states for ever in place of the newest.
    /// assert!(lossy().run().is_err());
    /// assert!(lossy().fairness(Fairness::EachMessage).run().is_ok());
    /// ```
    pub fn fairness(mut self, fairness: Fairness) -> Self {
        self.settings.fairness = fairness;
        self
    }

    /// Adds a condition that the replicas must meet in every reachable state. A failure is
    /// reported as [`Property::Named`].
    ///
    /// ```
    /// # use causeproof::check::{OpBased, Property};
    /// # use causeproof::types::{Counter, CounterOp};
    /// // Each replica spends only what it sees, but two may spend the same unit at once.
    /// let error = OpBased::<Counter>::checker_with(|_, stock| {
    ///     vec![CounterOp::Add(if stock.value() > 0 { -1 } else { 1 })]
    /// })
    /// .invariant("never overdrawn", |replicas| replicas.iter().all(|replica| replica.state.value() >= 0))
    /// .run()
    /// .unwrap_err();
    /// assert_eq!(error.counterexample().unwrap().property(), Property::Named("never overdrawn"));
    /// ```
    pub fn invariant(
        mut self,
        name: &'static str,
        holds: impl Fn(&[Observed<'_, P::State>]) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.invariants.push(Invariant { name, holds: Box::new(holds) });
        self
    }

    /// Checks only these properties, and [`Property::NoPanic`].
    ///
    /// ```
    /// # use causeproof::check::{OpBased, Property};
    /// # use causeproof::types::{Counter, CounterOp};
    /// let checker = OpBased::<Counter>::checker([CounterOp::Add(1)]);
    /// let report = checker.only([Property::ConcurrentMessagesCommute]).run()?;
    /// assert_eq!(report.properties, [Property::ConcurrentMessagesCommute, Property::NoPanic]);
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn only(mut self, properties: impl IntoIterator<Item = Property>) -> Self {
        self.only = Some(properties.into_iter().collect());
        self
    }

    /// Leaves a property unchecked, unless it is [`Property::NoPanic`].
    pub fn skip(mut self, property: Property) -> Self {
        self.skipped.push(property);
        self
    }

    /// Explores every execution within the bounds.
    ///
    /// Eventual visibility is decided last, once every other property is known to hold.
    ///
    /// # Errors
    ///
    /// - [`Error::Violated`], with a shortest counterexample, if a property does not hold.
    /// - [`Error::Unfinished`] if the search reaches a limit on time, memory or states.
    /// - [`Error::Settings`] if a bound or the number of threads is out of range, or [`only`](Self::only) names a
    ///   property that the protocol does not have.
    /// - [`Error::NoUpdates`] if the protocol offers no update, or refuses them all.
    pub fn run(&self) -> Result<Report, Error> {
        let properties = self.properties()?;
        let meter = Meter::default();
        let code = Interned::new(&self.protocol, &self.invariants, &meter);
        let stats = engine::search(&code, &self.settings, &properties, &self.progress, &meter)?;
        Ok(Report { properties, stats })
    }

    /// Runs one execution afresh, checks the properties along it, and returns what each replica
    /// reads at its end. This turns a counterexample into a regression test.
    ///
    /// ```
    /// # use causeproof::check::{Error, Network, OpBased};
    /// # use causeproof::types::{Counter, CounterOp};
    /// let checker = || OpBased::<Counter>::checker([CounterOp::Add(1)]).network(Network::Causal);
    /// let error = checker().bare().run().unwrap_err();
    /// let steps = error.counterexample().unwrap().steps();
    ///
    /// // The last step is a repeat. Before it, the replicas agree.
    /// let reads = checker().bare().replay(&steps[..3])?;
    /// assert_eq!([reads[0].value(), reads[1].value()], [1, 1]);
    /// // With the token, that step cannot be taken.
    /// assert!(matches!(checker().replay(steps), Err(Error::ImpossibleStep { index: 3, .. })));
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::Violated`] at the first state that breaks a property, or if the last state lies on a cycle that
    ///   breaks eventual visibility. The search for a cycle looks at most 10,000 states ahead for each replica.
    /// - [`Error::ImpossibleStep`] if a step is refused, undeliverable or beyond the bounds.
    /// - [`Error::Settings`] if a bound or the number of threads is out of range, or [`only`](Self::only) names a
    ///   property that the protocol does not have.
    pub fn replay(&self, steps: &[Step]) -> Result<Vec<P::Read>, Error> {
        let properties = self.properties()?;
        let meter = Meter::default();
        let code = Interned::new(&self.protocol, &self.invariants, &meter);
        let states = engine::replay(&code, &self.settings, &properties, &meter, steps)?;
        Ok(states.into_iter().map(|state| self.protocol.read(code.live(state))).collect())
    }

    /// Sets the number of threads. The result does not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    /// Fails a search that runs for longer than this. By default there is no limit.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// Fails a search that takes more than this many bytes: in [its tables](Stats::bytes) or, on
    /// Linux, by the growth of the whole process.
    ///
    /// The default is half of the memory available at the start, or 4 GiB where that is unknown.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Calls `report` at this interval during a search. By default a line goes to standard error
    /// every five seconds.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use causeproof::check::{OpBased};
    /// # use causeproof::types::{Counter, CounterOp};
    /// OpBased::<Counter>::checker([CounterOp::Add(1)])
    ///     .progress(Duration::from_secs(1), |stats| println!("{} states so far", stats.distinct))
    ///     .run()?;
    /// # Ok::<(), causeproof::check::Error>(())
    /// ```
    pub fn progress(mut self, every: Duration, report: impl Fn(&Stats) + Send + Sync + 'static) -> Self {
        self.progress = Progress { every, report: Box::new(report) };
        self
    }

    /// Starts with a replica for each member of a declared group, and allows no more.
    pub(super) fn members(mut self, members: Option<usize>) -> Self {
        self.settings.members = members;
        self.settings.replicas = members.unwrap_or(self.settings.replicas);
        self
    }

    /// Lists the properties to check, in the order in which they are reported.
    fn properties(&self) -> Result<Vec<Property>, Error> {
        let mut properties = std::vec![Property::StrongEventualConsistency];
        properties.extend(self.protocol.laws());
        properties.extend(self.invariants.iter().map(|invariant| Property::Named(invariant.name)));
        properties.extend([Property::EventualVisibility, Property::NoPanic]);
        if self.only.iter().flatten().any(|wanted| !properties.contains(wanted)) {
            return Err(Error::Settings { rule: "`only` names a property that this protocol does not have" });
        }
        properties.retain(|property| {
            let is_selected = self.only.as_ref().is_none_or(|only| only.contains(property));
            let is_wanted = is_selected && !self.skipped.contains(property);
            is_wanted || *property == Property::NoPanic
        });
        Ok(properties)
    }
}

impl<P: Protocol> fmt::Debug for Checker<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checker").field("settings", &self.settings).finish_non_exhaustive()
    }
}

fn print_progress(stats: &Stats) {
    // Unlike `eprintln!`, this is not held back by the test harness. A closed stream is no reason
    // to stop a search.
    let _ = writeln!(std::io::stderr(), "checking: {stats}");
}
