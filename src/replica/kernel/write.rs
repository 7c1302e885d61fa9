//! A replica's own messages. They need no token: a new message is in no history, and its past is the replica's.

use super::Replica;
use crate::clock::{Buffer, Group, Limits, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Context, Crdt, Delivery, Peers, UpdateError};
use crate::replica::{Batch, Body, Message, Parts};

/// What a new message is to hold. It is public only because a sealed trait names it.
#[expect(missing_debug_implementations, reason = "it is no part of the API")]
pub enum Request<'a, T: Crdt> {
    Skip,
    One(T::Op),
    /// Two or more operations.
    Many(&'a [T::Op]),
    /// One or more operations, with a schedule's token of order. Only `Follower::write_in_order` and `OrderedTurn` ask
    /// for this, and each says why no ordered slot is concurrent with the message.
    InOrder(&'a [T::Op]),
    Join(ReplicaId),
    Retire(ReplicaId),
}

impl<'a, T: Crdt> Request<'a, T> {
    #[inline]
    pub(crate) fn of(ops: &'a [T::Op]) -> Self {
        match ops {
            [] => Self::Skip,
            [op] => Self::One(op.clone()),
            _ => Self::Many(ops),
        }
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Applies an operation here, and returns the message for the other replicas. Delivering it is up to the caller.
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, [`Poisoned`](UpdateError::Poisoned) if the replica is
    /// poisoned, or [`Overflow`](UpdateError::Overflow) if it has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    /// Nothing has then changed.
    #[inline]
    pub fn update(&mut self, op: T::Op) -> Result<Message<T, G>, UpdateError> {
        self.update_as(self.id, op)
    }

    /// Applies any number of operations as one message, each to the result of the one before.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Text, TextOp}};
    /// # let notes = DocumentId::named("notes");
    /// # let mut ada = Replica::<Text>::new(notes, Identity::random());
    /// let refused = ada.update_all([TextOp::insert(0, "milk"), TextOp::insert(99, "?")]);
    /// assert!(refused.is_err() && ada.state().is_empty());
    ///
    /// let _message = ada.update_all([TextOp::insert(0, "milk"), TextOp::insert(4, "!")])?;
    /// assert_eq!(ada.state(), "milk!");
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses any operation, [`TooManyOperations`](UpdateError::TooManyOperations) if one
    /// message cannot hold so many, [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned, or
    /// [`Overflow`](UpdateError::Overflow) if it has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES). No operation
    /// has then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Message<T, G>, UpdateError> {
        match ops.as_ref() {
            [] => self.skip(),
            [op] => self.update(op.clone()),
            ops => {
                let id = self.next_id(self.id)?;
                let body = self.apply_all(id, ops, None, false)?;
                Ok(self.issue(id, self.clock.clone(), body))
            }
        }
    }

    /// Writes a message with no operation. Its vector timestamp tells the others what this replica has seen.
    ///
    /// # Errors
    ///
    /// [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned, or [`Overflow`](UpdateError::Overflow) if it has
    /// written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    #[inline]
    pub fn skip(&mut self) -> Result<Message<T, G>, UpdateError> {
        let id = self.next_id(self.id)?;
        Ok(self.issue(id, self.clock.clone(), Body::Skip))
    }

    /// `own` is this replica's id. A typed round knows it at compile time, and so the place of every count.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::replica) fn update_as(&mut self, own: ReplicaId, op: T::Op) -> Result<Message<T, G>, UpdateError> {
        let id = self.next_id(own)?;
        let past = self.clock.clone();
        let context = Context::new(id, self.clock.seen(), self.matrix.rows());
        // The effect is used where it lies. Moving a value that has just been written stalls the processor.
        let prepared = self.state.prepare(op, context);
        if let Ok(effect) = &prepared {
            let armed = self.poison.arm();
            self.state.effect(effect, Delivery::new(context));
            self.poison.disarm(armed);
        }
        Ok(self.issue(id, past, Body::One(prepared?)))
    }

    /// Writes a message, if `approve` takes it. The timestamp is only lent, since it has a count for all who ever wrote.
    ///
    /// A message of several operations exists only once they are applied. If `approve` refuses that one, the replica
    /// holds a message that nobody else can, and is poisoned. So try the [`previews`](Self::previews) first.
    #[inline]
    pub(crate) fn write_if<X>(
        &mut self,
        request: Request<'_, T>,
        peers: Option<&dyn Peers>,
        approve: impl FnOnce(Parts<'_, T, G>) -> Result<X, UpdateError>,
    ) -> Result<(Body<T::Effect, G>, X), UpdateError> {
        let id = self.next_id(self.id)?;
        let context = Context::new(id, self.clock.seen(), self.matrix.rows());
        let body = match request {
            Request::Skip => Body::Skip,
            Request::One(op) => Body::One(self.state.prepare(op, context.among(peers))?),
            Request::Many(ops) => return self.write_all_if(id, ops, peers, false, approve),
            Request::InOrder([]) => Body::Skip,
            Request::InOrder([op]) => Body::One(self.state.prepare(op.clone(), context.among(peers).in_order())?),
            Request::InOrder(ops) => return self.write_all_if(id, ops, peers, true, approve),
            Request::Join(newcomer) => Body::Join(newcomer),
            Request::Retire(member) => Body::Retire(member),
        };
        let approval = approve(Parts { id, past: &self.clock, body: &body })?;
        if let Body::One(effect) = &body {
            let armed = self.poison.arm();
            self.state.effect(effect, Delivery::new(context));
            self.poison.disarm(armed);
        }
        self.count_own(id);
        Ok((body, approval))
    }

    /// Writes the message of a request, with no check of its values.
    pub(in crate::replica) fn write(&mut self, request: Request<'_, T>) -> Result<Message<T, G>, UpdateError> {
        let past = self.clock.clone();
        let (body, id) = self.write_if(request, None, |message| Ok(message.id))?;
        Ok(Message::numbered(self.document, id, past, body))
    }

    /// The effect that each operation of one message would have without those before it, if it would have one.
    pub(crate) fn previews(&self, ops: &[T::Op]) -> Result<impl Iterator<Item = T::Effect>, UpdateError> {
        // No preview is applied or sent, so none needs a token of order.
        let context = Context::new(self.next_id(self.id)?, self.clock.seen(), self.matrix.rows()).in_order();
        let ops = ops.iter().take(<G::Holding as Limits>::OPERATIONS).enumerate();
        Ok(ops.filter_map(move |(index, op)| self.state.prepare(op.clone(), context.at(index)).ok()))
    }

    fn write_all_if<X>(
        &mut self,
        id: MessageId,
        ops: &[T::Op],
        peers: Option<&dyn Peers>,
        is_in_order: bool,
        approve: impl FnOnce(Parts<'_, T, G>) -> Result<X, UpdateError>,
    ) -> Result<(Body<T::Effect, G>, X), UpdateError> {
        let body = self.apply_all(id, ops, peers, is_in_order)?;
        let armed = self.poison.arm();
        let approval = approve(Parts { id, past: &self.clock, body: &body }).map_err(|_| UpdateError::Poisoned)?;
        self.poison.disarm(armed);
        self.count_own(id);
        Ok((body, approval))
    }

    /// Applies two or more operations. The caller counts their message.
    fn apply_all(
        &mut self,
        id: MessageId,
        ops: &[T::Op],
        peers: Option<&dyn Peers>,
        is_in_order: bool,
    ) -> Result<Body<T::Effect, G>, UpdateError> {
        let limit = <G::Holding as Limits>::OPERATIONS;
        if ops.len() > limit {
            return Err(UpdateError::TooManyOperations { limit });
        }
        let context = Context::new(id, self.clock.seen(), self.matrix.rows()).among(peers);
        let context = if is_in_order { context.in_order() } else { context };
        let ops = ops.iter().enumerate().map(|(index, op)| (context.at(index), op));
        self.state.rehearse(ops.clone())?;

        let mut effects = Batch::<T::Effect, G>(Default::default());
        let mut armed = None;
        for (context, op) in ops {
            let effect = match self.state.prepare(op.clone(), context) {
                Ok(effect) => effect,
                // A refusal after the rehearsal breaks the type's contract, and no effect can be undone.
                Err(_) if armed.is_some() => return Err(UpdateError::Poisoned),
                Err(error) => return Err(error),
            };
            armed.get_or_insert_with(|| self.poison.arm());
            self.state.effect(&effect, Delivery::new(context));
            effects.0.try_push(effect).map_err(|_| UpdateError::Poisoned)?;
        }
        if let Some(armed) = armed {
            self.poison.disarm(armed);
        }
        Ok(Body::Many(effects))
    }

    #[inline]
    fn next_id(&self, own: ReplicaId) -> Result<MessageId, UpdateError> {
        if self.poison.is_set() || own != self.id {
            return Err(UpdateError::Poisoned);
        }
        self.clock.next(own).ok_or(UpdateError::Overflow)
    }

    #[inline]
    fn count_own(&mut self, id: MessageId) {
        self.matrix.record(id, &self.clock);
        self.clock.record_next(id);
    }

    /// Counts a message whose effects have been applied. `past` is a copy of the clock.
    #[inline]
    fn issue(&mut self, id: MessageId, past: VectorClock<G>, body: Body<T::Effect, G>) -> Message<T, G> {
        self.count_own(id);
        Message::numbered(self.document, id, past, body)
    }
}
