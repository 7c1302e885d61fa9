//! Loading and giving checkpoints, and founding a run from one.

use super::Machine;
use crate::clock::{Declared, Kind as _, MessageId, ReplicaId, Shape, VectorClock};
use crate::crdt::{Crdt, UpdateError, parts};
use crate::schedule::driver::checkpoints::{Opened, Record, Run};
use crate::schedule::driver::members::{Members, ids};
use crate::schedule::driver::membership::{NO_CLUSTER, Stray, View};
use crate::schedule::driver::transport::Urgency;
use crate::schedule::driver::voting::StateHash;
use crate::schedule::{CheckpointId, DriverError};
use crate::upgrade::Draft;
use crate::wire::{DecodeError, Portable};

/// A cold start goes on so many rounds after its checkpoint. No age in rounds is greater, so every stored reading is absent.
const ROUNDS_SKIPPED: u64 = 1 << u16::BITS;

/// With no majority for so many silences, a run is lost if too few of its members are left. The second number is for one
/// in which too few run, since the rest may yet join. The third is for any other cause, and is longer than the recovery of a
/// group of 16.
const SILENCES_UNTIL_DESERTED: u32 = 2;
const SILENCES_UNTIL_SHORTHANDED: u32 = 8;
const SILENCES_UNTIL_STUCK: u32 = 64;

/// Whether a checkpoint counts towards the majority of a cold start.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Provenance {
    /// It is of this group, and is the last that this member stored.
    Latest,
    Other,
}

impl<T: Portable, G: Declared> Machine<T, G> {
    /// Takes the state of a checkpoint, or stays as it was.
    pub(crate) fn load_checkpoint(&mut self, bytes: &[u8], provenance: Provenance) -> Result<(), DriverError> {
        self.check_unused()?;
        let group = if provenance == Provenance::Latest { Some(G::GROUP_TAG) } else { None };
        let mut opened = Opened::of::<T>(bytes, group, self.ledger.replica().document())?;
        let clock = clock_of(|member| opened.applied().count(member));
        self.ledger.read_state(clock, &mut opened.state)?;
        self.note_loaded(opened.record, provenance);
        Ok(())
    }

    /// Takes what `migrate` makes of the state of a checkpoint of any group, or stays as it was.
    pub(crate) fn migrate_checkpoint<Old: Portable>(
        &mut self,
        bytes: &[u8],
        migrate: impl FnOnce(&Old, &mut Draft<T>) -> Result<(), UpdateError>,
    ) -> Result<(), DriverError> {
        self.check_unused()?;
        let opened = Opened::of::<Old>(bytes, None, self.ledger.replica().document())?;
        let old: Old = opened.state.clone().all()?;
        old.validate_state(opened.applied()).map_err(DecodeError::from)?;
        // A draft's operations count as part of each member's first message.
        let clock = clock_of::<G>(|_| 1);
        let built = Draft::build_with(ReplicaId::at(0), clock.seen(), |draft| migrate(&old, draft));
        let mut state = built.map_err(DriverError::Update)?;
        parts::inherit_changes(&mut state, None);
        self.ledger.set_state(clock, state)?;
        self.note_loaded(opened.record, Provenance::Other);
        Ok(())
    }

    /// Writes the checkpoint that is due, if there is one, and returns its length.
    pub(crate) fn checkpoint(&mut self, buffer: &mut [u8]) -> Result<Option<usize>, DriverError> {
        let record = match self.agreement {
            // A newcomer may be two rounds behind what its earlier incarnation stored.
            Some(_) if self.rounds.current().probation > 0 => None,
            Some(agreement) => self.checkpoints.due(agreement.round),
            None if self.membership.is_blank() => self.checkpoints.promise_due(&self.timer),
            None => None,
        };
        let Some(record) = record else { return Ok(None) };
        let len = record.write(self.ledger.replica(), buffer)?;
        // If the state is still the agreed one after it has been written, so are the bytes.
        if self.voting.vouched().map(|state| state.read) != Some(StateHash::of(&self.ledger).read) {
            return Err(DriverError::Unvouched);
        }
        self.checkpoints.note_given(record);
        Ok(Some(len))
    }
}

impl<T: Crdt, G: Declared> Machine<T, G> {
    pub(crate) fn request_checkpoint(&mut self) {
        self.checkpoints.request();
    }

    pub(crate) fn note_stored(&mut self, bytes: &[u8]) -> Result<(), DriverError> {
        let opened = Opened::of::<T>(bytes, Some(G::GROUP_TAG), self.ledger.replica().document())?;
        if !self.checkpoints.has_given(opened.record) {
            return Err(DriverError::NotGiven);
        }
        self.checkpoints.note_stored(opened.record, &self.timer);
        self.announce();
        Ok(())
    }

