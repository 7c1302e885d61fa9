//! Typed rounds on a store.

use super::journal::Journal;
use super::{Store, StoreError};
use crate::Error;
use crate::clock::{Declared, Gap, Group, Member, ReplicaId, VectorClock};
use crate::crdt::UpdateError;
use crate::history::{Empty, History};
use crate::node::NodeError;
use crate::node::ledger::Ledger;
use crate::replica::{self, Alone, Handle, Message, Replica};
use crate::wire::{Portable, check_value};

impl<T: Portable, G: Declared> Store<T, G> {
    /// As [`Replica::round`]. Each message that the handle writes is on disk before the closure gets it, with all that
    /// the handle received before. The rest is stored when the closure returns.
    ///
    /// After a restart in the middle of a round, call [`finish_round`](Self::finish_round) and
    /// [`catch_up`](Self::catch_up), and send the replica's [`kept`](Replica::kept) messages again.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::node::Node;
    /// use causeproof::node::store::Store;
    /// use causeproof::prelude::*;
    /// use causeproof::replica::Identity;
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// group!(Link { Sensor, Display });
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("sensor.redb");
    /// let flow = DocumentId::named("flow");
    /// let node = Node::<Counter, Link>::new(flow, Identity::first_start(Sensor));
    /// Store::create(&path, node)?.round(Sensor, |sensor| {
    ///     let (sensor, pulses) = sensor.update(CounterOp::Add(3))?;
    ///     let _frame = pulses.to_bytes()?; // on disk, so it may be sent
    ///     Ok(sensor)
    /// })?;
    ///
    /// let restarted = Store::<Counter, Link>::open(&path, flow)?;
    /// assert_eq!(restarted.node().read(), 3);
    /// assert_eq!(restarted.node().replica().kept().count(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Replica::round`], as [`StoreError::Round`]. If the file cannot be written, the handle refuses the step
    /// as not recorded, and this call gives the cause.
    pub fn round<M: Member<Group = G>, H: History>(
        &mut self,
        member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, Error>,
    ) -> Result<(), StoreError> {
        self.try_round(member, |handle| Ok(run(handle)?))
    }

    /// As [`round`](Self::round), for a closure with an error type of its own.
    ///
    /// # Errors
    ///
    /// Those of [`round`](Self::round).
    pub fn try_round<M: Member<Group = G>, H: History, E: From<Error> + From<StoreError>>(
        &mut self,
        _member: M,
        run: impl for<'r> FnOnce(Handle<'r, T, M, Empty<G>, Alone>) -> Result<Handle<'r, T, M, H, Alone>, E>,
    ) -> Result<(), E> {
        self.recorded(|replica, recorder| replica.recorded_round(Some(recorder), run))?
    }

    /// As [`Replica::finish_round`].
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn finish_round(&mut self) -> Result<Option<Gap>, StoreError> {
        self.recorded(|replica, recorder| replica.finish_recorded_round(Some(recorder)))
    }

    /// As [`Replica::catch_up`].
    ///
    /// # Errors
    ///
    /// Those of [`Replica::catch_up`], as [`StoreError::Round`], or if the file cannot be written.
    pub fn catch_up(&mut self, message: &Message<T, G>) -> Result<(), StoreError> {
        // A message may have come through any serde format, so it may have no frame that the file could hold.
        check_frame(message)?;
        let caught_up = self.recorded(|replica, recorder| {
            replica.catch_up(message).map(|()| replica::Journal::record(recorder, message, replica))
        });
        caught_up?.map(drop).map_err(|refusal| StoreError::Round(refusal.into()))
    }

    /// As [`Replica::confirm`].
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn confirm(&mut self, member: ReplicaId, clock: &VectorClock<G>) -> Result<(), StoreError> {
        self.change(|node| node.replica.confirm(member, clock))
    }

    pub(crate) fn recorded<R>(
        &mut self,
        run: impl FnOnce(&mut Replica<T, G>, &mut Recorder<'_, G>) -> R,
    ) -> Result<R, StoreError> {
        self.guarded(|node, journal| {
            // A round applies messages without looking in the inbox, where they would then wait for ever.
            node.clear_inbox();
            let mut recorder = Recorder { ledger: &mut node.ledger, journal, failure: None };
            let result = run(&mut node.replica, &mut recorder);
            recorder.failure.map_or(Ok(()), Err)?;
            journal.commit_round(&node.replica, &mut node.ledger)?;
            // A message of a schedule may have called for the later format.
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
}

impl<T: Portable, G: Group> replica::Journal<T, G> for Recorder<'_, G> {
    fn write(&mut self, replica: &mut Replica<T, G>, ops: &[T::Op]) -> Result<Message<T, G>, UpdateError> {
        let (own, document, past) = (replica.id(), replica.document(), replica.clock().clone());
        let written = replica.update_all_sendable(ops, |message| message.to_frame(document))?;
        Ok(Message::new(document, own, past, written.body))
    }

    fn record(&mut self, message: &Message<T, G>, replica: &Replica<T, G>) -> bool {
        let recorded = message.to_bytes().map_err(|error| NodeError::from(error).into()).and_then(|frame| {
            let own = (replica.id(), replica.clock());
            self.ledger.record(message.id, (&message.past, true), &message.body, &frame, own);
            if message.author() == replica.id() { self.journal.commit_round(replica, self.ledger) } else { Ok(()) }
        });
        self.failure = self.failure.take().or(recorded.err());
        self.failure.is_none()
    }
}

fn check_frame<T: Portable, G: Group>(message: &Message<T, G>) -> Result<(), NodeError> {
    message.effects().iter().try_for_each(check_value)?;
    Message::<T, G>::from_frame(&message.to_bytes()?, message.document()).map(drop).map_err(NodeError::Unsendable)
}
