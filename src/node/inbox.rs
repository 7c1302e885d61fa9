//! An inbox that needs no allocator.

use core::fmt;

use crate::clock::{Gap, Group, MessageId, VectorClock};
use crate::crdt::Crdt;
use crate::replica::{Message, Refusal, Replica};

/// Holds up to `N` early messages for one replica, and applies each message as soon as its past has been applied.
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
/// let first = sensor.update(CounterOp::Add(1))?;
/// let second = sensor.update(CounterOp::Add(2))?;
/// assert_eq!(inbox.offer(&mut display, &second)?, Arrival::Waiting);
/// assert_eq!(inbox.missing(&display).next().map(|gap| gap.first()), Some(first.id()));
///
/// inbox.offer(&mut display, &first)?;
/// assert_eq!(display.read(), 3);
/// # Ok::<(), causeproof::Error>(())
/// ```
#[doc(alias("causal buffer", "hold-back queue"))]
pub struct Inbox<T: Crdt, G: Group, const N: usize>([Option<Message<T, G>>; N]);

/// What became of a message that an [`Inbox`] took.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arrival {
    /// The message was applied, and so were the messages that waited for it. The count includes the message itself.
    Applied(Drained),
    /// The message is early, and waits in the inbox.
    Waiting,
    /// The message had already been applied, or was already waiting.
    Duplicate,
}

/// What became of the waiting messages that stopped being early.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Drained {
    /// How many messages were applied.
    pub applied: usize,
    /// How many messages were refused, and have left the inbox.
    pub dropped: usize,
    /// The first message that was refused, and the reason.
    pub first_dropped: Option<(MessageId, Refusal)>,
}

/// Why an [`Inbox`] did not take a message. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum InboxError {
    /// This message is early, and there is no room for it. It must be sent again.
    Full(MessageId),
    /// The message can never be applied to this replica.
    Refused(Refusal),
}

impl<T: Crdt, G: Group, const N: usize> Inbox<T, G, N> {
    /// Creates an empty inbox.
    pub const fn new() -> Self {
        Self([const { None }; N])
    }

    /// Applies `message` and all the messages that waited for it, or keeps a copy if `message` is early. A message that
    /// can be applied needs no room in the inbox.
    ///
    /// ```
    /// # use causeproof::{node::{Arrival, Inbox, InboxError}, prelude::*, types::{Counter, CounterOp}};
    /// # group!(Link { Sensor, Display });
    /// # let [mut sensor, mut display] = Link::replicas::<Counter>().into_members();
    /// let mut inbox = Inbox::<Counter, Link, 1>::new();
    /// let [first, second, third] = [1, 2, 3].map(|pulses| sensor.update(CounterOp::Add(pulses)).unwrap());
    ///
    /// assert_eq!(inbox.offer(&mut display, &second)?, Arrival::Waiting);
    /// assert_eq!(inbox.offer(&mut display, &third), Err(InboxError::Full(third.id())));
    /// inbox.offer(&mut display, &first)?;
    /// assert_eq!((display.read(), inbox.len()), (3, 0));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InboxError::Full`] if the message is early and the inbox is full. [`InboxError::Refused`] if the replica can
    /// never apply the message, such as one that is invalid, is for another document, or is a fork.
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
                let free = self.0.iter_mut().find(|slot| slot.is_none()).ok_or(InboxError::Full(message.id))?;
                *free = Some(message.clone());
                return Ok(Arrival::Waiting);
            }
            Err(refusal) => return Err(InboxError::Refused(refusal)),
        }
        let drained = self.drain(replica);
        Ok(Arrival::Applied(Drained { applied: drained.applied.saturating_add(1), ..drained }))
    }

    /// Applies every waiting message that is no longer early. [`offer`](Self::offer) does so itself; call this after
    /// the replica has applied messages in some other way. At worst it tries N² messages.
    ///
    /// ```
    /// # use causeproof::{node::Inbox, prelude::*, types::{Counter, CounterOp}};
    /// # group!(Link { Sensor, Display });
    /// # let [mut sensor, mut display] = Link::replicas::<Counter>().into_members();
    /// let mut inbox = Inbox::<Counter, Link, 8>::new();
    /// let (first, second) = (sensor.update(CounterOp::Add(1))?, sensor.update(CounterOp::Add(2))?);
    /// inbox.offer(&mut display, &second)?;
    ///
    /// display.admit(&first)?.apply(); // not through the inbox
    /// assert_eq!(inbox.drain(&mut display).applied, 1);
    /// assert_eq!(display.read(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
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

    /// Iterates over the waiting messages, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Message<T, G>> + Clone {
        self.0.iter().flatten()
    }

    /// Iterates over the messages that the waiting messages depend on, and that have not arrived.
    pub fn missing<'a>(&'a self, replica: &'a Replica<T, G>) -> impl Iterator<Item = Gap> + use<'a, T, G, N> {
        let mut wanted = VectorClock::new();
        for message in self.iter() {
            wanted.include(&message.past);
        }
        let next_held = move |from| self.iter().map(Message::id).filter(|id| *id >= from).min();
        // The closure owns `wanted`, so it cannot keep an iterator that borrows it. It finds each gap afresh.
        let gaps = (0..usize::MAX).map_while(move |at| replica.clock().lacking(&wanted).nth(at));
        gaps.flat_map(move |gap| holes(gap, next_held))
    }

    /// Returns the number of waiting messages.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Returns whether no message is waiting.
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Drops every waiting message.
    pub fn clear(&mut self) {
        *self = Self::new();
    }
}

/// Iterates over the parts of `gap` that are not held. `next_held` finds the least held id that is not less than a
/// given id.
pub(super) fn holes(gap: Gap, next_held: impl Fn(MessageId) -> Option<MessageId>) -> impl Iterator<Item = Gap> {
    let author = gap.author();
    let last = gap.last().number();
    // The number of the last message that has been dealt with.
    let mut passed = gap.first().number().saturating_sub(1);
    core::iter::from_fn(move || {
        while passed < last {
            let held = next_held(MessageId::new(author, passed + 1)).filter(|id| *id <= gap.last());
            let end_of_hole = held.map_or(last, |id| id.number().saturating_sub(1));
            let hole = Gap::between(author, passed, end_of_hole);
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
