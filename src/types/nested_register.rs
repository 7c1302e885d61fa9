//! The last-writer-wins register that can be removed.

use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::lww_register::TimedWrite;
use super::mv_register::Writes;
use super::storage::{deserialize_as_field, over_quota};
use super::{RegisterOp, Storage};
use crate::clock::{ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, Removable, StateOrEffect, UpdateError,
    Value, Versions, time_limit,
};
use crate::types::storage::Backing;

/// An [`LwwRegister`](super::LwwRegister) for use under a key of a [`Map`](super::Map).
///
/// Removing the key may undo the winning write and not a concurrent one that lost, which then shows. So it keeps every
/// write that no other has seen, one for each replica at most, and reads the greatest (time, replica). Once it is
/// empty its time starts again.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Map, MapOp, NestedRegister, RegisterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Map<char, NestedRegister<u8>>>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(MapOp::Update('k', RegisterOp::Write(1)))?;
///     let (ben, winner) = ben.update(MapOp::Update('k', RegisterOp::Write(2)))?;
///     let (_, removal) = ben.update(MapOp::Remove('k'))?; // it has not seen Ada's write
///     let ada = ada.apply(&winner, prove());
///     assert_eq!(ada.state().get(&'k').and_then(NestedRegister::get), Some(&2));
///     let ada = ada.apply(&removal, prove());
///     assert_eq!(ada.state().get(&'k').and_then(NestedRegister::get), Some(&1));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound(serialize = "T: Serialize"))]
pub struct NestedRegister<
    T: Value,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
>(Writes<TimedWrite<T>, S>);

deserialize_as_field!([T: Value + Deserialize<'de>, S: Storage] NestedRegister<T, S>, 0);

impl<T: Value, S: Storage> NestedRegister<T, S> {
    /// The value, or `None` if there is no write.
    pub fn get(&self) -> Option<&T> {
        self.winner().map(|(_, write)| &write.value)
    }

    pub(super) fn winner(&self) -> Option<(ReplicaId, &TimedWrite<T>)> {
        self.0.iter().max_by_key(|(author, write)| (write.time, *author))
    }
}

impl<T: Value, S: Storage> Crdt for NestedRegister<T, S> {
    type Op = RegisterOp<T>;
    type Effect = TimedWrite<T>;
    type View<'a> = Option<&'a T>;
    const TAG: Tag = Tag::named("nested register").with(T::TAG).with(Writes::<T, S>::TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        sum(&[SMALL, T::MAX_BYTES]),
        sum(&[NUMBER, T::MAX_BYTES]),
        sequence(<S::OneEach as Backing>::CAPACITY, &[ID, NUMBER, T::MAX_BYTES]),
    )
    .with_removal(0);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self(Writes::new())
    }

    fn prepare(&self, RegisterOp::Write(value): Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        Writes::<T, S>::check_room(context)?;
        Ok(TimedWrite { time: context.next_time(self.winner().map_or(0, |(_, write)| write.time))?, value })
    }

    fn effect(&mut self, write: &Self::Effect, delivery: Delivery<'_>) {
        self.0.write(write.clone(), &delivery);
    }

    fn eval(&self) -> Option<&T> {
        self.get()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_digest(digest, |write, digest| {
            digest.feed(&write.time);
            T::feed_digest(&write.value, digest);
        });
    }

    fn validate(&self, write: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        Writes::<T, S>::check_room(context).map_err(over_quota)?;
        context.check_time(write.time)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        if let StateOrEffect::Effect(write) = whole {
            visitor.value(&write.value);
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate(applied)?;
        let times = 1..=time_limit(applied);
        if self.0.iter().all(|(_, write)| times.contains(&write.time)) { Ok(()) } else { Err(Invalid::Time) }
    }
}

impl<T: Value, S: Storage> Removable for NestedRegister<T, S> {
    type Removal = ();

    fn prepare_removal(&self) {}

    fn remove(&mut self, (): &(), delivery: &Delivery<'_>) {
        self.0.drop_seen(delivery);
    }

    fn is_vacant(&self) -> bool {
        self.0.is_empty()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.0.has_entry_of(author)
    }

    fn adds_entry(_: &Self::Effect) -> bool {
        true
    }
}

impl<T: Value, S: Storage> fmt::Debug for NestedRegister<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
