//! The end of a run: whether the group recovers once the faults are over, and what an operator does if it cannot.

use std::vec::Vec;

use super::Run;
use crate::clock::ReplicaId;
use crate::schedule::driver::members::{Members, ids};
use crate::schedule::simulator::{Broken, Failure, Report, Scenario};
use crate::schedule::{Driver, Schedule, WaitReason};
use crate::wire::Portable;

/// How many times a run has the members trust their own states before it gives the state up.
const TRUST_ATTEMPTS: u32 = 3;

impl<T: Portable, S: Schedule> Run<'_, T, S> {
    /// Runs past the last incident, and checks that the members which are healthy then all have whole rounds in time.
    ///
    /// The faults may have left no majority with the state. Each healthy member must then say why it waits. The run
    /// mends every fault and starts each member blank, as the manual advises, and the new group must work.
    ///
    /// # Errors
    ///
    /// The first promise or invariant that is broken.
    pub fn finish(mut self) -> Result<Report, Failure> {
        self.advance_to(self.scenario.calm_at())?;
        let lasting = self.scenario.culprits(|incident| incident.during.end == Scenario::FOR_EVER);
        let mut healthy = Members::all::<S::Group>() - lasting;
        if !lasting.is_empty() {
            // A fault that lasts is given the time to do its worst.
            self.advance_to(self.now + self.bounds.longest_gap(lasting.len()))?;
        }
        if !self.majority_recovers()? && !self.recovers_on_trust(healthy)? {
            // Members that do not run cannot tell that the clock of the one which does is wrong.
            let may_be_hurried = lasting.iter().any(|member| self.verdict.has_faulty_clock(member))
                && !(self.monitor.running() & healthy).is_quorum::<S::Group>();
            // A corrupt member can leave the rest without a majority, or without anybody to trust.
            if self.monitor.could_go_on(healthy - self.ballots.flipped()) && !may_be_hurried {
                return Err(
                    self.fail((Broken::Progress, "a healthy majority holds the state, and does not go on".into()))
                );
            }
            self.start_afresh()?;
            healthy = Members::all::<S::Group>();
            if !self.majority_recovers()? {
                return Err(self.fail((Broken::Progress, "members that all start blank do not go on".into())));
            }
        }
        let all_are_back =
            self.all_recover(healthy)? || self.recovers_on_trust(healthy)? && self.all_recover(healthy)?;
        if !all_are_back {
            return Err(self.fail((Broken::Progress, "a healthy member does not get back into the group".into())));
        }
        self.report.runs = 1;
        Ok(self.report())
    }

    fn majority_recovers(&mut self) -> Result<bool, Failure> {
        let since = self.now;
        let has_recovered = |run: &Self| run.working_since(since).is_quorum::<S::Group>();
        let recovers = self.run_until(since + self.bounds.recovery(), has_recovered)?;
        if recovers {
            self.report.longest_recovery = self.report.longest_recovery.max(self.now - since);
        }
        Ok(recovers)
    }

    fn all_recover(&mut self, healthy: Members) -> Result<bool, Failure> {
        let since = self.now;
        self.run_until(since + self.bounds.readmission(), |run| (healthy - run.working_since(since)).is_empty())
    }

    /// The members that have had whole rounds since this time and, if they vote, an agreed one.
    fn working_since(&self, time: u64) -> Members {
        let whole = self.verdict.whole_since(time);
        if !self.simulator.votes {
            return whole;
        }
        whole & self.verdict.agreed_since(time) | whole.those(|member| self.driver(member).is_none())
    }

    /// If a member says that nobody can vouch for its snapshot, has the sound members trust their own states, as the manual
    /// allows. Returns whether a majority then recovers.
    fn recovers_on_trust(&mut self, healthy: Members) -> Result<bool, Failure> {
        if !self.simulator.votes {
            return Ok(false);
        }
        let is_unvouched = |run: &Self, member| {
            run.driver(member).and_then(Driver::waiting).is_some_and(|wait| wait.reason() == WaitReason::Unvouched)
        };
        // Accusations from the time of the stall can take the first majority apart again.
        for attempt in 0..TRUST_ATTEMPTS {
            let end = self.now + self.bounds.silence;
            if !self.run_until(end, |run| ids::<S::Group>().any(|member| is_unvouched(run, member)))? {
                return Ok(false);
            }
            self.note("no majority vouches for a snapshot, so each sound member trusts its own state".into());
            self.report.unvouched += u64::from(attempt == 0);
            for member in (healthy - self.ballots.flipped()).iter() {
                if let Some(driver) = self.driver_mut(member) {
                    driver.trust_own_state();
                }
            }
            if self.majority_recovers()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Mends every fault, and starts the members that are not blank again, one after another.
    fn start_afresh(&mut self) -> Result<(), Failure> {
        self.note("the state is lost, so every fault is mended and each member starts blank".into());
        self.report.fresh_starts += 1;
        self.verdict.expect_nothing();
        self.faults.clear();
        self.next_fault_at = u64::MAX;
        for station in &mut self.stations {
            station.clock.set_rate(self.now, None);
            station.wake_at = self.now;
        }
        let lost: Vec<_> = ids::<S::Group>().filter_map(|member| self.monitor.cluster_of(member)).collect();
        let needs_a_start = |run: &Self, member: &ReplicaId| {
            let is_down = run.stations[member.index()].software.is_none();
            is_down || run.monitor.cluster_of(*member).is_some_and(|cluster| lost.contains(&cluster))
        };
        // Those that are left may admit one that has been started, which must then be started again. The second time,
        // all are started at once.
        for longest_pause in [self.bounds.silence, 0] {
            for member in ids::<S::Group>().filter(|member| needs_a_start(self, member)).collect::<Vec<_>>() {
                self.stations[member.index()].save = None;
                self.boot(member);
                let pause = self.random.up_to_any_scale(longest_pause);
                self.advance_to(self.now + pause)?;
            }
            self.advance_to(self.now + self.bounds.round)?;
        }
        Ok(())
    }
}
