//! Counters.

use serde::{Deserialize, Serialize};

use crate::clock::{MAX_OPERATIONS, Seen, Tag};
use crate::crdt::size::{NUMBER, SMALL, WIDE};
use crate::crdt::{Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, UpdateError};

/// The exact sum of every amount added, in 128 bits. It never wraps: near ±2¹²⁶, which takes over 2⁶¹ operations to
/// reach, updates and messages are refused.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Gates { North, South });
///
/// Gates::replicas::<Counter>().round(|(north, south)| {
///     let (north, entered) = north.update(CounterOp::Add(40))?;
///     let (south, left) = south.update(CounterOp::Add(-15))?;
///     assert_eq!(north.apply(&left, prove()).read(), 25);
///     assert_eq!(south.apply(&entered, prove()).read(), 25);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Counter(i128);

/// An operation on a [`Counter`], a [`NestedCounter`](super::NestedCounter) or a
/// [`PnCounter`](super::lattice::PnCounter).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CounterOp {
    /// Adds an amount, which may be negative.
    Add(i64),
}

/// The exact sum of natural numbers, in 128 bits: the counter of Ibrus's thesis.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{GrowOnlyCounter, GrowOnlyOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<GrowOnlyCounter>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(GrowOnlyOp::Add(2))?;
///     let (_, three) = ben.update(GrowOnlyOp::Add(3))?;
///     assert_eq!(ada.apply(&three, prove()).read(), 5);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct GrowOnlyCounter(u128);

/// An operation on a [`GrowOnlyCounter`] or a [`GCounter`](super::lattice::GCounter).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum GrowOnlyOp {
    /// Adds an amount.
    Add(u64),
}

impl Counter {
    /// The sum.
    #[inline]
    pub const fn value(&self) -> i128 {
        self.0
    }

    /// The magnitude, less 1 if the sum is negative. Its high word takes two instructions, where the exact takes seven.
    #[inline]
    fn rough_magnitude(&self) -> u128 {
        let sign = self.0 >> (i128::BITS - 1);
        (self.0 ^ sign).cast_unsigned()
    }
}

impl GrowOnlyCounter {
    /// The sum.
    #[inline]
    pub const fn value(&self) -> u128 {
        self.0
    }
}

/// Sums are bounded in steps of 2⁶⁴, since an operation moves a sum by less than one such step.
pub(super) const STEP_BITS: u32 = u64::BITS;

/// The greatest magnitude of a sum, in steps.
pub(super) const MAX_STEPS: u64 = 1 << 62;

/// Checks that so many messages could add up to `magnitude`, and that it is at most `max_steps`.
pub(super) fn check_sum(magnitude: u128, messages: u64, max_steps: u64) -> Result<(), Invalid> {
    let steps = messages.saturating_mul(MAX_OPERATIONS as u64).min(max_steps);
    if magnitude <= u128::from(steps) << STEP_BITS { Ok(()) } else { Err(Invalid::Inconsistent) }
}

/// Checks that a sum has room for the rest of this message and for a concurrent one admitted with it. So an operation
/// that passes on the state before its message also passes on the state before itself.
#[inline]
pub(super) fn check_room(magnitude: u128, context: Context<'_>, max_steps: u64) -> Result<(), UpdateError> {
    let limit = (max_steps - 2 * MAX_OPERATIONS as u64).wrapping_add(context.index() as u64);
    if ((magnitude >> STEP_BITS) as u64) < limit { Ok(()) } else { Err(UpdateError::Overflow) }
}

impl Crdt for Counter {
    type Op = CounterOp;
    type Effect = i64;
    type View<'a> = i128;
    const TAG: Tag = Tag::named("counter");
    const MAX_BYTES: MaxBytes = MaxBytes::new(SMALL + NUMBER, NUMBER, WIDE);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;
    const INDEPENDENT: bool = true;

    #[inline]
    fn initial() -> Self {
        Self(0)
    }

    #[inline]
    fn prepare(&self, CounterOp::Add(amount): CounterOp, context: Context<'_>) -> Result<i64, UpdateError> {
        check_room(self.rough_magnitude(), context, MAX_STEPS)?;
        Ok(amount)
    }

    #[inline]
    fn effect(&mut self, amount: &i64, _: Delivery<'_>) {
        self.0 = self.0.wrapping_add(i128::from(*amount));
    }

    #[inline]
    fn eval(&self) -> i128 {
        self.0
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(self);
    }

    #[inline]
    fn validate(&self, _: &i64, context: Context<'_>) -> Result<(), Invalid> {
        check_room(self.rough_magnitude(), context, MAX_STEPS).map_err(|_| Invalid::Inconsistent)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        check_sum(self.0.unsigned_abs(), applied.total(), MAX_STEPS)
    }
}

impl Crdt for GrowOnlyCounter {
    type Op = GrowOnlyOp;
    type Effect = u64;
    type View<'a> = u128;
    const TAG: Tag = Tag::named("grow-only counter");
    const MAX_BYTES: MaxBytes = MaxBytes::new(SMALL + NUMBER, NUMBER, WIDE);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;
    const INDEPENDENT: bool = true;

    #[inline]
    fn initial() -> Self {
        Self(0)
    }

    #[inline]
    fn prepare(&self, GrowOnlyOp::Add(amount): GrowOnlyOp, context: Context<'_>) -> Result<u64, UpdateError> {
        check_room(self.0, context, MAX_STEPS)?;
        Ok(amount)
    }

    #[inline]
    fn effect(&mut self, amount: &u64, _: Delivery<'_>) {
        self.0 = self.0.wrapping_add(u128::from(*amount));
    }

    #[inline]
    fn eval(&self) -> u128 {
        self.0
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(self);
    }

    #[inline]
    fn validate(&self, _: &u64, context: Context<'_>) -> Result<(), Invalid> {
        check_room(self.0, context, MAX_STEPS).map_err(|_| Invalid::Inconsistent)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        check_sum(self.0, applied.total(), MAX_STEPS)
    }
}
