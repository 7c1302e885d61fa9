//! Real drivers on a simulated network, to test a schedule and its handlers under faults. Feature `std`.
//!
//! A [`Simulator`] runs your handlers at every member, each with a clock of its own. It brings about the faults of a
//! [`Scenario`], and checks [the driver's promises](crate::manual::_3_processes#what-the-driver-promises) and your own
//! invariants. With one release of the library, a seed gives the same run each time.
//!
//! ```
//! use causeproof::prelude::*;
//! use causeproof::schedule::simulator::Simulator;
//! use causeproof::schedule::{Slot, Timing, Turn, Writes};
//! use causeproof::types::{Counter, CounterOp};
//!
//! group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
//! schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
//!
//! /// Each member adds 1, unless it sees that the counter has reached 100.
//! struct UpTo100;
//!
//! impl<X: Slot> Writes<X, Counter> for UpTo100 {
//!     fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
//!         if turn.read() < 100 {
//!             turn.update(CounterOp::Add(1)).expect("the sum is small");
//!         }
//!     }
//! }
//!
//! # fn main() {
//! let simulator = Simulator::<Counter, Trim>::new(Timing::new(40, 16), |_member| UpTo100);
//! let report = simulator.run_seeds(0..10).unwrap_or_else(|failure| panic!("{failure}"));
//! assert!(report.whole_rounds > 0);
//!
//! // Members that cannot see each other's updates may all add the last 1.
//! let strict = simulator.invariant("the counter stays within 100", |counter| counter.value() <= 100);
//! let failure = strict.run_seeds(0..100).expect_err("concurrent slots overshoot");
//! println!("{failure}"); // the fewest faults that show it, as a timeline
//! # }
//! ```
//!
//! To follow one scenario step by step, [`start`](Simulator::start) a [`Run`]. To run a member on another version of
//! the data type or of this library, give it another [program](Simulator::program_of) or [`Board`].

mod ballots;
mod board;
mod bounds;
mod failure;
mod monitor;
mod network;
mod random;
mod report;
mod run;
mod scenario;
mod station;
#[cfg(test)]
mod trace;
mod verdict;

use std::borrow::ToOwned;
use std::boxed::Box;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;
use std::string::String;
use std::vec::Vec;

pub use board::{Board, Boot, Output};
pub use failure::{Broken, Failure};
pub use report::Report;
pub use run::Run;
pub use scenario::{Fault, Incident, Scenario};

use self::board::Program;
use self::bounds::Bounds;
use self::network::Bandwidth;
use super::members::Each;
use super::{AnyMember, Policy, Timing};
use crate::clock::{DocumentId, ReplicaId};
use crate::schedule::{Handlers, Schedule};
use crate::wire::Portable;

/// A group that follows the schedule `S` on the data type `T`, and what to check of it. [The module](self) has an
/// example.
pub struct Simulator<T: Portable, S: Schedule> {
    timing: Timing,
    policy: Policy,
    votes: bool,
    bandwidth: Option<Bandwidth>,
    program: Starter<Program<T, S>>,
    /// The members that run something else.
    boards: Each<S::Group, Option<Starter<Box<dyn Board>>>>,
    invariants: Vec<Invariant<T>>,
}

