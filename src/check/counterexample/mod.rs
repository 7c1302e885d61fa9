//! An execution that breaks a property, as steps, as a diagram and as a link.

mod link;
mod mermaid;

use core::fmt;
use std::string::String;
use std::vec::Vec;

use super::{ActionId, Kind, Network, Property};

/// An execution that breaks a property. [`run`](super::Checker::run) finds a shortest such execution, and finds the
/// same one every time.
///
/// `Display` prints the execution as numbered steps.
///
/// ```
/// use causeproof::check::{Network, OpBased};
/// use causeproof::types::{Counter, CounterOp};
///
/// let checker = OpBased::<Counter>::checker([CounterOp::Add(1)]).bare().network(Network::Causal);
/// let error = checker.run().unwrap_err();
/// assert_eq!(error.counterexample().unwrap().to_string(), "\
/// strong eventual consistency fails on the causal network after 4 steps:
///   1. r0 does Add(1) and reads 1
///   2. r0 sends m1: 1 (r0#1)
///   3. r1 receives m1 and reads 1
///   4. r1 receives m1 again and reads 2
/// r0 and r1 have seen the same updates, but r0 reads 1 and r1 reads 2.");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub(super) property: Property,
    pub(super) kind: Kind,
    pub(super) network: Network,
    pub(super) replicas: usize,
    pub(super) steps: Vec<Step>,
    pub(super) cycle: Vec<Step>,
    /// A caption for each of `steps`, and then for each step of `cycle`.
    pub(super) captions: Vec<Caption>,
    pub(super) explanation: String,
    pub(super) undelivered: Vec<Undelivered>,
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
    ///
    /// A solid arrow is a delivery. A dotted arrow is a message that the [explanation](Self::explanation) is about, and
    /// that no step delivers: one of two that do not commute, say, or one that is never applied.
    ///
    /// ```
    /// # use causeproof::check::{Network, OpBased};
    /// # use causeproof::types::{Counter, CounterOp};
    /// let checker = OpBased::<Counter>::checker([CounterOp::Add(1)]).bare().network(Network::Causal);
    /// let diagram = checker.run().unwrap_err().counterexample().unwrap().to_mermaid();
    /// assert!(diagram.contains("r0->>r1: receives m1 again"));
    /// ```
    pub fn to_mermaid(&self) -> String {
        let mut diagram = String::new();
        // Writing to a string does not fail.
        let _ = mermaid::draw(self, &mut diagram);
        diagram
    }

    /// Returns the fragment of a link that opens this history in the playground, the page that
    /// `examples/playground/build` writes. Add it to the page's address.
    ///
    /// The page cannot run your type. It shows the same order of messages, with updates of its own on one of the
    /// library's types. Its token is off if the execution applies a message twice or early.
    ///
    /// Returns `None` if the page cannot show the history: the protocol is state-based, a replica other than the first
    /// three takes part, or the history has no update or over 200 steps.
    ///
    /// ```
    /// # use causeproof::check::{Network, OpBased};
    /// # use causeproof::types::{Counter, CounterOp};
    /// let checker = OpBased::<Counter>::checker([CounterOp::Add(1)]).bare().network(Network::Causal);
    /// let link = checker.run().unwrap_err().counterexample().unwrap().playground_link();
    /// assert_eq!(link.unwrap(), "#history=u0,d1:0.1,d1:0.1&token=off");
    /// ```
    pub fn playground_link(&self) -> Option<String> {
        link::of(self)
    }

    /// Lists the sends in order, so that the first is that of m1.
    fn sends(&self) -> Vec<ActionId> {
        let mut actions = std::vec![0; self.replicas];
        let mut sends = Vec::new();
        for &step in &self.steps {
            if let Step::Send { replica } = step {
                sends.push(ActionId { replica, number: actions[replica] });
            }
            if let Step::Update { replica, .. } | Step::Send { replica } = step {
                actions[replica] += 1;
            }
        }
        sends
    }

    /// Returns the message that does not commute with its receiver's next update, if that is what fails. Property 4 is
    /// about two messages, so where only one is on its way, the other is the receiver's own.
    fn crossed_by_own_update(&self) -> Option<Undelivered> {
        match (self.property, &self.undelivered[..]) {
            (Property::ConcurrentMessagesCommute, &[only]) => Some(only),
            _ => None,
        }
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

/// A message that is on its way to `replica` at the end of the steps, and that the explanation is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Undelivered {
    pub(super) replica: usize,
    pub(super) message: ActionId,
}
