//! Each member's latest reading, with the round in which it was taken.

mod crdt;
mod measurement;
mod voters;

use core::fmt;

use serde::{Deserialize, Serialize};

pub use measurement::Measurement;
pub use voters::{Fresh, VoteError};

#[cfg(feature = "alloc")]
use super::Growable;
use super::storage::{Backing, Entries, Table, deserialize_as_field};
use super::{Fixed, Storage};
use crate::clock::{Declared, ReplicaId};
use crate::crdt::{Value, nulls};

/// Each member's latest reading of one quantity, with the round in which it was taken. The [`Fresh`] ones can be voted on.
///
/// A member writes only its own reading, so no two updates conflict, and the fixed form, `Readings<V, Fixed<G>>`, is
/// never full. The type reads no clock: the writer and the reader each give the round. With a
/// [driver](crate::schedule::Driver), those are `turn.round()` in a handler and `end.round()` at the end of a round.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Fixed, Readings, ReadingsOp, VoteError};
///
/// group!(Probes { Left, Centre, Right });
///
/// Probes::replicas::<Readings<i16, Fixed<Probes>>>().round(|(left, centre, right)| {
///     let (left, _) = left.update(ReadingsOp::Report { round: 7, value: 251 })?;
///     let (_, stuck) = centre.update(ReadingsOp::Report { round: 7, value: i16::MIN })?;
///     let (_, earlier) = right.update(ReadingsOp::Report { round: 6, value: 250 })?;
///     let left = left.apply(&stuck, prove()).apply(&earlier, prove());
///
///     let (max_age, tolerance) = (1, 5);
///     let fresh = left.state().fresh(7, max_age);
///     assert_eq!(fresh.mid_value(tolerance), Ok(250));
///     assert!(fresh.outliers(tolerance).unwrap().eq([Centre::ID]));
///
///     // A round later, Right's reading is too old. Either of the other two could be the wrong one.
///     assert_eq!(left.state().fresh(8, max_age).mid_value(tolerance), Err(VoteError::Disagreement));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// # A wrong member
///
/// Any value and any round are stored, so that a failed sensor does not also stop its member's messages.
///
/// | A member reports | Then |
/// |---|---|
/// | An extreme value | It is outvoted. No distance overflows. |
/// | NaN, or an infinity | It has no part in the mid-value, and its member is an outlier. |
/// | A round in the future | The reading is absent until that round, and then ages as any other does. The member's next report replaces it, whatever round that gives. |
#[doc(alias = "sensor", alias = "voter")]
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound(serialize = "V: Serialize"))]
pub struct Readings<
    V: Value,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    #[serde(serialize_with = "nulls::serialize")]
    latest: Table<ReplicaId, Entry<V>, <S as Backing>::OneEach>,
}

/// An operation on [`Readings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ReadingsOp<V> {
    /// Replaces this member's reading.
    Report {
        /// The round in which the value was measured.
        round: u64,
        /// The value.
        value: V,
    },
}

/// One member's entry in [`Readings`]. It is also the effect of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Reading<V> {
    /// The round that its member gave.
    pub round: u64,
    /// The value.
    pub value: V,
}

/// The members that have an entry in [`Readings`], in order, each with its reading.
#[derive(Clone)]
pub struct ReadingsIter<'a, V: Value, S: Storage>(Entries<'a, ReplicaId, Entry<V>, S::OneEach>);

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Entry<V> {
    /// The number of the member's message, by which a map's removal tells whether it has seen the reading.
    message: u64,
    reading: Reading<V>,
}

impl<V> Reading<V> {
    /// How many rounds old it is in round `now`. `None` if its round is later than `now`.
    pub const fn age(&self, now: u64) -> Option<u64> {
        now.checked_sub(self.round)
    }
}

impl<V: Value, G: Declared, const QUOTA: usize> Readings<V, Fixed<G, QUOTA>> {
    /// The readings that are at most `max_age` rounds old in round `now`, for a vote among all the members of `G`.
    ///
    /// With a `max_age` of 0, only the readings of round `now` count.
    pub fn fresh(&self, now: u64, max_age: u16) -> Fresh<impl Iterator<Item = (ReplicaId, Option<V>)> + Clone> {
        self.fresh_of((0..Fixed::<G, QUOTA>::MEMBERS).map(ReplicaId::at), now, max_age)
    }
}

impl<V: Value, S: Storage> Readings<V, S> {
    /// As [`fresh`](Self::fresh), for a vote among these members only. Use it with growable storage, which does not
    /// know the group, or if only some members have the sensor.
    ///
    /// List the members that should report, whether or not they are alive. One that is listed twice counts once.
    ///
    /// ```
    /// use causeproof::prelude::*;
    /// use causeproof::types::{Readings, ReadingsOp};
    ///
    /// group!(Plant { Inlet, Outlet, Panel });
    ///
    /// Plant::replicas::<Readings<bool>>().round(|(inlet, outlet, panel)| {
    ///     let (_, first) = inlet.update(ReadingsOp::Report { round: 1, value: true })?;
    ///     let (_, second) = outlet.update(ReadingsOp::Report { round: 1, value: true })?;
    ///     let panel = panel.apply(&first, prove()).apply(&second, prove());
    ///     assert_eq!(panel.state().fresh_among(&[Inlet::ID, Outlet::ID], 1, 0).majority(), Ok(true));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn fresh_among(
        &self,
        members: &[ReplicaId],
        now: u64,
        max_age: u16,
    ) -> Fresh<impl Iterator<Item = (ReplicaId, Option<V>)> + Clone> {
        let is_first = |(at, member): &(usize, &ReplicaId)| !members.iter().take(*at).any(|earlier| earlier == *member);
        let distinct = members.iter().enumerate().filter(is_first).map(|(_, member)| *member);
        self.fresh_of(distinct, now, max_age)
    }

    /// A member's latest reading, however old it is.
    pub fn get(&self, member: ReplicaId) -> Option<&Reading<V>> {
        self.latest.get(&member).map(|entry| &entry.reading)
    }

    /// The members that have a reading, in order, each with its latest, however old that is.
    pub fn iter(&self) -> ReadingsIter<'_, V, S> {
        ReadingsIter(self.latest.iter())
    }

    /// The number of members that have a reading, however old.
    pub fn len(&self) -> usize {
        self.latest.keys()
    }

    /// Whether no member has a reading.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn fresh_of(
        &self,
        members: impl Iterator<Item = ReplicaId> + Clone,
        now: u64,
        max_age: u16,
    ) -> Fresh<impl Iterator<Item = (ReplicaId, Option<V>)> + Clone> {
        let is_fresh = move |reading: &&Reading<V>| reading.age(now).is_some_and(|age| age <= u64::from(max_age));
        let value_of = move |member| self.get(member).filter(is_fresh).map(|reading| reading.value.clone());
        Fresh::new(members.map(move |member| (member, value_of(member))))
    }
}

deserialize_as_field!([V: Value + Deserialize<'de>, S: Storage] Readings<V, S>, latest);

impl<'a, V: Value, S: Storage> Iterator for ReadingsIter<'a, V, S> {
    type Item = (ReplicaId, &'a Reading<V>);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(member, entry)| (*member, &entry.reading))
    }
}

iterator_as_view!([V: Value, S: Storage] ReadingsIter<'_, V, S>, debug_map);

impl<'a, V: Value, S: Storage> IntoIterator for &'a Readings<V, S> {
    type Item = (ReplicaId, &'a Reading<V>);
    type IntoIter = ReadingsIter<'a, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<V: Value, S: Storage> fmt::Debug for Readings<V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().fmt(f)
    }
}
