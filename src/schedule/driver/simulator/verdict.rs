//! The promises that are about time: progress, the pace of the rounds, and that no wait is silent.

use std::format;

use super::super::members::{Each, Members, minority};
use super::super::membership::PhaseCode;
use super::bounds::Bounds;
use super::failure::Breach;
use super::run::name;
use super::{Broken, Fault, Scenario};
use crate::clock::{Declared, ReplicaId};
use crate::schedule::Policy;

/// A member counts as recovered after so many whole rounds, which must be in a row unless a fault lasts.
const STREAK: u64 = 3;

/// A member must say why it waits once it has had no whole round for so many of the longest rounds.
const ROUNDS_TO_EXPLAIN: u64 = 3;

/// A lone peer can shorten the period to 93.75%, and a clock here may be 2% fast.
const SHORTEST_PERIOD_PERCENT: u64 = 91;

/// So many rounds may come sooner than that, to make up for late ones.
const SPARE_ROUNDS: u64 = 4;

pub(super) struct Verdict<G: Declared> {
    bounds: Bounds,
    /// The members that no fault befalls, if they are a majority. Otherwise there are none.
    healthy: Members,
    faulty_clocks: Members,
    /// Whether some fault never ends. It may then spoil a round now and then, for good.
    has_lasting_fault: bool,
    /// When the first incident begins.
    first_fault_at: u64,
    members: Each<G, Member>,
    longest_gap: u64,
}

#[derive(Clone, Copy, Default)]
struct Member {
    started_at: u64,
    last_whole_at: Option<u64>,
    /// When each of its latest rounds ended, the latest first, for as long as they were whole.
    streak: [Option<u64>; STREAK as usize],
    was_whole: bool,
    last_agreed_at: Option<u64>,
    rounds: u64,
}

impl<G: Declared> Verdict<G> {
    pub(super) fn new(scenario: &Scenario, policy: Policy, bounds: Bounds) -> Self {
        let culprits = scenario.culprits(|_| true);
        let is_promised = culprits.len() <= minority::<G>() && policy != Policy::Manual;
        Self {
            bounds,
            healthy: if is_promised { Members::all::<G>() - culprits } else { Members::NONE },
            faulty_clocks: scenario
                .culprits(|one| matches!(one.fault, Fault::ClockRate { .. } | Fault::ClockJump { .. })),
            has_lasting_fault: scenario.incidents.iter().any(|incident| incident.during.end == Scenario::FOR_EVER),
            first_fault_at: scenario.incidents.iter().map(|incident| incident.during.start).min().unwrap_or(u64::MAX),
            members: Each::default(),
            longest_gap: 0,
        }
    }

    /// From now on, no member counts as healthy.
    pub(super) fn expect_nothing(&mut self) {
        self.healthy = Members::NONE;
    }

    pub(super) fn longest_gap(&self) -> u64 {
        self.longest_gap
    }

    pub(super) fn has_faulty_clock(&self, member: ReplicaId) -> bool {
        self.faulty_clocks.contains(member)
    }

    /// The members whose latest rounds were all whole, and ended after `time`.
    pub(super) fn whole_since(&self, time: u64) -> Members {
        self.members.those(|member| member.streak.iter().all(|end| end.is_some_and(|end| end > time)))
    }

    pub(super) fn note_start(&mut self, member: ReplicaId, now: u64) {
        self.members.set(member, Member { started_at: now, ..Member::default() });
    }

    /// Notes the end of a round. Gives the change, if this round is the first of its kind in a row.
    pub(super) fn note_round(
        &mut self,
        id: ReplicaId,
        now: u64,
        is_whole: bool,
    ) -> Result<Option<&'static str>, Breach> {
        let Some(member) = self.members.get_mut(id) else { return Ok(None) };
        let was_whole = core::mem::replace(&mut member.was_whole, is_whole);
        if is_whole || !self.has_lasting_fault {
            member.streak.rotate_right(1);
            member.streak[0] = is_whole.then_some(now);
        }
        member.rounds += 1;
        if is_whole {
            if let Some(last) = member.last_whole_at
                && self.healthy.contains(id)
            {
                self.longest_gap = self.longest_gap.max(now - last);
            }
            member.last_whole_at = Some(now);
        }
        let most_rounds =
            (now - member.started_at) * 100 / (self.bounds.period * SHORTEST_PERIOD_PERCENT) + SPARE_ROUNDS;
        if self.healthy.contains(id) && member.rounds > most_rounds {
            return Err((
                Broken::BoundedLoad,
                format!("{} was hurried through {} rounds", name::<G>(id), member.rounds),
            ));
        }
        Ok(match (was_whole, is_whole) {
            (false, true) => Some("has whole rounds"),
            (true, false) => Some("has a partial round"),
            _ => None,
        })
    }

    /// Notes an agreed round. Gives the time since the member's last one, if the member is healthy.
    pub(super) fn note_agreed(&mut self, id: ReplicaId, now: u64) -> u64 {
        let last = self.members.get_mut(id).and_then(|member| member.last_agreed_at.replace(now));
        if self.healthy.contains(id) { now - last.unwrap_or(now) } else { 0 }
    }

    /// The members that have agreed on a round after `time`.
    pub(super) fn agreed_since(&self, time: u64) -> Members {
        self.members.those(|member| member.last_agreed_at > Some(time))
    }

    /// Checks that no healthy member has waited too long for a whole round, or for an agreed one.
    pub(super) fn check_gaps(&mut self, now: u64) -> Result<(), Breach> {
        let longest = self.bounds.longest_gap(G::NAMES.len() - self.healthy.len());
        for id in self.healthy.iter() {
            if let Some(last) = self.members.of(id).last_agreed_at
                && now - last > longest
            {
                return Err((Broken::Progress, format!("{} has agreed on no round since {last}", name::<G>(id))));
            }
            match self.members.of(id).last_whole_at {
                Some(last) if now - last > longest => {
                    return Err((Broken::Progress, format!("{} has had no whole round since {last}", name::<G>(id))));
                }
                // A group is founded by all, so a minority can keep it from starting.
                None if now >= self.first_fault_at => self.expect_nothing(),
                _ => {}
            }
        }
        Ok(())
    }

    /// Checks that a healthy member stays in the group.
    pub(super) fn check_member(&self, id: ReplicaId, phase: Option<PhaseCode>) -> Result<(), Breach> {
        if self.healthy.contains(id) && phase == Some(PhaseCode::Leaving) {
            return Err((Broken::Progress, format!("{} is healthy, and has been excluded", name::<G>(id))));
        }
        Ok(())
    }

    /// Checks that a member which has had no whole round for a while says why.
    pub(super) fn check_wait(&self, id: ReplicaId, now: u64, says_why: impl Fn() -> bool) -> Result<(), Breach> {
        let member = self.members.of(id);
        let waited = now - member.last_whole_at.unwrap_or(member.started_at);
        if waited > ROUNDS_TO_EXPLAIN * self.bounds.round && !self.has_faulty_clock(id) && !says_why() {
            return Err((Broken::NoSilentWait, format!("{} has no whole round, and does not say why", name::<G>(id))));
        }
        Ok(())
    }
}
