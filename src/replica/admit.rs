//! The run-time tier: a token, or a refusal.

use core::fmt;

use super::{Body, Message, Parts, Refusal, Replica, RuntimeConcurrent};
use crate::clock::{Declared, Gap, Group, MAX_MESSAGES, MessageId, ReplicaId, VectorClock};
use crate::crdt::{Context, Crdt, Invalid};

/// The concurrency proof token of the run-time tier: this replica can apply this message, or this concurrent pair.
///
/// It states that `m ∉ H`, that `past(m) ⊆ H`, and that the message is valid. It borrows the replica exclusively, so
/// the history cannot change while it lives, and it can be spent on nothing else. Dropping it changes nothing.
#[must_use = "the message is not applied until `apply` is called"]
pub struct RuntimeProof<'a, T: Crdt, G: Group> {
    replica: &'a mut Replica<T, G>,
    first: &'a Message<T, G>,
    second: Option<&'a Message<T, G>>,
}

/// The token for a message in parts: a node keeps the stamp itself, and a typed round knows the id.
#[must_use]
pub(crate) struct PartsProof<'a, T: Crdt, G: Group> {
    replica: &'a mut Replica<T, G>,
    message: Parts<'a, T, G>,
}

impl<T: Crdt, G: Group> PartsProof<'_, T, G> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn apply(self) {
        self.replica.deliver_parts(self.message);
    }
}

