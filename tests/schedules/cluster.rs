//! Real drivers on a simulated network. Each event is checked for safety, and [`Cluster::recovers`] checks progress.
//!
//! Each member's application excludes whoever is silent, and rejoins when it is excluded itself.

use std::collections::{BTreeMap, BTreeSet};

use causeproof::clock::{Declared, ReplicaId};
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{AnyMember, Driver, DriverError, Handlers, Life, RoundEnd, Schedule, Standing, Timing};

use crate::DOCUMENT;
use crate::observer::{Observer, Record};
use crate::work::{State, StateOp, Work, fingerprint};

pub(crate) const TIMING: Timing = {
    let mut timing = Timing::new(40, 16);
    timing.silence = 200;
    timing
};

pub(crate) type Any<S> = AnyMember<<S as Schedule>::Group>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The next frame to arrive is lost.
    Lose,
    /// A member starts again from its save.
    Restart(usize),
    /// It starts again with nothing.
    Blank(usize),
    /// It stops, and so do its frames that are on their way.
    Kill(usize),
    Cut(usize, usize),
    /// One member's application excludes another, or itself.
    Exclude(usize, usize),
}

pub(crate) struct Member<S: Schedule> {
    pub(crate) driver: Driver<State, S, Any<S>>,
    pub(crate) work: Work,
    pub(crate) save: Option<Vec<u8>>,
    pub(crate) is_alive: bool,
    pub(crate) whole_rounds: u64,
    /// The serial number of its latest saved update, until it is excluded or loses its save.
    pub(crate) promised: u64,
}

/// How a network treats frames. Each chance is in percent.
#[derive(Clone, Copy, Default)]
pub(crate) struct Weather {
    pub(crate) loss: u32,
    pub(crate) repeats: u32,
    pub(crate) damage: u32,
    /// The chance that a frame takes up to ten rounds.
    pub(crate) delays: u32,
}

pub(crate) struct Cluster<S: Schedule> {
    pub(crate) now: u64,
    pub(crate) members: Vec<Member<S>>,
    pub(crate) cut: BTreeSet<(usize, usize)>,
    pub(crate) weather: Weather,
    pub(crate) random: fastrand::Rng,
    pub(crate) excludes_the_silent: bool,
    pub(crate) observer: Observer,
    pub(crate) handed_back: u64,
    /// By time of arrival and a serial number: the sender, the receiver and the frame.
    in_flight: BTreeMap<(u64, u64), (usize, usize, Vec<u8>)>,
    serial: u64,
    whole_reads: Record<u64, u64>,
    digest_reads: Record<u64, u64>,
}

pub(crate) fn id(place: usize) -> ReplicaId {
    ReplicaId::new(place as u64)
}

