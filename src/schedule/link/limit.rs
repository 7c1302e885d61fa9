//! The limit on the rate of refused frames.

use super::Cause;

/// The most frames that one port may have refused before it is [latched](super::Health::Latched).
///
/// It is a leaky bucket. A port is latched as soon as more than `burst + t / interval` of its frames have been refused
/// within any time `t`.
///
/// ```
/// use causeproof::schedule::link::{Cause, Limit};
///
/// // On a clock of milliseconds: 20 at once, and one more for each second.
/// const LIMIT: Limit = Limit::new(20, 1_000).ignoring(Cause::OtherRun);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limit {
    burst: u32,
    interval: u32,
    /// One bit for each cause that does not count.
    ignored: u32,
}

impl Limit {
    /// Creates a limit that counts every cause. `interval` is in the unit of the link's clock, and counts as at least 1.
    pub const fn new(burst: u32, interval: u32) -> Self {
        Self { burst, interval: if interval == 0 { 1 } else { interval }, ignored: 0 }
    }

    /// Returns the same limit, except that frames which are refused for `cause` do not count towards it.
    #[must_use = "this returns the limit, and does not change it in place"]
    pub const fn ignoring(self, cause: Cause) -> Self {
        Self { ignored: self.ignored | bit(cause), ..self }
    }

    /// How long it takes to forget a refusal for `cause`.
    pub(super) fn cost(self, cause: Cause) -> u64 {
        if self.ignored & bit(cause) == 0 { self.interval.into() } else { 0 }
    }

    /// The greatest sum of costs that does not latch a port.
    pub(super) fn capacity(self) -> u64 {
        u64::from(self.burst).saturating_mul(self.interval.into())
    }
}

const fn bit(cause: Cause) -> u32 {
    1_u32.wrapping_shl(cause as u32)
}
