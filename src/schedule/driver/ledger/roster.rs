//! The view, and what the applied messages of each member come to.

use serde::{Deserialize, Serialize};

use super::Header;
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::membership::View;

/// The part of a ledger that does not depend on the data type.
pub(crate) struct Roster<G: Declared> {
    /// No applied message has a later epoch.
    pub(super) view: View<G>,
    pub(super) progress: Each<G, Progress>,
}

/// What one member's applied messages come to.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The round, the epoch and the data type's version in its latest message.
    pub(crate) round: u64,
    pub(crate) epoch: u32,
    pub(crate) version: u8,
    /// How many slots it has filled in that round. They are its first ones.
    slots: u16,
    /// The number and epoch of its latest message that had an effect.
    pub(crate) last_update: (u64, u32),
    /// Whether its exclusion is final.
    pub(super) is_retired: bool,
}

impl<G: Declared> Roster<G> {
    pub(super) fn new(view: View<G>) -> Self {
        Self { view, progress: Each::default() }
    }

    pub(crate) fn view(&self) -> &View<G> {
        &self.view
    }

    pub(crate) fn progress(&self) -> &Each<G, Progress> {
        &self.progress
    }

    /// How many of a member's slots in a round have been applied.
    pub(crate) fn slots(&self, member: ReplicaId, round: u64) -> usize {
        match self.progress.get(member) {
            Some(progress) if progress.round == round => progress.slots.into(),
            _ => 0,
        }
    }

    /// The members that have written since they were last admitted, or never had to be.
    pub(crate) fn started(&self) -> Members {
        Members::of_group::<G>(|member| self.progress.of(member).epoch >= self.view.seat(member).joined)
    }

    /// The remaining members that are known to hold the state.
    pub(crate) fn holders(&self) -> Members {
        self.view.remaining() & self.started()
    }

    /// The members of which any message has been applied.
    pub(crate) fn writers(&self) -> Members {
        self.progress.those(|progress| progress.round > 0)
    }

    /// The members whose exclusion is final.
    pub(crate) fn retired(&self) -> Members {
        self.progress.those(|progress| progress.is_retired)
    }

    /// The members that are excluded, and whose exclusion is not yet final.
    pub(crate) fn retiring(&self) -> Members {
        Members::all::<G>() - self.view.remaining() - self.retired()
    }

    /// Whether a quorum would still hold the state without a member, so that one more fault could not take it away.
    pub(crate) fn can_spare(&self, member: ReplicaId) -> bool {
        self.holders().without(member).is_quorum::<G>()
    }

    /// Notes a member's next message.
    pub(super) fn record(&mut self, author: ReplicaId, header: Header, update: Option<u64>) {
        let slots = match header.slot {
            Some(slot) => slot.saturating_add(1),
            None => self.slots(author, header.round) as u16,
        };
        let Some(progress) = self.progress.get_mut(author) else { return };
        progress.round = header.round;
        progress.epoch = header.epoch;
        progress.version = header.version;
        progress.slots = slots;
        if let Some(number) = update {
            progress.last_update = (number, header.epoch);
        }
    }
}
