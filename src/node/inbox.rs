//! An inbox that needs no allocator.

use core::fmt;

use crate::clock::{Gap, Group, MessageId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Message, Refusal, Replica};

/// Holds up to `N` early messages for one replica, and applies each as soon as it can be.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::{Arrival, Inbox};
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Link { Sensor, Display }, kept = 1, operations = 1);
/// const FLOW: DocumentId = DocumentId::named("flow");
///
/// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
/// let mut display = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Display));
/// let mut inbox = Inbox::<Counter, Link, 8>::new();
///
/// let (first, second) = (sensor.update(CounterOp::Add(1))?, sensor.update(CounterOp::Add(2))?);
/// assert_eq!(inbox.offer(&mut display, &second)?, Arrival::Waiting);
/// assert_eq!(inbox.missing(&display).next().map(|gap| gap.first()), Some(first.id()));
///
/// inbox.offer(&mut display, &first)?;
/// assert_eq!(display.read(), 3);
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct Inbox<T: Crdt, G: Group, const N: usize>([Option<Message<T, G>>; N]);

/// What became of a message that an [`Inbox`] took.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arrival {
    /// It was applied, and so were those that waited for it. The count includes it.
    Applied(Drained),
    /// It is early, and waits.
    Waiting,
    /// It had been applied, or was waiting, already.
    Duplicate,
}

/// What became of the messages whose turn came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Drained {
    /// How many were applied.
    pub applied: usize,
    /// How many were refused, and have left the inbox.
    pub dropped: usize,
    /// The first of those, and why.
    pub first_dropped: Option<(MessageId, Refusal)>,
}

/// Why an [`Inbox`] did not take a message. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum InboxError {
    /// This message is early, and there is no room for it. It must be sent again.
    Full(MessageId),
    /// It can never be applied here.
    Refused(Refusal),
}

impl<T: Crdt, G: Group, const N: usize> Inbox<T, G, N> {
    /// An empty inbox.
    pub const fn new() -> Self {
        Self([const { None }; N])
    }

    /// Applies the message and all that waited for it, or keeps a copy if it is early. A message that can be applied
    /// needs no room.
    ///
    /// # Errors
    ///
    /// If it is early and the inbox is full, or it is invalid, another document's, or a fork.
    pub fn offer(&mut self, replica: &mut Replica<T, G>, message: &Message<T, G>) -> Result<Arrival, InboxError> {
        let twin = self.iter().find(|held| (held.id, held.document) == (message.id, message.document));
        if twin.is_some_and(|twin| twin.contradicts(message)) {
            return Err(InboxError::Refused(Refusal::Fork(message.id)));
        }
        let is_waiting = twin.is_some();
        match replica.admit(message) {
            Ok(proof) => proof.apply(),
            Err(Refusal::Duplicate(_)) => return Ok(Arrival::Duplicate),
            Err(Refusal::Early { .. }) if is_waiting => return Ok(Arrival::Duplicate),
            Err(Refusal::Early { .. }) => {
                let free = self.0.iter_mut().find(|slot| slot.is_none());
                *free.ok_or(InboxError::Full(message.id))? = Some(message.clone());
                return Ok(Arrival::Waiting);
            }
            Err(refusal) => return Err(InboxError::Refused(refusal)),
        }
        let drained = self.drain(replica);
        Ok(Arrival::Applied(Drained { applied: drained.applied.saturating_add(1), ..drained }))
    }

    /// Applies every waiting message that can be. [`offer`](Self::offer) does so itself; call this after the replica
    /// has applied messages in some other way. At worst it tries N² messages.
    pub fn drain(&mut self, replica: &mut Replica<T, G>) -> Drained {
        let mut drained = Drained::default();
        loop {
            let before = drained.applied;
            for slot in &mut self.0 {
                let Some(message) = slot else { continue };
                match replica.admit(message) {
                    Ok(proof) => {
                        proof.apply();
                        drained.applied = drained.applied.saturating_add(1);
                    }
                    Err(Refusal::Early { .. }) => continue,
                    Err(Refusal::Duplicate(_)) => {}
                    Err(refusal) => {
                        drained.dropped = drained.dropped.saturating_add(1);
                        drained.first_dropped.get_or_insert((message.id, refusal));
                    }
                }
                *slot = None;
            }
            if drained.applied == before {
                return drained;
            }
        }
    }

    /// The waiting messages, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Message<T, G>> + Clone {
        self.0.iter().flatten()
    }

    /// The messages that those here wait for, and that have not arrived.
    pub fn missing<'a>(&'a self, replica: &'a Replica<T, G>) -> impl Iterator<Item = Gap> + use<'a, T, G, N> {
        let mut wanted = VectorClock::new();
        self.iter().for_each(|message| wanted.include(&message.past));
        let next_held = move |from| self.iter().map(Message::id).filter(|id| *id >= from).min();
        let gaps = (0..usize::MAX).map_while(move |at| replica.clock().lacking(&wanted).nth(at));
        gaps.flat_map(move |gap| holes(gap, next_held))
    }

    /// The number of waiting messages.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether no message waits.
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Drops every waiting message.
    pub fn clear(&mut self) {
        *self = Self::new();
    }
}

/// The parts of a gap that are not held, given the first held id from any id on.
pub(super) fn holes(gap: Gap, next_held: impl Fn(MessageId) -> Option<MessageId>) -> impl Iterator<Item = Gap> {
    let (author, last) = (gap.author(), gap.last().number());
    let mut passed = gap.first().number().saturating_sub(1);
    core::iter::from_fn(move || {
        while passed < last {
            let held = next_held(MessageId::new(author, passed + 1)).filter(|id| *id <= gap.last());
            let hole = Gap::between(author, passed, held.map_or(last, |id| id.number().saturating_sub(1)));
            passed = held.map_or(last, MessageId::number);
            if hole.is_some() {
                return hole;
            }
        }
        None
    })
}

impl<T: Crdt, G: Group, const N: usize> Default for Inbox<T, G, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Crdt, G: Group, const N: usize> fmt::Debug for Inbox<T, G, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter().map(Message::id)).finish()
    }
}

impl fmt::Display for InboxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full(message) => write!(f, "{message} is early, and the inbox is full"),
            Self::Refused(refusal) => refusal.fmt(f),
        }
    }
}

impl core::error::Error for InboxError {}
