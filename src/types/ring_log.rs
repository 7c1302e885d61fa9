//! The log of the last few events.
//!
//! **Why it converges.** It holds the `N` events with the greatest ids. An event that has `N` greater ones always will,
//! so dropping it at once gives what dropping it at the end would. Nothing refers to an event, so none leaves a tombstone.

use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::changes::{ListChange, each_key, is_changed};
use super::storage::{Backing, Entries, Table, check_quota, over_quota, stored_as_fields};
use super::{Fixed, Storage};
use crate::clock::{Declared, Lamport, Member, Seen, Tag};
use crate::crdt::nulls::Unambiguous;
use crate::crdt::size::{ID, NUMBER, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Report, StateOrEffect,
    UpdateError, Value, Versions, time_limit,
};

/// The last `N` events, in one order at every replica. A new event pushes out the oldest.
///
/// It is never full and waits for no acknowledgement, so it goes on while a member is dead. The fixed form,
/// `RingLog<T, N, Fixed<G>>`, is an array of `N` entries, however many members `G` has. `N` must be at least 1.
///
/// An event's id is (1 + the greatest time in the log, replica), and events are in order of id. So an event comes after
/// all that its author had seen.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Fixed, RingLog, RingLogOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<RingLog<char, 2, Fixed<Pair>>>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(RingLogOp::Append('a'))?;
///     let (ada, _) = ada.update(RingLogOp::Append('c'))?;
///     let (_, late) = ben.update(RingLogOp::Append('b'))?; // at time 1, as 'a' is
///     let ada = ada.apply(&late, prove());
///     assert!(ada.state().iter().eq(&['b', 'c']));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// # Limits
///
/// - The members share the `N` entries, so one that appends without pause pushes out the events of the others. To prevent
///   that, give each member a log of its own.
/// - The events of a member that was cut off are placed where it stopped hearing the others. If the log has moved on by
///   `N` events, they never appear there.
/// - It can be a value of a [`RemoveWinsMap`](super::RemoveWinsMap) or an [`ItemList`](super::ItemList), but not of a
///   [`Map`](super::Map). A removal there would have to bring back the concurrent events that were pushed out.
#[doc(alias = "ring buffer", alias = "event log")]
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RingLog<
    T: Value,
    const N: usize,
    #[cfg(feature = "alloc")] S: RingStorage = Growable,
    #[cfg(not(feature = "alloc"))] S: RingStorage,
> {
    /// The time of the last event, or 0.
    time: u64,
    /// At most `N`.
    events: Table<Lamport, T, <S as Ring>::Room<N>>,
}

/// An operation on a [`RingLog`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RingLogOp<T> {
    /// Adds an event after all that this replica has seen.
    Append(T),
}

/// The effect of a [`RingLogOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RingLogEffect<T> {
    time: u64,
    event: T,
}

/// The events of a [`RingLog`], oldest first.
#[derive(Clone)]
pub struct RingLogIter<'a, T: Value, const N: usize, S: RingStorage>(Entries<'a, Lamport, T, S::Room<N>>);

/// The [`Storage`] of a [`RingLog`]: `Growable`, or [`Fixed`], whose quota plays no part. Sealed.
pub trait RingStorage: Storage + Ring {}

pub trait Ring {
    /// The same kind of storage, with room for `N` entries in all.
    type Room<const N: usize>: Storage;
}

#[cfg(feature = "alloc")]
impl RingStorage for Growable {}

#[cfg(feature = "alloc")]
impl Ring for Growable {
    type Room<const N: usize> = Self;
}

impl<G: Declared, const QUOTA: usize> RingStorage for Fixed<G, QUOTA> {}

impl<G: Declared, const QUOTA: usize> Ring for Fixed<G, QUOTA> {
    type Room<const N: usize> = Fixed<Shared, N>;
}

/// Fixed storage has a quota for each member. A log has one for all, so it is laid out as for this group of one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shared;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Everyone;

// These are not from `group!`, so that the compiler does not offer them to users in its errors.
#[diagnostic::do_not_recommend]
impl Declared for Shared {
    type Members = (Everyone,);
    type Buffers = crate::__private::DefaultBuffers;
    const NAMES: &'static [&'static str] = &["Everyone"];
    const TAG: Tag = Tag::named("Shared").with_name("Everyone").with_number(0);
}

#[diagnostic::do_not_recommend]
impl Member for Everyone {
    type Group = Shared;
    type Position = frunk::indices::Here;
}

