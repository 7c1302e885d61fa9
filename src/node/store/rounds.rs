//! Typed rounds on a store.

use super::journal::Journal;
use super::{Store, StoreError};
use crate::Error;
use crate::clock::{Declared, Gap, Group, Member, MessageId, ReplicaId, VectorClock};
use crate::crdt::UpdateError;
use crate::history::{Empty, History};
use crate::node::NodeError;
use crate::node::ledger::Ledger;
use crate::node::stamp::Listed;
use crate::replica::{self, Alone, Handle, Message, Refusal, Replica, Request};
use crate::wire::{Portable, check_value};

impl<T: Portable, G: Declared> Store<T, G> {
    /// Runs a round as [`Replica::round`] does, and stores each message as [`follow`](Self::follow) does. Use `follow`
    /// instead.
    ///
    /// # Errors
    ///
    /// [`StoreError::Round`] if the round cannot start or the closure fails, and [`StoreError::Node`] if the store
    /// knows of a fork. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops
    /// the store.
    #[deprecated(since = "0.1.2", note = "declare the round with `schedule!`, and run it with `follow`")]
    pub fn round<M: Member<Group = G>, H: History>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, Error>,
    ) -> Result<(), StoreError> {
        Ok(self.recorded(|replica, recorder| replica.recorded_round(Some(recorder), run))??)
    }

    /// Runs a round as [`round`](Self::round) does, with a closure that has an error type of its own.
    ///
    /// # Errors
    ///
    /// The closure's error, or a [`RoundError`](crate::replica::RoundError) if the round cannot start.
    /// [`StoreError::Node`] if the store knows of a fork. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the
    /// file cannot be written, which stops the store.
    #[deprecated(since = "0.1.2", note = "declare the round with `schedule!`, and run it with `follow`")]
    pub fn try_round<M: Member<Group = G>, H: History, E: From<Error> + From<StoreError>>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        self.recorded(|replica, recorder| replica.recorded_round(Some(recorder), run))?
    }

    /// Fills this member's remaining slots of a round that was cut short, as [`Replica::finish_round`] does, and stores
    /// those messages. Returns the first messages that the round still lacks.
    ///
    /// # Errors
    ///
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn finish_round(&mut self) -> Result<Option<Gap>, StoreError> {
        self.recorded(|replica, recorder| replica.finish_recorded_round(Some(recorder)))
    }

    /// Applies and stores a message that the latest round lacks, as [`Replica::catch_up`] does.
    ///
    /// # Errors
    ///
    /// [`StoreError::Round`] if the message is a duplicate, is early or invalid, or belongs to a later round or another
    /// schedule. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the
    /// store.
    pub fn catch_up(&mut self, message: &Message<T, G>) -> Result<(), StoreError> {
        // A message may have come through any serde format, so it may have no frame that the file could hold.
        check_frame(message)?;
        let caught_up = self.recorded(|replica, recorder| {
            let outcome = replica.catch_up(message);
            match outcome {
                Ok(()) => drop(replica::Journal::record(recorder, message, replica)),
                Err(Refusal::Fork(id)) => recorder.fork = Some(id),
                Err(_) => {}
            }
            outcome
        });
        caught_up?.map_err(|refusal| StoreError::Round(refusal.into()))
    }

    /// Notes that `member` has applied the messages of `clock`, as [`Replica::confirm`] does, and stores that.
    ///
    /// # Errors
    ///
    /// [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the store.
    pub fn confirm(&mut self, member: ReplicaId, clock: &VectorClock<G>) -> Result<(), StoreError> {
        self.change(|node| node.replica.confirm(member, clock))
    }

    pub(crate) fn recorded<R>(
        &mut self,
        run: impl FnOnce(&mut Replica<T, G>, &mut Recorder<'_, G>) -> R,
    ) -> Result<R, StoreError> {
        self.check()?;
        // A round takes each frame on its own, so it cannot tell which version of a fork that follows.
        if let Some((_, fork)) = self.node.forks().next() {
            return Err(NodeError::Fork(fork).into());
        }
        self.guarded(|node, journal| {
            // A round applies messages without looking in the inbox, where they would then wait for ever.
            node.clear_inbox();
            let mut recorder = Recorder { ledger: &mut node.ledger, journal, failure: None, fork: None };
            let result = run(&mut node.replica, &mut recorder);
            let Recorder { failure, fork, .. } = recorder;
            failure.map_or(Ok(()), Err)?;
            journal.commit_round(&node.replica, &mut node.ledger)?;
            if let Some(fork) = fork {
                node.remember_fork(&NodeError::Fork(fork), None);
            }
            // A fork, or a message of a schedule, may have called for a checkpoint.
            journal.commit(node)?;
            journal.tidy(node).map(|()| result)
        })
    }
}

/// The parts of a store that a handle does not borrow.
pub(crate) struct Recorder<'a, G: Group> {
    ledger: &'a mut Ledger<G>,
    journal: &'a mut Journal<G>,
    failure: Option<StoreError>,
    fork: Option<MessageId>,
}

impl<T: Portable, G: Group> replica::Journal<T, G> for Recorder<'_, G> {
    fn write(&mut self, replica: &mut Replica<T, G>, request: Request<'_, T>) -> Result<Message<T, G>, UpdateError> {
        if self.fork.is_some() {
            return Err(UpdateError::NotRecorded);
        }
        let (own, document, past) = (replica.id(), replica.document(), replica.clock().clone());
        let written =
            replica.write_sendable(request, None, &mut self.ledger.tried, |message| message.to_frame(document))?;
        Ok(Message::new(document, own, past, written.body))
    }

    fn record(&mut self, message: &Message<T, G>, replica: &Replica<T, G>) -> bool {
        let recorded = message.to_bytes().map_err(|error| NodeError::from(error).into()).and_then(|frame| {
            let own = (replica.id(), replica.clock());
            self.ledger.record(message.id, Listed::Whole(&message.past), &message.body, &frame, own);
            if message.author() == replica.id() { self.journal.commit_round(replica, self.ledger) } else { Ok(()) }
        });
        self.failure = self.failure.take().or(recorded.err());
        self.failure.is_none()
    }

    fn record_fork(&mut self, id: MessageId) {
        self.fork = Some(id);
    }
}

fn check_frame<T: Portable, G: Group>(message: &Message<T, G>) -> Result<(), NodeError> {
    message.effects().iter().try_for_each(check_value)?;
    Message::<T, G>::from_frame(&message.to_bytes()?, message.document()).map(drop).map_err(NodeError::Unsendable)
}
