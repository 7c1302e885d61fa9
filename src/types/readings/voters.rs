//! Votes on the readings that are fresh.

use core::fmt;

use super::Measurement;
use crate::clock::ReplicaId;

/// The members of a group, each with its reading if that is fresh, and the votes on them. It comes from
/// [`Readings::fresh`](super::Readings::fresh).
///
/// A *majority* is more than half of the group, however many readings are absent. So two of three can decide, and one
/// that is left alone cannot.
///
/// | Fresh readings of three | [`mid_value(2)`](Self::mid_value) | [`outliers(2)`](Self::outliers) | [`majority()`](Self::majority) |
/// |---|---|---|---|
/// | 10, 10, 99 | 10 | The third | 10 |
/// | 10, 11, 99 | 11 | The third | `Disagreement` |
/// | 10, 11, NaN | 10 | The third | `Disagreement` |
/// | 10, 20, 30 | 20 | The first and the third | `Disagreement` |
/// | 10, 11 | 10 | Nobody | `Disagreement` |
/// | 10, 99 | `Disagreement` | `Disagreement` | `Disagreement` |
/// | 10 | `TooFew` | `TooFew` | `TooFew` |
///
/// Members with the same state and round get the same results. A vote among *n* members looks up O(*n*²) readings, and
/// needs no allocator.
#[derive(Clone)]
#[must_use = "this only selects the readings: call a voter on it"]
pub struct Fresh<I> {
    /// Each member of the group, once.
    members: I,
}

/// Why a vote on [`Fresh`] readings has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum VoteError {
    /// No majority of the group has a reading that can be used.
    TooFew {
        /// How many readings are fresh and, for a mid-value, neither NaN nor infinite.
        usable: usize,
        /// How many members are a majority.
        needed: usize,
    },
    /// There are enough readings, but no majority of the group supports one value.
    Disagreement,
}

impl<V, I: Iterator<Item = (ReplicaId, Option<V>)> + Clone> Fresh<I> {
    /// The middle reading or, of an even number, the lower of the two in the middle. It is never an average.
    ///
    /// A majority must read at least that value less `tolerance`, and a majority at most that value plus `tolerance`.
    /// The middle one of three always passes. With one of three absent, the two others must be within `tolerance`.
    ///
    /// - **Safety:** unless a majority is wrong, the result is at most `tolerance` outside the range of the right readings.
    /// - **Progress:** if a majority is right, fresh, and within `tolerance` of each other, there is a result, and it is
    ///   inside the range of their readings.
    ///
    /// # Errors
    ///
    /// [`TooFew`](VoteError::TooFew) if no majority has a fresh reading that is neither NaN nor infinite.
    /// [`Disagreement`](VoteError::Disagreement) if the middle reading lacks the support above.
    #[doc(alias = "median")]
    pub fn mid_value(&self, tolerance: V::Distance) -> Result<V, VoteError>
    where
        V: Measurement,
    {
        let values = || self.values().filter(is_on_scale);
        let usable = values().count();
        let needed = self.check_quorum(usable)?;

        // The lower median is the least value that at least half of the values do not exceed.
        let covers_half = |value: &V| values().filter(|other| other <= value).count() >= usable.div_ceil(2);
        let middle = values().filter(covers_half).reduce(|least, value| if value < least { value } else { least });
        let middle = middle.ok_or(VoteError::Disagreement)?;

        let not_far_below = values().filter(|value| *value >= middle || is_near(value, &middle, tolerance)).count();
        let not_far_above = values().filter(|value| *value <= middle || is_near(value, &middle, tolerance)).count();
        if not_far_below >= needed && not_far_above >= needed { Ok(middle) } else { Err(VoteError::Disagreement) }
    }

    /// The members whose fresh reading is more than `tolerance` from the [mid-value](Self::mid_value), or is NaN or
    /// infinite. Those with no fresh reading are [`absent`](Self::absent) instead.
    ///
    /// If the right members are a majority, fresh, and within `tolerance` of each other, none of them is named.
    ///
    /// # Errors
    ///
    /// [`TooFew`](VoteError::TooFew) or [`Disagreement`](VoteError::Disagreement), if there is no mid-value. Of
    /// two members that disagree, neither can be blamed.
    pub fn outliers(&self, tolerance: V::Distance) -> Result<impl Iterator<Item = ReplicaId> + use<V, I>, VoteError>
    where
        V: Measurement,
    {
        let middle = self.mid_value(tolerance)?;
        let is_outlier = move |value: &V| !is_on_scale(value) || !is_near(value, &middle, tolerance);
        Ok(self.iter().filter(move |(_, value)| is_outlier(value)).map(|(member, _)| member))
    }