impl<T: Value, const N: usize, S: RingStorage> RingLog<T, N, S> {
    /// The events, oldest first.
    pub fn iter(&self) -> RingLogIter<'_, T, N, S> {
        RingLogIter(self.events.iter())
    }

    /// The events, oldest first, each with its id: its logical time and its author.
    pub fn entries(&self) -> impl Iterator<Item = (Lamport, &T)> + Clone {
        self.events.iter().map(|(id, event)| (*id, event))
    }

    /// The number of events, which is at most `N`.
    pub fn len(&self) -> usize {
        self.events.keys()
    }

    /// Whether it holds no event.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The event that must go so that one with this id can be kept.
    fn displaced_by(&self, id: Lamport) -> Option<Lamport> {
        if self.events.get(&id).is_some() {
            // Only a wrong author uses an id twice. Its later event replaces the earlier, at every replica alike.
            return Some(id);
        }
        if self.len() < N { None } else { self.entries().next().map(|(oldest, _)| oldest) }
    }

    fn position_of(&self, id: Lamport) -> usize {
        self.entries().take_while(|(other, _)| *other < id).count()
    }

    fn is_too_old(&self, id: Lamport) -> bool {
        self.len() >= N && self.entries().next().is_some_and(|(oldest, _)| id < oldest)
    }
}

impl<T: Value, const N: usize, S: RingStorage> Crdt for RingLog<T, N, S> {
    type Op = RingLogOp<T>;
    type Effect = RingLogEffect<T>;
    type View<'a> = RingLogIter<'a, T, N, S>;
    const TAG: Tag =
        Tag::named("ring log").with(T::TAG).with_number(N as u64).with(<S::OneEach as Backing>::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        sum(&[SMALL, T::MAX_BYTES]),
        sum(&[NUMBER, T::MAX_BYTES]),
        sum(&[NUMBER, sequence(<S::Room<N> as Backing>::CAPACITY, &[ID, T::MAX_BYTES])]),
    );
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        const { assert!(N > 0, "a ring log must have room for at least one event") };
        Self { time: 0, events: Table::new() }
    }

    fn prepare(&self, RingLogOp::Append(event): Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        check_group::<S>(context)?;
        Ok(RingLogEffect { time: context.next_time(self.time)?, event })
    }

    fn effect(&mut self, append: &Self::Effect, delivery: Delivery<'_>) {
        let id = Lamport::new(append.time, delivery.author());
        if self.is_too_old(id) {
            return;
        }
        if let Some(displaced) = self.displaced_by(id) {
            self.events.alter(&displaced, || None, |_| false);
        }
        self.events.set(&id, append.event.clone());
        self.time = self.time.max(append.time);
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.time, self.len() as u64));
        for (id, event) in self.entries() {
            digest.feed(&id);
            T::feed_digest(event, digest);
        }
    }

    fn validate(&self, append: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        check_group::<S>(context).map_err(over_quota)?;
        context.check_time(append.time)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(log) => visitor.on_reset(|| {
                log.time = 0;
                log.events.clear();
            }),
            StateOrEffect::Effect(append) => visitor.value(&append.event),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.entries().any(|(id, _)| applied.count(id.replica()) == 0) {
            return Err(Invalid::UnseenMessage);
        }
        let times = 1..=time_limit(applied);
        if self.entries().any(|(id, _)| !times.contains(&id.time())) {
            return Err(Invalid::Time);
        }
        let last_time = self.entries().last().map_or(0, |(id, _)| id.time());
        let is_sound = self.time == last_time && self.len() <= N && self.events.is_unique();
        if is_sound { Ok(()) } else { Err(Invalid::Inconsistent) }
    }
}

/// Checks that a fixed log is in a group that it was declared for, on which its `MAX_BYTES` rests.
fn check_group<S: Storage>(context: Context<'_>) -> Result<(), UpdateError> {
    check_quota::<S>(context, || 0)
}

impl<T: Value, const N: usize, S: RingStorage> Observe for RingLog<T, N, S> {
    type Change = ListChange<T>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        let mut position = 0_usize;
        each_key(self.entries(), later.entries(), |id, before, after| {
            if is_changed(before, after) {
                if before.is_some() {
                    report(None, ListChange::Deleted(position, 1));
                }
                if let Some(event) = after {
                    report(Some(id.replica()), ListChange::Inserted(position, event.clone()));
                }
            }
            if after.is_some() {
                position = position.saturating_add(1);
            }
        });
    }

    fn observe(&mut self, append: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let id = Lamport::new(append.time, delivery.author());
        if self.is_too_old(id) {
            return;
        }
        if let Some(displaced) = self.displaced_by(id) {
            report(ListChange::Deleted(self.position_of(displaced), 1));
        }
        self.effect(append, delivery);
        report(ListChange::Inserted(self.position_of(id), append.event.clone()));
    }
}

stored_as_fields!([T: Value, const N: usize, S: RingStorage] RingLog<T, N, S>: [T], time, events in Unambiguous);

impl<'a, T: Value, const N: usize, S: RingStorage> Iterator for RingLogIter<'a, T, N, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.next().map(|(_, event)| event)
    }
}

iterator_as_view!([T: Value, const N: usize, S: RingStorage] RingLogIter<'_, T, N, S>, debug_list);

impl<'a, T: Value, const N: usize, S: RingStorage> IntoIterator for &'a RingLog<T, N, S> {
    type Item = &'a T;
    type IntoIter = RingLogIter<'a, T, N, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value, const N: usize, S: RingStorage> fmt::Debug for RingLog<T, N, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
