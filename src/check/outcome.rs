//! How a search ends.

use core::fmt;
use core::time::Duration;
use std::boxed::Box;
use std::vec::Vec;

use super::{Counterexample, Property, RuleReport, Step};

/// A finished search, in which every property held.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The properties that were checked.
    pub properties: Vec<Property>,
    /// The size of the search.
    pub stats: Stats,
}

/// The size of a search. The three counts are those that TLC prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stats {
    /// How many states were generated: the initial state and every successor of a kept state. This counts repeats, and
    /// the updates that the bounds cut off.
    pub generated: u64,
    /// How many different states were kept.
    pub distinct: u64,
    /// How many levels the breadth-first search had. The initial state is the first level.
    pub diameter: usize,
    /// The memory in the checker's tables. What the protocol's own values hold on the heap is
    /// estimated.
    pub bytes: usize,
    /// The time since the search began.
    pub elapsed: Duration,
}

/// Why a check did not pass.
///
/// `Debug` prints the same as `Display`, so that a failing test shows its counterexample as steps, with its
/// [link](Counterexample::playground_link) into the playground.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A property does not hold.
    Violated(Box<Counterexample>),
    /// The search stopped at a limit, so nothing is established.
    #[non_exhaustive]
    Unfinished {
        /// The limit that was reached.
        limit: Limit,
        /// How far the search had come.
        stats: Stats,
    },
    /// The bounds or the number of threads are out of range.
    #[non_exhaustive]
    Settings {
        /// The rule that the settings break.
        rule: &'static str,
    },
    /// The protocol offered no update, or refused them all, so there was nothing to check.
    NoUpdates,
    /// A step given to [`replay`](super::Checker::replay) cannot be taken.
    #[non_exhaustive]
    ImpossibleStep {
        /// The step's position, counted from 0.
        index: usize,
        /// The step.
        step: Step,
    },
    /// A [rule](super::RuleChecker) can be broken, although no two of its ordered operations are concurrent.
    RuleBroken(Box<RuleReport>),
}

/// A limit on a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// The [time limit](super::Checker::time_limit).
    Time(Duration),
    /// The [memory limit](super::Checker::memory_limit), in bytes.
    Memory(usize),
    /// The most states that the checker can number, about four billion.
    States,
}

impl Error {
    /// Returns the counterexample, if a property was found not to hold.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        match self {
            Self::Violated(counterexample) => Some(counterexample),
            Self::RuleBroken(report) => report.breach.as_ref(),
            _ => None,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for property in &self.properties {
            writeln!(f, "holds: {property}")?;
        }
        self.stats.fmt(f)
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} distinct states of {} generated, {} levels, {}, {:.2?}",
            self.distinct,
            self.generated,
            self.diameter,
            Bytes(self.bytes),
            self.elapsed,
        )
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Time(time) => write!(f, "time limit of {time:?}"),
            Self::Memory(bytes) => write!(f, "memory limit of {}", Bytes(bytes)),
            Self::States => f.write_str("limit on the number of states"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violated(counterexample) => {
                counterexample.fmt(f)?;
                if let Some(link) = counterexample.playground_link() {
                    write!(f, "\nThis order of messages in causeproof's playground: index.html{link}")?;
                }
                Ok(())
            }
            Self::Unfinished { limit, stats } => write!(
                f,
                "the search is unfinished and shows nothing: it reached its {limit} ({stats}); \
                 lower the bounds or raise the limit",
            ),
            Self::Settings { rule } => write!(f, "cannot search with these settings: {rule}"),
            Self::RuleBroken(report) => report.fmt(f),
            Self::NoUpdates => f.write_str("nothing to check: no operation was offered, or each was refused"),
            Self::ImpossibleStep { index, step } => {
                write!(f, "step {} of the replay cannot be taken: {step:?}", index + 1)
            }
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for Error {}

/// Prints a number of bytes in B, KiB or MiB, rounded down.
struct Bytes(usize);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const KIB: usize = 1 << 10;
        const MIB: usize = 1 << 20;
        match self.0 {
            bytes @ ..KIB => write!(f, "{bytes} B"),
            bytes @ ..MIB => write!(f, "{} KiB", bytes / KIB),
            bytes => write!(f, "{} MiB", bytes / MIB),
        }
    }
}
