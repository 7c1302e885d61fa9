//! What a data type is told about the message that it is preparing, validating or applying.

use core::fmt;
use core::ops::Deref;

use super::{Invalid, UpdateError};
use crate::clock::{MAX_OPERATIONS, MessageId, ReplicaId, Seen};

/// The greatest logical time.
pub(crate) const MAX_TIME: u64 = 1 << 63;

/// Where an operation stands: its message, its place in that message, and what the author had seen.
///
/// Only the library makes one. Everything in it but stability is the same at every replica.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    id: MessageId,
    index: usize,
    past: Seen<'a>,
    /// In a declared group, a row of counts for each member: what its latest applied message shows that it had.
    heard: &'a [u64],
}

/// Permission to run one [`effect`](super::Crdt::effect). A replica's state is given one only when a concurrency
/// proof token is spent, or for the replica's own new message.
///
/// It cannot be built, cloned or kept. A type that wraps another passes it on to the inner `effect`.
///
/// [`rehearse`](super::Crdt::rehearse), [`validate_all`](super::Crdt::validate_all) and the model checker also give one
/// to a *copy* of a state, and a migration to its [draft](crate::upgrade::Draft). That reaches no replica, since none
/// lends its state to be changed.
#[derive(Debug)]
pub struct Delivery<'a>(Context<'a>);

impl<'a> Context<'a> {
    /// The id of the operation's message.
    #[inline]
    pub fn id(&self) -> MessageId {
        self.id
    }

    /// The replica that wrote the message.
    #[inline]
    pub fn author(&self) -> ReplicaId {
        self.id.author()
    }

    /// The operation's place in its message, counted from 0.
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// The messages that the author had applied before it wrote this one.
    #[inline]
    pub fn past(&self) -> Seen<'a> {
        self.past
    }

    /// Whether the author had seen the effects of message `id` when it prepared this operation: `id` is in the past,
    /// or is this very message. Any other message that a replica has applied is concurrent with this one.
    #[inline]
    pub fn has_seen(&self, id: MessageId) -> bool {
        id == self.id || self.past.contains(id)
    }

    /// Whether the stamps of the messages applied so far, and of this one, show that every member has seen `id`.
    /// Always false in an open group.
    ///
    /// What is stable at the author of a message is stable wherever that message is applied. So a fixed type can
    /// reuse the space that it frees on this ground.
    #[inline]
    pub fn is_stable(&self, id: MessageId) -> bool {
        self.past.members().is_some() && self.awaited(id).is_none()
    }

    /// The first member of a declared group whose stamps do not show that it has seen `id`.
    #[inline]
    pub fn awaited(&self, id: MessageId) -> Option<ReplicaId> {
        let members = self.past.members()?;
        (0..members).map(ReplicaId::at).find(|&member| {
            if member == self.author() {
                return !self.has_seen(id);
            }
            let row = self.heard.get(member.index().wrapping_mul(members)..).unwrap_or_default();
            row.get(id.author().index()).is_none_or(|count| *count < id.number())
        })
    }

    #[inline]
    pub(crate) fn new(id: MessageId, past: Seen<'a>, heard: &'a [u64]) -> Self {
        Self { id, index: 0, past, heard }
    }

    #[inline]
    pub(crate) fn at(self, index: usize) -> Self {
        Self { index, ..self }
    }

    /// The time of a write that follows a write at time `held`.
    ///
    /// Room is left for the rest of the message, so an operation that passes here on the state before its message
    /// also passes on the state before itself.
    #[inline]
    pub(crate) fn next_time(&self, held: u64) -> Result<u64, UpdateError> {
        let rest = MAX_OPERATIONS.saturating_sub(self.index) as u64;
        if held.saturating_add(rest) > MAX_TIME { Err(UpdateError::Overflow) } else { Ok(held.saturating_add(1)) }
    }

    /// Checks that this operation could follow `time - 1` writes. The verdict is the same at every replica.
    #[inline]
    pub(crate) fn check_time(&self, time: u64) -> Result<(), Invalid> {
        let allows = |limit: u64| (1..=limit.saturating_add(self.index as u64 + 1).min(MAX_TIME)).contains(&time);
        // The author's own messages mostly suffice, and the total takes time for each replica that ever wrote.
        let own = self.id.number().saturating_sub(1).saturating_mul(MAX_OPERATIONS as u64);
        if allows(own) || allows(time_limit(self.past)) { Ok(()) } else { Err(Invalid::Time) }
    }
}

/// The greatest time of a write among these messages, where each operation takes one step.
#[inline]
pub(crate) fn time_limit(messages: Seen<'_>) -> u64 {
    messages.total().saturating_mul(MAX_OPERATIONS as u64).min(MAX_TIME)
}

impl<'a> Delivery<'a> {
    #[inline]
    pub(crate) fn new(context: Context<'a>) -> Self {
        Self(context)
    }
}

impl<'a> Deref for Delivery<'a> {
    type Target = Context<'a>;

    #[inline]
    fn deref(&self) -> &Context<'a> {
        &self.0
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Context");
        fields.field("id", &self.id).field("index", &self.index).field("past", &self.past).finish_non_exhaustive()
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::clock::VectorClock;

    #[test]
    fn a_context_prints_its_message_and_its_past() {
        let (author, past) = (ReplicaId::new(4), <VectorClock>::of_sorted([(ReplicaId::new(4), 2)]));
        let context = Context::new(MessageId::new(author, 3), past.seen(), &[]).at(1);
        assert_eq!(alloc::format!("{context:?}"), "Context { id: r4#3, index: 1, past: {r4: 2}, .. }");
    }
}
