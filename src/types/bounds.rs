//! The bounds of a bounded counter.

use core::fmt::Debug;
use core::hash::Hash;

/// The bounds of a [`BoundedCounter`](super::BoundedCounter): [`AtLeast`], [`AtMost`] or [`Between`]. Sealed.
pub trait Bounds: Ends {}

pub trait Ends: Copy + Debug + Eq + Hash + 'static {
    const LOWER: Option<i64>;
    const UPPER: Option<i64>;
}

/// A counter is never below `MIN`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AtLeast<const MIN: i64>;

/// A counter is never above `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AtMost<const MAX: i64>;

/// A counter is never below `MIN` or above `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Between<const MIN: i64, const MAX: i64>;

impl<const MIN: i64> Bounds for AtLeast<MIN> {}
impl<const MAX: i64> Bounds for AtMost<MAX> {}
impl<const MIN: i64, const MAX: i64> Bounds for Between<MIN, MAX> {}

impl<const MIN: i64> Ends for AtLeast<MIN> {
    const LOWER: Option<i64> = Some(MIN);
    const UPPER: Option<i64> = None;
}

impl<const MAX: i64> Ends for AtMost<MAX> {
    const LOWER: Option<i64> = None;
    const UPPER: Option<i64> = Some(MAX);
}

impl<const MIN: i64, const MAX: i64> Ends for Between<MIN, MAX> {
    const LOWER: Option<i64> = {
        assert!(MIN <= MAX, "the lower bound is above the upper one");
        Some(MIN)
    };
    const UPPER: Option<i64> = Some(MAX);
}
