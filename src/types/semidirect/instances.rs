//! The shipped semidirect products.

use serde::{Deserialize, Serialize};

use super::{Factor, Factors};
use crate::clock::Tag;
use crate::crdt::size::{NUMBER, WIDE};
use crate::crdt::{Context, Digest, Origin, UpdateError};

/// A prime, 2⁶¹ − 1.
const PRIME: u64 = (1 << PRIME_BITS) - 1;
const PRIME_BITS: u32 = 61;

/// An [`AddAndReset`] refuses additions from this magnitude on, which leaves room for concurrent ones.
const MAX_MAGNITUDE: u128 = 1 << 126;

/// A number that can be added to and multiplied. Concurrent additions count as made before a multiplication. Use it as
/// `Semidirect<AddAndMultiply>`.
///
/// An update whose result would not fit in an `i128` is refused. Concurrent ones can still take it that far. It then
/// reads `None`, at every replica alike, until it fits again; multiplying by 0 is always allowed. The exact number is
/// kept modulo 2¹²⁸ and modulo a prime, so about 1 in 2⁶¹ numbers that do not fit would read as one that does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AddAndMultiply {
    wrapped: i128,
    residue: u64,
}

/// An operation on an [`AddAndMultiply`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum NumberOp {
    /// Adds an amount, which may be negative.
    Add(i64),
    /// Multiplies by a factor.
    Multiply(i64),
}

/// A counter that can be set back to 0. A reset also cancels the additions that are concurrent with it. Use it as
/// `Semidirect<AddAndReset>`. An update is refused near ±2¹²⁶.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{AddAndReset, ResetOp, Semidirect};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Semidirect<AddAndReset>>().round(|(ada, ben)| {
///     let (ada, reset) = ada.update(ResetOp::Reset)?;
///     let (ben, meanwhile) = ben.update(ResetOp::Add(5))?;
///     assert_eq!(ada.apply(&meanwhile, prove()).read(), 0);
///     assert_eq!(ben.apply(&reset, prove()).read(), 0);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AddAndReset(i128);

/// An operation on an [`AddAndReset`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ResetOp {
    /// Adds an amount, which may be negative.
    Add(i64),
    /// Sets it to 0.
    Reset,
}

/// A number modulo the prime. That needs no division, since 2⁶¹ is 1 modulo the prime.
fn reduce(number: u128) -> u64 {
    let fold = |number: u128| (number & u128::from(PRIME)).wrapping_add(number >> PRIME_BITS);
    let folded = fold(fold(number)) as u64;
    if folded >= PRIME { folded.wrapping_sub(PRIME) } else { folded }
}

impl AddAndMultiply {
    fn exactly(number: i128) -> Self {
        let residue = reduce(number.unsigned_abs());
        Self { wrapped: number, residue: if number < 0 { reduce(PRIME.wrapping_sub(residue).into()) } else { residue } }
    }

    fn multiply(&mut self, factor: i64) {
        let factor = Self::from(factor);
        self.wrapped = self.wrapped.wrapping_mul(factor.wrapped);
        self.residue = reduce(u128::from(self.residue).wrapping_mul(factor.residue.into()));
    }
}

impl From<i64> for AddAndMultiply {
    fn from(number: i64) -> Self {
        Self::exactly(number.into())
    }
}

impl Factors for AddAndMultiply {
    type Op = NumberOp;
    type First = i64;
    type Second = i64;
    type Transformed = Self;
    type Read = Option<i128>;
    const TAG: Tag = Tag::named("add and multiply");
    const MAX_BYTES: usize = WIDE + NUMBER;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn initial() -> Self {
        Self::exactly(0)
    }

    fn prepare(&self, op: NumberOp) -> Result<Factor<i64, i64>, UpdateError> {
        let (result, effect) = match op {
            NumberOp::Add(amount) => {
                (self.read().and_then(|held| held.checked_add(amount.into())), Factor::First(amount))
            }
            NumberOp::Multiply(0) => (Some(0), Factor::Second(0)),
            NumberOp::Multiply(by) => (self.read().and_then(|held| held.checked_mul(by.into())), Factor::Second(by)),
        };
        if result.is_some() { Ok(effect) } else { Err(UpdateError::Overflow) }
    }

    fn transform(amount: &mut Self, factor: &i64) {
        amount.multiply(*factor);
    }

    fn apply_first(&mut self, amount: Self, _: Context<'_>) {
        self.wrapped = self.wrapped.wrapping_add(amount.wrapped);
        self.residue = reduce(u128::from(self.residue).wrapping_add(amount.residue.into()));
    }

    fn apply_second(&mut self, factor: &i64, _: Context<'_>) {
        self.multiply(*factor);
    }

    fn read(&self) -> Option<i128> {
        (*self == Self::exactly(self.wrapped)).then_some(self.wrapped)
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(self);
    }
}

impl Factors for AddAndReset {
    type Op = ResetOp;
    type First = i64;
    type Second = ();
    type Transformed = i64;
    type Read = i128;
    const TAG: Tag = Tag::named("add and reset");
    const MAX_BYTES: usize = WIDE;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn initial() -> Self {
        Self(0)
    }

    fn prepare(&self, op: ResetOp) -> Result<Factor<i64, ()>, UpdateError> {
        match op {
            ResetOp::Add(_) if self.0.unsigned_abs() >= MAX_MAGNITUDE => Err(UpdateError::Overflow),
            ResetOp::Add(amount) => Ok(Factor::First(amount)),
            ResetOp::Reset => Ok(Factor::Second(())),
        }
    }

    fn transform(amount: &mut i64, (): &()) {
        *amount = 0;
    }

    fn apply_first(&mut self, amount: i64, _: Context<'_>) {
        self.0 = self.0.wrapping_add(amount.into());
    }

    fn apply_second(&mut self, (): &(), _: Context<'_>) {
        self.0 = 0;
    }

    fn read(&self) -> i128 {
        self.0
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(self);
    }
}