impl<T: Crdt, G: Group> RuntimeProof<'_, T, G> {
    /// Spends the token. This cannot fail.
    #[inline]
    pub fn apply(self) {
        self.replica.deliver(self.first);
        if let Some(second) = self.second {
            Self::apply_second(self.replica, second);
        }
    }

    /// Apart, so that `apply` is short enough to be inlined.
    #[inline(never)]
    fn apply_second(replica: &mut Replica<T, G>, second: &Message<T, G>) {
        replica.deliver(second);
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Checks a message against this replica's history and state, and gives the token that applies it.
    ///
    /// # Errors
    ///
    /// A [`Refusal`]: most often a duplicate, or a message that is early. Nothing has then changed.
    #[inline]
    pub fn admit<'a>(&'a mut self, message: &'a Message<T, G>) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        self.check(message, false)?;
        // `check` has just compared the counts, and the borrow holds them still.
        Ok(RuntimeProof { replica: self, first: message, second: None })
    }

    /// Gives one token for two concurrent messages. The order within the pair makes no difference to the result.
    ///
    /// # Errors
    ///
    /// The [`Refusal`] of either message. Nothing has then changed.
    pub fn admit_pair<'a>(&'a mut self, pair: RuntimeConcurrent<'a, T, G>) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        let (first, second) = pair.messages();
        self.check(first, false)?;
        self.check(second, false)?;
        let mut after = self.clock.clone();
        after.record(first.id);
        after.next(second.author()).ok_or(Invalid::UnknownReplica(second.author()))?;
        // Both pass now, and the witness says that they are distinct, so the second still does after the first.
        Ok(RuntimeProof { replica: self, first, second: Some(second) })
    }

    /// The messages that must be applied here before this one, for each author.
    pub fn missing<'a>(&'a self, message: &'a Message<T, G>) -> impl Iterator<Item = Gap> + Clone + use<'a, T, G> {
        self.clock.lacking(&message.past)
    }

    /// As `admit`, for a node or a driver. It keeps the membership, and when it rebuilds a state it applies its own messages again.
    #[inline]
    pub(crate) fn admit_logged<'a>(
        &'a mut self,
        message: &'a Message<T, G>,
    ) -> Result<RuntimeProof<'a, T, G>, Refusal> {
        self.check(message, true)?;
        // `check` has just compared the counts, and the borrow holds them still.
        Ok(RuntimeProof { replica: self, first: message, second: None })
    }

    /// As `admit_logged`, in time that does not grow with the stamp. `changed` has each count of the stamp that is not
    /// that of an applied message's stamp, and the author's own.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn admit_changes<'a>(
        &'a mut self,
        message: Parts<'a, T, G>,
        changed: &VectorClock<G>,
    ) -> Result<PartsProof<'a, T, G>, Refusal> {
        let id = message.id;
        if self.poisoned {
            return Err(Refusal::Poisoned);
        }
        if self.clock.contains(id) {
            return Err(Refusal::Duplicate(id));
        }
        if let Some(missing) = self.clock.lacking(changed).next() {
            return Err(Refusal::Early { message: id, missing });
        }
        debug_assert!(self.clock.first_lacking(message.past).is_none() && message.past.id_after(id.author()) == id);
        self.validate(message, true)?;
        // The changed counts have just been compared, and the past of an applied message has been applied.
        Ok(PartsProof { replica: self, message })
    }

    /// As `admit_changes`, for a stamp that is that of its author's previous message, with that message. `None` if it
    /// would be refused.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(crate) fn admit_sequel<'a>(&'a mut self, message: Parts<'a, T, G>) -> Option<PartsProof<'a, T, G>> {
        let id = message.id;
        if self.poisoned || self.clock.id_after(id.author()) != id {
            return None;
        }
        debug_assert!(self.clock.first_lacking(message.past).is_none() && message.past.id_after(id.author()) == id);
        self.validate(message, true).ok()?;
        // It is its author's next, so the previous message has been applied, and so has the past of that.
        Some(PartsProof { replica: self, message })
    }

    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    fn check(&self, message: &Message<T, G>, logged: bool) -> Result<(), Refusal> {
        let (id, author) = (message.id, message.author());
        if self.poisoned {
            return Err(Refusal::Poisoned);
        }
        if message.document != self.document {
            return Err(Refusal::OtherDocument(message.document));
        }
        if author == self.id && !logged {
            return Err(self.refuse_own(message));
        }
        // Most often the author had just this history, and a message is never in its own past.
        if !self.clock.is_same(&message.past) {
            if self.clock.contains(id) {
                return Err(Refusal::Duplicate(id));
            }
            if let Some(missing) = self.clock.first_lacking(&message.past) {
                return Err(self.refuse_early(message, missing));
            }
        }
        self.validate(message.parts(), logged)
    }

    /// Checks a new message whose past has been applied.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn validate(&self, message: Parts<'_, T, G>, logged: bool) -> Result<(), Refusal> {
        let (id, author) = (message.id, message.id.author());
        if id.number() > MAX_MESSAGES || !self.heard.allows(author, message.past) {
            return Err(Invalid::Stamp.into());
        }
        if id.number() == 1 && self.clock.next(author).is_none() {
            return Err(Invalid::UnknownReplica(author).into());
        }
        match message.body {
            Body::One(effect) => {
                self.state.validate(effect, Context::new(id, message.past.seen(), self.heard.rows()))?
            }
            _ => self.validate_other(id, message.past, message.body, logged)?,
        }
        Ok(())
    }

    /// Validates a body of anything but one effect.
    #[inline(never)]
    fn validate_other(
        &self,
        id: MessageId,
        past: &VectorClock<G>,
        body: &Body<T::Effect, G>,
        logged: bool,
    ) -> Result<(), Invalid> {
        let context = Context::new(id, past.seen(), self.heard.rows());
        match body {
            Body::Many(effects) => {
                self.state.validate_all(effects.0.iter().enumerate().map(|(index, effect)| (context.at(index), effect)))
            }
            body if body.is_membership() && !(logged && G::SIZE.is_none()) => Err(Invalid::Membership),
            _ => Ok(()),
        }
    }

    /// A replica has applied all that it ever wrote, so any other message under its id is a twin's.
    #[cold]
    fn refuse_own(&self, message: &Message<T, G>) -> Refusal {
        let written = self.clock.contains(message.id)
            && self.clock.first_lacking(&message.past).is_none()
            && self.kept.get(message.id).is_none_or(|kept| !kept.contradicts(message));
        if written { Refusal::Duplicate(message.id) } else { Refusal::Fork(message.id) }
    }

    fn refuse_early(&self, message: &Message<T, G>, missing: Gap) -> Refusal {
        let claimed = MessageId::new(self.id, message.past.get(self.id));
        if message.id.number() > MAX_MESSAGES {
            Invalid::Stamp.into()
        } else if self.clock.contains(claimed) {
            Refusal::Early { message: message.id, missing }
        } else {
            Refusal::Fork(claimed)
        }
    }
}

impl<T: Crdt, G: Declared> Replica<T, G> {
    /// As `admit`, for a decoded message of this document that must be the next of `author`, of this schedule, and have
    /// seen all of this history but `unseen(member)`. A typed round knows those at compile time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn admit_declared<'a>(
        &'a mut self,
        message: &'a Message<T, G>,
        author: ReplicaId,
        unseen: impl Fn(usize) -> u64,
    ) -> Option<PartsProof<'a, T, G>> {
        let id = self.clock.id_after(author);
        let mut counts = self.clock.dense().iter().zip(message.past.dense()).enumerate();
        let is_declared =
            message.id == id && counts.all(|(at, (held, seen))| held.checked_sub(unseen(at)) == Some(*seen));
        if !is_declared || message.tie != self.tie || self.poisoned || author == self.id {
            return None;
        }
        let message = Parts { id, ..message.parts() };
        self.validate(message, false).ok()?;
        // It is its author's next, and no count of its stamp is above this clock's.
        Some(PartsProof { replica: self, message })
    }
}

impl<T: Crdt, G: Group> fmt::Debug for RuntimeProof<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("RuntimeProof");
        fields.field("replica", &self.replica.id).field("message", &self.first.id).finish_non_exhaustive()
    }
}
