//! Logical times, made unique by their replica.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::ReplicaId;

/// A reading of a Lamport clock: a logical time and the replica that took it, ordered by time and then by replica.
///
/// Last-writer-wins types order their writes by it, and lists name their elements with it.
///
/// ```
/// use causeproof::clock::{Lamport, ReplicaId};
///
/// let (ada, ben) = (ReplicaId::new(0), ReplicaId::new(1));
/// let first = Lamport::new(1, ben);
/// let reply = first.next(ada).unwrap();
/// assert!(first < reply); // what saw an event comes after it
/// assert!(Lamport::new(1, ada) < first); // the replica breaks a tie
/// ```
#[doc(alias = "Lamport timestamp")]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Lamport {
    time: u64,
    replica: ReplicaId,
}

impl Lamport {
    /// A reading that is less than that of any event, since times start at 1.
    pub const ZERO: Self = Self::new(0, ReplicaId::new(0));

    /// Creates the reading `time` at `replica`.
    pub const fn new(time: u64, replica: ReplicaId) -> Self {
        Self { time, replica }
    }

    /// Returns the logical time.
    pub const fn time(self) -> u64 {
        self.time
    }

    /// Returns the replica that took the reading.
    pub const fn replica(self) -> ReplicaId {
        self.replica
    }

    /// Returns the reading of an event at `replica` that follows this reading, or `None` if the time would overflow.
    pub const fn next(self, replica: ReplicaId) -> Option<Self> {
        match self.time.checked_add(1) {
            Some(time) => Some(Self::new(time, replica)),
            None => None,
        }
    }
}

impl fmt::Debug for Lamport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{:?}", self.time, self.replica)
    }
}
