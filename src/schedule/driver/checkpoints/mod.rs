//! Checkpoints: what each member's storage holds, and the cold start. `proofs/tla/driver/Checkpoints.tla` is the
//! specification.
//!
//! **Why a checkpoint that a majority has stored is never lost.** A cold start needs the checkpoints of a majority, or of
//! all, and takes the newest. So it is enough that the checkpoints of a later run count as newer than those of an earlier.
//! Each run has a *generation*, which its founders store before it begins, as a ballot is promised in Paxos. Any two sets
//! of founders share a member, which promises the second time more than it had stored. And no earlier run can go on, since
//! a majority of its members has restarted.
//!
//! What a member says may be stale, since it may have restarted since. That does no harm among members whose checkpoints
//! count, because a majority must enter the run. A member with no such checkpoint could stand in for a stale one. So it is a
//! founder only if all are, and each has echoed the incarnations of all.
//!
//! **Why a majority starts.** Cold members that hear each other compute the same generation, and the same founder.

mod bytes;
#[cfg(all(test, feature = "std"))]
mod tests;

use serde::{Deserialize, Serialize};

pub(super) use bytes::{Opened, Record, max_checkpoint};

use super::frames::Heartbeat;
use super::members::{Each, Members};
use super::membership::{Incarnation, PhaseCode, View};
use super::timer::{Ticks, Timer};
use crate::clock::{Declared, ReplicaId, Tag};

/// Every peer answers an inquiry with a heartbeat, so more of them would take a slow bus from the rounds.
const INQUIRIES: u8 = 4;
const STEPS_BETWEEN_INQUIRIES: u32 = 2;

/// Names a checkpoint. Of two checkpoints of one group, the greater is the newer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct CheckpointId {
    generation: u32,
    round: u64,
}

pub(super) struct Checkpoints<G: Declared> {
    own: ReplicaId,
    report: Report,
    peers: Each<G, Option<Peer>>,
    /// Whether the next agreed round is to be stored.
    is_requested: bool,
    /// The latest promise that the application has been given to store.
    promise_given: u32,
    /// The record that the application was given last.
    given: Option<Record>,
    /// When this member, in a run, last heard too few others for a cold start.
    isolated_at: Ticks,
    /// Since when enough members have been heard for a cold start.
    enough_since: Option<Ticks>,
    /// When and how many more times to ask whether a majority has stored this member's latest checkpoint.
    next_inquiry: Ticks,
    inquiries_left: u8,
    durable: Option<CheckpointId>,
}

/// What a heartbeat of format 3 says of its sender's run and storage.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(crate) run: Run,
    /// The generation that its storage held when it started, and the one that it holds now.
    loaded: u32,
    promised: u32,
    checkpoint: Option<CheckpointId>,
    /// Whether the checkpoint is of this group, and is the last that the member stored.
    counts: bool,
    /// If it hears that every member is cold, a hash of their incarnations.
    echo: Option<[u8; 4]>,
}

/// Where a run stands among the group's runs.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Run {
    /// It is 0 for a run that began with the initial state.
    generation: u32,
    /// The checkpoint that it began from.
    pub(crate) origin: Option<CheckpointId>,
}

#[derive(Clone, Copy)]
struct Peer {
    incarnation: Incarnation,
    report: Report,
    /// When it was last heard, if it is cold.
    cold_at: Option<Ticks>,
}

impl CheckpointId {
    /// The generation of the checkpoint's run. It grows with each cold start.
    pub fn generation(self) -> u32 {
        self.generation
    }

    /// The agreed round whose state the checkpoint holds.
    pub fn round(self) -> u64 {
        self.round
    }
}

impl Report {
    pub(super) fn has_checkpoint(&self) -> bool {
        self.checkpoint.is_some()
    }
}

impl<G: Declared> Checkpoints<G> {
    pub(super) fn new(own: ReplicaId) -> Self {
        Self {
            own,
            report: Report::default(),
            peers: Each::default(),
            // A member with no checkpoint does not count in a cold start, so it should store one soon.
            is_requested: true,
            promise_given: 0,
            given: None,
            isolated_at: Ticks::ZERO,
            enough_since: None,
            next_inquiry: Ticks::ZERO,
            inquiries_left: 0,
            durable: None,
        }
    }

