//! The promises of the vote: one agreed state in a round, none that is corrupt, and no sound member outvoted.

use std::collections::BTreeMap;
use std::format;

use super::super::members::Members;
use super::Broken;
use super::failure::Breach;
use super::run::name;
use crate::clock::{Declared, ReplicaId};
use crate::crdt::Crdt;
use crate::schedule::driver::machine::Machine;

pub(super) struct Ballots<T> {
    /// The members in which a bit flips at some time.
    flipped: Members,
    /// By cluster and round, with the digest.
    agreed: BTreeMap<(u32, u64), (u64, T)>,
    /// By the hash of its updates: each state that a member has had, if that member has never been corrupt, and has never
    /// taken a snapshot once a bit had flipped.
    sound: BTreeMap<u64, T>,
    /// The members whose states go into `sound`.
    witnesses: Members,
    has_flipped: bool,
}

impl<T: Crdt> Ballots<T> {
    pub(super) fn new<G: Declared>(flipped: Members) -> Self {
        let witnesses = Members::all::<G>() - flipped;
        Self { flipped, agreed: BTreeMap::new(), sound: BTreeMap::new(), witnesses, has_flipped: false }
    }

    pub(super) fn flipped(&self) -> Members {
        self.flipped
    }

    pub(super) fn note_flip(&mut self) {
        self.has_flipped = true;
    }

    /// Notes that a snapshot is on its way to a member.
    pub(super) fn note_snapshot(&mut self, to: ReplicaId) {
        if self.has_flipped {
            self.witnesses = self.witnesses.without(to);
        }
    }

    /// Checks a member after a step, which may have ended a round.
    pub(super) fn see<G: Declared>(&mut self, machine: &Machine<T, G>, has_ended: bool) -> Result<(), Breach> {
        let ledger = machine.ledger();
        let (member, state) = (name::<G>(ledger.own()), ledger.replica().state());
        if machine.times_outvoted() > 0 && !self.flipped.contains(ledger.own()) {
            return Err((Broken::Vote, format!("{member} is sound, and has been outvoted")));
        }
        if has_ended && !self.flipped.is_empty() && self.witnesses.contains(ledger.own()) {
            self.sound.entry(ledger.digest()).or_insert_with(|| state.clone());
        }

        let Some(agreement) = machine.agreement() else { return Ok(()) };
        let (round, digest) = (agreement.round, agreement.state.digest());
        let first = self.agreed.entry((ledger.view().cluster, round)).or_insert_with(|| (digest, state.clone()));
        if first.0 != digest || !first.1.equivalent(state) {
            return Err((
                Broken::Agreement,
                format!("{member} agreed on round {round}, and another did on another state"),
            ));
        }
        if self.sound.get(&ledger.digest()).is_some_and(|sound| !sound.equivalent(state)) {
            return Err((Broken::Vote, format!("{member} agreed on a corrupt state in round {round}")));
        }
        Ok(())
    }
}
