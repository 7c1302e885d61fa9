//! Rounds on one member's replica, with the others in other processes.

use super::mode::Recording;
use super::{Alone, Handle, Journal, Message, Refusal, Replica, id_of};
use crate::Error;
use crate::clock::{Declared, Gap, Member};
use crate::crdt::Crdt;
use crate::history::{Empty, History};

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// Fills this member's remaining slots of a round that was cut short with skips, and returns the first messages
    /// that the round still lacks. Once it returns `None`, the next round can start.
    ///
    /// The skips are among the [`kept`](Self::kept) messages. If there is no room to keep them all, the rest are
    /// written by a later call. As with any message, a replica that is to restart must be saved before they are sent.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
    /// # let mut ada = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ada));
    /// # let mut ben = Replica::<Counter, Pair>::new(DocumentId::DEFAULT, Identity::first_start(Ben));
    /// # ada.follow(Talk, Ada, |ada| Ok(ada.write(Ask, CounterOp::Add(3))?.0.receive(Answer, &[], prove())?.0)).ok();
    ///
    /// // Ada has written `Ask`, but the frame is lost, so Ben's round ends early.
    /// let cut_short = ben.follow(Talk, Ben, |ben| Ok(ben.receive(Ask, &[], prove())?.0.skip(Answer)?.0));
    /// assert!(cut_short.is_err());
    /// assert_eq!(ben.finish_round().map(|gap| gap.author()), Some(Ada::ID));
    ///
    /// // Each sends its kept messages again.
    /// for message in ada.kept() {
    ///     ben.catch_up(message)?;
    /// }
    /// for message in ben.kept() {
    ///     ada.catch_up(message)?;
    /// }
    /// assert_eq!((ada.finish_round(), ben.finish_round(), ben.read()), (None, None, 3));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn finish_round(&mut self) -> Option<Gap> {
        self.finish_recorded_round(None)
    }

    /// Applies a message that the latest round lacks, through [`admit`](Self::admit).
    /// [`finish_round`](Self::finish_round) has an example.
    ///
    /// # Errors
    ///
    /// - [`Refusal::LaterRound`] for a message that a later round will receive, and [`Refusal::OtherSchedule`] if its
    ///   author follows another schedule.
    /// - [`Refusal::Duplicate`] if the message has been applied, and [`Refusal::Early`] if its past has not.
    /// - [`Refusal::OtherDocument`], [`Refusal::Fork`] or [`Refusal::Invalid`] if the message can never be applied, and
    ///   [`Refusal::Poisoned`] if the replica is poisoned.
    pub fn catch_up(&mut self, message: &Message<T, G>) -> Result<(), Refusal> {
        let both_follow_schedules = self.fingerprint() != 0 && message.fingerprint != 0;
        if both_follow_schedules && message.fingerprint != self.fingerprint() {
            return Err(Refusal::OtherSchedule(message.id));
        }
        if self.round_end().contains(message.id) {
            self.admit(message)?.apply();
            return Ok(());
        }
        match self.admit(message) {
            Ok(_) | Err(Refusal::Early { .. }) => Err(Refusal::LaterRound(message.id)),
            Err(refusal) => Err(refusal),
        }
    }

    /// Runs this member's part of one round. The closure gets its [`Handle`], sends what it writes,
    /// [receives](Handle::receive) what the others write, and returns the handle with every message of the round.
    ///
    /// The type of that last handle tells the replica where the round ends. If the closure returns early, call
    /// [`finish_round`](Self::finish_round) and [`catch_up`](Self::catch_up) until it is reached.
    ///
    /// This is deprecated because nothing checks that the members' closures agree. If one ends the round with fewer
    /// messages, it falls further behind in each round, with no error. [`follow`](Self::follow) holds all of them to
    /// one schedule, and a [`Driver`](crate::schedule::Driver) also recovers from loss and from a dead member.
    ///
    /// # Errors
    ///
    /// [`Behind`](super::RoundError::Behind) if the last round is unfinished,
    /// [`WrongMember`](super::RoundError::WrongMember) if the replica is another member's,
    /// [`Poisoned`](super::RoundError::Poisoned) if it is poisoned, or else the closure's error.
    #[deprecated(since = "0.1.2", note = "declare the round with `schedule!`, and run it with `follow`")]
    #[inline]
    pub fn round<M: Member<Group = G>, H: History>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, Error>,
    ) -> Result<(), Error> {
        self.recorded_round(None, run)
    }

    /// Runs a round as [`round`](Self::round) does, with a closure that has an error type of its own.
    ///
    /// # Errors
    ///
    /// [`Behind`](super::RoundError::Behind) if the last round is unfinished,
    /// [`WrongMember`](super::RoundError::WrongMember) if the replica is another member's,
    /// [`Poisoned`](super::RoundError::Poisoned) if it is poisoned, or else the closure's error.
    #[deprecated(since = "0.1.2", note = "declare the round with `schedule!`, and run it with `try_follow`")]
    #[inline]
    pub fn try_round<M: Member<Group = G>, H: History, E: From<Error>>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        self.recorded_round(None, run)
    }

    /// Starts a round that ends with the history `End`. The caller gives the handle only to a closure that takes any
    /// lifetime, so that the brand is this round's own.
    #[inline]
    pub(crate) fn lend<'r, M: Member<Group = G>, End: History>(
        &'r mut self,
        fingerprint: u32,
        journal: Option<&'r mut dyn Journal<T, G>>,
    ) -> Result<Handle<'r, T, M, Empty<G>, Alone>, Error> {
        self.start_round(id_of::<M>(), End::count, fingerprint)?;
        Ok(Handle::new(self, journal))
    }

    #[inline]
    pub(crate) fn recorded_round<M: Member<Group = G>, H: History, E: From<Error>>(
        &mut self,
        journal: Option<&mut dyn Journal<T, G>>,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        run(self.lend::<M, H>(0, journal.map(|journal| journal as _))?).map(drop)
    }

    pub(crate) fn finish_recorded_round(&mut self, mut journal: Option<&mut dyn Journal<T, G>>) -> Option<Gap> {
        while self.clock().get(self.id()) < self.round_end().get(self.id()) {
            let Ok(skip) = self.write_kept((), |replica, ()| replica.skip()) else { break };
            if !Alone::record(&mut journal, &skip, self) {
                break;
            }
        }
        self.missing_from_round()
    }
}
