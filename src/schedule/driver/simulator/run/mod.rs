//! One run: the members, the network and the faults, one event at a time.

mod ending;

use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::string::{String, ToString};
use std::vec::Vec;
use std::{fmt, format};

use super::super::members::{Members, ids};
use super::super::membership::PhaseCode;
use super::ballots::Ballots;
use super::board::Output;
use super::bounds::Bounds;
use super::failure::Breach;
use super::monitor::{Monitor, Traffic};
use super::network::{Event, Network};
use super::random::Random;
use super::station::{Clock, Software, Station};
use super::verdict::Verdict;
use super::{Boot, Broken, DOCUMENT, Failure, Fault, Report, Scenario, Simulator};
use crate::clock::{Declared, ReplicaId};
use crate::schedule::{AnyMember, Driver, Schedule};
use crate::wire::Portable;

/// With more events than this at one time, some member asks to be woken for ever.
const MAX_EVENTS_AT_ONCE: u32 = 100_000;

/// A simulation that is under way. [`Simulator::start`] makes one.
///
/// ```
/// # use causeproof::prelude::*;
/// # use causeproof::schedule::simulator::{Fault, Report, Scenario, Simulator};
/// # use causeproof::schedule::{Slot, Timing, Turn, Writes};
/// # use causeproof::types::Counter;
/// # group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
/// # schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
/// # struct Idle;
/// # impl<X: Slot> Writes<X, Counter> for Idle {
/// #     fn write(&mut self, _: Turn<'_, Counter, X::Schedule>) {}
/// # }
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let simulator = Simulator::<Counter, Trim>::new(Timing::new(40, 16), |_| Idle);
/// let mut run = simulator.start(&Scenario::new(1).with(1_000..5_000, Fault::Deaf(Right::ID)));
///
/// run.advance_to(1_400)?;
/// let wait = run.driver(Left::ID).and_then(|left| left.waiting()).expect("a slot is missing");
/// assert_eq!(wait.to_string(), "waiting for the slots of `Right`");
///
/// run.advance_to(3_000)?;
/// assert_eq!(run.driver(Left::ID).map(|left| left.members().count()), Some(2));
/// run.finish()?;
/// # Ok(())
/// # }
/// ```
pub struct Run<'a, T: Portable, S: Schedule> {
    simulator: &'a Simulator<T, S>,
    scenario: Scenario,
    bounds: Bounds,
    now: u64,
    random: Random,
    stations: Vec<Station<T, S>>,
    network: Network,
    /// The faults that are in force, and when those next change or act.
    faults: Vec<Fault>,
    next_fault_at: u64,
    /// The incidents that have begun.
    begun: Vec<bool>,
    boots: u64,
    monitor: Monitor<T, S::Group>,
    verdict: Verdict<S::Group>,
    ballots: Ballots<T>,
    report: Report,
    timeline: Vec<(u64, String)>,
    #[cfg(test)]
    pub(super) trace: Option<super::trace::Trace>,
}

impl<'a, T: Portable, S: Schedule> Run<'a, T, S> {
    /// The true time.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// A member's driver, unless the member is down or runs another [program](Simulator::program_of).
    pub fn driver(&self, member: ReplicaId) -> Option<&Driver<T, S, AnyMember<S::Group>>> {
        self.stations.get(member.index())?.driver()
    }

    /// A member's driver, to act as its application. The member takes a step as soon as the run goes on.
    pub fn driver_mut(&mut self, member: ReplicaId) -> Option<&mut Driver<T, S, AnyMember<S::Group>>> {
        let station = self.stations.get_mut(member.index())?;
        station.driver()?;
        station.wake_at = self.now;
        station.driver_mut()
    }

    /// What has happened so far.
    pub fn report(&self) -> Report {
        Report { longest_gap: self.verdict.longest_gap(), ..self.report.clone() }
    }

    /// Runs until the true time `end`.
    ///
    /// # Errors
    ///
    /// The first promise or invariant that is broken.
    pub fn advance_to(&mut self, end: u64) -> Result<(), Failure> {
        self.run_until(end, |_| false).map(drop)
    }

    pub(super) fn new(simulator: &'a Simulator<T, S>, scenario: Scenario) -> Self {
        let (seed, bounds) = (scenario.seed, simulator.bounds());
        let mut clocks = Random::new(seed, "clocks");
        let station = |_| Station::new(Clock::random(&mut clocks, 4 * bounds.silence));
        Self {
            simulator,
            bounds,
            now: 0,
            random: Random::new(seed, "run"),
            stations: ids::<S::Group>().map(station).collect(),
            network: Network::new(ids::<S::Group>().collect(), simulator.bandwidth, bounds, seed),
            faults: Vec::new(),
            next_fault_at: 0,
            begun: scenario.incidents.iter().map(|_| false).collect(),
            boots: 0,
            monitor: Monitor::new(),
            verdict: Verdict::new(&scenario, simulator.policy, bounds),
            ballots: Ballots::new::<S::Group>(
                scenario.culprits(|incident| matches!(incident.fault, Fault::FlipBit(_))),
            ),
            report: Report::default(),
            timeline: Vec::new(),
            scenario,
            #[cfg(test)]
            trace: None,
        }
    }

