//! The last-writer-wins register.

use core::fmt;

use serde::{Deserialize, Serialize};

use crate::clock::{Lamport, Seen, Tag};
use crate::crdt::digest::feed_each;
use crate::crdt::size::{ID, NUMBER, SMALL, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, Value,
    Versions, nulls, time_limit,
};

/// One value, the last written. A write's time is 1 + the time held, and the greatest (time, replica) wins; no wall
/// clock is read. It needs no allocator.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{LwwRegister, RegisterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<LwwRegister<char>>().round(|(ada, ben)| {
///     let (ada, _) = ada.update(RegisterOp::Write('a'))?;
///     let (_, tie) = ben.update(RegisterOp::Write('b'))?;
///     let ada = ada.apply(&tie, prove());
///     assert_eq!(ada.read(), Some(&'b')); // equal times, so the later member wins
///     let (ada, _) = ada.update(RegisterOp::Write('c'))?;
///     assert_eq!(ada.read(), Some(&'c')); // a write beats all that it has seen
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound(serialize = "T: Serialize"))]
pub struct LwwRegister<T>(#[serde(serialize_with = "nulls::serialize")] Option<(Lamport, T)>);

/// An operation on any of the registers, op-based or state-based.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RegisterOp<T> {
    /// Replaces all that this replica has seen in the register.
    Write(T),
}

/// The effect of a write to an [`LwwRegister`] or a [`NestedRegister`](super::NestedRegister).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TimedWrite<T> {
    pub(super) time: u64,
    pub(super) value: T,
}

impl<T> LwwRegister<T> {
    /// The value, or `None` before any write.
    pub fn get(&self) -> Option<&T> {
        self.0.as_ref().map(|(_, value)| value)
    }

    /// Returns the logical time and the author of the value, or `None` before any write.
    ///
    /// ```
    /// # use causeproof::{clock::{DocumentId, Lamport}, replica::{Identity, Replica}};
    /// # use causeproof::types::{LwwRegister, RegisterOp};
    /// # let mode = DocumentId::named("mode");
    /// # let mut ada = Replica::<LwwRegister<char>>::new(mode, Identity::random());
    /// let _first = ada.update(RegisterOp::Write('a'))?;
    /// let _second = ada.update(RegisterOp::Write('b'))?;
    /// assert_eq!(ada.state().written(), Some(Lamport::new(2, ada.id())));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn written(&self) -> Option<Lamport> {
        self.0.as_ref().map(|(written, _)| *written)
    }
}

impl<T: Value> Crdt for LwwRegister<T> {
    type Op = RegisterOp<T>;
    type Effect = TimedWrite<T>;
    type View<'a> = Option<&'a T>;
    const TAG: Tag = Tag::named("lww register").with(T::TAG);
    const MAX_BYTES: MaxBytes =
        MaxBytes::new(sum(&[SMALL, T::MAX_BYTES]), sum(&[NUMBER, T::MAX_BYTES]), sum(&[SMALL, ID, T::MAX_BYTES]));
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self(None)
    }

    fn prepare(&self, RegisterOp::Write(value): Self::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        Ok(TimedWrite { time: context.next_time(self.written().map_or(0, Lamport::time))?, value })
    }

    fn effect(&mut self, write: &Self::Effect, delivery: Delivery<'_>) {
        let written = Lamport::new(write.time, delivery.author());
        if Some(written) > self.written() {
            self.0 = Some((written, write.value.clone()));
        }
    }

    fn eval(&self) -> Option<&T> {
        self.get()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&self.written());
        feed_each(self.get(), digest);
    }

    fn validate(&self, write: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        context.check_time(write.time)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        if let StateOrEffect::Effect(write) = whole {
            visitor.value(&write.value);
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        match self.written() {
            Some(written) if applied.count(written.replica()) == 0 => Err(Invalid::UnseenMessage),
            Some(written) if !(1..=time_limit(applied)).contains(&written.time()) => Err(Invalid::Time),
            _ => Ok(()),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for LwwRegister<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
