//! What goes wrong in a run, and when.

use core::ops::Range;
use std::format;
use std::string::String;
use std::vec::Vec;

use super::super::members::{Members, ids, minority};
use super::bounds::Bounds;
use super::random::Random;
use crate::clock::{Declared, ReplicaId};

/// The faults of one run.
///
/// Even with no incident, the seed gives each member's clock an origin, a drift of up to 2% and perhaps only 32 bits. It
/// also delays each frame by up to an eighth of a step, which reorders some, and repeats a few of them much later.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::schedule::simulator::{Fault, Scenario};
///
/// group!(Flight { Left, Centre, Right });
///
/// let scenario = Scenario::new(7)
///     .with(500..900, Fault::Cut { from: Left::ID, to: Centre::ID })
///     .with(2_000..Scenario::FOR_EVER, Fault::Deaf(Right::ID));
/// assert_eq!(scenario.incidents.len(), 2);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Scenario {
    /// Decides all that is left to chance.
    pub seed: u64,
    /// The faults, in any order.
    pub incidents: Vec<Incident>,
}

/// A fault, and how long it lasts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Incident {
    /// From when, and until when. These are true times, which no member's clock shows.
    pub during: Range<u64>,
    /// What goes wrong.
    pub fault: Fault,
}

/// Something that goes wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The member stops at some point of a step: before its save, after it, or between two frames. When the incident
    /// ends, it starts again from its save.
    Crash(ReplicaId),
    /// As `Crash`, but the member loses its save, and starts again blank.
    Wipe(ReplicaId),
    /// The member starts again every few rounds, mostly blank.
    ResetLoop(ReplicaId),
    /// No frame reaches the member.
    Deaf(ReplicaId),
    /// No frame of the member reaches another.
    Mute(ReplicaId),
    /// Besides its own frames, the member sends old and damaged ones, eight in each step. They take no room on a bus,
    /// since no protocol can work on a bus that is jammed.
    Babble(ReplicaId),
    /// No frame passes in one direction of one link.
    Cut {
        /// The sender.
        from: ReplicaId,
        /// The receiver.
        to: ReplicaId,
    },
    /// Frames to and from the member are lost, damaged, repeated, and delayed by up to ten rounds.
    Noise {
        /// The member.
        member: ReplicaId,
        /// The chance that a frame is affected.
        percent: u8,
    },
    /// Every frame of the member arrives late.
    Lag {
        /// The member.
        member: ReplicaId,
        /// By how many ticks.
        by: u64,
    },
    /// At the start of the incident, one member's application excludes another member, or its own.
    Exclude {
        /// Whose application does so.
        by: ReplicaId,
        /// Who is to be excluded.
        member: ReplicaId,
    },
    /// The member's clock runs at another speed.
    ClockRate {
        /// The member.
        member: ReplicaId,
        /// 100 is the right speed, and 0 a clock that stands.
        percent: u32,
    },
    /// At the start of the incident, the member's clock leaps or is set back.
    ClockJump {
        /// The member.
        member: ReplicaId,
        /// How far, in ticks.
        by: i64,
    },
    /// At the start of the incident, one bit flips in the encoded state of the member's data type, its metadata included.
    /// The seed picks among the bits that leave a valid state. Only a simulator with [votes](super::Simulator::votes) finds it.
    FlipBit(ReplicaId),
}

/// A group is founded within so many rounds, if nothing is wrong.
const FOUNDING_ROUNDS: u64 = 4;

impl Scenario {
    /// The end of an incident that never ends.
    pub const FOR_EVER: u64 = u64::MAX;

    /// Creates a scenario with no incident.
    pub fn new(seed: u64) -> Self {
        Self { seed, incidents: Vec::new() }
    }

    /// Adds an incident.
    #[must_use]
    pub fn with(mut self, during: Range<u64>, fault: Fault) -> Self {
        self.incidents.push(Incident { during, fault });
        self
    }

    pub(super) fn random<G: Declared>(seed: u64, bounds: &Bounds) -> Self {
        let mut random = Random::new(seed, "scenario");
        let all: Vec<_> = ids::<G>().collect();
        let weak: Vec<_> = (0..minority::<G>()).map(|_| random.pick(&all)).collect();
        let spares_a_majority = !weak.is_empty() && random.percent(50);

        let mut scenario = Self::new(seed);
        let mut start = if spares_a_majority || random.percent(80) { FOUNDING_ROUNDS * bounds.round } else { 0 };
        for _ in 0..random.within(1..=if spares_a_majority { 4 } else { 8 }) {
            start += random.up_to_any_scale(3 * bounds.silence);
            let member = random.pick(if spares_a_majority { &weak } else { &all });
            let never_ends = weak.contains(&member) && random.percent(15);
            let end = if never_ends { Self::FOR_EVER } else { start + 1 + random.up_to_any_scale(6 * bounds.silence) };
            let other = random.pick(&all);
            for fault in Fault::random(member, other, &mut random, bounds) {
                scenario = scenario.with(start..end, fault);
            }
            if !spares_a_majority && !never_ends && random.percent(10) {
                // The group splits in two, or all of it loses power.
                let side = Members::from_bits(random.number() as u16) & Members::all::<G>();
                let outage = random.pick(&[None, None, Some(Fault::Crash as fn(_) -> _), Some(Fault::Wipe)]);
                for fault in Fault::of_all::<G>(side, outage) {
                    scenario = scenario.with(start..end + random.below(bounds.round), fault);
                }
            }
        }
        scenario
    }

