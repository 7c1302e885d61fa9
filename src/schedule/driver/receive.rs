//! The frames that a driver receives.

use super::DriverError;
use super::frames::{Kind, Status};
use super::ledger::{Entry, Window, is_within_window};
use super::machine::{Machine, Owed, Phase};
use crate::clock::{Declared, MessageId};
use crate::crdt::parts;
use crate::membership::Roll;
use crate::replica::Message;
use crate::schedule::plan::total;
use crate::wire::{DecodeError, Portable};

/// Where a message stands.
#[derive(PartialEq)]
enum Turn {
    Now,
    Later,
    /// It has been applied, or an exclusion has shut it out.
    Never,
}

impl<T: Portable, G: Declared> Machine<T, G> {
    pub(super) fn receive(&mut self, now: u64, frame: &[u8], buffer: &mut [u8]) -> Result<(), DriverError> {
        self.set_time(now)?;
        let (kind, mut reader) = self.open(frame)?;
        match kind {
            Kind::Message => {
                let (run, heading) = reader.read()?;
                let message = Message::decode(reader.raw(reader.len())?, self.ledger.replica.document())?;
                self.check_run(run)?;
                self.take_message(&Entry { heading, message })?;
            }
            Kind::Status => self.take_status(&Status::read(&mut reader)?)?,
            Kind::Snapshot if parts::is_watched::<T>() => self.take_watched_snapshot(reader, buffer)?,
            Kind::Snapshot => self.take_snapshot(reader, buffer)?,
            Kind::Save => return Err(DecodeError::OtherKind.into()),
        }
        self.drain()
    }

    /// Applies each held message whose turn has come. Gives the refusal of one that proved invalid.
    pub(super) fn drain(&mut self) -> Result<(), DriverError> {
        let mut outcome = Ok(());
        loop {
            let is_decided =
                |held: &Option<Entry<T, G>>| held.as_ref().is_some_and(|entry| self.turn(entry) != Turn::Later);
            let at = self.held.0.as_ref().iter().position(is_decided);
            let Some(entry) = at.and_then(|at| self.held.0.as_mut().get_mut(at)?.take()) else { return outcome };
            if self.turn(&entry) == Turn::Now {
                outcome = outcome.and(self.apply(&entry));
            }
        }
    }

    pub(super) fn check_run(&self, run: u32) -> Result<(), DriverError> {
        if run == self.ledger.view.run || self.phase == Phase::Blank { Ok(()) } else { Err(DriverError::OtherRun) }
    }

    fn take_message(&mut self, entry: &Entry<T, G>) -> Result<(), DriverError> {
        let (id, turn) = (entry.message.id, self.turn(entry));
        if turn == Turn::Never {
            return Ok(());
        }
        if id.author() == self.own() {
            return Err(self.halt(id));
        }
        if self.ledger.remains(id.author()) {
            self.note_round(entry.heading.round);
        }
        if turn == Turn::Now {
            return self.apply(entry);
        }
        let is_near = id.number().saturating_sub(self.clock().get(id.author())) <= Window::<G, ()>::LEN;
        let held = self.held.0.as_mut();
        let is_held = held.iter().flatten().any(|other| other.message.id == id);
        match held.iter_mut().find(|place| place.is_none()).filter(|_| is_near) {
            _ if is_held => {}
            Some(place) => *place = Some(Entry { heading: entry.heading, message: entry.message.clone() }),
            None => self.is_behind = true,
        }
        self.is_behind |= entry.heading.epoch > self.ledger.view.epoch;
        Ok(())
    }

    fn turn(&self, entry: &Entry<T, G>) -> Turn {
        let (id, epoch, view) = (entry.message.id, entry.heading.epoch, &self.ledger.view);
        let seat = view.seat(id.author());
        if self.phase != Phase::Running || self.clock().contains(id) || epoch < seat.joined {
            Turn::Never
        } else if epoch > view.epoch {
            Turn::Later
        } else if self.ledger.tally(id.author()).is_retired {
            Turn::Never
        } else if seat.excluded != 0 && !self.vouched.contains(id) {
            Turn::Later
        } else if self.clock().first_lacking(&entry.message.past).is_none() && self.is_in_turn(entry) {
            Turn::Now
        } else {
            Turn::Later
        }
    }

    fn apply(&mut self, entry: &Entry<T, G>) -> Result<(), DriverError> {
        let author = entry.message.author();
        self.ledger.apply(entry, total(self.plan, author.index())).map_err(DriverError::Refused)?;
        self.note_heard(author);
        (self.is_dirty, self.times.progress) = (true, self.now());
        Ok(())
    }

