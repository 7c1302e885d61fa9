//! The messages and heartbeats that a member receives.

use super::Machine;
use crate::clock::{Declared, MessageId, ReplicaId};
use crate::replica::Message;
use crate::schedule::DriverError;
use crate::schedule::driver::frames::{Heartbeat, Kind};
use crate::schedule::driver::ledger::Entry;
use crate::schedule::driver::membership::PhaseCode;
use crate::schedule::driver::rounds::Testimony;
use crate::schedule::driver::transport::Urgency;
use crate::wire::{DecodeError, Portable};

/// When a message can be applied.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Now,
    Later,
    /// It has been applied, or an exclusion has fenced it out.
    Never,
}

impl<T: Portable, G: Declared> Machine<T, G> {
    // Inlined, this would add its locals to the frame that holds a board's driver.
    #[inline(never)]
    pub(crate) fn receive(&mut self, now: u64, frame: &[u8], buffer: &mut [u8]) -> Result<(), DriverError> {
        self.set_time(now)?;
        let (kind, mut reader) = match self.framing.open::<T>(frame) {
            Ok(opened) => opened,
            Err(error) => return Err(self.note_unreadable(error)),
        };
        match kind {
            Kind::Message => {
                let (cluster, header) = reader.read()?;
                let message = Message::decode(reader.raw(reader.len())?, self.ledger.replica().document())?;
                self.check_cluster(cluster)?;
                self.take_message(Entry { header, message })?;
            }
            Kind::Heartbeat => self.take_heartbeat(&Heartbeat::read(&mut reader)?)?,
            Kind::Snapshot => self.take_snapshot(reader, buffer)?,
            Kind::Save => return Err(DecodeError::OtherKind.into()),
        }
        self.apply_early()
    }

    /// Applies each early message whose turn has come. Gives the refusal of the first that proved invalid.
    pub(super) fn apply_early(&mut self) -> Result<(), DriverError> {
        let mut outcome = Ok(());
        loop {
            let mut turns = self.transport.early().map(|entry| (entry.message.id, self.turn(entry)));
            let Some((id, turn)) = turns.find(|(_, turn)| *turn != Turn::Later) else { return outcome };
            drop(turns);
            if let Some(entry) = self.transport.take_early(id)
                && turn == Turn::Now
            {
                outcome = outcome.and(self.apply(entry));
            }
        }
    }

    pub(super) fn check_cluster(&self, cluster: u32) -> Result<(), DriverError> {
        if cluster == self.ledger.view().cluster || self.membership.is_blank() {
            Ok(())
        } else {
            Err(DriverError::OtherRun)
        }
    }

    /// Somebody holds a message that this member does not remember writing, so it must write no more.
    pub(super) fn halt(&mut self, id: MessageId) -> DriverError {
        self.ledger.replica_mut().halt();
        DriverError::Fork(id)
    }

    fn take_message(&mut self, entry: Entry<T, G>) -> Result<(), DriverError> {
        let (id, turn) = (entry.message.id, self.turn(&entry));
        if turn == Turn::Never {
            return Ok(());
        }
        if id.author() == self.ledger.own() {
            return Err(self.halt(id));
        }
        if self.ledger.view().remains(id.author()) {
            self.note_round_of(id.author(), entry.header.round);
        }
        if turn == Turn::Now {
            return self.apply(entry);
        }
        if entry.header.epoch > self.ledger.view().epoch {
            self.transport.note_behind();
        }
        if self.rounds.is_near(entry.header.round) {
            self.transport.hold(entry, self.ledger.clock());
        }
        Ok(())
    }

    pub(super) fn note_round_of(&mut self, peer: ReplicaId, round: u64) {
        // Members that this one had run ahead of only seemed to be late.
        let caught_up = self.rounds.note_peer(peer, round, &self.timer);
        self.membership.forgive(caught_up);
        self.keep_pace();
    }