impl<S: Schedule> Cluster<S>
where
    Work: Handlers<State, S, Any<S>>,
{
    pub(crate) fn new(seed: u64) -> Self {
        let member = |place| {
            let (role, identity) = (AnyMember::new(id(place)).unwrap(), Identity::first_start_of(id(place)).unwrap());
            let driver = Driver::first_start(DOCUMENT, role, identity, TIMING).unwrap();
            Member {
                driver,
                work: Work { place, ..Work::default() },
                save: None,
                is_alive: true,
                whole_rounds: 0,
                promised: 0,
            }
        };
        let (members, random) = ((0..S::Group::NAMES.len()).map(member).collect(), fastrand::Rng::with_seed(seed));
        let (cut, weather, observer, in_flight, whole_reads, digest_reads) = Default::default();
        let (now, handed_back, serial, excludes_the_silent) = (1_000, 0, 0, true);
        Self {
            now,
            members,
            cut,
            weather,
            random,
            excludes_the_silent,
            observer,
            handed_back,
            in_flight,
            serial,
            whole_reads,
            digest_reads,
        }
    }

    pub(crate) fn inject(&mut self, fault: Fault) {
        self.serial += 1;
        match fault {
            Fault::Lose => drop(self.in_flight.pop_first()),
            Fault::Restart(at) | Fault::Blank(at) => {
                let (member, role) = (&mut self.members[at], AnyMember::new(id(at)).unwrap());
                member.save.take_if(|_| fault == Fault::Blank(at));
                member.is_alive = true;
                member.driver = match &member.save {
                    Some(save) => Driver::resume(save, DOCUMENT, role, Latest::vouch(), TIMING).unwrap(),
                    None => Driver::blank(DOCUMENT, role, Life::assume_new(self.serial), TIMING),
                };
            }
            Fault::Kill(at) => {
                self.members[at].is_alive = false;
                self.in_flight.retain(|_, (from, ..)| *from != at);
            }
            Fault::Cut(a, b) => self.cut.extend([(a, b), (b, a)]),
            Fault::Exclude(by, whom) => drop(self.members[by].driver.exclude(id(whom))),
        }
    }

    /// Delivers the next frame, or wakes the next member.
    pub(crate) fn advance(&mut self) {
        let alive = self.members.iter().enumerate().filter(|(_, member)| member.is_alive);
        let (wake, at) = alive.map(|(at, member)| (member.driver.wake_at(), at)).min().unwrap_or((u64::MAX, 0));
        match self.in_flight.first_entry().filter(|first| first.key().0 <= wake).map(|first| first.remove_entry()) {
            Some(((time, _), (from, to, frame))) => {
                self.now = self.now.max(time);
                self.deliver(from, to, frame);
            }
            None if wake == u64::MAX => self.now += TIMING.period,
            None => {
                self.now = self.now.max(wake);
                self.step(at);
            }
        }
    }

    pub(crate) fn run_for(&mut self, time: u64) {
        self.run_until(time, |_| false);
    }

    pub(crate) fn run_until(&mut self, time: u64, mut is_done: impl FnMut(&Self) -> bool) -> bool {
        let (end, mut last, mut events) = (self.now + time, self.now, 0);
        while self.now < end {
            self.advance();
            if is_done(self) {
                return true;
            }
            (events, last) = (if last == self.now { events + 1 } else { 0 }, self.now);
            assert!(
                events < 10_000,
                "time stands still, with {} frames on their way:\n{}",
                self.in_flight.len(),
                self.describe()
            );
        }
        false
    }

    /// Whether, in good time, each of these members runs whole rounds and, if it has slots, uses freed space again.
    pub(crate) fn recovers(&mut self, places: &[usize], listeners: &[usize]) -> bool {
        let before: Vec<_> = self.members.iter().map(|member| (member.whole_rounds, member.work.puts)).collect();
        self.run_until(40_000, |cluster| {
            places.iter().all(|at| {
                let (member, (whole_rounds, puts)) = (&cluster.members[*at], before[*at]);
                member.driver.standing() == Standing::Member
                    && member.driver.members().eq(places.iter().copied().map(id))
                    && member.whole_rounds >= whole_rounds + 3
                    && (listeners.contains(at) || member.work.puts >= puts + 4)
            })
        })
    }

    /// Whether exclusions have left a member with no other, or with one whose exclusion may be under way.
    pub(crate) fn may_be_last_holder(&self, at: usize) -> bool {
        let holds = |id: &ReplicaId| self.members[id.get() as usize].driver.standing() == Standing::Member;
        holds(&id(at)) && self.members[at].driver.members().filter(holds).count() <= 2
    }

    /// Whether none of these holds the state as a member, and each names a dead member that does.
    pub(crate) fn is_stranded(&self, places: &[usize]) -> bool {
        let holds_it = |member: &Member<S>| !member.is_alive && member.driver.standing() == Standing::Member;
        let names_one =
            |at: &usize| self.members[*at].driver.awaited().any(|id| holds_it(&self.members[id.get() as usize]));
        places.iter().all(names_one)
    }

    pub(crate) fn describe(&self) -> String {
        let one = |Member { driver, work, whole_rounds, .. }: &Member<S>| {
            let (standing, members, round) = (driver.standing(), driver.members().collect::<Vec<_>>(), driver.round());
            format!("{standing:?} among {members:?} in round {round}, {whole_rounds} whole, {} puts\n", work.puts)
        };
        self.members.iter().map(one).collect()
    }

    fn chance(&mut self, percent: u32) -> bool {
        percent > 0 && self.random.u32(..100) < percent
    }

    fn deliver(&mut self, from: usize, to: usize, mut frame: Vec<u8>) {
        if !self.members[to].is_alive || self.cut.contains(&(from, to)) {
            return;
        }
        if self.chance(self.weather.damage) {
            let at = self.random.usize(..frame.len());
            frame[at] ^= 1 << self.random.u8(..8);
            return assert!(matches!(
                self.members[to].driver.receive(self.now, &frame, &mut [0; 4096]),
                Err(DriverError::Decode(_))
            ));
        }
        match self.members[to].driver.receive(self.now, &frame, &mut [0; 4096]) {
            // Frames of a run that has ended may be on their way still.
            Ok(()) | Err(DriverError::OtherRun) => self.step(to),
            Err(error) => panic!("member {to} refuses a frame of member {from}: {error}"),
        }
    }

    fn step(&mut self, at: usize) {
        let (count, mut buffer, mut frames) = (self.members.len(), [0; 4096], Vec::new());
        let Member { driver, work, save, whole_rounds, promised, .. } = &mut self.members[at];
        let (unsaved, mut has_saved) = (driver.step(self.now, work, &mut buffer).unwrap(), false);
        let write = |bytes: &[u8]| {
            (*save, has_saved) = (Some(bytes.to_vec()), true);
            Ok::<_, DriverError>(())
        };
        let mut outbox = unsaved.save_with(write).unwrap();
        while let Some((to, frame)) = outbox.next_frame().unwrap() {
            self.observer.see(frame, count);
            let receivers = (0..count).filter(|other| *other != at && to.is_none_or(|to| to == id(*other)));
            frames.extend(receivers.map(|to| (to, frame.to_vec())));
        }
        match outbox.ended() {
            Some(RoundEnd::Whole(whole)) => {
                *whole_rounds += 1;
                self.whole_reads.agree("reads of a whole round", whole.round(), fingerprint(whole.state()));
                self.digest_reads.agree("reads of a digest", whole.digest(), fingerprint(whole.state()));
            }
            Some(RoundEnd::Partial(partial)) => {
                assert!(partial.missing().next().is_some());
                self.digest_reads.agree("reads of a digest", partial.digest(), fingerprint(partial.state()));
            }
            None => {}
        }
        let latest = driver.state().audit.0[at];
        if driver.standing() == Standing::Member {
            assert!(latest >= *promised, "member {at} has lost an update that it had saved");
            *promised = if has_saved { latest } else { *promised };
        } else {
            *promised = 0;
        }
        if self.excludes_the_silent {
            driver.silent().collect::<Vec<_>>().into_iter().for_each(|silent| _ = driver.exclude(silent));
        }
        if let Standing::Excluded { lost } = driver.standing() {
            self.rejoin(at, lost);
        }
        frames.into_iter().for_each(|(to, frame)| self.send(at, to, frame));
    }

    /// What is handed back must be just the updates after the last that the remaining members have.
    fn rejoin(&mut self, at: usize, lost: u64) {
        let driver = &self.members[at].driver;
        let link = |ops: &[StateOp]| if let StateOp::Audit(link) = ops[0] { link } else { unreachable!() };
        let links: Vec<_> = driver.handed_back().map(link).collect();
        let latest = driver.state().audit.0[at];
        assert!(links.last().is_none_or(|(_, serial)| *serial == latest) && links.is_sorted_by(|a, b| a.1 == b.0));
        let counted = links.first().map_or(latest, |(before, _)| *before);
        for other in driver.members().map(|member| &self.members[member.get() as usize].driver) {
            if lost == 0 && other.standing() == Standing::Member && other.members().eq(driver.members()) {
                assert_eq!(other.state().audit.0[at], counted, "member {at} is handed back {links:?}");
            }
        }
        self.handed_back += links.len() as u64;
        self.members[at].driver.rejoin();
    }

    fn send(&mut self, from: usize, to: usize, frame: Vec<u8>) {
        let copies = u32::from(!self.chance(self.weather.loss)) + u32::from(self.chance(self.weather.repeats));
        for _ in 0..copies {
            let delay = if self.chance(self.weather.delays) { self.random.u64(..10 * TIMING.period) } else { 0 };
            self.serial += 1;
            self.in_flight.insert((self.now + 1 + delay, self.serial), (from, to, frame.clone()));
        }
    }
}
