//! The application's rule.

use crate::crdt::Crdt;

/// A condition on the author's state and on an operation, which must hold before the operation is made.
pub type Precondition<T> = fn(&T, &<T as Crdt>::Op) -> bool;

/// What must be true of a state of `T` at every replica and at every moment, and which operations need an order for that.
///
/// [`Guarded`](super::Guarded) keeps the rule if three things are so. The library sees to the last, and
/// `check::RuleChecker` tests the other two.
///
/// 1. The initial state keeps the rule, and so does each operation at its author.
/// 2. A free operation keeps the rule whatever is concurrent with it, and so does an ordered one among free ones.
/// 3. No two ordered operations are concurrent.
///
/// ```
/// use causeproof::types::{OrSet, Rule, SetOp};
///
/// struct OneCommander;
///
/// impl Rule<OrSet<u8>> for OneCommander {
///     const NAME: &'static str = "at most one is in command";
///
///     fn holds(commanders: &OrSet<u8>) -> bool {
///         commanders.len() <= 1
///     }
///
///     // Two members that take command at once would break the rule. Giving it up never does.
///     fn is_ordered(op: &SetOp<u8>) -> bool {
///         matches!(op, SetOp::Add(_))
///     }
/// }
/// ```
///
/// Each function must give the same answer at every replica, and must not panic.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a rule for `{T}`",
    note = "add `impl Rule<{T}> for {Self}`, with `NAME`, `holds` and `is_ordered`"
)]
pub trait Rule<T: Crdt>: 'static {
    /// The rule in words, which a refusal quotes. It is part of the data type's [tag](Crdt::TAG), so that members with
    /// different rules refuse each other's frames. To change it takes a [migration](crate::upgrade::Migrated).
    const NAME: &'static str;

    /// Refuses an operation that would break the rule at its author. By default there is none.
    ///
    /// An ordered operation needs none, since it is tried on a copy of the state. A free one is never tried, so if it can
    /// break the rule by itself, this must say when. With a precondition, a message of several operations is rehearsed
    /// on a copy, so that each operation meets the state that it will be applied to.
    ///
    /// ```
    /// use causeproof::types::{OrSet, Precondition, Rule, SetOp};
    ///
    /// struct KnownChannels;
    ///
    /// impl Rule<OrSet<u8>> for KnownChannels {
    ///     const NAME: &'static str = "each channel is below 8";
    ///     const PRECONDITION: Option<Precondition<OrSet<u8>>> = Some(|_, op| !matches!(op, SetOp::Add(8..)));
    ///
    ///     fn holds(channels: &OrSet<u8>) -> bool {
    ///         channels.iter().all(|channel| *channel < 8)
    ///     }
    ///
    ///     fn is_ordered(_: &SetOp<u8>) -> bool {
    ///         false
    ///     }
    /// }
    /// ```
    const PRECONDITION: Option<Precondition<T>> = None;

    /// Whether a state keeps the rule.
    fn holds(state: &T) -> bool;

    /// Whether an operation must never be concurrent with another ordered one. Any other operation is *free*.
    fn is_ordered(op: &T::Op) -> bool;
}
