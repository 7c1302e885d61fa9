//! The messages, heartbeats and asks that a member receives.

use super::Machine;
use crate::clock::{Declared, DocumentId, MessageId, ReplicaId};
use crate::crdt::Crdt;
use crate::replica::Message;
use crate::schedule::DriverError;
use crate::schedule::driver::frames::{Format, Heartbeat, Kind, read_header};
use crate::schedule::driver::ledger::{Entry, OBSERVER};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::membership::PhaseCode;
use crate::schedule::driver::requests::{Ask, Requested};
use crate::schedule::driver::rounds::Testimony;
use crate::schedule::driver::transport::Urgency;
use crate::wire::reader::Reader;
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
    pub(crate) fn receive(
        &mut self,
        now: u64,
        frame: &[u8],
        buffer: &mut [u8],
        transfer: &mut [u8],
    ) -> Result<(), DriverError> {
        self.agreement = None;
        self.set_time(now)?;
        let (kind, format, mut reader) = self.open(frame)?;
        match kind {
            Kind::Message => {
                let (cluster, entry) = read_entry(&mut reader, format, self.ledger.replica().document())?;
                self.check_cluster(cluster, format)?;
                self.compare_with_kept(&entry, frame, buffer)?;
                self.take_message(entry)?;
            }
            Kind::Heartbeat => self.take_heartbeat(&Heartbeat::read(&mut reader, format)?, format)?,
            Kind::Snapshot => self.take_snapshot(reader, format, buffer)?,
            Kind::Piece => self.take_piece(reader, buffer, transfer)?,
            Kind::Vote => {
                let (cluster, vote) = reader.all()?;
                self.check_cluster(cluster, format)?;
                self.take_vote(vote)?;
            }
            Kind::Ask => self.take_ask(reader)?,
            Kind::Save => return Err(DecodeError::OtherKind.into()),
        }
        self.apply_early()
    }

    /// Applies each early message whose turn has come. Gives the refusal of the first that proved invalid.
    pub(super) fn apply_early(&mut self) -> Result<(), DriverError> {
        let mut outcome = Ok(());
        while let Some(due) = self.transport.find_early(&|entry| self.turn(entry) != Turn::Later) {
            let turn = self.turn(due);
            if let Some(entry) = self.transport.take_early(due.message.id)
                && turn == Turn::Now
            {
                outcome = outcome.and(self.apply(entry));
            }
        }
        outcome
    }

    /// Refuses a frame of another cluster. One of this cluster in format 3 raises this member's format too.
    pub(super) fn check_cluster(&mut self, cluster: u32, format: Format) -> Result<(), DriverError> {
        if cluster != self.ledger.view().cluster && !self.membership.is_blank() {
            return Err(DriverError::OtherRun);
        }
        if format == Format::Three {
            self.raise_format();
        }
        Ok(())
    }

    /// Refuses the frame of a message that is kept here in another version. Nothing says which of the two its author holds.
    fn compare_with_kept(&mut self, entry: &Entry<T, G>, frame: &[u8], buffer: &mut [u8]) -> Result<(), DriverError> {
        let id = entry.message.id;
        if self.is_voting()
            && self.membership.is_running()
            && let Some(kept) = self.ledger.entry(id)
            // An author uses a number again only after its readmission, and so in another epoch.
            && kept.header.epoch == entry.header.epoch
            && let Ok(len) = self.message_frame(kept, buffer)
            && buffer.get(..len) != Some(frame)
        {
            self.note_two_faced(id.author());
            return Err(DriverError::TwoVersions(id));
        }
        Ok(())
    }

    fn take_ask(&mut self, mut reader: Reader<'_>) -> Result<(), DriverError> {
        let ask: Ask<G> = reader.read()?;
        let clock = match &ask {
            Ask::Update(terms) => {
                let op = reader.all()?;
                if self.is_voting() && self.is_working() && self.requested().is_none() && terms.allow_next(&self.ledger)
                {
                    self.requested = Some(Requested { terms: *terms, op });
                }
                return Ok(());
            }
            Ask::Messages(cluster, _) if *cluster != self.ledger.view().cluster => return Err(DriverError::OtherRun),
            Ask::Messages(_, clock) => Some(clock),
            Ask::Snapshot => None,
        };
        reader.finish()?;
        if self.is_voting() && self.is_working() {
            let turn = (self.givers(), self.rounds.number() as usize);
            self.transport.serve_observer(clock, turn, &self.ledger, &self.timer);
        }
        Ok(())
    }

    /// The members that could send a snapshot.
    fn givers(&self) -> Members {
        (self.ledger.roster().holders() - self.silent()).with(self.ledger.own())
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

    fn apply(&mut self, entry: Entry<T, G>) -> Result<(), DriverError> {
        let (author, is_slot) = (entry.message.author(), entry.header.slot.is_some());
        // An author that was cut off writes on as soon as this member has acknowledged its late slots. They would then be
        // dropped here before a peer could ask for them, and only that author could vouch for the peer's snapshot.
        if is_slot && entry.header.round < self.rounds.number() && self.is_voting() {
            self.transport.pass_on(OBSERVER, self.ledger.clock().clone());
        }
        self.ledger.apply(entry, self.rounds.slots_of(author)).map_err(DriverError::Refused)?;
        if is_slot {
            self.rounds.note_slot(author);
        }
        self.membership.note_message(author, &self.timer);
        self.rounds.note_progress(&self.timer);
        self.transport.note_progress();
        self.is_dirty = true;
        Ok(())
    }

    fn take_heartbeat(&mut self, heartbeat: &Heartbeat<G>, format: Format) -> Result<(), DriverError> {
        if heartbeat.from == self.ledger.own() {
            return Ok(());
        }
        if self.membership.locate(heartbeat, self.ledger.view(), &self.timer) {
            self.announce();
        }
        if self.membership.is_blank() && format == Format::Three {
            self.raise_format();
        }
        if heartbeat.phase != PhaseCode::Blank {
            let is_of_other_run = heartbeat.view.cluster != self.ledger.view().cluster;
            if is_of_other_run && heartbeat.asks && self.is_voting() && self.membership.is_running() {
                // A healthy run sends no heartbeat unasked, so a member that was left behind would never learn of it.
                self.transport.request_heartbeat(Urgency::Answer, false);
            }
            self.check_cluster(heartbeat.view.cluster, format)?;
            let known = self.ledger.view();
            if heartbeat.view.cluster != known.cluster || heartbeat.view.epoch > known.epoch {
                self.learn(&heartbeat.view);
            }
            if heartbeat.phase != PhaseCode::Replaced {
                self.witnesses.note(heartbeat.from, heartbeat.view.epoch, heartbeat.round);
            }
        }

        self.checkpoints.hear(heartbeat, self.ledger.view().cluster, &self.timer);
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
        let givers = self.givers().without(from);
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

impl<T: Crdt, G: Declared> Machine<T, G> {
    /// Whether an early message has waited only for a poll, which is now closed.
    pub(super) fn has_message_to_apply(&self) -> bool {
        self.transport.find_early(&|entry| self.turn(entry) == Turn::Now).is_some()
    }

    fn turn(&self, Entry { header, message }: &Entry<T, G>) -> Turn {
        let (author, roster) = (message.author(), self.ledger.roster());
        let seat = roster.view().seat(author);
        if !self.is_working() || self.ledger.clock().contains(message.id) || header.epoch < seat.joined {
            return Turn::Never;
        }
        if header.epoch > roster.view().epoch {
            return Turn::Later;
        }
        if roster.retired().contains(author) {
            return Turn::Never;
        }
        if self.voting.is_open() && header.slot.is_some() {
            return Turn::Later;
        }
        if !self.rounds.is_in_turn(author, header, roster) {
            return Turn::Later;
        }
        let may_be_heard = seat.excluded == 0 || self.transport.is_vouched(message.id);
        let has_past = self.ledger.clock().first_lacking(&message.past).is_none();
        if may_be_heard && has_past { Turn::Now } else { Turn::Later }
    }
}

/// Reads the content of a message's frame: the cluster, and the message.
pub(crate) fn read_entry<T: Portable, G: Declared>(
    reader: &mut Reader<'_>,
    format: Format,
    document: DocumentId,
) -> Result<(u32, Entry<T, G>), DecodeError> {
    let cluster = reader.read()?;
    let header = read_header(reader, format)?;
    if format == Format::Three && header.ticket.is_none() {
        return Err(DecodeError::NotCanonical);
    }
    let message = Message::decode(reader.raw(reader.len())?, document)?;
    Ok((cluster, Entry { header, message }))
}
