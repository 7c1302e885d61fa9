//! The round in which a new incarnation may start.
//!
//! A member that has lost its save does not know how far its earlier incarnation came. If that one helped another
//! member to a lease for round `r`, then so did a quorum, each of whom had reached `r - 2` before it heard of the
//! exclusion. Any quorum of other seats includes one of them. So it is enough to start no earlier than such a quorum was
//! when it had heard.

use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::ledger::Roster;
use crate::schedule::driver::members::{Each, Members};

/// The latest epoch and round that each peer's heartbeats have shown in this cluster.
pub(crate) struct Witnesses<G: Declared>(Each<G, Option<(u32, u64)>>);

impl<G: Declared> Witnesses<G> {
    pub(crate) fn new() -> Self {
        Self(Each::default())
    }

    /// Notes the heartbeat of a seated peer. One in round 0 is itself new, and knows nothing.
    pub(crate) fn note(&mut self, member: ReplicaId, epoch: u32, round: u64) {
        let (latest_epoch, latest_round) = self.0.of(member).unwrap_or_default();
        if round > 0 {
            self.0.set(member, Some((epoch.max(latest_epoch), round.max(latest_round))));
        }
    }

    /// The round in which `own` may start from a snapshot of `round` with this roster, or else the seats that it has
    /// yet to hear.
    pub(crate) fn first_round(&self, own: ReplicaId, round: u64, roster: &Roster<G>) -> Result<u64, Members> {
        // Its earlier incarnation was out by the epoch before its admission.
        let since = roster.view().seat(own).joined.saturating_sub(1);
        let in_snapshot = roster.progress().those(|progress| progress.epoch >= since).without(own);
        if in_snapshot.is_quorum::<G>() {
            return Ok(round);
        }
        let heard = self.0.those(|shown| shown.is_some_and(|(epoch, _)| epoch >= since)) - in_snapshot;
        if !(in_snapshot | heard).is_quorum::<G>() {
            return Err((Members::all::<G>() - in_snapshot - heard).without(own));
        }
        Ok(heard.iter().filter_map(|member| self.0.of(member)).map(|(_, round)| round).fold(round, u64::max))
    }
}