    pub(crate) fn durable_checkpoint(&self) -> Option<CheckpointId> {
        self.checkpoints.durable()
    }

    pub(crate) fn origin(&self) -> Option<CheckpointId> {
        if self.membership.is_blank() { None } else { self.checkpoints.report().run.origin }
    }

    /// Whether this member's run has long had no majority, although one could start cold with it.
    pub(crate) fn needs_cold_start(&self) -> bool {
        if !self.is_voting() || self.membership.is_blank() || <G::Members as Shape>::LEN == 1 {
            return false;
        }
        let (elsewhere, seated) = (self.heard_elsewhere(), self.heard_in_run());
        let is_deserted =
            elsewhere.with(self.ledger.own()).is_quorum::<G>() || !seated.is_quorum::<G>() || self.lacks_giver();
        let silences = if is_deserted {
            SILENCES_UNTIL_DESERTED
        } else if !self.running().is_quorum::<G>() {
            SILENCES_UNTIL_SHORTHANDED
        } else {
            SILENCES_UNTIL_STUCK
        };
        // The time in which the bus was lost says nothing against the run, which may recover once the bus is back.
        let since = self.voting.majority_at().max(self.checkpoints.isolated_at());
        (elsewhere | seated).is_quorum::<G>() && self.timer.now() - since >= self.timer.silence() * silences
    }

    /// Does what is due for checkpoints: founds a run, asks what the peers have stored, or notes that too few are heard.
    pub(super) fn tend_checkpoints(&mut self) {
        if self.membership.is_blank() {
            if let Some((view, run)) = self.checkpoints.found(self.membership.incarnation(), &self.timer) {
                self.found(&view, run);
            }
            return;
        }
        if self.checkpoints.take_inquiry(&self.timer) {
            self.transport.request_heartbeat(Urgency::Ask, true);
        }
        if !(self.heard_elsewhere() | self.heard_in_run()).is_quorum::<G>() {
            self.checkpoints.note_isolated(&self.timer);
        }
    }

    /// Whether too few members run to agree, and this one knows that the others cannot be given a snapshot.
    fn lacks_giver(&self) -> bool {
        if self.membership.is_running() {
            !self.running().is_quorum::<G>() && !self.may_give_snapshot()
        } else {
            self.running().is_empty()
        }
    }

    /// The members that are known to run, which may include this one.
    fn running(&self) -> Members {
        let peers = self.membership.heard_running(&self.timer);
        if self.membership.is_running() { peers.with(self.ledger.own()) } else { peers }
    }

    /// The peers that have lately been heard to be blank, or in another run.
    fn heard_elsewhere(&self) -> Members {
        self.membership.strays(Stray::Blank, &self.timer) | self.membership.strays(Stray::OtherCluster, &self.timer)
    }

    /// This member, and the peers that have lately been heard in their seats.
    fn heard_in_run(&self) -> Members {
        Members::all::<G>() - self.membership.unheard(&self.timer) - self.heard_elsewhere()
    }

    /// The other founders join as newcomers. This member is on probation with them, so it makes no update, and its state
    /// stays the agreed one until a majority has it.
    fn found(&mut self, view: &View<G>, run: Run) {
        let vouched = self.voting.vouched();
        self.membership.learn(self.ledger.view(), view, &self.timer);
        self.forget_cluster();
        self.ledger.found(view);
        self.checkpoints.set_run(run);
        if let Some(state) = vouched {
            self.voting.vouch(StateHash { updates: self.ledger.digest(), ..state });
        }
        self.rounds.found(run.origin.map_or(0, CheckpointId::round).saturating_add(ROUNDS_SKIPPED), &self.timer);
        self.transport.start_at(self.ledger.written());
        self.membership.run(self.ledger.roster(), &self.timer);
        self.announce_phase();
    }

    /// A save or a checkpoint can be loaded only before anything else.
    pub(super) fn check_unused(&self) -> Result<(), DriverError> {
        let has_cluster = !self.membership.is_blank() || self.ledger.view().cluster != NO_CLUSTER;
        let is_used = has_cluster || self.timer.has_started() || self.checkpoints.report().has_checkpoint();
        if is_used { Err(DriverError::InUse) } else { Ok(()) }
    }

    fn note_loaded(&mut self, record: Record, provenance: Provenance) {
        self.raise_format();
        self.checkpoints.load(record, provenance == Provenance::Latest);
        self.voting.vouch(StateHash::of(&self.ledger));
        self.transport.start_at(self.ledger.written());
    }
}

fn clock_of<G: Declared>(count: impl Fn(ReplicaId) -> u64) -> VectorClock<G> {
    let mut clock = VectorClock::new();
    for member in ids::<G>() {
        clock.record(MessageId::new(member, count(member)));
    }
    clock
}
