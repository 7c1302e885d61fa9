//! The model to explore, and the resources to do it with.

use core::time::Duration;

use crate::check::{Error, Fairness, Kind, Network};

/// The most replicas in a search. It is the length of the network's vector clocks.
pub(super) const MAX_REPLICAS: usize = 16;

/// The most updates, and the most sends, in a search. A set of either is held as the bits of a `u64`.
const MAX_ACTIONS: usize = u64::BITS as usize;

#[derive(Debug)]
pub(in crate::check) struct Settings {
    pub(in crate::check) kind: Kind,
    pub(in crate::check) network: Network,
    pub(in crate::check) fairness: Fairness,
    pub(in crate::check) replicas: usize,
    /// The size of the declared group, if there is one.
    pub(in crate::check) members: Option<usize>,
    pub(in crate::check) updates: usize,
    pub(in crate::check) sends: Option<usize>,
    pub(in crate::check) threads: usize,
    pub(in crate::check) time_limit: Option<Duration>,
    pub(in crate::check) memory_limit: Option<usize>,
}

impl Settings {
    pub(super) fn sends(&self) -> usize {
        self.sends.unwrap_or(self.updates.max(1))
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let rule = if !(1..=MAX_REPLICAS).contains(&self.replicas) {
            "there must be from 1 to 16 replicas"
        } else if self.members.is_some_and(|members| self.replicas > members) {
            "there must be no more replicas than the group has members"
        } else if self.updates > MAX_ACTIONS / self.replicas {
            "replicas × updates must be at most 64"
        } else if !(1..=MAX_ACTIONS / self.replicas).contains(&self.sends()) {
            "replicas × sends must be from 1 to 64"
        } else if self.threads == 0 {
            "there must be at least one thread"
        } else {
            return Ok(());
        };
        Err(Error::Settings { rule })
    }
}
