//! The replica: its state, its local updates, and the one place where a message takes effect.

use core::{fmt, mem};

use super::{Batch, Body, Heard, Identity, Kept, Message, Parts};
#[cfg(feature = "alloc")]
use crate::clock::Open;
use crate::clock::{Buffer, Declared, DocumentId, Group, Limits, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Context, Crdt, Delivery, UpdateError, parts};

/// One copy of a document: a state of the data type `T`, and the messages that led to it.
///
/// ```
/// use causeproof::clock::{DocumentId, ReplicaId};
/// use causeproof::replica::{Identity, Refusal, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::assume_unused(ReplicaId::new(1)));
/// let mut ben = Replica::<Counter>::new(stock, Identity::assume_unused(ReplicaId::new(2)));
///
/// let delivered = ada.update(CounterOp::Add(10))?;
/// let sold = ada.update(CounterOp::Add(-3))?;
///
/// assert!(matches!(ben.admit(&sold), Err(Refusal::Early { .. })));
/// ben.admit(&delivered)?.apply();
/// ben.admit(&sold)?.apply();
/// assert!(matches!(ben.admit(&sold), Err(Refusal::Duplicate(_))));
/// assert_eq!(ben.read(), 7);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// It is not `Clone`, because a copy would write under the same id. Start another from a
/// [snapshot](Self::snapshot_into).
pub struct Replica<T: Crdt, #[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    pub(crate) id: ReplicaId,
    pub(crate) document: DocumentId,
    /// The effects of exactly the messages of `clock`, each after its past, unless `poisoned`.
    pub(crate) state: T,
    pub(crate) clock: VectorClock<G>,
    pub(crate) heard: Heard<G>,
    pub(crate) kept: Kept<T, G>,
    /// For each member, how many of this replica's messages it is confirmed to have.
    pub(crate) confirmed: VectorClock<G>,
    /// The clock at which the latest round of this member alone ends.
    pub(crate) round_end: VectorClock<G>,
    /// The tie of the schedule that its latest round followed, or 0.
    pub(crate) tie: u32,
    /// Set while the data type's code changes the state, so that it stays set if that code panics.
    pub(crate) poisoned: bool,
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// A replica that has applied nothing.
    pub fn new(document: DocumentId, identity: Identity<G>) -> Self {
        Self::holding(document, identity.id(), T::initial(), VectorClock::new(), Heard::new())
    }

    /// Its id.
    #[inline]
    pub fn id(&self) -> ReplicaId {
        self.id
    }

    /// The document that it is a copy of.
    #[inline]
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// Its history: the messages that it has applied, its own included.
    #[inline]
    pub fn clock(&self) -> &VectorClock<G> {
        &self.clock
    }

    /// The state, with the reading methods of its type.
    #[inline]
    pub fn state(&self) -> &T {
        &self.state
    }

    /// The value of the state.
    #[inline]
    pub fn read(&self) -> T::View<'_> {
        self.state.eval()
    }

    /// Whether the data type's code has panicked or broken its contract half-way through a message. The replica then
    /// refuses every update, message and snapshot, and its reads are not to be trusted.
    #[inline]
    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }

    /// Applies an operation here, and returns the message for the other replicas. Delivering it is up to the caller.
    ///
    /// # Errors
    ///
    /// If the data type refuses the operation, or as for [`skip`](Self::skip). Nothing has then changed.
    #[inline]
    pub fn update(&mut self, op: T::Op) -> Result<Message<T, G>, UpdateError> {
        self.update_as(self.id, op)
    }

    /// `own` is this replica's id. A typed round knows it at compile time, and so the place of every count.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn update_as(&mut self, own: ReplicaId, op: T::Op) -> Result<Message<T, G>, UpdateError> {
        let id = self.next_id(own)?;
        let past = self.clock.clone();
        let context = Context::new(id, self.clock.seen(), self.heard.rows());
        // The effect is used where it lies. Moving a value that has just been written stalls the processor.
        let prepared = self.state.prepare(op, context);
        if let Ok(effect) = &prepared {
            self.poisoned = true;
            // A new message is in no history, and its past is this very history.
            self.state.effect(effect, Delivery::new(context));
            self.poisoned = false;
        }
        Ok(self.issue(id, past, Body::One(prepared?)))
    }

    /// Writes the message with this body, if `approve` takes it first. Its effect has been prepared on this state.
    #[inline]
    pub(crate) fn write_if<X>(
        &mut self,
        body: impl FnOnce(&T, Context<'_>) -> Result<Body<T::Effect, G>, UpdateError>,
        approve: impl FnOnce(Parts<'_, T, G>) -> Result<X, UpdateError>,
    ) -> Result<(Body<T::Effect, G>, X), UpdateError> {
        let id = self.next_id(self.id)?;
        let context = Context::new(id, self.clock.seen(), self.heard.rows());
        let body = body(&self.state, context)?;
        let approval = approve(Parts { id, past: &self.clock, body: &body })?;
        if let Body::One(effect) = &body {
            self.poisoned = true;
            // A new message is in no history, and its past is this very history.
            self.state.effect(effect, Delivery::new(context));
            self.poisoned = false;
        }
        self.count_own(id);
        Ok((body, approval))
    }

    /// Writes a message of two or more operations. It exists only once they are applied, so if `approve` then refuses
    /// it, the replica holds a message that nobody else can, and is poisoned.
    pub(crate) fn write_all_if<X>(
        &mut self,
        ops: &[T::Op],
        approve: impl FnOnce(Parts<'_, T, G>) -> Option<X>,
    ) -> Result<(Body<T::Effect, G>, X), UpdateError> {
        let (id, body) = self.perform_all(ops)?;
        self.poisoned = true;
        let approval = approve(Parts { id, past: &self.clock, body: &body }).ok_or(UpdateError::Poisoned)?;
        self.poisoned = false;
        self.count_own(id);
        Ok((body, approval))
    }

    #[inline]
    fn count_own(&mut self, id: MessageId) {
        self.heard.record(id, &self.clock);
        self.clock.record_next(id);
    }

    /// The effect that each operation of one message would have without those before it, if it would have one.
    pub(crate) fn previews(&self, ops: &[T::Op]) -> Result<impl Iterator<Item = T::Effect>, UpdateError> {
        let context = Context::new(self.next_id(self.id)?, self.clock.seen(), self.heard.rows());
        let ops = ops.iter().take(<G::Holding as Limits>::OPERATIONS).enumerate();
        Ok(ops.filter_map(move |(index, op)| self.state.prepare(op.clone(), context.at(index)).ok()))
    }

    /// Applies any number of operations as one message, each to the result of the one before.
    ///
    /// # Errors
    ///
    /// As [`update`](Self::update) for any of them, or if one message cannot hold so many. None has then been applied.
    pub fn update_all(&mut self, ops: impl AsRef<[T::Op]>) -> Result<Message<T, G>, UpdateError> {
        let (id, body) = match ops.as_ref() {
            [] => return self.skip(),
            [op] => return self.update(op.clone()),
            ops => self.perform_all(ops)?,
        };
        Ok(self.issue(id, self.clock.clone(), body))
    }

    /// Applies two or more operations. The caller counts their message.
    fn perform_all(&mut self, ops: &[T::Op]) -> Result<(MessageId, Body<T::Effect, G>), UpdateError> {
        let limit = <G::Holding as Limits>::OPERATIONS;
        if ops.len() > limit {
            return Err(UpdateError::TooManyOperations { limit });
        }
        let id = self.next_id(self.id)?;
        let context = Context::new(id, self.clock.seen(), self.heard.rows());
        let ops = ops.iter().enumerate().map(|(index, op)| (context.at(index), op));
        self.state.rehearse(ops.clone())?;
        let mut effects = Batch::<T::Effect, G>(Default::default());
        for (context, op) in ops {
            // A refusal after the rehearsal breaks the type's contract, and what has taken effect cannot be undone.
            let started = self.poisoned;
            let prepared = self.state.prepare(op.clone(), context);
            let effect = prepared.map_err(|error| if started { UpdateError::Poisoned } else { error })?;
            self.poisoned = true;
            // A new message is in no history, and its past is this very history.
            self.state.effect(&effect, Delivery::new(context));
            effects.0.try_push(effect).map_err(|_| UpdateError::Poisoned)?;
        }
        self.poisoned = false;
        Ok((id, Body::Many(effects)))
    }

    /// Writes a message with no operation. Its stamp tells the others what this replica has seen.
    ///
    /// # Errors
    ///
    /// If the replica is poisoned, or has written [`MAX_MESSAGES`](crate::clock::MAX_MESSAGES).
    #[inline]
    pub fn skip(&mut self) -> Result<Message<T, G>, UpdateError> {
        let id = self.next_id(self.id)?;
        Ok(self.issue(id, self.clock.clone(), Body::Skip))
    }

    /// A replica with a history that the caller has checked.
    pub(crate) fn holding(
        document: DocumentId,
        id: ReplicaId,
        state: T,
        clock: VectorClock<G>,
        heard: Heard<G>,
    ) -> Self {
        let (confirmed, round_end) = (VectorClock::new(), VectorClock::new());
        Self { id, document, state, clock, heard, kept: Kept::new(), confirmed, round_end, tie: 0, poisoned: false }
    }

    /// Takes over the state of a replica that holds all the messages of this one.
    #[cfg(feature = "alloc")]
    pub(crate) fn take_history_of(&mut self, other: Self) {
        let earlier = mem::replace(&mut self.state, other.state);
        (self.clock, self.heard) = (other.clock, other.heard);
        parts::inherit_changes(&mut self.state, Some(earlier));
    }

    /// Applies a message. Each caller holds a token for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn deliver(&mut self, message: &Message<T, G>) {
        self.deliver_parts(message.parts());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn deliver_parts(&mut self, message: Parts<'_, T, G>) {
        let poisoned = mem::replace(&mut self.poisoned, true);
        if let Body::One(effect) = message.body {
            self.state.effect(effect, Delivery::new(Context::new(message.id, message.past.seen(), self.heard.rows())));
        } else {
            self.deliver_each(message.id, message.past, message.body);
        }
        self.poisoned = poisoned;
        self.heard.record(message.id, message.past);
        self.clock.record_next(message.id);
    }

    /// It takes the parts one by one, in registers, so that the usual path need not write them to memory.
    #[inline(never)]
    fn deliver_each(&mut self, id: MessageId, past: &VectorClock<G>, body: &Body<T::Effect, G>) {
        let context = Context::new(id, past.seen(), self.heard.rows());
        for (index, effect) in body.effects().iter().enumerate() {
            self.state.effect(effect, Delivery::new(context.at(index)));
        }
    }

    /// Lets the data type drop what is stable. The caller knows that no message concurrent with those is to come.
    pub(crate) fn compact_to(&mut self, stable: &VectorClock<G>) {
        if !mem::replace(&mut self.poisoned, true) {
            self.state.compact(stable.seen());
            self.poisoned = false;
        }
    }

    #[inline]
    fn next_id(&self, own: ReplicaId) -> Result<MessageId, UpdateError> {
        if self.poisoned {
            return Err(UpdateError::Poisoned);
        }
        self.clock.next(own).ok_or(UpdateError::Overflow)
    }

    /// Counts a message whose effects have been applied. `past` is a copy of the clock.
    #[inline]
    fn issue(&mut self, id: MessageId, past: VectorClock<G>, body: Body<T::Effect, G>) -> Message<T, G> {
        self.heard.record(id, &past);
        self.clock.record_next(id);
        Message::numbered(self.document, id, past, body)
    }
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// Drops the metadata, such as tombstones, of the messages that the stamps of every other member show. No read
    /// changes, now or later. Fixed types reclaim their space by themselves.
    pub fn compact(&mut self) {
        let members = (0..<G::Members as crate::clock::Shape>::LEN).map(ReplicaId::at);
        let mut stable = VectorClock::new();
        for (author, count) in self.clock.iter() {
            let shown = members.clone().filter(|member| *member != self.id).map(|by| self.heard.count(by, author));
            stable.record(MessageId::new(author, shown.fold(count, u64::min)));
        }
        self.compact_to(&stable);
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Replica<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Replica");
        fields.field("id", &self.id).field("clock", &self.clock).field("value", &self.read()).finish_non_exhaustive()
    }
}
