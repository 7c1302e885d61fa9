//! The one check that gives a token, and the one place where another replica's message takes effect.

use core::fmt;

use super::Replica;
#[cfg(feature = "alloc")]
use super::applied::{Applied, Expanded};
#[cfg(feature = "alloc")]
use super::run::JoinedRun;
use crate::clock::{Gap, Group, MAX_MESSAGES, MessageId, VectorClock};
use crate::crdt::{Context, Crdt, Delivery, Invalid};
use crate::replica::{Body, Message, Refusal, RuntimeConcurrent};

/// The concurrency proof token of the run-time tier: this replica can apply this message, or this concurrent pair.
///
/// It states that `m ∉ H`, that `past(m) ⊆ H`, and that the message is valid. It borrows the replica exclusively, so
/// the history cannot change while it lives, and it can be spent on nothing else. Dropping it changes nothing.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let mut ben = Replica::<Counter>::new(stock, Identity::random());
/// let delivered = ada.update(CounterOp::Add(10))?;
///
/// let token = ben.admit(&delivered)?;
/// token.apply();
/// assert_eq!(ben.read(), 10);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A replica gives one token at a time, so a message cannot be applied twice:
///
/// ```compile_fail,E0499
/// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, CounterOp}};
/// # let stock = DocumentId::named("stock");
/// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// # let mut ben = Replica::<Counter>::new(stock, Identity::random());
/// # let delivered = ada.update(CounterOp::Add(10))?;
/// let token = ben.admit(&delivered)?;
/// let second = ben.admit(&delivered)?;
/// // error[E0499]: cannot borrow `ben` as mutable more than once at a time
/// token.apply();
/// # Ok::<(), causeproof::Error>(())
/// ```
#[must_use = "the message is not applied until `apply` is called"]
pub struct RuntimeProof<'a, T: Crdt, G: Group> {
    replica: &'a mut Replica<T, G>,
    first: &'a Message<T, G>,
    second: Option<&'a Message<T, G>>,
}

/// The same token, for a message whose frame lists only a part of its vector timestamp.
#[cfg(feature = "alloc")]
#[must_use]
pub(crate) struct DeltaProof<'a, T: Crdt, G: Group> {
    replica: &'a mut Replica<T, G>,
    expanded: Expanded<'a, T, G>,
}

/// The same token, for all the messages of a run.
#[cfg(feature = "alloc")]
#[must_use]
pub(crate) struct RunProof<'a, T: Crdt, G: Group> {
    replica: &'a mut Replica<T, G>,
    run: JoinedRun<T, G>,
    past: &'a mut Applied<G>,
}

/// Who offers a message.
#[derive(Clone, Copy, PartialEq)]
enum Caller {
    Application,
    /// A node or a driver. It keeps the membership, and applies the replica's own messages again after a reload.
    Log,
}

