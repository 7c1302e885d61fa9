//! An execution that breaks a property, as steps and as a diagram.

use core::fmt::{self, Write};
use std::string::String;
use std::vec::Vec;

use super::{ActionId, Network, Property};

/// An execution that breaks a property. [`run`](super::Checker::run) finds a shortest such execution, and finds the
/// same one every time.
///
/// `Display` prints the execution as numbered steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub(super) property: Property,
    pub(super) network: Network,
    pub(super) replicas: usize,
    pub(super) steps: Vec<Step>,
    pub(super) cycle: Vec<Step>,
    /// A caption for each of `steps`, and then for each step of `cycle`.
    pub(super) captions: Vec<Caption>,
    pub(super) explanation: String,
}

/// One step of an execution. Replicas are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step {
    /// A replica makes a local update.
    Update {
        /// The replica.
        replica: usize,
        /// The update's position among the [`ops`](super::Protocol::ops) of the replica's state.
        op: usize,
    },
    /// A replica broadcasts a message.
    Send {
        /// The sender.
        replica: usize,
    },
    /// A replica receives a message and applies it.
    Deliver {
        /// The receiver.
        replica: usize,
        /// The send that made the message.
        message: ActionId,
    },
    /// A replica [compacts](super::Protocol::compact) its state.
    Compact {
        /// The replica.
        replica: usize,
    },
}

impl Counterexample {
    /// Returns the property that does not hold.
    pub fn property(&self) -> Property {
        self.property
    }

    /// Returns the steps from the initial state, ready for [`replay`](super::Checker::replay).
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Returns the steps that then repeat for ever, if eventual visibility fails. The slice is empty if the execution
    /// just stops, and for every other property.
    pub fn cycle(&self) -> &[Step] {
        &self.cycle
    }

    /// Says what is wrong at the end of the steps.
    pub fn explanation(&self) -> &str {
        &self.explanation
    }

    /// Draws the execution as a sequence diagram in Mermaid's syntax.
    pub fn to_mermaid(&self) -> String {
        let mut diagram = String::new();
        // Writing to a string does not fail.
        let _ = self.draw(&mut diagram);
        diagram
    }

    fn draw(&self, f: &mut String) -> fmt::Result {
        writeln!(f, "sequenceDiagram")?;
        for replica in 0..self.replicas {
            writeln!(f, "    participant r{replica}")?;
        }
        for (index, (step, caption)) in self.captioned().enumerate() {
            if index == self.steps.len() {
                writeln!(f, "    loop for ever")?;
            }
            let replica = step.replica();
            let action = Escaped(&caption.action);
            match step {
                Step::Deliver { message, .. } => {
                    writeln!(f, "    r{}->>r{replica}: {action}", message.replica)?;
                }
                _ => writeln!(f, "    Note over r{replica}: {action}")?,
            }
            if let Some(result) = &caption.result {
                writeln!(f, "    Note over r{replica}: {}", Escaped(result))?;
            }
        }
        if !self.cycle.is_empty() {
            writeln!(f, "    end")?;
        }
        let verdict = std::format!("{} fails", self.property);
        writeln!(f, "    Note over r0,r{}: {}", self.replicas - 1, Escaped(&verdict))
    }

    fn captioned(&self) -> impl Iterator<Item = (&Step, &Caption)> {
        self.steps.iter().chain(&self.cycle).zip(&self.captions)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} fails on the {} network ", self.property, self.network)?;
        match self.steps.len() {
            0 => writeln!(f, "in the initial state:")?,
            1 => writeln!(f, "after 1 step:")?,
            count => writeln!(f, "after {count} steps:")?,
        }
        for (index, (step, caption)) in self.captioned().enumerate() {
            if index == self.steps.len() {
                writeln!(f, "and then, for ever:")?;
            }
            write!(f, "{:>3}. r{} {}", index + 1, step.replica(), caption.action)?;
            match &caption.result {
                Some(result) => writeln!(f, " and {result}")?,
                None => writeln!(f)?,
            }
        }
        f.write_str(&self.explanation)
    }
}

impl Step {
    pub(super) fn replica(self) -> usize {
        match self {
            Self::Update { replica, .. }
            | Self::Send { replica }
            | Self::Deliver { replica, .. }
            | Self::Compact { replica } => replica,
        }
    }
}

/// A step in words. Each field is a phrase whose subject is the replica, such as "sends m1" or "reads 3".
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Caption {
    pub(super) action: String,
    pub(super) result: Option<String>,
}

/// Prints text so that Mermaid finds no comment, statement end or markup in it.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in self.0.chars() {
            match c {
                '#' | ';' | '<' | '>' | '&' | '%' | '$' => write!(f, "#{};", u32::from(c))?,
                _ if c.is_control() => f.write_char(' ')?,
                _ => f.write_char(c)?,
            }
        }
        Ok(())
    }
}