    /// Runs until the time `end`, or until `is_done`, and returns whether it is.
    fn run_until(&mut self, end: u64, is_done: impl Fn(&Self) -> bool) -> Result<bool, Failure> {
        let run = || {
            let mut events_at_once = 0;
            while !is_done(self) {
                let before = self.now;
                if !self.take_event(end)? {
                    return Ok(false);
                }
                events_at_once = if self.now == before { events_at_once + 1 } else { 0 };
                if events_at_once > MAX_EVENTS_AT_ONCE {
                    return Err((Broken::Progress, "a member asks for steps without end".to_string()));
                }
            }
            Ok(true)
        };
        let outcome = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
            Err((Broken::Assertion, format!("a member panicked: {}", text.unwrap_or("with no message"))))
        });
        outcome.map_err(|breach| self.fail(breach))
    }

    /// Takes the next event. Returns false, at the time `end`, if there is none by then.
    fn take_event(&mut self, end: u64) -> Result<bool, Breach> {
        let wakes = ids::<S::Group>().zip(&self.stations).map(|(member, station)| (station.wake_at, member));
        let (wake_at, sleeper) = wakes.min().unwrap_or((u64::MAX, ReplicaId::new(0)));
        let next = wake_at.min(self.network.next_at()).min(self.next_fault_at);
        self.now = self.now.max(next.min(end));
        self.verdict.check_gaps(self.now)?;
        if next > end {
            return Ok(false);
        }
        if next == self.next_fault_at {
            self.apply_faults()?;
        } else if next == self.network.next_at() {
            match self.network.next(self.now, &self.faults) {
                Some(Event::Arrival(member, frame)) => self.deliver(member, &frame)?,
                Some(Event::Sent(member)) => self.step(member)?,
                None => {}
            }
        } else {
            self.step(sleeper)?;
        }
        Ok(true)
    }

    /// Begins and ends the incidents that do so now, and lets those act that do from time to time.
    fn apply_faults(&mut self) -> Result<(), Breach> {
        let before = core::mem::take(&mut self.faults);
        self.next_fault_at = u64::MAX;
        for at in 0..self.scenario.incidents.len() {
            let (during, fault) = (self.scenario.incidents[at].during.clone(), self.scenario.incidents[at].fault);
            if during.start > self.now {
                self.next_fault_at = self.next_fault_at.min(during.start);
            } else if fault.member().index() < self.stations.len() {
                if !core::mem::replace(&mut self.begun[at], true) {
                    self.begin(fault)?;
                }
                if during.contains(&self.now) {
                    self.faults.push(fault);
                    self.next_fault_at = self.next_fault_at.min(during.end);
                }
            }
        }
        for fault in before.into_iter().filter(|fault| !self.faults.contains(fault)).collect::<Vec<_>>() {
            self.end(fault);
        }
        for member in ids::<S::Group>() {
            self.act(member)?;
        }
        Ok(())
    }

    fn begin(&mut self, fault: Fault) -> Result<(), Breach> {
        self.note(fault.describe(name::<S::Group>));
        let (member, now) = (fault.member(), self.now);
        match fault {
            Fault::Crash(_) => self.crash(member)?,
            Fault::Wipe(_) => {
                self.crash(member)?;
                self.stations[member.index()].save = None;
            }
            Fault::Exclude { by, .. } => {
                // The driver may refuse, and the application then lets it be.
                let _refused = self.driver_mut(by).map(|driver| driver.exclude(member));
            }
            Fault::ClockRate { percent, .. } => self.stations[member.index()].clock.set_rate(now, Some(percent)),
            Fault::ClockJump { by, .. } => self.stations[member.index()].clock.jump(now, by),
            Fault::FlipBit(_) => {
                let first_bit = self.random.number() as usize;
                let has_flipped = self.driver_mut(member).is_some_and(|driver| driver.machine.flip_bit(first_bit));
                self.report.flips += u64::from(has_flipped);
                self.ballots.note_flip();
            }
            _ => return Ok(()),
        }
        self.step(member)
    }

    fn end(&mut self, fault: Fault) {
        if !matches!(fault, Fault::Exclude { .. } | Fault::ClockJump { .. } | Fault::FlipBit(_)) {
            self.note(format!("no longer: {}", fault.describe(name::<S::Group>)));
        }
        let station = &mut self.stations[fault.member().index()];
        if matches!(fault, Fault::ClockRate { .. }) {
            station.clock.set_rate(self.now, None);
            station.wake_at = self.now;
        }
    }

    /// Starts a member that has power, and lets it babble or reset if that is its fault.
    fn act(&mut self, member: ReplicaId) -> Result<(), Breach> {
        if self.faults.contains(&Fault::Crash(member)) || self.faults.contains(&Fault::Wipe(member)) {
            return Ok(());
        }
        if self.faults.contains(&Fault::Babble(member)) {
            self.network.babble(self.now, member, &self.faults);
            self.next_fault_at = self.next_fault_at.min(self.now + self.bounds.step.div_ceil(8));
        }
        if self.faults.contains(&Fault::ResetLoop(member)) {
            let interval = self.bounds.step.div_ceil(2);
            self.next_fault_at = self.next_fault_at.min(self.now + interval);
            if self.random.below(6 * self.bounds.round / interval) == 0 {
                self.crash(member)?;
                if self.random.percent(70) {
                    self.stations[member.index()].save = None;
                }
            }
        }
        if self.stations[member.index()].software.is_none() {
            self.boot(member);
        }
        Ok(())
    }

    fn boot(&mut self, member: ReplicaId) {
        self.boots += 1;
        let (simulator, station) = (self.simulator, &mut self.stations[member.index()]);
        let Simulator { timing, policy, votes, .. } = *simulator;
        let boot =
            Boot { member, document: DOCUMENT, timing, policy, save: station.save.as_deref(), life: self.boots, votes };
        let how = if boot.save.is_some() { "from its save" } else { "blank" };
        station.software = Some(match simulator.boards.get(member) {
            Some(Some(start)) => Software::Other(start(boot)),
            _ => {
                let mut program = (simulator.program)(boot);
                program.expects_corruption = !self.ballots.flipped().is_empty();
                Software::Own(Box::new(program))
            }
        });
        station.wake_at = self.now;
        #[cfg(test)]
        if let Some((trace, driver)) = self.trace.as_mut().zip(station.driver()) {
            trace.start(&driver.machine, station.save.is_some());
        }
        self.network.flush(member);
        self.monitor.note_start(member);
        self.verdict.note_start(member, self.now);
        self.note(format!("{} starts {how}", name::<S::Group>(member)));
    }

    /// Stops a member in the middle of one more step.
    fn crash(&mut self, member: ReplicaId) -> Result<(), Breach> {
        if let Some(mut output) = self.take_step(member)? {
            let reached = self.random.below(output.frames.len() as u64 + 2) as usize;
            let save = if reached > 0 { output.save.take() } else { None };
            output.frames.truncate(reached.saturating_sub(1));
            self.emit(member, Output { save, frames: output.frames, ..Output::default() })?;
        }
        self.stations[member.index()].stop();
        self.network.flush(member);
        Ok(())
    }

    fn deliver(&mut self, member: ReplicaId, frame: &[u8]) -> Result<(), Breach> {
        let station = &mut self.stations[member.index()];
        let time = station.clock.read(self.now);
        let Some(board) = station.board() else { return Ok(()) };
        let refused = |error| (Broken::Refusal, format!("{} refused a frame: {error}", name::<S::Group>(member)));
        board.receive(time, frame).map_err(refused)?;
        // A member takes all the frames at hand before its step.
        station.wake_at = self.now;
        #[cfg(test)]
        if let Some((trace, driver)) = self.trace.as_mut().zip(station.driver()) {
            trace.call(&driver.machine, &Output::default());
        }
        Ok(())
    }

    fn take_step(&mut self, member: ReplicaId) -> Result<Option<Output>, Breach> {
        let station = &mut self.stations[member.index()];
        let time = station.clock.read(self.now);
        station.wake_at = u64::MAX;
        let Some(board) = station.board() else { return Ok(None) };
        let failed = |error| (Broken::Refusal, format!("{} could not step: {error}", name::<S::Group>(member)));
        let output = board.step(time, self.network.room(member)).map_err(failed)?;
        let sleep = board.wake_at().saturating_sub(time);
        station.wake_at = station.clock.time_after(self.now, sleep);
        Ok(Some(output))
    }

    fn step(&mut self, member: ReplicaId) -> Result<(), Breach> {
        let Some(output) = self.take_step(member)? else { return Ok(()) };
        let (whole, has_ended) = (output.whole, output.has_ended);
        self.emit(member, output)?;

        let driver = self.stations[member.index()].driver();
        if let Some((round, digest)) = whole {
            // On a busy bus, a member may end a round before its first heartbeat is out.
            let running = self.monitor.latest_heartbeat(member).filter(|latest| latest.phase == PhaseCode::Running);
            let view = driver.map(|driver| driver.machine.ledger().view()).or(running.map(|latest| &latest.view));
            // A whole round assumes that every member computes rightly.
            if let Some(cluster) = view.map(|view| view.cluster)
                && !self.ballots.flipped().contains(member)
            {
                self.monitor.see_whole(member, (cluster, round), digest, driver.map(Driver::state))?;
            }
            self.report.whole_rounds += 1;
        } else if has_ended {
            self.report.partial_rounds += 1;
        }
        if let Some(driver) = driver {
            self.ballots.see(&driver.machine, has_ended)?;
            let is_agreed = driver.machine.agreement().is_some();
            if is_agreed {
                self.report.agreed_rounds += 1;
                let gap = self.verdict.note_agreed(member, self.now);
                self.report.longest_agreed_gap = self.report.longest_agreed_gap.max(gap);
            }
            if (is_agreed || !self.ballots.flipped().contains(member))
                && let Some((name, _)) = self.simulator.invariants.iter().find(|(_, holds)| !holds(driver.state()))
            {
                return Err((
                    Broken::Assertion,
                    format!("\"{name}\" does not hold at {}", self::name::<S::Group>(member)),
                ));
            }
            if whole.is_none() {
                self.verdict.check_wait(member, self.now, || driver.waiting().is_some())?;
            }
        }
        if has_ended && let Some(change) = self.verdict.note_round(member, self.now, whole.is_some())? {
            let wait = driver.and_then(Driver::waiting).map_or(String::new(), |wait| format!(", {wait}"));
            self.note(format!("{} {change}{wait}", name::<S::Group>(member)));
        }
        Ok(())
    }

    /// Stores a step's save, and sends its frames.
    fn emit(&mut self, member: ReplicaId, output: Output) -> Result<(), Breach> {
        #[cfg(test)]
        if let Some((trace, driver)) = self.trace.as_mut().zip(self.stations[member.index()].driver()) {
            trace.call(&driver.machine, &output);
        }
        if output.save.is_some() {
            self.stations[member.index()].save = output.save;
        }
        for (to, frame) in output.frames {
            let before = self.place_of(member);
            let traffic = self.monitor.see(member, &frame, to.is_some())?;
            self.verdict.check_member(member, self.place_of(member).map(|(phase, ..)| phase))?;
            if let Some((phase, epoch, members)) = self.place_of(member)
                && before != Some((phase, epoch, members))
            {
                let names: Vec<_> = members.iter().map(name::<S::Group>).collect();
                self.note(format!(
                    "{} is {phase:?} in epoch {epoch}, of {}",
                    name::<S::Group>(member),
                    names.join(", ")
                ));
            }
            let station = &self.stations[member.index()];
            if station.driver().is_some() && !self.verdict.has_faulty_clock(member) {
                self.monitor.meter(member, traffic, station.clock.unwrapped(self.now), self.bounds.step)?;
            }
            if let (Traffic::Snapshot, Some(to)) = (traffic, to) {
                self.ballots.note_snapshot(to);
            }
            self.report.heartbeats += u64::from(traffic == Traffic::Heartbeat);
            self.report.snapshots += u64::from(traffic == Traffic::Snapshot);
            self.report.bytes += frame.len() as u64;
            self.network.send(self.now, member, to, frame.into(), &self.faults);
        }
        Ok(())
    }

    /// The phase, the epoch and the remaining members in a member's latest heartbeat.
    fn place_of(&self, member: ReplicaId) -> Option<(PhaseCode, u32, Members)> {
        let heartbeat = self.monitor.latest_heartbeat(member)?;
        Some((heartbeat.phase, heartbeat.view.epoch, heartbeat.view.remaining()))
    }

    fn note(&mut self, event: String) {
        self.timeline.push((self.now, event));
    }

    fn fail(&mut self, (broken, detail): Breach) -> Failure {
        for member in ids::<S::Group>() {
            let Some(driver) = self.driver(member) else { continue };
            let wait = driver.waiting().map_or(String::new(), |wait| format!(", {wait}"));
            self.note(format!("{} stands in round {}{wait}", name::<S::Group>(member), driver.round()));
        }
        Failure { broken, detail, scenario: self.scenario.clone(), timeline: self.timeline.clone() }
    }
}

pub(super) fn name<G: Declared>(member: ReplicaId) -> &'static str {
    G::NAMES.get(member.index()).copied().unwrap_or("a stranger")
}

impl<T: Portable, S: Schedule> fmt::Debug for Run<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("now", &self.now).field("scenario", &self.scenario).finish_non_exhaustive()
    }
}