/// The condition of the check that a message fails. [`Replica::explain`] works out the details.
#[derive(Clone, Copy)]
// With a tag apart from that of `Invalid`, the optimiser sees which failures a caller cannot get, and drops their code.
#[repr(u8)]
pub(in crate::replica) enum Failure {
    Poisoned,
    OtherDocument,
    OwnAuthor,
    OutOfTurn,
    Invalid(Invalid),
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Checks a message against this replica's history and state, and gives the token that applies it.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Refusal, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// # let mut ben = Replica::<Counter>::new(stock, Identity::random());
    /// let delivered = ada.update(CounterOp::Add(10))?;
    /// ben.admit(&delivered)?.apply();
    /// assert_eq!(ben.admit(&delivered).unwrap_err(), Refusal::Duplicate(delivered.id()));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Refusal::Duplicate`] if the message has been applied, and [`Refusal::Early`] if its past has not.
    /// - [`Refusal::OtherDocument`], [`Refusal::Fork`] or [`Refusal::Invalid`] if the message can never be applied, and
    ///   [`Refusal::Poisoned`] if the replica is poisoned.
    ///
    /// Nothing has then changed. [`Refusal`] shows how to handle each.
    #[doc(alias = "apply", alias = "receive")]
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub fn admit<'a>(&'a mut self, message: &'a Message<T, G>) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        self.check(message, &message.past, Caller::Application).map_err(|failure| self.explain(failure, message))?;
        // The check has passed, and the borrows hold the replica and the message still.
        Ok(RuntimeProof { replica: self, first: message, second: None })
    }

    /// Gives one token for two concurrent messages. The order within the pair makes no difference to the result.
    ///
    /// [`Message::compare`] gives the witness, and has an example.
    ///
    /// # Errors
    ///
    /// The [`Refusal`] of whichever message is a duplicate, is early or can never be applied. Nothing has then changed.
    pub fn admit_pair<'a>(&'a mut self, pair: RuntimeConcurrent<'a, T, G>) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        let (first, second) = pair.messages();
        self.check(first, &first.past, Caller::Application).map_err(|failure| self.explain(failure, first))?;
        self.check(second, &second.past, Caller::Application).map_err(|failure| self.explain(failure, second))?;
        let mut after_first = self.clock.clone();
        after_first.record(first.id);
        after_first.next(second.author()).ok_or(Invalid::UnknownReplica(second.author()))?;
        // Both pass now, and the witness says that they are distinct, so the second still does after the first.
        Ok(RuntimeProof { replica: self, first, second: Some(second) })
    }

    /// Returns the messages that this replica must apply before `message`, as one gap for each author.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// # let mut ben = Replica::<Counter>::new(stock, Identity::random());
    /// let (lost, sold) = (ada.update(CounterOp::Add(10))?, ada.update(CounterOp::Add(-3))?);
    /// assert!(ben.missing(&sold).map(|gap| gap.first()).eq([lost.id()]));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn missing<'a>(&'a self, message: &'a Message<T, G>) -> impl Iterator<Item = Gap> + Clone + use<'a, T, G> {
        self.clock.lacking(&message.past)
    }

    /// As [`admit`](Self::admit), for a typed round. It explains no failure, so the message can stay in registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::replica) fn admit_typed<'a>(
        &'a mut self,
        message: &'a Message<T, G>,
    ) -> Result<RuntimeProof<'a, T, G>, Failure> {
        self.check(message, &message.past, Caller::Application)?;
        // The check has passed, and the borrows hold the replica and the message still.
        Ok(RuntimeProof { replica: self, first: message, second: None })
    }

    /// As [`admit`](Self::admit), for a node or a driver.
    #[inline]
    pub(crate) fn admit_logged<'a>(
        &'a mut self,
        message: &'a Message<T, G>,
    ) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        self.check(message, &message.past, Caller::Log).map_err(|failure| self.explain(failure, message))?;
        // The check has passed, and the borrows hold the replica and the message still.
        Ok(RuntimeProof { replica: self, first: message, second: None })
    }

    /// As [`admit_logged`](Self::admit_logged), in time that grows only with the counts that the frame lists.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn admit_delta<'a>(&'a mut self, expanded: Expanded<'a, T, G>) -> Result<DeltaProof<'a, T, G>, Refusal> {
        let message = expanded.message();
        self.check(message, expanded.past(), Caller::Log).map_err(|failure| self.explain(failure, message))?;
        // The check has compared the listed counts, and every other count is one of an `Applied`.
        Ok(DeltaProof { replica: self, expanded })
    }

    /// Gives one token for a run in an open group. `past` is the timestamp just after the message before the run. If
    /// there is no token, offer the messages one by one to learn why.
    #[cfg(feature = "alloc")]
    pub(crate) fn admit_run<'a>(
        &'a mut self,
        run: JoinedRun<T, G>,
        past: &'a mut Applied<G>,
    ) -> Option<RunProof<'a, T, G>> {
        let first = run.first();
        if G::SIZE.is_some() || past.clock().id_after(first.author()) != first.id {
            return None;
        }
        self.check(first, past.clock(), Caller::Log).ok()?;
        // The first message has passed with the effects of all, and each later one has seen only the one before it.
        Some(RunProof { replica: self, run, past })
    }

    /// The admission check of every tier and format.
    ///
    /// `past` is the message's whole timestamp. Each count of it is either in `message.past` or known to be applied.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    fn check(&self, message: &Message<T, G>, past: &VectorClock<G>, caller: Caller) -> Result<(), Failure> {
        let author = message.author();
        if self.poison.is_set() {
            return Err(Failure::Poisoned);
        }
        if message.document != self.document {
            return Err(Failure::OtherDocument);
        }
        if author == self.id && caller == Caller::Application {
            return Err(Failure::OwnAuthor);
        }

        // `m ∉ H`: an author's next message is in no history that ends before it.
        let is_next = self.clock.next(author) == Some(message.id);
        // `past(m) ⊆ H`.
        if !is_next || !self.clock.covers(&message.past) {
            return Err(Failure::OutOfTurn);
        }
        if !self.matrix.allows(author, past) {
            return Err(Failure::Invalid(Invalid::Stamp));
        }

        let validity = match &message.body {
            Body::One(effect) => self.state.validate(effect, Context::new(message.id, past.seen(), self.matrix.rows())),
            body => self.validate_other(message.id, past, body, caller),
        };
        validity.map_err(Failure::Invalid)
    }

    /// Validates a body of anything but one effect.
    #[inline(never)]
    fn validate_other(
        &self,
        id: MessageId,
        past: &VectorClock<G>,
        body: &Body<T::Effect, G>,
        caller: Caller,
    ) -> Result<(), Invalid> {
        if let Body::Many(effects) = body {
            let context = Context::new(id, past.seen(), self.matrix.rows());
            let effects = effects.0.iter().enumerate();
            return self.state.validate_all(effects.map(|(index, effect)| (context.at(index), effect)));
        }
        let keeps_membership = caller == Caller::Log && G::SIZE.is_none();
        if body.is_membership() && !keeps_membership { Err(Invalid::Membership) } else { Ok(()) }
    }

    /// Where this is inlined, the optimiser sees that a failure gives no token, and keeps the token in registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn explain(&self, failure: Failure, message: &Message<T, G>) -> Refusal {
        match failure {
            Failure::Poisoned => Refusal::Poisoned,
            Failure::OtherDocument => Refusal::OtherDocument(message.document),
            Failure::OwnAuthor if self.has_written(message) => Refusal::Duplicate(message.id),
            Failure::OwnAuthor => Refusal::Fork(message.id),
            Failure::OutOfTurn => self.refuse_out_of_turn(message),
            Failure::Invalid(cause) => Refusal::Invalid(cause),
        }
    }

    /// A replica has applied all that it ever wrote, so any other message under its id is a twin's.
    #[cold]
    fn has_written(&self, message: &Message<T, G>) -> bool {
        self.clock.contains(message.id)
            && self.clock.first_lacking(&message.past).is_none()
            && !self.rounds.keeps_another_version_of(message)
    }

    /// Says why a message is not its author's next, or why its past has not been applied.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    fn refuse_out_of_turn(&self, message: &Message<T, G>) -> Refusal {
        if self.clock.contains(message.id) {
            return Refusal::Duplicate(message.id);
        }
        if message.id.number() > MAX_MESSAGES {
            return Invalid::Stamp.into();
        }
        let own_seen = MessageId::new(self.id, message.past.get(self.id));
        match self.clock.first_lacking(&message.past) {
            Some(missing) if self.clock.contains(own_seen) => Refusal::Early { message: message.id, missing },
            Some(_) => Refusal::Fork(own_seen),
            // The clock has no room for one more author.
            None => Invalid::UnknownReplica(message.author()).into(),
        }
    }

    /// Applies a message that has passed [`check`](Self::check) with this `past`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn deliver(&mut self, message: &Message<T, G>, past: &VectorClock<G>) {
        let armed = self.poison.arm();
        match &message.body {
            Body::One(effect) => {
                self.state.effect(effect, Delivery::new(Context::new(message.id, past.seen(), self.matrix.rows())));
            }
            body => self.deliver_each(message.id, past, body),
        }
        self.poison.disarm(armed);
        self.matrix.record(message.id, past);
        self.clock.record_next(message.id);
    }

    /// This is apart from `deliver`, so that the path of one effect is short enough to be inlined.
    #[inline(never)]
    fn deliver_each(&mut self, id: MessageId, past: &VectorClock<G>, body: &Body<T::Effect, G>) {
        let context = Context::new(id, past.seen(), self.matrix.rows());
        for (index, effect) in body.effects().iter().enumerate() {
            self.state.effect(effect, Delivery::new(context.at(index)));
        }
    }
}