    /// Notes the round that a peer has reached.
    fn note_round(&mut self, round: u64) {
        if round > self.times.ahead.map_or(self.round.number, |(ahead, _)| ahead) {
            self.times.ahead = Some((round, self.now()));
        }
    }

    /// Somebody holds a message that this member does not remember writing, so it must write no more.
    pub(super) fn halt(&mut self, id: MessageId) -> DriverError {
        self.ledger.replica.halt();
        DriverError::Fork(id)
    }

    fn take_status(&mut self, status: &Status<G>) -> Result<(), DriverError> {
        let (from, own) = (status.from, self.own());
        if from == own {
            return Ok(());
        }
        let is_blank = status.phase == Phase::Blank;
        if is_blank && self.phase == Phase::Blank {
            self.meet_blank(status);
            return Ok(());
        }
        if !is_blank {
            self.check_run(status.view.run)?;
            if status.view.run != self.ledger.view.run || status.view.epoch > self.ledger.view.epoch {
                self.learn(&status.view);
            }
        }
        let is_current = (status.view.run, status.view.epoch) == (self.ledger.view.run, self.ledger.view.epoch);
        if is_current && !is_blank {
            self.election.merge(&status.election);
        }
        let knows_less = !is_current || !is_blank && self.election.is_ahead_of(&status.election);
        // Every member hears each answer, so without the pause answers would breed.
        if self.phase != Phase::Blank && (knows_less || status.asks) && self.now() >= self.times.next_answer {
            self.announce();
        }

        // A request from an earlier epoch may be a late frame of a life that has ended.
        let seat = self.ledger.view.seat(from);
        let wants_in = is_blank && status.life != seat.life || status.phase == Phase::Rejoining && seat.excluded != 0;
        if let Some(peer) = self.peer(from).filter(|_| is_current && wants_in) {
            peer.request = Some(status.life);
        }
        if status.life == seat.life && status.view.seat(from) == seat && seat.excluded == 0 {
            self.note_heard(from);
            self.hear_member(status, is_current)?;
        }
        self.elect();
        Ok(())
    }

    /// Each blank member echoes the life of the first, which so knows that they are all blank now.
    fn meet_blank(&mut self, status: &Status<G>) {
        let echoes = status.echo == self.life;
        if status.from.get() == 0 && self.echo != status.life {
            self.echo = status.life;
            self.announce();
        } else if let Some(peer) = self.peer(status.from).filter(|_| echoes) {
            peer.request = Some(status.life);
        }
    }

    /// Takes what a remaining member says of its messages.
    fn hear_member(&mut self, status: &Status<G>, is_current: bool) -> Result<(), DriverError> {
        let (own, now, clock) = (self.own(), self.now(), &status.clock);
        let is_same_stay = status.view.seat(own).joined == self.ledger.view.seat(own).joined;
        let owed = match (self.phase, status.phase) {
            (Phase::Leaving, Phase::Running) if is_same_stay && status.retired >> (own.get() & 15) & 1 == 1 => {
                self.enter(Phase::Excluded { counted: clock.get(own) });
                return Ok(());
            }
            (Phase::Running, Phase::Joining) if self.ledger.can_start(status.from) => Owed::Snapshot,
            (Phase::Running, Phase::Running) => {
                if is_same_stay && clock.get(own) > self.clock().get(own) {
                    return Err(self.halt(MessageId::new(own, clock.get(own))));
                }
                self.note_round(status.round);
                self.note_saved(status);
                match self.ledger.reaches(clock) {
                    true => Owed::MessagesAfter(clock.clone()),
                    // Otherwise it is this member that will take a snapshot.
                    false if is_within_window(self.clock(), clock) => Owed::Snapshot,
                    false => Owed::Nothing,
                }
            }
            _ => return Ok(()),
        };
        let pause = self.timing.step;
        if let Some(peer) = self.peer(status.from).filter(|_| status.asks && is_current) {
            if !matches!(owed, Owed::Snapshot) {
                peer.owed = owed;
            } else if now >= peer.next_snapshot {
                (peer.owed, peer.next_snapshot) = (owed, now.saturating_add(pause));
            }
        }
        Ok(())
    }

    /// A status is saved before it is sent, so it is as good as a stamp.
    fn note_saved(&mut self, Status { from, clock, view, .. }: &Status<G>) {
        for (author, count) in clock.iter() {
            if view.seat(author).joined == self.ledger.view.seat(author).joined && self.ledger.can_vouch(*from, author)
            {
                self.vouched.record(MessageId::new(author, count));
            }
        }
        let (own, lacks) = (clock.get(self.own()), self.clock().first_lacking(clock).is_some());
        self.is_behind |= lacks;
        if let Some(peer) = self.peer(*from).filter(|_| !lacks) {
            peer.confirmed = own.max(peer.confirmed);
        }
    }
}