    pub(super) fn report(&self) -> Report {
        self.report
    }

    /// The newest checkpoint of this run that a majority is known to have stored, or to have passed.
    pub(super) fn durable(&self) -> Option<CheckpointId> {
        self.durable
    }

    /// Notes what this member's storage held at its start.
    pub(super) fn load(&mut self, record: Record, counts: bool) {
        self.report.loaded = record.promised;
        self.report.promised = record.promised;
        self.report.checkpoint = Some(record.id);
        self.report.counts = counts;
        self.is_requested = !counts;
    }

    pub(super) fn set_run(&mut self, run: Run) {
        self.report.run = run;
        self.durable = None;
    }

    pub(super) fn request(&mut self) {
        self.is_requested = true;
        self.promise_given = 0;
    }

    /// What to store of an agreed round, if anything.
    pub(super) fn due(&self, round: u64) -> Option<Record> {
        let generation = self.report.run.generation;
        self.is_requested.then_some(Record { promised: generation, id: CheckpointId { generation, round } })
    }

    /// What a cold member must store before a run can begin, if anything.
    pub(super) fn promise_due(&self, timer: &Timer) -> Option<Record> {
        let cold = self.cold(timer);
        let promised = self.generation_for(cold);
        let is_due =
            self.report.counts && self.is_enough(cold) && promised > self.report.promised.max(self.promise_given);
        if is_due { Some(Record { promised, id: self.report.checkpoint? }) } else { None }
    }

    /// Notes that the application has been given a record to store.
    pub(super) fn note_given(&mut self, record: Record) {
        self.given = Some(record);
        if Some(record.id) == self.report.checkpoint {
            self.promise_given = record.promised;
        } else {
            self.is_requested = false;
        }
    }

    /// Whether this is the record that was given last. One of an earlier driver may name another state than the loaded one.
    pub(super) fn has_given(&self, record: Record) -> bool {
        self.given == Some(record)
    }

    pub(super) fn isolated_at(&self) -> Ticks {
        self.isolated_at
    }

    pub(super) fn note_isolated(&mut self, timer: &Timer) {
        self.isolated_at = timer.now();
    }

    /// Notes that a record would survive a power cut.
    pub(super) fn note_stored(&mut self, record: Record, timer: &Timer) {
        self.report.promised = record.promised;
        self.report.checkpoint = Some(record.id);
        self.report.counts = true;
        self.next_inquiry = timer.now() + timer.step() * STEPS_BETWEEN_INQUIRIES;
        self.inquiries_left = INQUIRIES;
        self.find_durable();
    }

    /// Whether to ask the peers now what they have stored. Each says so once unasked, but that heartbeat may be lost.
    pub(super) fn take_inquiry(&mut self, timer: &Timer) -> bool {
        let is_due = self.inquiries_left > 0 && timer.now() >= self.next_inquiry;
        if !is_due || self.stored_in_run(self.own) <= self.durable {
            return false;
        }
        self.inquiries_left = self.inquiries_left.saturating_sub(1);
        self.next_inquiry = timer.now() + timer.step() * STEPS_BETWEEN_INQUIRIES;
        true
    }

    /// Takes a peer's report. `cluster` is that of this member's view.
    pub(super) fn hear(&mut self, heartbeat: &Heartbeat<G>, cluster: u32, timer: &Timer) {
        let Some(report) = heartbeat.report else { return };
        let is_cold = heartbeat.phase == PhaseCode::Blank;
        if !is_cold && heartbeat.view.cluster == cluster && report.run.generation > self.report.run.generation {
            self.set_run(report.run);
        }
        let is_overtaken = self.peers.of(heartbeat.from).is_some_and(|known| {
            let has_stored_more =
                (known.report.checkpoint, known.report.promised) > (report.checkpoint, report.promised);
            known.incarnation == heartbeat.incarnation && (has_stored_more || is_cold && known.cold_at.is_none())
        });
        if !is_overtaken {
            let cold_at = is_cold.then_some(timer.now());
            self.peers.set(heartbeat.from, Some(Peer { incarnation: heartbeat.incarnation, report, cold_at }));
            self.find_durable();
        }
    }

    fn find_durable(&mut self) {
        for member in Members::all::<G>().iter() {
            let stored = self.stored_in_run(member);
            if Members::of_group::<G>(|other| self.stored_in_run(other) >= stored).is_quorum::<G>() {
                self.durable = self.durable.max(stored);
            }
        }
    }

