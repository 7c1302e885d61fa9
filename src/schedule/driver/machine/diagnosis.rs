//! Why a member does not end its rounds whole, and for whom it waits.

use super::{Machine, Outcome};
use crate::clock::Declared;
use crate::crdt::Crdt;
use crate::membership::Roll;
use crate::schedule::driver::members::{Members, minority};
use crate::schedule::driver::membership::{NO_CLUSTER, PhaseCode, Stray};
use crate::schedule::driver::voting::Difference;
use crate::schedule::{Wait, WaitReason};

impl<T: Crdt, G: Declared> Machine<T, G> {
    /// The cause that goes deepest, of those that hold.
    pub(crate) fn waiting(&self) -> Option<Wait> {
        let own = Members::only(self.ledger.own());
        let phase = self.membership.phase();
        let needs_application = matches!(phase, PhaseCode::Excluded { .. } | PhaseCode::Replaced);
        if needs_application || self.ledger.replica().is_poisoned() {
            return Some(Wait::new::<G>(WaitReason::Application, own));
        }
        if let Some((majority, difference)) = self.voting.overruled() {
            let reason = if difference == Difference::Read { WaitReason::Outvoted } else { WaitReason::Forked };
            return Some(Wait::new::<G>(reason, majority));
        }
        if phase == PhaseCode::Running
            && self.outcome == Outcome::Whole
            && self.voting.lacking().is_none()
            && self.rounds.held_back_by(&self.timer).is_empty()
        {
            return None;
        }
        let (reason, members) = match self.why_no_quorum_can_form() {
            Some(cause) => cause,
            None if phase == PhaseCode::Running => self.why_stalled(),
            None => self.why_outside(phase),
        };
        Some(Wait::new::<G>(reason, members))
    }

    /// Why the round that has just ended is not whole.
    pub(super) fn why_partial(&self) -> Option<Wait> {
        let roster = self.ledger.roster();
        if self.rounds.is_whole(roster) {
            return None;
        }
        let in_lease = self.rounds.in_lease(roster);
        Some(if in_lease.is_quorum::<G>() {
            Wait::new::<G>(WaitReason::Slots, self.rounds.late(None, roster))
        } else {
            Wait::new::<G>(WaitReason::Majority, Members::all::<G>() - in_lease)
        })
    }

    /// The causes that only an operator can mend.
    fn why_no_quorum_can_form(&self) -> Option<(WaitReason, Members)> {
        let elsewhere = self.membership.strays(Stray::OtherCluster, &self.timer);
        if !self.membership.is_blank() && elsewhere.len() > minority::<G>() {
            return Some((WaitReason::OtherRun, elsewhere));
        }
        let mut blank = self.membership.strays(Stray::Blank, &self.timer);
        if self.membership.is_blank() {
            let is_run_heard = !self.membership.heard_running(&self.timer).is_empty();
            if !is_run_heard && let Some(awaited) = self.checkpoints.awaited(&self.timer) {
                return Some((WaitReason::ColdStart, awaited));
            }
            blank = blank.with(self.ledger.own());
            let is_all_hearsay = blank == Members::all::<G>() || self.ledger.view().cluster == NO_CLUSTER;
            if is_all_hearsay {
                return Some((WaitReason::Bootstrap, Members::all::<G>() - blank));
            }
        }
        let holders = self.ledger.view().remaining();
        let is_lost = blank.len() > minority::<G>() || (holders - blank).is_empty();
        is_lost.then_some((WaitReason::StateLost, blank))
    }

    /// Why a member that does not run is not let in, or out.
    fn why_outside(&self, phase: PhaseCode) -> (WaitReason, Members) {
        let others = self.ledger.view().remaining().without(self.ledger.own());
        let running = others & self.membership.heard_running(&self.timer);
        match (phase, self.outcome) {
            _ if running.is_empty() => (WaitReason::Holder, others),
            (PhaseCode::Leaving, _) => (WaitReason::Acknowledgement, others),
            (PhaseCode::Joining, Outcome::Setback(wait)) => wait.parts(),
            (PhaseCode::Joining, _) => (WaitReason::Snapshot, running),
            _ => (WaitReason::Admission, running),
        }
    }

    fn why_stalled(&self) -> (WaitReason, Members) {
        let roster = self.ledger.roster();
        let in_touch = self.membership.in_touch(roster.view(), &self.timer);
        let behind = self.rounds.held_back_by(&self.timer);
        let blockers = self.transport.blockers(&self.ledger);
        let lags = |member| roster.retiring().iter().any(|retiring| !self.ledger.has_acknowledged(member, retiring));
        let lagging = roster.view().remaining().those(lags);
        let askers = self.transport.snapshot_askers() | self.membership.heard_joining(&self.timer);
        if !behind.is_empty() {
            (WaitReason::Ahead, behind)
        } else if !askers.is_empty() && !self.may_give_snapshot() && self.voting.lacking().is_some() {
            (WaitReason::Unvouched, askers)
        } else if !in_touch.is_quorum::<G>() {
            (WaitReason::Majority, Members::all::<G>() - in_touch)
        } else if self.membership.proposal(roster, &self.timer).is_some() {
            (WaitReason::Votes, self.membership.lacking_votes())
        } else if !(blockers | lagging).is_empty() {
            (WaitReason::Acknowledgement, blockers | lagging)
        } else if self.rounds.current().probation > 0 {
            (WaitReason::Probation, Members::only(self.ledger.own()))
        } else if let Outcome::Setback(wait) = self.outcome {
            wait.parts()
        } else if let Some(lacking) = self.voting.lacking() {
            (WaitReason::Agreement, lacking)
        } else {
            (WaitReason::Slots, self.rounds.late(None, roster) - roster.retired())
        }
    }
}
