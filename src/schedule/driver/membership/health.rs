//! Failure detection, by the work that a peer does and not by the noise that it makes.
//!
//! A peer runs up a *debt* for the length of each round in which it fails to do its part, and pays it off in each round
//! in which it does. It is *silent* once the debt reaches [`Timing::silence`](crate::schedule::Timing::silence). So a
//! member that is dead, deaf, too old to read a snapshot or in a reset loop is found alike, and so is any that fails
//! more than half of the time.

use super::PhaseCode;
use crate::clock::{Declared, ReplicaId};
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::rounds::Testimony;
use crate::schedule::driver::timer::{Ticks, Timer};

/// A newcomer runs up no debt for this many rounds: two for its snapshot, and three of probation.
const GRACE_ROUNDS: u32 = 5;

/// A peer that asks for a slot may get it in time. It is a witness only if it has asked in 6 of the last 8 rounds.
const ROUNDS_OF_WAITING: usize = 6;
const ROUNDS_REMEMBERED: usize = 8;

pub(super) struct Health<G: Declared>(Each<G, Peer>);

#[derive(Clone, Copy, Default)]
struct Peer {
    debt: Ticks,
    grace_until: Ticks,
    /// When the incarnation in the seat was last heard, and in which phase.
    heard: Option<(Ticks, PhaseCode)>,
    /// The members whose work the peer has shown that it lacks, and when it did.
    missed: (Members, Ticks),
    /// The members that the peer has waited for in this round, and in each of the last ones.
    awaits: Members,
    awaited: [Members; ROUNDS_REMEMBERED],
    accusation: Accusation,
}

/// Whether the application has asked for a peer's exclusion.
#[derive(Clone, Copy, Default, PartialEq)]
enum Accusation {
    #[default]
    None,
    /// It lapses if the peer pays off a part of its debt.
    WhileSilent,
    Always,
}

impl<G: Declared> Health<G> {
    pub(super) fn new() -> Self {
        Self(Each::default())
    }

    /// Starts a peer's account again, because its seat has changed or this member has taken a snapshot.
    pub(super) fn start_afresh(&mut self, member: ReplicaId, is_newcomer: bool, timer: &Timer) {
        let grace = if is_newcomer { timer.longest_round() * GRACE_ROUNDS } else { Ticks::ZERO };
        let heard = self.0.of(member).heard;
        self.0.set(member, Peer { grace_until: timer.now() + grace, heard, ..Peer::default() });
    }

    pub(super) fn note_heard(&mut self, member: ReplicaId, phase: PhaseCode, timer: &Timer) {
        if let Some(peer) = self.0.get_mut(member) {
            peer.heard = Some((timer.now(), phase));
        }
    }

    pub(super) fn note_testimony(&mut self, member: ReplicaId, testimony: Testimony, timer: &Timer) {
        if let Some(peer) = self.0.get_mut(member) {
            peer.missed = (testimony.missed, timer.now());
            peer.awaits = peer.awaits | testimony.awaited;
        }
    }

    /// The peers that have lately shown that they lack the work of `accused`.
    pub(super) fn witnesses_against(&self, accused: ReplicaId, timer: &Timer) -> Members {
        self.0.those(|peer| {
            let (missed, time) = peer.missed;
            let has_missed = missed.contains(accused) && timer.is_recent(time);
            has_missed || peer.awaited.iter().filter(|awaited| awaited.contains(accused)).count() >= ROUNDS_OF_WAITING
        })
    }

    /// Books a round that lasted `length`, in which the members `due` had work and those in `worked` did it.
    pub(super) fn book_round(&mut self, due: Members, worked: Members, length: Ticks, timer: &Timer) {
        for (member, peer) in self.0.iter_mut() {
            let mut later = core::mem::take(&mut peer.awaits);
            for awaited in &mut peer.awaited {
                later = core::mem::replace(awaited, later);
            }
            if worked.contains(member) {
                peer.debt = peer.debt - length;
            } else if due.contains(member) && timer.now() >= peer.grace_until {
                peer.debt = (peer.debt + length).min(timer.silence());
            }
            if peer.debt < timer.silence() {
                peer.drop_accusation_of_silence();
            }
        }
    }

    pub(super) fn forgive(&mut self, members: Members) {
        for (_, peer) in self.0.iter_mut().filter(|(member, _)| members.contains(*member)) {
            peer.debt = Ticks::ZERO;
            peer.drop_accusation_of_silence();
        }
    }

    pub(super) fn accuse(&mut self, member: ReplicaId, timer: &Timer) {
        let is_silent = self.silent(timer).contains(member);
        if let Some(peer) = self.0.get_mut(member)
            && peer.accusation != Accusation::Always
        {
            peer.accusation = if is_silent { Accusation::WhileSilent } else { Accusation::Always };
        }
    }

    /// The members whose exclusion the application has asked for because they are silent.
    pub(super) fn accused_of_silence(&self) -> Members {
        self.0.those(|peer| peer.accusation == Accusation::WhileSilent)
    }

    /// The members whose exclusion the application has asked for although they work.
    pub(super) fn dismissed(&self) -> Members {
        self.0.those(|peer| peer.accusation == Accusation::Always)
    }

    pub(super) fn silent(&self, timer: &Timer) -> Members {
        self.0.those(|peer| peer.debt >= timer.silence())
    }

    /// The members that are less than half-way to being silent.
    pub(super) fn working(&self, timer: &Timer) -> Members {
        self.0.those(|peer| peer.debt * 2 < timer.silence())
    }

    /// The members that were heard lately, in a phase that passes a test.
    pub(super) fn heard(&self, test: fn(PhaseCode) -> bool, timer: &Timer) -> Members {
        self.0.those(|peer| peer.heard.is_some_and(|(time, phase)| timer.is_recent(time) && test(phase)))
    }

    /// The members of which nothing has been heard for the whole of the silence.
    pub(super) fn unheard(&self, timer: &Timer) -> Members {
        self.0.those(|peer| timer.now() - peer.heard.map_or(Ticks::ZERO, |(time, _)| time) >= timer.silence())
    }
}

impl Peer {
    fn drop_accusation_of_silence(&mut self) {
        if self.accusation == Accusation::WhileSilent {
            self.accusation = Accusation::None;
        }
    }
}
