//! What a data type is told about the message that it is preparing, validating or applying.

use core::fmt;
use core::ops::Deref;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::{Invalid, UpdateError};
use crate::clock::{MAX_OPERATIONS, MessageId, ReplicaId, Seen};

/// The greatest logical time.
pub(crate) const MAX_TIME: u64 = 1 << 63;

/// The times that a list may take for each message, on average, before it reaches those of a later refill of its key.
const TIMES_PER_MESSAGE: u64 = 1 << 24;

/// The times of each generation. That leaves room for the refills of 2²⁸ messages.
const TIMES_PER_GENERATION: u64 = 1 << 52;

/// Half the greatest time of an element, so that a list which starts here does not overflow.
const MAX_FLOOR: u64 = 1 << 59;

/// Where an operation stands: its message, its place in that message, and what the author had seen.
///
/// Only the library makes one. All that it tells a data type, but for stability, is the same at every replica.
///
/// ```
/// use causeproof::clock::{MessageId, Tag};
/// use causeproof::crdt::{Context, Delivery, UpdateError};
/// use causeproof::prelude::*;
///
/// /// An alarm that only a member who has seen it raised can clear.
/// #[derive(Clone)]
/// struct Alarm(Vec<MessageId>);
///
/// impl Crdt for Alarm {
///     fn effect(&mut self, is_raised: &bool, delivery: Delivery<'_>) {
///         let context: &Context<'_> = &delivery;
///         self.0.retain(|raising| !context.has_seen(*raising));
///         if *is_raised {
///             self.0.push(context.id());
///         }
///     }
///     // ...
/// #   type Op = bool;
/// #   type Effect = bool;
/// #   type View<'a> = bool;
/// #   const TAG: Tag = Tag::named("alarm");
/// #   fn initial() -> Self { Alarm(Vec::new()) }
/// #   fn prepare(&self, op: bool, _: Context<'_>) -> Result<bool, UpdateError> { Ok(op) }
/// #   fn eval(&self) -> bool { !self.0.is_empty() }
/// }
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Alarm>().round(|(ada, ben)| {
///     let (ada, raised) = ada.update(true)?;
///     let (ben, cleared) = ben.update(false)?; // Ben has not seen the alarm
///     assert!(ada.apply(&cleared, prove()).read());
///     assert!(ben.apply(&raised, prove()).read());
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Context<'a> {
    id: MessageId,
    index: usize,
    past: Seen<'a>,
    /// In a declared group, a row of counts for each member: what its latest applied message shows that it had.
    heard: &'a [u64],
    /// Known only while a node prepares its own operation.
    #[cfg(feature = "alloc")]
    peers: Option<&'a dyn Peers>,
    /// How many levels of a recursive type the operation has passed, while it is prepared or validated.
    #[cfg(feature = "alloc")]
    level: usize,
    /// Known only while the author prepares its own operation.
    order: Order,
    /// The version of the latest migration that the data type stands under, or 0.
    generation: u8,
    /// Whether the data type may stand in the place of one that a map has removed.
    is_refill: bool,
}

/// What shows that no ordered operation of another replica is concurrent with this one.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Nothing,
    /// The message fills an ordered slot, and every earlier ordered slot is settled.
    Schedule,
    /// The operation builds a state that no replica has yet.
    Draft,
}

// The peers are only read, so a panic cannot leave them half changed.
impl<'a> UnwindSafe for Context<'a> {}
impl<'a> RefUnwindSafe for Context<'a> {}

/// What a node knows of the members of its group.
///
/// Two nodes may know different things. So `prepare` may refuse on this ground, but `validate` and `effect` are never
/// told.
pub(crate) trait Peers: Sync {
    /// Whether `replica` has joined, and is not known to have been retired.
    fn is_member(&self, replica: ReplicaId) -> bool;

    /// A member that has not acknowledged message `id`. A retiring member counts until its retirement is final.
    fn awaited(&self, id: MessageId) -> Option<ReplicaId>;

    /// The first member that is not known to have this version of the data type.
    fn lacking_version(&self, version: u8) -> Option<ReplicaId>;

    /// Whether the node still sends format 1, and so writes only what every release accepts.
    fn sends_first_format(&self) -> bool;

    /// The replica that founded the group, if only one did. It may since have been retired.
    fn sole_founder(&self) -> Option<ReplicaId>;
}