    /// The value that a majority of the group reads exactly, such as a mode or the position of a switch.
    ///
    /// # Errors
    ///
    /// [`TooFew`](VoteError::TooFew) if no majority has a fresh reading, and
    /// [`Disagreement`](VoteError::Disagreement) if no majority has equal ones. NaN equals nothing.
    pub fn majority(&self) -> Result<V, VoteError>
    where
        V: PartialEq,
    {
        let needed = self.check_quorum(self.values().count())?;
        let has_majority = |value: &V| self.values().filter(|other| other == value).count() >= needed;
        self.values().find(has_majority).ok_or(VoteError::Disagreement)
    }

    /// The members whose fresh reading is not that of the [majority](Self::majority).
    ///
    /// # Errors
    ///
    /// [`TooFew`](VoteError::TooFew) or [`Disagreement`](VoteError::Disagreement), if no value has a majority.
    pub fn dissenters(&self) -> Result<impl Iterator<Item = ReplicaId> + use<V, I>, VoteError>
    where
        V: PartialEq,
    {
        let winner = self.majority()?;
        Ok(self.iter().filter(move |(_, value)| *value != winner).map(|(member, _)| member))
    }

    /// The members that have no reading, or one that is too old or is for a later round.
    pub fn absent(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<V, I> {
        self.members.clone().filter(|(_, value)| value.is_none()).map(|(member, _)| member)
    }

    /// The members that have a fresh reading, each with its value.
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, V)> + Clone + use<V, I> {
        self.members.clone().filter_map(|(member, value)| Some((member, value?)))
    }

    /// The same members, for a vote on a part of each value: a field of a struct, say, or the number in an
    /// [`Upgraded`](crate::upgrade::Upgraded).
    ///
    /// ```
    /// use causeproof::prelude::*;
    /// use causeproof::types::{Fixed, Readings, ReadingsOp};
    ///
    /// group!(Pair { Left, Right });
    ///
    /// Pair::replicas::<Readings<(f32, bool), Fixed<Pair>>>().round(|(left, right)| {
    ///     let (left, _) = left.update(ReadingsOp::Report { round: 1, value: (80.5, true) })?;
    ///     let (_, other) = right.update(ReadingsOp::Report { round: 1, value: (80.0, true) })?;
    ///     let left = left.apply(&other, prove());
    ///     let fresh = left.state().fresh(1, 0);
    ///     assert_eq!(fresh.map(|(speed, _)| speed).mid_value(1.0), Ok(80.0));
    ///     assert_eq!(fresh.map(|(_, is_airborne)| is_airborne).majority(), Ok(true));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn map<W, F: Fn(V) -> W + Clone>(
        &self,
        part: F,
    ) -> Fresh<impl Iterator<Item = (ReplicaId, Option<W>)> + Clone + use<V, I, W, F>> {
        Fresh::new(self.members.clone().map(move |(member, value)| (member, value.map(&part))))
    }

    pub(super) fn new(members: I) -> Self {
        Self { members }
    }

    fn values(&self) -> impl Iterator<Item = V> {
        self.iter().map(|(_, value)| value)
    }

    /// The size of a majority of the group, if `usable` readings are as many.
    fn check_quorum(&self, usable: usize) -> Result<usize, VoteError> {
        let needed = self.members.clone().count() / 2 + 1;
        if usable >= needed { Ok(needed) } else { Err(VoteError::TooFew { usable, needed }) }
    }
}

/// False for NaN and the infinities, whose distance from themselves is NaN.
fn is_on_scale<V: Measurement>(value: &V) -> bool {
    let distance = value.distance(value);
    distance.partial_cmp(&distance).is_some()
}

fn is_near<V: Measurement>(value: &V, other: &V, tolerance: V::Distance) -> bool {
    value.distance(other) <= tolerance
}

impl<V: fmt::Debug, I: Iterator<Item = (ReplicaId, Option<V>)> + Clone> fmt::Debug for Fresh<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.members.clone()).finish()
    }
}

impl fmt::Display for VoteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooFew { usable, needed } => write!(f, "a vote needs {needed} usable readings, and has {usable}"),
            Self::Disagreement => f.write_str("no majority of the group supports one value"),
        }
    }
}

impl core::error::Error for VoteError {}
