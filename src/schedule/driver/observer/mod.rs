//! A gateway or a recorder, which follows a group's rounds and has no vote.

mod follower;
mod order;
#[cfg(all(test, feature = "alloc"))]
mod tests;

use core::fmt;
use core::marker::PhantomData;

pub use order::RequestOutcome;

use self::follower::Follower;
use self::order::Order;
use super::frames::{Format, Framing, Kind};
use super::machine::read_entry;
use super::requests::Ask;
use super::rounds::steps_of;
use super::timer::{Ticks, Timer};
use super::transport::Pieces;
use super::voting::Agreement;
use super::{Agreed, DriverError, Life, Timing};
use crate::clock::{Declared, DocumentId, ReplicaId, Tag};
use crate::crdt::Crdt;
use crate::schedule::Schedule;
use crate::wire::version::SchemaHistory;
use crate::wire::{DecodeError, Portable};

/// Follows the agreed rounds of a group that [votes](crate::manual::votes), as a gateway or a recorder does.
///
/// It is no member. It has no slot and no vote, nobody waits for it, and any number may come and go. It needs the frames
/// that the members send to all, and they need its own. It starts from a snapshot that a majority vouches for, computes
/// each state itself, and shows one only if a majority voted for it. It may miss rounds, most often when the group excludes
/// or admits a member. `TRANSFER` is as for a [`Driver`](super::Driver).
///
/// [The manual](crate::manual::votes#an-observer) has a whole program.
pub struct Observer<T: Crdt, S: Schedule, const TRANSFER: usize = 0> {
    framing: Framing,
    timer: Timer,
    follower: Follower<T, S::Group>,
    order: Option<Order<T>>,
    /// From which each ticket is made.
    tickets: Tag,
    asked_at: Option<Ticks>,
    pieces: Pieces,
    transfer: [u8; TRANSFER],
    schedule: PhantomData<fn() -> S>,
}

/// What one step of an [`Observer`] gives.
#[must_use = "the members need the frame"]
pub struct Observed<'a, T: Crdt, S: Schedule> {
    agreed: Option<Agreed<'a, T, S>>,
    frame: Option<&'a [u8]>,
}

impl<T: Portable, S: Schedule, const TRANSFER: usize> Observer<T, S, TRANSFER> {
    /// Creates an observer that has no state yet. `timing` is the members'. The life tells its requests from all others.
    pub fn new(document: DocumentId, life: Life, timing: Timing) -> Self {
        let mut timer = Timer::new(timing, steps_of(S::PLAN));
        timer.allow_for_votes();
        Self {
            framing: Framing::new::<T, S::Group>(document, S::TAG),
            timer,
            follower: Follower::new(document, S::PLAN),
            order: None,
            tickets: Tag::from_bits(u64::from_be_bytes(life.0)),
            asked_at: None,
            pieces: Pieces::Idle,
            transfer: [0; TRANSFER],
            schedule: PhantomData,
        }
    }

