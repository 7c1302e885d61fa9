//! The multi-value register.

use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::storage::{Backing, Entries, Table, check_quota, deserialize_as_field, over_quota};
use super::{RegisterOp, Storage};
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, Removable, StateOrEffect, UpdateError,
    Value, Versions, nulls,
};

/// The writes that no other write has seen: one value, or after concurrent writes several, until the next write
/// replaces them all.
///
/// It holds at most one value for each replica, so its fixed form, `MvRegister<T, Fixed<G>>`, is never full.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{MvRegister, RegisterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<MvRegister<u8>>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(RegisterOp::Write(1))?;
///     let (_, rival) = ben.update(RegisterOp::Write(2))?;
///     let ada = ada.apply(&rival, prove());
///     assert!(ada.state().iter().eq(&[1, 2]));
///     let (ada, _) = ada.update(RegisterOp::Write(3))?;
///     assert!(ada.state().iter().eq(&[3]));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound(serialize = "T: Serialize"))]
pub struct MvRegister<
    T: Value,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
>(pub(super) Writes<T, S>);

/// The values of an [`MvRegister`], in order of author.
#[derive(Clone)]
pub struct MvIter<'a, T: Value, S: Storage>(Entries<'a, ReplicaId, (u64, T), S::OneEach>);

/// For each author, its latest write that no other has seen, with the number of its message.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound(serialize = "V: Serialize"))]
pub(super) struct Writes<V: Clone, S: Storage>(
    #[serde(serialize_with = "nulls::serialize")] Table<ReplicaId, (u64, V), <S as Backing>::OneEach>,
);

deserialize_as_field!([T: Value + Deserialize<'de>, S: Storage] MvRegister<T, S>, 0);
deserialize_as_field!([V: Clone + Deserialize<'de>, S: Storage] Writes<V, S>, 0);

impl<T: Value, S: Storage> MvRegister<T, S> {
    /// The values, in order of author. Two authors may have written equal ones.
    pub fn iter(&self) -> MvIter<'_, T, S> {
        MvIter(self.0.0.iter())
    }

    /// The number of values. More than one is a conflict.
    pub fn len(&self) -> usize {
        self.0.0.keys()
    }

    /// Whether the register holds no value.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether one of the values is `value`.
    pub fn contains(&self, value: &T) -> bool {
        self.iter().any(|held| held == value)
    }

    /// The value that `author` wrote, unless another write has seen it.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{MvRegister, RegisterOp}};
    /// # group!(Pair { Ada, Ben });
    /// Pair::replicas::<MvRegister<u8>>().round(|(ada, ben)| {
    ///     let (ada, _) = ada.update(RegisterOp::Write(1))?;
    ///     let (_, rival) = ben.update(RegisterOp::Write(2))?;
    ///     let ada = ada.apply(&rival, prove());
    ///     assert_eq!(ada.state().get(Ben::ID), Some(&2));
    ///
    ///     let (ada, _) = ada.update(RegisterOp::Write(3))?;
    ///     assert_eq!(ada.state().get(Ben::ID), None);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn get(&self, author: ReplicaId) -> Option<&T> {
        self.0.0.get(&author).map(|(_, value)| value)
    }
}

impl<V: Clone, S: Storage> Writes<V, S> {
    pub(super) const TAG: Tag = <S::OneEach as Backing>::STORAGE_TAG;

    pub(super) fn new() -> Self {
        Self(Table::new())
    }

    pub(super) fn check_room(context: Context<'_>) -> Result<(), UpdateError> {
        check_quota::<S::OneEach>(context, || 1)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (ReplicaId, &V)> {
        self.0.iter().map(|(author, (_, value))| (*author, value))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.keys() == 0
    }

    pub(super) fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.0.get(&author).is_some()
    }

    pub(super) fn drop_seen(&mut self, context: &Context<'_>) {
        self.0.retain(|author, (number, _)| !context.has_seen(MessageId::new(*author, *number)));
    }

    pub(super) fn write(&mut self, value: V, context: &Context<'_>) {
        self.drop_seen(context);
        self.0.set(&context.author(), (context.id().number(), value));
    }

    pub(super) fn feed_digest<D: Digest>(&self, digest: &mut D, feed_value: impl Fn(&V, &mut D)) {
        digest.feed(&(self.0.keys() as u64));
        for (author, (number, value)) in self.0.iter() {
            digest.feed(&(author, number));
            feed_value(value, digest);
        }
    }

    pub(super) fn validate(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.0.iter().any(|(author, (number, _))| !(1..=applied.count(*author)).contains(number)) {
            return Err(Invalid::UnseenMessage);
        }
        if self.0.is_unique() { Ok(()) } else { Err(Invalid::Inconsistent) }
    }
}

impl<T: Value, S: Storage> Crdt for MvRegister<T, S> {
    type Op = RegisterOp<T>;
    type Effect = T;
    type View<'a> = MvIter<'a, T, S>;
    const TAG: Tag = Tag::named("mv register").with(T::TAG).with(Writes::<T, S>::TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        sum(&[SMALL, T::MAX_BYTES]),
        T::MAX_BYTES,
        sequence(<S::OneEach as Backing>::CAPACITY, &[ID, T::MAX_BYTES]),
    )
    .with_removal(0);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self(Writes::new())
    }

    fn prepare(&self, RegisterOp::Write(value): Self::Op, context: Context<'_>) -> Result<T, UpdateError> {
        Writes::<T, S>::check_room(context)?;
        Ok(value)
    }

    fn effect(&mut self, value: &T, delivery: Delivery<'_>) {
        self.0.write(value.clone(), &delivery);
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.0.feed_digest(digest, T::feed_digest);
    }

    fn validate(&self, _: &T, context: Context<'_>) -> Result<(), Invalid> {
        Writes::<T, S>::check_room(context).map_err(over_quota)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        if let StateOrEffect::Effect(value) = whole {
            visitor.value(value);
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate(applied)
    }
}

impl<T: Value, S: Storage> Removable for MvRegister<T, S> {
    type Removal = ();

    fn prepare_removal(&self) {}

    fn remove(&mut self, (): &(), delivery: &Delivery<'_>) {
        self.0.drop_seen(delivery);
    }

    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.0.has_entry_of(author)
    }

    fn adds_entry(_: &T) -> bool {
        true
    }
}

impl<'a, T: Value, S: Storage> Iterator for MvIter<'a, T, S> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        self.0.next().map(|(_, (_, value))| value)
    }
}

iterator_as_view!([T: Value, S: Storage] MvIter<'_, T, S>, debug_list);

impl<'a, T: Value, S: Storage> IntoIterator for &'a MvRegister<T, S> {
    type Item = &'a T;
    type IntoIter = MvIter<'a, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Value, S: Storage> fmt::Debug for MvRegister<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