type Starter<X> = Rc<dyn Fn(Boot<'_>) -> X>;

type Invariant<T> = (String, Box<dyn Fn(&T) -> bool>);

/// The document of every simulated group.
const DOCUMENT: DocumentId = DocumentId::named("simulation");

impl<T: Portable, S: Schedule> Simulator<T, S> {
    /// Creates a simulator in which each member saves, votes, and follows [`Policy::Rejoin`]. `handlers` is called at each start
    /// of a member. A handler that panics fails the run, so it can hold your assertions.
    pub fn new<H>(timing: Timing, handlers: impl Fn(ReplicaId) -> H + 'static) -> Self
    where
        H: Handlers<T, S, AnyMember<S::Group>> + 'static,
    {
        Self {
            timing,
            policy: Policy::Rejoin,
            votes: true,
            bandwidth: None,
            program: Rc::new(move |boot| Program::start(boot, handlers(boot.member))),
            boards: Each::from_fn(|| None),
            invariants: Vec::new(),
        }
    }

    /// Gives every driver this policy. With [`Policy::Manual`], nobody is excluded or rejoins unless you see to it
    /// through [`Run::driver_mut`].
    #[must_use]
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Says whether every driver [votes](crate::manual::votes), as one from [`Driver::start`](super::Driver::start) does. That
    /// is the default. Pass `false` for a group that has not raised its format.
    ///
    /// With votes, random scenarios also flip bits in the state of one member. The run checks that all agreed states of a round
    /// are alike, that none is corrupt, that no sound member is outvoted, and that healthy members keep agreeing.
    #[must_use]
    pub fn votes(self, votes: bool) -> Self {
        Self { votes, ..self }
    }

    /// Puts all members on one bus that carries so many bytes in each period. A member takes frames from its driver only
    /// while its queue is short, and the first member that has a frame wins the bus. Without this, links have no limit.
    #[must_use]
    pub fn bus(self, bytes_per_period: u64) -> Self {
        Self { bandwidth: Some(Bandwidth::new(bytes_per_period, self.timing.period)), ..self }
    }

    /// Adds a rule that the state of every member must keep after every step.
    #[must_use]
    pub fn invariant(mut self, name: &str, holds: impl Fn(&T) -> bool + 'static) -> Self {
        self.invariants.push((name.to_owned(), Box::new(holds)));
        self
    }

    /// Has a member run the handlers of another simulator, whose data type is another [version](crate::upgrade) of `T`.
    #[must_use]
    pub fn program_of<U: Portable>(self, member: ReplicaId, other: &Simulator<U, S>) -> Self {
        let program = Rc::clone(&other.program);
        self.board(member, move |boot| Box::new(program(boot)))
    }

    /// Has a member run anything that speaks the driver's frames, such as an earlier release of this library. `start` is
    /// called at each start of that member.
    #[must_use]
    pub fn board(mut self, member: ReplicaId, start: impl Fn(Boot<'_>) -> Box<dyn Board> + 'static) -> Self {
        self.boards.set(member, Some(Rc::new(start)));
        self
    }

    /// The random scenario that a seed stands for. In half of them only a minority is faulty. In the others nothing is
    /// spared, so the group may lose its state.
    pub fn scenario(&self, seed: u64) -> Scenario {
        let scenario = Scenario::random::<S::Group>(seed, &self.bounds());
        if self.votes { scenario.with_random_flips::<S::Group>(&self.bounds()) } else { scenario }
    }

    /// Starts every member blank, at the time 0.
    pub fn start(&self, scenario: &Scenario) -> Run<'_, T, S> {
        Run::new(self, scenario.clone())
    }

    /// Runs a scenario [to its end](Run::finish).
    ///
    /// # Errors
    ///
    /// The first promise or invariant that is broken.
    pub fn run(&self, scenario: &Scenario) -> Result<Report, Failure> {
        self.start(scenario).finish()
    }

    /// Runs the [scenario](Self::scenario) of each seed, and adds up their reports.
    ///
    /// # Errors
    ///
    /// The failure of the first seed that has one, [shrunk](Self::shrink).
    pub fn run_seeds(&self, seeds: Range<u64>) -> Result<Report, Failure> {
        let mut total = Report::default();
        for seed in seeds {
            match self.run(&self.scenario(seed)) {
                Ok(report) => total.add(&report),
                Err(failure) => return Err(self.shrink(failure)),
            }
        }
        Ok(total)
    }

    /// Leaves out and shortens the incidents of a failure's scenario, for as long as the same thing still breaks.
    pub fn shrink(&self, mut failure: Failure) -> Failure {
        loop {
            let mut failures = failure.scenario().simpler().filter_map(|simpler| self.run(&simpler).err());
            let Some(simpler) = failures.find(|other| other.broken() == failure.broken()) else { break };
            drop(failures);
            failure = simpler;
        }
        failure
    }

    fn bounds(&self) -> Bounds {
        Bounds::new::<S>(self.timing, self.votes)
    }
}

impl<T: Portable, S: Schedule> fmt::Debug for Simulator<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("timing", &self.timing).field("policy", &self.policy).finish_non_exhaustive()
    }
}