    fn turn(&self, Entry { header, message }: &Entry<T, G>) -> Turn {
        let (author, roster) = (message.author(), self.ledger.roster());
        let seat = roster.view().seat(author);
        if !self.membership.is_running() || self.ledger.clock().contains(message.id) || header.epoch < seat.joined {
            return Turn::Never;
        }
        if header.epoch > roster.view().epoch {
            return Turn::Later;
        }
        if roster.retired().contains(author) {
            return Turn::Never;
        }
        let may_be_heard = seat.excluded == 0 || self.transport.is_vouched(message.id);
        let has_past = self.ledger.clock().first_lacking(&message.past).is_none();
        if may_be_heard && has_past && self.rounds.is_in_turn(author, header, roster) { Turn::Now } else { Turn::Later }
    }

    fn apply(&mut self, entry: Entry<T, G>) -> Result<(), DriverError> {
        let author = entry.message.author();
        self.ledger.apply(entry, self.rounds.slots_of(author)).map_err(DriverError::Refused)?;
        self.membership.note_message(author, &self.timer);
        self.rounds.note_progress(&self.timer);
        self.transport.note_progress();
        self.is_dirty = true;
        Ok(())
    }

    fn take_heartbeat(&mut self, heartbeat: &Heartbeat<G>) -> Result<(), DriverError> {
        if heartbeat.from == self.ledger.own() {
            return Ok(());
        }
        if self.membership.locate(heartbeat, self.ledger.view(), &self.timer) {
            self.announce();
        }
        if heartbeat.phase != PhaseCode::Blank {
            self.check_cluster(heartbeat.view.cluster)?;
            let known = self.ledger.view();
            if heartbeat.view.cluster != known.cluster || heartbeat.view.epoch > known.epoch {
                self.learn(&heartbeat.view);
            }
            if heartbeat.phase != PhaseCode::Replaced {
                self.witnesses.note(heartbeat.from, heartbeat.view.epoch, heartbeat.round);
            }
        }

        let knows_less = self.membership.hear(heartbeat, self.ledger.view(), &self.timer);
        if !self.membership.is_blank() && (knows_less || heartbeat.asks) {
            self.transport.request_heartbeat(Urgency::Answer, false);
        }
        let seat = self.ledger.view().seat(heartbeat.from);
        if heartbeat.incarnation == seat.incarnation
            && heartbeat.view.seat(heartbeat.from) == seat
            && seat.excluded == 0
        {
            self.hear_member(heartbeat)?;
        }
        self.bootstrap();
        self.elect();
        Ok(())
    }

    /// Takes what a remaining member says of its messages.
    fn hear_member(&mut self, heartbeat: &Heartbeat<G>) -> Result<(), DriverError> {
        let (own, from) = (self.ledger.own(), heartbeat.from);
        let own_messages = heartbeat.clock.get(own);
        let is_same_stay = heartbeat.view.seat(own).joined == self.ledger.view().seat(own).joined;
        let is_asking = heartbeat.asks && heartbeat.view.is_same(self.ledger.view());
        let givers = (self.ledger.roster().holders() - self.silent()).with(own).without(from);
        match (self.membership.phase(), heartbeat.phase) {
            (PhaseCode::Leaving, PhaseCode::Running) if is_same_stay && heartbeat.retired.contains(own) => {
                self.membership.finish_leaving(own_messages);
                self.announce_phase();
            }
            (PhaseCode::Running, PhaseCode::Joining) if is_asking => {
                self.transport.serve_newcomer(from, givers, &self.ledger, &self.timer);
            }
            (PhaseCode::Running, PhaseCode::Running) => {
                if is_same_stay && own_messages > self.ledger.written() {
                    return Err(self.halt(MessageId::new(own, own_messages)));
                }
                self.note_round_of(from, heartbeat.round);
                if self.rounds.is_current(heartbeat.round) {
                    let testimony = Testimony::of(heartbeat, &self.rounds, &self.ledger);
                    self.membership.note_testimony(from, testimony, &self.timer);
                }
                self.transport.note_saved(heartbeat, &self.ledger);
                if is_asking {
                    self.transport.serve(from, &heartbeat.clock, givers, &self.ledger, &self.timer);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
