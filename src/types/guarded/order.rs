//! Where the token of an ordered operation comes from.

use core::fmt::Debug;
use core::hash::Hash;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::lock::LockEffect;
use crate::clock::{Seen, Tag};
use crate::crdt::{Context, Delivery, Digest, Invalid, MaxBytes, UpdateError};

/// How a [`Guarded`](super::Guarded) orders its operations: [`BySchedule`] or [`ByLock`](super::ByLock). Sealed.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot order operations: use `BySchedule` or `ByLock`")]
pub trait Order: Source {}

/// Orders operations by the `ordered { … }` clause of a [`schedule!`](crate::schedule!).
///
/// The operations are those of the data type itself. An ordered one is made with
/// [`Follower::write_in_order`](crate::schedule::Follower::write_in_order), or with the token that a driver's
/// [`Turn::in_order`](crate::schedule::Turn::in_order) gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BySchedule;

/// An operation that has been sorted: one on the data type, or one that has become an effect on the lock.
#[derive(Debug)]
pub enum Sorted<X> {
    Update(X),
    Lock(LockEffect),
}

/// The private part of [`Order`]. No method grants anything, since each only reads a context that the kernel made.
pub trait Source: Clone + Debug + Eq + Hash + Serialize + DeserializeOwned + 'static {
    /// An operation on a guarded type, where `X` is one on the data type.
    type Op<X: Clone>: Clone;

    const TAG: Tag;

    /// What the source adds to the bytes of an operation, and what its own effects and its state take.
    const MAX_BYTES: MaxBytes;

    fn new() -> Self;

    /// The operation on the data type, unless `op` is one on the lock.
    fn update_in<X: Clone>(op: &Self::Op<X>) -> Option<&X>;

    /// The operation that makes `update` on the data type.
    fn op_of<X: Clone>(update: X) -> Self::Op<X>;

    fn prepare<X: Clone>(&self, op: Self::Op<X>, context: Context<'_>) -> Result<Sorted<X>, UpdateError>;

    /// Checks that the author has the token for an ordered operation.
    fn check_token(&self, context: Context<'_>) -> Result<(), UpdateError>;

    /// Checks the effects of one message in turn, where `None` stands for an ordered update.
    fn validate<'m>(&self, steps: impl Iterator<Item = (Context<'m>, Option<LockEffect>)>) -> Result<(), Invalid>;

    fn effect(&mut self, _effect: LockEffect, _delivery: &Delivery<'_>) {}

    fn validate_state(&self, _applied: Seen<'_>) -> Result<(), Invalid> {
        Ok(())
    }

    fn compact(&mut self, _stable: Seen<'_>) {}

    fn equivalent(&self, _other: &Self) -> bool {
        true
    }

    fn feed_digest(&self, _digest: &mut impl Digest) {}
}

impl Order for BySchedule {}

impl Source for BySchedule {
    type Op<X: Clone> = X;
    const TAG: Tag = Tag::named("by schedule");
    const MAX_BYTES: MaxBytes = MaxBytes::new(0, 0, 0);

    fn new() -> Self {
        Self
    }

    fn update_in<X: Clone>(op: &X) -> Option<&X> {
        Some(op)
    }

    fn op_of<X: Clone>(update: X) -> X {
        update
    }

    fn prepare<X: Clone>(&self, op: X, _: Context<'_>) -> Result<Sorted<X>, UpdateError> {
        Ok(Sorted::Update(op))
    }

    fn check_token(&self, context: Context<'_>) -> Result<(), UpdateError> {
        if context.is_in_order() || context.is_in_draft() { Ok(()) } else { Err(UpdateError::NotInOrder) }
    }

    fn validate<'m>(&self, mut steps: impl Iterator<Item = (Context<'m>, Option<LockEffect>)>) -> Result<(), Invalid> {
        if steps.any(|(_, effect)| effect.is_some()) { Err(Invalid::Inconsistent) } else { Ok(()) }
    }
}
