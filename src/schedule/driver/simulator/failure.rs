//! What a simulation says when something breaks.

use std::fmt;
use std::string::String;
use std::vec::Vec;

use super::Scenario;

/// A promise or an invariant that a run has broken. It prints the cause, the scenario, and a timeline of the run.
#[derive(Clone)]
pub struct Failure {
    pub(super) broken: Broken,
    pub(super) detail: String,
    pub(super) scenario: Scenario,
    pub(super) timeline: Vec<(u64, String)>,
}

/// What a [`Failure`] has broken. The first five are [the driver's promises](crate::manual::_3_processes).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Broken {
    /// Two members ended a round whole, or agreed on it, and differed. Or two messages had one id.
    Agreement,
    /// Two members had different views in one epoch.
    OneGroup,
    /// Healthy members lacked whole rounds for longer than the manual allows, or one of them was excluded.
    Progress,
    /// A member sent more than the manual allows, or its rounds were too fast.
    BoundedLoad,
    /// A member that had no whole round did not say why.
    NoSilentWait,
    /// A driver refused an honest frame, or could not take a step.
    Refusal,
    /// An [invariant](super::Simulator::invariant) of yours did not hold, or your code panicked.
    Assertion,
    /// A corrupt state was agreed on, or a sound member was outvoted.
    Vote,
}

/// A breach that a check has found, before it is put in its run's context.
pub(super) type Breach = (Broken, String);

impl Failure {
    /// What was broken.
    pub fn broken(&self) -> Broken {
        self.broken
    }

    /// The scenario that shows the failure. To [run](super::Simulator::run) it again gives the same one.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:?} is broken with seed {}: {}", self.broken, self.scenario.seed, self.detail)?;
        for (time, event) in &self.timeline {
            writeln!(f, "{time:>9}  {event}")?;
        }
        Ok(())
    }
}

/// As `Display`, so that `unwrap` prints the timeline.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