    /// Adds, to half of the scenarios, some flipped bits at a member that has faults already.
    pub(super) fn with_random_flips<G: Declared>(mut self, bounds: &Bounds) -> Self {
        let mut random = Random::new(self.seed, "flips");
        let Some(first) = self.incidents.first().cloned() else { return self };
        if minority::<G>() > 0 && random.percent(50) {
            for _ in 0..random.within(1..=3) {
                let time =
                    first.during.start + random.below(self.calm_at().saturating_sub(first.during.start) + bounds.round);
                self = self.with(time..time + 1, Fault::FlipBit(first.fault.member()));
            }
        }
        self
    }

    /// The time by which every incident has begun, and each that ends has ended.
    pub(super) fn calm_at(&self) -> u64 {
        let last_change = |incident: &Incident| match incident.during.end {
            Self::FOR_EVER => incident.during.start,
            end => end,
        };
        self.incidents.iter().map(last_change).max().unwrap_or(0)
    }

    /// The members that are to blame for some of the incidents. A cut link is laid to one of its ends.
    pub(super) fn culprits(&self, counts: impl Fn(&Incident) -> bool) -> Members {
        let faults = self.incidents.iter().filter(|incident| counts(incident)).map(|incident| incident.fault);
        let (cuts, others): (Vec<_>, Vec<_>) = faults.partition(|fault| matches!(fault, Fault::Cut { .. }));
        let mut culprits: Members = others.into_iter().map(Fault::member).collect();
        for cut in cuts {
            if !matches!(cut, Fault::Cut { from, .. } if culprits.contains(from)) {
                culprits = culprits.with(cut.member());
            }
        }
        culprits
    }

    /// Each scenario that lacks one incident of this one, or in which one is shorter.
    pub(super) fn simpler(&self) -> impl Iterator<Item = Self> {
        let without = (0..self.incidents.len()).map(|at| {
            let mut simpler = self.clone();
            simpler.incidents.remove(at);
            simpler
        });
        let shorter = (0..self.incidents.len()).filter_map(|at| {
            let mut simpler = self.clone();
            let during = &mut simpler.incidents[at].during;
            let length = during.end.saturating_sub(during.start);
            if length <= 1 || during.end == Self::FOR_EVER {
                return None;
            }
            during.end = during.start + length / 2;
            Some(simpler)
        });
        without.chain(shorter)
    }
}

impl Fault {
    /// The member that the fault befalls.
    pub(super) fn member(self) -> ReplicaId {
        match self {
            Self::Crash(member)
            | Self::Wipe(member)
            | Self::ResetLoop(member)
            | Self::Deaf(member)
            | Self::Mute(member)
            | Self::Babble(member)
            | Self::FlipBit(member)
            | Self::Cut { to: member, .. }
            | Self::Noise { member, .. }
            | Self::Lag { member, .. }
            | Self::Exclude { member, .. }
            | Self::ClockRate { member, .. }
            | Self::ClockJump { member, .. } => member,
        }
    }

    pub(super) fn describe(self, name: impl Fn(ReplicaId) -> &'static str) -> String {
        let member = name(self.member());
        match self {
            Self::Crash(_) => format!("{member} is down"),
            Self::Wipe(_) => format!("{member} is down, and has lost its save"),
            Self::ResetLoop(_) => format!("{member} is in a reset loop"),
            Self::Deaf(_) => format!("{member} is deaf"),
            Self::Mute(_) => format!("{member} is mute"),
            Self::FlipBit(_) => format!("a bit flips in the state of {member}"),
            Self::Babble(_) => format!("{member} babbles"),
            Self::Cut { from, .. } => format!("the link from {} to {member} is cut", name(from)),
            Self::Noise { percent, .. } => format!("noise hits {percent}% of the frames of {member}"),
            Self::Lag { by, .. } => format!("the frames of {member} come {by} ticks late"),
            Self::Exclude { by, .. } => format!("{} asks to exclude {member}", name(by)),
            Self::ClockRate { percent, .. } => format!("the clock of {member} runs at {percent}%"),
            Self::ClockJump { by, .. } => format!("the clock of {member} jumps by {by}"),
        }
    }

    /// One or two faults of a member.
    fn random(member: ReplicaId, other: ReplicaId, random: &mut Random, bounds: &Bounds) -> Vec<Self> {
        let fault = match random.below(15) {
            0 | 1 => Self::Crash(member),
            2 | 3 => Self::Wipe(member),
            4 => Self::ResetLoop(member),
            5 => Self::Deaf(member),
            6 => Self::Mute(member),
            7 => return Vec::from([Self::Deaf(member), Self::Mute(member)]),
            8 => Self::Babble(member),
            9 => Self::Cut { from: other, to: member },
            10 => Self::Noise { member, percent: random.pick(&[5, 20, 50, 90]) },
            11 => Self::Exclude { by: other, member },
            12 => Self::ClockRate { member, percent: random.pick(&[0, 25, 90, 110, 200, 800]) },
            13 => Self::Lag { member, by: random.up_to_any_scale(3 * bounds.round) },
            _ => {
                let far = random.pick(&[bounds.round, 100 * bounds.silence]);
                Self::ClockJump { member, by: random.below(2 * far) as i64 - far as i64 }
            }
        };
        Vec::from([fault])
    }

    /// An outage of every member or, with none, the cuts between `side` and the rest.
    fn of_all<G: Declared>(side: Members, outage: Option<fn(ReplicaId) -> Self>) -> Vec<Self> {
        if let Some(outage) = outage {
            return ids::<G>().map(outage).collect();
        }
        let links = ids::<G>().flat_map(|from| ids::<G>().map(move |to| (from, to)));
        links
            .filter(|(from, to)| side.contains(*from) != side.contains(*to))
            .map(|(from, to)| Self::Cut { from, to })
            .collect()
    }
}