    fn stored_in_run(&self, member: ReplicaId) -> Option<CheckpointId> {
        let report = self.report_of(member);
        report.checkpoint.filter(|id| report.counts && id.generation == self.report.run.generation)
    }

    fn report_of(&self, member: ReplicaId) -> Report {
        if member == self.own { self.report } else { self.peers.of(member).map(|peer| peer.report).unwrap_or_default() }
    }
}

/// The cold start. These are for a member that is itself cold.
impl<G: Declared> Checkpoints<G> {
    /// Brings this member's echo up to date. Gives the first view of a new run, and that run, if this member is to found
    /// one from its checkpoint now.
    pub(super) fn found(&mut self, incarnation: Incarnation, timer: &Timer) -> Option<(View<G>, Run)> {
        let cold = self.cold(timer);
        let incarnations = Each::<G, _>::from_members(|member| match self.peers.of(member) {
            Some(peer) if member != self.own => peer.incarnation,
            _ => incarnation,
        });
        let is_all_cold = cold == Members::all::<G>();
        self.report.echo = is_all_cold.then(|| echo_of(incarnations.values()));
        if !self.is_enough(cold) {
            self.enough_since = None;
            return None;
        }

        let since = *self.enough_since.get_or_insert(timer.now());
        let generation = self.generation_for(cold);
        let lagging = self.lagging(cold);
        let has_echoed = |member| self.report_of(member).echo == self.report.echo;
        let founders = match self.counting(cold) - lagging {
            counting if counting.is_quorum::<G>() => counting,
            _ if is_all_cold && lagging.is_empty() && cold.iter().all(has_echoed) => cold,
            _ => return None,
        };
        // A member that is left out has to be admitted later, and may have a newer checkpoint, so it is worth a short wait.
        if !(is_all_cold && lagging.is_empty()) && timer.is_recent(since) {
            return None;
        }
        let rank = |member: ReplicaId| (self.report_of(member).checkpoint, core::cmp::Reverse(member));
        if !founders.contains(self.own) || founders.iter().any(|other| rank(other) > rank(self.own)) {
            return None;
        }
        let run = Run { generation, origin: Some(self.report.checkpoint?) };
        Some((View::of_cold_start(founders, &incarnations, generation), run))
    }

    /// The members that a cold start still waits for, if this member or one that it hears has a checkpoint. They are
    /// those that are not heard or, once enough are, those that have yet to store its generation.
    pub(super) fn awaited(&self, timer: &Timer) -> Option<Members> {
        let cold = self.cold(timer);
        if cold.those(|member| self.report_of(member).has_checkpoint()).is_empty() {
            return None;
        }
        let lagging = if self.is_enough(cold) { self.lagging(cold) } else { Members::NONE };
        Some((Members::all::<G>() - cold) | lagging)
    }

    /// This member, and the peers that have lately been heard to be cold.
    fn cold(&self, timer: &Timer) -> Members {
        let is_cold = |peer: Peer| peer.cold_at.is_some_and(|time| timer.is_recent(time));
        self.peers.those(|peer| peer.is_some_and(is_cold)).with(self.own)
    }

    /// Whether these members must hold every checkpoint that a majority has stored, or a newer one.
    fn is_enough(&self, members: Members) -> bool {
        members == Members::all::<G>() || self.counting(members).is_quorum::<G>()
    }

    fn counting(&self, members: Members) -> Members {
        members.those(|member| self.report_of(member).counts)
    }

    /// The cold members that have yet to store the generation of the next run.
    fn lagging(&self, cold: Members) -> Members {
        let generation = self.generation_for(cold);
        self.counting(cold).those(|member| self.report_of(member).promised < generation)
    }

    fn generation_for(&self, cold: Members) -> u32 {
        let reports = cold.iter().map(|member| self.report_of(member));
        reports.map(|report| report.loaded.saturating_add(1).max(report.promised)).fold(0, u32::max)
    }
}

fn echo_of(incarnations: &[Incarnation]) -> [u8; 4] {
    let hash = incarnations.iter().fold(Tag::named("echo"), |hash, one| hash.with_number(u64::from_be_bytes(*one)));
    (hash.get() as u32).to_be_bytes()
}