    /// Takes any frame of the group, at the time `now`. Call [`step`](Self::step) once the frames at hand have been given.
    ///
    /// # Errors
    ///
    /// If the frame is damaged or invalid, or is of another document or schedule.
    pub fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), DriverError> {
        self.timer.set(now);
        let (kind, format, mut reader) = self.framing.open::<T>(frame)?;
        match kind {
            Kind::Message => {
                let (cluster, entry) = read_entry(&mut reader, format, self.follower.document())?;
                self.follower.take_message(cluster, entry);
            }
            Kind::Vote => {
                let (cluster, vote) = reader.all()?;
                self.follower.take_vote(cluster, vote)?;
            }
            Kind::Snapshot if format == Format::Three => self.follower.take_snapshot(reader, &self.timer)?,
            Kind::Piece if self.follower.is_lost() => {
                let head = reader.read()?;
                let piece = reader.raw(reader.len())?;
                if let Some(whole) = self.pieces.receive::<DriverError>(head, piece, &mut self.transfer, &self.timer)?
                    && let (Kind::Snapshot, Format::Three, reader) = self.framing.open::<T>(whole)?
                {
                    self.follower.take_snapshot(reader, &self.timer)?;
                }
            }
            Kind::Save => return Err(DecodeError::OtherKind.into()),
            Kind::Heartbeat | Kind::Snapshot | Kind::Piece | Kind::Ask => {}
        }
        Ok(())
    }

    /// Does what is due at the time `now`, up to one agreed round. `buffer` is where the frame to send is written:
    /// [`MAX_FRAME_BYTES`](super::Driver::MAX_FRAME_BYTES) will do.
    ///
    /// # Errors
    ///
    /// If the frame does not fit in `buffer`, or a requested operation cannot be written.
    pub fn step<'a>(&'a mut self, now: u64, buffer: &'a mut [u8]) -> Result<Observed<'a, T, S>, DriverError> {
        self.timer.set(now);
        let agreement = self.follower.advance(&self.timer);
        if let Some(order) = &mut self.order
            && let Some(Agreement { round, .. }) = agreement
        {
            order.settle(round, self.follower.ledger());
        }
        let len = self.write_frame(agreement.is_some(), buffer)?;
        // The follower has just compared its ledger with a majority's votes, and the borrow holds that ledger still.
        let agreed = agreement.map(|agreement| Agreed::new(self.follower.ledger(), agreement));
        Ok(Observed { agreed, frame: len.and_then(|len| buffer.get(..len)) })
    }

    /// Asks a member to make an update. Its handler sees [`Turn::requested`](super::Turn::requested) in its next few slots,
    /// and may grant it once. [`outcome`](Self::outcome) then says what came of it.
    ///
    /// # Errors
    ///
    /// [`NotAMember`](DriverError::NotAMember) if `member` is not in the group or is excluded.
    /// [`NotReady`](DriverError::NotReady) if the observer has no state, or its last request is still pending.
    pub fn request(&mut self, member: ReplicaId, op: T::Op) -> Result<(), DriverError> {
        if self.follower.is_lost() || self.outcome() == Some(RequestOutcome::Pending) {
            return Err(DriverError::NotReady);
        }
        if !self.follower.ledger().view().remains(member) {
            return Err(DriverError::NotAMember(member));
        }
        self.tickets = self.tickets.with_number(1);
        self.order = Some(Order::new(member, self.tickets, op, self.follower.ledger()));
        Ok(())
    }

    /// Writes what is to be asked now. A pending request is repeated after each agreed round.
    fn write_frame(&mut self, has_agreed: bool, buffer: &mut [u8]) -> Result<Option<usize>, DriverError> {
        if let Some(requested) = self.order.as_mut().and_then(|order| order.next_to_send(has_agreed)) {
            let version = SchemaHistory::of::<T>().needed(&requested.op);
            let written = self.framing.seal::<T>(Kind::Ask, Format::Three, version, buffer, &|pen| {
                pen.put(&Ask::<S::Group>::Update(requested.terms));
                pen.put_values(&requested.op)
            });
            return Ok(Some(written?));
        }
        if self.timer.now() < self.next_ask() {
            return Ok(None);
        }
        let Some(ask) = self.follower.need() else { return Ok(None) };
        self.asked_at = Some(self.timer.now());
        let written = self.framing.seal::<T>(Kind::Ask, Format::Three, 1, buffer, &|pen| {
            pen.put(&ask);
            Ok(())
        });
        Ok(Some(written?))
    }
}

impl<T: Crdt, S: Schedule, const TRANSFER: usize> Observer<T, S, TRANSFER> {
    /// When to call `step` next, if no frame arrives before. It is as for [a driver](super::Driver::wake_at).
    pub fn wake_at(&self) -> u64 {
        let has_request = self.order.as_ref().is_some_and(Order::is_unsent);
        let due = if has_request || self.follower.can_advance() {
            Ticks::ZERO
        } else if self.follower.need().is_some() {
            self.next_ask()
        } else {
            self.follower.gives_up_at(&self.timer)
        };
        self.timer.reading_at(due)
    }

    /// What has come of the latest [request](Self::request), if there has been one.
    pub fn outcome(&self) -> Option<RequestOutcome> {
        self.order.as_ref().map(Order::outcome)
    }

    /// The members that are not excluded, as far as it knows. There are none while it has no state.
    pub fn members(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<T, S, TRANSFER> {
        self.follower.members().iter()
    }

    fn next_ask(&self) -> Ticks {
        let next = self.asked_at.map_or(Ticks::ZERO, |time| time + self.timer.step());
        next.max(self.pieces.expected_until(&self.timer))
    }
}

impl<'a, T: Crdt, S: Schedule> Observed<'a, T, S> {
    /// The round that this step found to be agreed.
    pub fn agreed(&self) -> Option<&Agreed<'a, T, S>> {
        self.agreed.as_ref()
    }

    /// The frame to send to all the members.
    pub fn frame(&self) -> Option<&'a [u8]> {
        self.frame
    }
}

impl<T: Crdt, S: Schedule, const TRANSFER: usize> fmt::Debug for Observer<T, S, TRANSFER> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Observer");
        fields.field("members", &<S::Group as Declared>::NAMES).field("is_lost", &self.follower.is_lost());
        fields.field("outcome", &self.outcome()).finish_non_exhaustive()
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for Observed<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observed").field("agreed", &self.agreed).field("frame", &self.frame).finish()
    }
}