impl<T: Crdt, G: Group> RuntimeProof<'_, T, G> {
    /// Spends the token. This cannot fail.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub fn apply(self) {
        self.replica.deliver(self.first, &self.first.past);
        if let Some(second) = self.second {
            Self::apply_second(self.replica, second);
        }
    }

    /// This is apart from `apply`, so that the path of one message is short enough to be inlined.
    #[inline(never)]
    fn apply_second(replica: &mut Replica<T, G>, second: &Message<T, G>) {
        replica.deliver(second, &second.past);
    }
}

#[cfg(feature = "alloc")]
impl<T: Crdt, G: Group> DeltaProof<'_, T, G> {
    #[inline]
    pub(crate) fn apply(self) {
        self.replica.deliver(self.expanded.message(), self.expanded.past());
        self.expanded.commit();
    }
}

#[cfg(feature = "alloc")]
impl<T: Crdt, G: Group> RunProof<'_, T, G> {
    pub(crate) fn apply(self) {
        let last = self.run.into_last();
        self.replica.deliver(&last, self.past.clock());
        self.past.record(last.id);
    }
}

impl<T: Crdt, G: Group> fmt::Debug for RuntimeProof<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("RuntimeProof");
        fields.field("replica", &self.replica.id).field("message", &self.first.id).finish_non_exhaustive()
    }
}
