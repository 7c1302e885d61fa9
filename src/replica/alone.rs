//! Rounds on one member's replica, with the others in other processes.

use super::mode::{Journal, Recording};
use super::{Alone, Handle, Message, Refusal, Replica, RoundError, id_of};
use crate::Error;
use crate::clock::{Declared, Gap, MAX_MESSAGES, Member, MessageId, ReplicaId, Shape};
use crate::crdt::Crdt;
use crate::history::{Empty, History};

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// Runs this member's part of one round. The closure gets its [`Handle`], sends what it writes,
    /// [receives](Handle::receive) what the others write, and returns the handle with every message of the round.
    ///
    /// The type of that last handle tells the replica where the round ends. If the closure returns early, call
    /// [`finish_round`](Self::finish_round) and [`catch_up`](Self::catch_up) until it is reached.
    ///
    /// Nothing checks that the members' closures agree. If one ends the round with fewer messages, it falls further
    /// behind in each round, with no error. Prefer [`follow`](Self::follow), which holds all of them to one schedule, or
    /// the [`Driver`](crate::schedule::Driver), which also recovers from loss and from a dead member.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::prelude::*;
    /// use causeproof::replica::{Identity, Replica};
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// group!(Link { Sensor, Display });
    /// const FLOW: DocumentId = DocumentId::named("flow");
    ///
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// let mut frame = Vec::new();
    /// sensor.round(Sensor, |sensor| {
    ///     let (sensor, pulses) = sensor.update(CounterOp::Add(3))?;
    ///     frame = pulses.to_bytes()?;
    ///     Ok(sensor)
    /// })?;
    ///
    /// // In another process:
    /// let mut display = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Display));
    /// display.round(Display, |display| {
    ///     let (display, _) = display.receive::<message!(Sensor saw {})>(&frame, prove())?;
    ///     Ok(display)
    /// })?;
    /// assert_eq!(display.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A [`RoundError`] if the last round is unfinished, or the replica is poisoned or another member's; or else the
    /// closure's error.
    #[inline]
    pub fn round<M: Member<Group = G>, H: History>(
        &mut self,
        member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, Error>,
    ) -> Result<(), Error> {
        self.try_round(member, run)
    }

    /// As [`round`](Self::round), for a closure with an error type of its own.
    ///
    /// # Errors
    ///
    /// Those of [`round`](Self::round).
    #[inline]
    pub fn try_round<M: Member<Group = G>, H: History, E: From<Error>>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        self.recorded_round(None, run)
    }

    /// Fills this member's remaining slots of a round that was cut short with skips, and returns the first messages
    /// that the round still lacks. Once it returns `None`, the next round can start.
    ///
    /// The skips are among the [`kept`](Self::kept) messages. If there is no room to keep them all, the rest are
    /// written by a later call. As with any message, a replica that is to restart must be saved before they are sent.
    pub fn finish_round(&mut self) -> Option<Gap> {
        self.finish_recorded_round(None)
    }

    /// Applies a message of the latest round, through [`admit`](Self::admit).
    ///
    /// # Errors
    ///
    /// Those of [`admit`](Self::admit), and [`Refusal::LaterRound`] for a message that a later round will receive, or
    /// [`Refusal::OtherSchedule`].
    pub fn catch_up(&mut self, message: &Message<T, G>) -> Result<(), Refusal> {
        if self.tie != 0 && message.tie != 0 && message.tie != self.tie {
            return Err(Refusal::OtherSchedule(message.id));
        }
        let in_round = self.round_end.contains(message.id);
        match self.admit(message) {
            Ok(proof) if in_round => proof.apply(),
            Ok(_) | Err(Refusal::Early { .. }) if !in_round => return Err(Refusal::LaterRound(message.id)),
            other => return other.map(drop),
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn recorded_round<M: Member<Group = G>, H: History, E: From<Error>>(
        &mut self,
        journal: Option<&mut dyn Journal<T, G>>,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        self.start_round(id_of::<M>(), H::count, 0).map_err(Error::from)?;
        run(Handle::new(self, journal.map(|journal| journal as _))).map(drop)
    }

    pub(crate) fn finish_recorded_round(&mut self, mut journal: Option<&mut dyn Journal<T, G>>) -> Option<Gap> {
        while self.clock.get(self.id) < self.round_end.get(self.id) {
            let skip = self.write_kept((), |replica, ()| replica.skip());
            if !skip.is_ok_and(|skip| Alone::record(&mut journal, &skip, self)) {
                break;
            }
        }
        self.clock.first_lacking(&self.round_end)
    }

    pub(super) fn name(&self) -> &'static str {
        G::NAMES.get(self.id.index()).copied().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn start_round(
        &mut self,
        member: ReplicaId,
        count: impl Fn(usize) -> u64,
        tie: u32,
    ) -> Result<(), RoundError> {
        if member != self.id {
            return Err(RoundError::WrongMember { replica: self.id, member });
        }
        if self.poisoned {
            return Err(RoundError::Poisoned { member: self.name() });
        }
        if let Some(missing) = self.clock.first_lacking(&self.round_end) {
            return Err(RoundError::Behind { member: self.name(), missing });
        }
        for author in (0..<G::Members as Shape>::LEN).map(ReplicaId::at) {
            let end = self.clock.get(author).saturating_add(count(author.index()));
            // The clock has reached the old end, so the new one is no less.
            self.round_end.record_next(MessageId::new(author, end.min(MAX_MESSAGES)));
        }
        self.tie = tie;
        self.release();
        Ok(())
    }
}