/// Permission to run one [`effect`](super::Crdt::effect). A replica's state is given one only when a concurrency
/// proof token is spent, or for the replica's own new message.
///
/// It cannot be built, cloned or kept. A type that wraps another passes it on to the inner `effect`.
///
/// [`rehearse`](super::Crdt::rehearse), [`validate_all`](super::Crdt::validate_all) and the model checker also give one
/// to a *copy* of a state, and a migration to its [draft](crate::upgrade::Draft). That reaches no replica, since none
/// lends its state to be changed.
///
/// Code outside the library cannot make the permission, so it cannot call `effect` of its own accord:
///
/// ```compile_fail,E0624
/// # use causeproof::crdt::{Context, Crdt, Delivery};
/// fn apply_without_a_token<T: Crdt>(state: &mut T, effect: &T::Effect, context: Context<'_>) {
///     state.effect(effect, Delivery::new(context));
///     // error[E0624]: associated function `new` is private
/// }
/// ```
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

    /// Whether the vector timestamps of the messages applied so far, and of this one, show that every member has seen
    /// `id`.
    /// Always false in an open group.
    ///
    /// What is stable at the author of a message is stable wherever that message is applied. So a fixed type can
    /// reuse the space that it frees on this ground.
    #[inline]
    pub fn is_stable(&self, id: MessageId) -> bool {
        self.past.members().is_some() && self.awaited(id).is_none()
    }

    /// The first member of a declared group whose vector timestamps do not show that it has seen `id`.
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
        Self {
            id,
            index: 0,
            past,
            heard,
            #[cfg(feature = "alloc")]
            peers: None,
            order: Order::Nothing,
            #[cfg(feature = "alloc")]
            level: 0,
            generation: 0,
            is_refill: false,
        }
    }

    /// The same context, for the state that the migration of this version has made.
    #[inline]
    pub(crate) fn in_generation(self, version: u8) -> Self {
        Self { generation: self.generation.max(version), ..self }
    }

    /// The version of the latest migration that the data type stands under, or 0.
    #[inline]
    pub(crate) fn generation(&self) -> u8 {
        self.generation
    }

    /// The same context, for a part that may, or cannot, stand in the place of one that a map has removed.
    ///
    /// An effect is not told, since it carries the time that its author chose. A draft must come out the same at every
    /// replica and in every release, and nobody has seen the ids that it removes.
    #[inline]
    pub(crate) fn in_refill(self, is_refill: bool) -> Self {
        let keeps_times = self.order == Order::Draft || self.peers().is_some_and(Peers::sends_first_format);
        Self { is_refill: is_refill && !keeps_times, ..self }
    }

    /// The same context, for what a list holds at this time. A list that began at time 1 is no refill.
    #[inline]
    pub(crate) fn in_element(self, time: u64) -> Self {
        Self { is_refill: self.is_refill && time > TIMES_PER_MESSAGE, ..self }
    }

    /// Whether the data type may stand in the place of one that a map has removed.
    #[inline]
    pub(crate) fn is_refill(&self) -> bool {
        self.is_refill
    }

    /// The time after which a new list starts, so that it has no id in common with a list that it replaces.
    ///
    /// Each message of an author has a greater past than the one before, and so a greater floor in a refill.
    pub(crate) fn time_floor(&self) -> u64 {
        let messages = if self.is_refill { self.past.total().saturating_add(1) } else { 0 };
        let of_generation = u64::from(self.generation()).saturating_mul(TIMES_PER_GENERATION);
        of_generation.saturating_add(messages.saturating_mul(TIMES_PER_MESSAGE)).min(MAX_FLOOR)
    }

    /// The same context, with what the author's node knows, or with `None` without it.
    #[inline]
    #[cfg_attr(not(feature = "alloc"), expect(unused_variables, reason = "only a node has peers"))]
    pub(crate) fn among(self, peers: Option<&'a dyn Peers>) -> Self {
        Self {
            #[cfg(feature = "alloc")]
            peers,
            ..self
        }
    }

    /// What the author's node knows of the members. It is `None` outside `prepare` and `rehearse`, and where no node
    /// writes: at a bare replica, in a typed round and in a driver.
    #[inline]
    pub(crate) fn peers(&self) -> Option<&'a dyn Peers> {
        #[cfg(feature = "alloc")]
        return self.peers;
        #[cfg(not(feature = "alloc"))]
        None
    }

    /// Whether `replica` is a present member, as far as the author can tell. Only `prepare` may ask, since another
    /// replica may know better.
    ///
    /// A node goes by its roster. A declared group has its declared members, less those whose exclusion a driver has
    /// made final. A bare replica of an open group knows no members, and so takes any replica for one.
    #[inline]
    pub(crate) fn is_member(&self, replica: ReplicaId) -> bool {
        if let Some(peers) = self.peers() {
            return peers.is_member(replica);
        }
        let Some(members) = self.past.members() else { return true };
        // A driver fills the row of a member that nobody waits for with a count that no message has.
        let first_of_row = self.heard.get(replica.index().wrapping_mul(members));
        replica.index() < members && (replica == self.author() || first_of_row != Some(&u64::MAX))
    }

    /// The one member that may take a lock which nobody has held. Only `prepare` may ask.
    pub(crate) fn first_member(&self) -> ReplicaId {
        self.peers().and_then(Peers::sole_founder).unwrap_or(ReplicaId::at(0))
    }

    /// The same context, for a message that has a schedule's token of order.
    #[inline]
    pub(crate) fn in_order(self) -> Self {
        Self { order: Order::Schedule, ..self }
    }

    /// The same context, for an operation on a draft.
    #[inline]
    pub(crate) fn in_draft(self) -> Self {
        Self { order: Order::Draft, ..self }
    }

    pub(crate) fn is_in_order(&self) -> bool {
        self.order == Order::Schedule
    }

    pub(crate) fn is_in_draft(&self) -> bool {
        self.order == Order::Draft
    }

    #[inline]
    pub(crate) fn at(self, index: usize) -> Self {
        Self { index, ..self }
    }

    /// The context one level further into a recursive type, unless it has passed `limit` levels already.
    #[cfg(feature = "alloc")]
    pub(crate) fn deeper(self, limit: usize) -> Option<Self> {
        (self.level < limit).then_some(Self { level: self.level.saturating_add(1), ..self })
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

/// The context of a logged message that a loaded state already holds. Only the library can name this type.
#[cfg(feature = "alloc")]
#[derive(Debug)]
pub struct Recalled<'a>(pub(crate) Context<'a>);

impl<'a> Delivery<'a> {
    #[inline]
    pub(crate) fn new(context: Context<'a>) -> Self {
        Self(Context { order: Order::Nothing, ..context.among(None) })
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
