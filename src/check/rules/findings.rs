//! What the check of a rule has found.

use core::fmt;
use std::string::String;
use std::vec::Vec;

use crate::check::Counterexample;

/// What a [`RuleChecker`](super::RuleChecker) has found. `Display` prints all of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleReport {
    /// The rule's name.
    pub rule: &'static str,
    /// Each pair of samples that breaks the rule when concurrent.
    pub conflicts: Vec<Conflict>,
    /// A shortest execution that breaks the rule although no two ordered operations are concurrent. With `None` the
    /// choice of ordered operations is enough.
    pub breach: Option<Counterexample>,
    /// The ordered samples, as `Debug` prints them, that could all be free. A free operation is not tried at its author,
    /// so one that can break the rule by itself then needs a [precondition](crate::types::Rule::PRECONDITION).
    pub needless: Vec<String>,
}

/// Two samples that each keep the rule at their author, and break it when they are concurrent.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict {
    /// The two operations, as `Debug` prints them. They may be the same sample, made by two replicas.
    pub pair: [String; 2],
    /// Whether the rule calls both ordered, as it must.
    pub is_ordered: bool,
    /// A shortest execution that breaks the rule, in which no other operations are concurrent.
    pub execution: Counterexample,
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, second] = &self.pair;
        let verdict = if self.is_ordered { "both are ordered" } else { "both must be ordered, and are not" };
        write!(f, "{first} conflicts with {second}, and {verdict}:\n{}", self.execution)
    }
}

impl fmt::Display for RuleReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for conflict in &self.conflicts {
            writeln!(f, "{conflict}\n")?;
        }
        let Some(breach) = &self.breach else {
            write!(f, "The ordered operations are enough to keep \"{}\", within the bounds.", self.rule)?;
            for op in &self.needless {
                write!(f, "\n{op} need not be ordered.")?;
            }
            return Ok(());
        };
        write!(f, "The ordered operations are not enough to keep \"{}\".", self.rule)?;
        if self.conflicts.iter().all(|conflict| conflict.is_ordered) {
            write!(f, " Order an operation of this execution, or refuse it by a precondition:\n{breach}")?;
        }
        Ok(())
    }
}
