//! An observer's request for an update, and what comes of it.

use core::num::NonZero;
use core::ops::Range;

use crate::clock::{Declared, ReplicaId, Tag};
use crate::crdt::Crdt;
use crate::schedule::driver::ledger::Ledger;
use crate::schedule::driver::requests::{Requested, Terms};

/// What has come of an [observer's request](super::Observer::request). The update is never made twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RequestOutcome {
    /// The member may still make the update. If it has died, this lasts until it is excluded.
    Pending,
    /// The member has made the update.
    Made {
        /// The first agreed round in which the observer saw it.
        round: u64,
    },
    /// The member has not made the update, and never will. Its handler declined, or the request was lost.
    NotMade,
    /// The observer has missed some of the member's messages, or the member or the group has started again. Look at the
    /// state before you ask again.
    Unknown,
}

pub(super) struct Order<T: Crdt> {
    requested: Requested<T>,
    /// The numbers of the member's messages that may yet prove to have made the update.
    unchecked: Range<u64>,
    is_unsent: bool,
    outcome: RequestOutcome,
}

impl<T: Crdt> Order<T> {
    pub(super) fn new<G: Declared>(member: ReplicaId, ticket: Tag, op: T::Op, ledger: &Ledger<T, G>) -> Self {
        let ticket = NonZero::new(ticket.get() as u32).unwrap_or(NonZero::<u32>::MAX);
        let terms = Terms::new(member, ticket, ledger);
        let unchecked = terms.numbers::<G>();
        Self { requested: Requested { terms, op }, unchecked, is_unsent: true, outcome: RequestOutcome::Pending }
    }

    pub(super) fn outcome(&self) -> RequestOutcome {
        self.outcome
    }

    pub(super) fn is_unsent(&self) -> bool {
        self.is_unsent
    }

    /// The request, if it is pending and has not been sent, or `is_to_repeat`.
    pub(super) fn next_to_send(&mut self, is_to_repeat: bool) -> Option<&Requested<T>> {
        let is_due = core::mem::take(&mut self.is_unsent) || is_to_repeat;
        (is_due && self.outcome == RequestOutcome::Pending).then_some(&self.requested)
    }

    /// Looks for the update in the ledger of an agreed round.
    pub(super) fn settle<G: Declared>(&mut self, round: u64, ledger: &Ledger<T, G>) {
        if self.outcome == RequestOutcome::Pending {
            self.outcome = self.outcome_in(round, ledger);
        }
    }

    fn outcome_in<G: Declared>(&mut self, round: u64, ledger: &Ledger<T, G>) -> RequestOutcome {
        let terms = self.requested.terms;
        if !terms.is_of_this_stay(ledger) {
            return RequestOutcome::Unknown;
        }
        // A majority has agreed on the member's updates. An empty message after the last of them may still prove not to
        // count, but then the member is excluded, and makes no update in this admission either.
        let applied = ledger.clock().get(terms.member());
        if self.unchecked.clone().any(|number| terms.is_made_by(number, ledger) == Some(true)) {
            return RequestOutcome::Made { round };
        }
        while self.unchecked.start <= applied && !self.unchecked.is_empty() {
            if terms.is_made_by(self.unchecked.start, ledger).is_none() {
                return RequestOutcome::Unknown;
            }
            self.unchecked.start = self.unchecked.start.saturating_add(1);
        }
        let is_over = self.unchecked.is_empty() || ledger.roster().retired().contains(terms.member());
        if is_over { RequestOutcome::NotMade } else { RequestOutcome::Pending }
    }
}
