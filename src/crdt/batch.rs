//! Checking the operations or the effects of one message together, so that it is made or applied whole or not at all.
//!
//! The author checks operations, and a receiver checks effects. A container writes that check once, for any [`Pass`].

use super::{Context, Crdt, Delivery, Invalid, UpdateError};

/// The most steps that a fixed type checks by looking back from each at the earlier ones, which is quadratic.
pub(crate) const MAX_LOOK_BACK: usize = 64;

/// Whether a fixed type checks these steps on a copy of its state. Only a program with an allocator can have so many.
#[inline]
pub(crate) fn is_long(mut steps: impl Iterator) -> bool {
    cfg!(feature = "alloc") && steps.nth(MAX_LOOK_BACK).is_some()
}

/// The steps of one message, in order, each with its context.
pub(crate) trait Steps<'m, X: 'm>: Iterator<Item = (Context<'m>, &'m X)> + Clone {}

impl<'m, X: 'm, I: Iterator<Item = (Context<'m>, &'m X)> + Clone> Steps<'m, X> for I {}

/// One of the two checks of a message: [`Rehearsal`] or [`Validation`].
pub(crate) trait Pass {
    /// An operation or an effect.
    type Step<T: Crdt>: 'static;
    type Error;

    /// Checks one step.
    fn check<T: Crdt>(state: &T, step: &Self::Step<T>, context: Context<'_>) -> Result<(), Self::Error>;

    /// Checks one step, and applies it to a copy that belongs to no replica and ends with the check.
    fn try_on<T: Crdt>(copy: &mut T, step: &Self::Step<T>, context: Context<'_>) -> Result<(), Self::Error>;

    /// Has a data type check the steps in its own way.
    fn check_all<'m, T: Crdt>(state: &T, steps: impl Steps<'m, Self::Step<T>>) -> Result<(), Self::Error>;

    /// The error of this pass for a quota that is full.
    fn quota_error(error: UpdateError) -> Self::Error;

    /// Checks each step against the state before the message, which is enough if the steps are independent.
    #[inline]
    fn check_each<'m, T: Crdt>(state: &T, steps: impl Steps<'m, Self::Step<T>>) -> Result<(), Self::Error> {
        for (context, step) in steps {
            Self::check(state, step, context)?;
        }
        Ok(())
    }

    /// Tries the steps on a copy of the state. Not inlined, so that a caller takes the stack for the copy only here.
    #[inline(never)]
    fn check_on_copy<'m, T: Crdt>(state: &T, steps: impl Steps<'m, Self::Step<T>>) -> Result<(), Self::Error> {
        let mut copy = state.clone();
        for (context, step) in steps {
            Self::try_on(&mut copy, step, context)?;
        }
        Ok(())
    }

    /// The check for a type that has none of its own.
    #[inline]
    fn check_by_default<'m, T: Crdt>(state: &T, steps: impl Steps<'m, Self::Step<T>>) -> Result<(), Self::Error> {
        if T::INDEPENDENT || steps.clone().nth(1).is_none() {
            Self::check_each(state, steps)
        } else {
            Self::check_on_copy(state, steps)
        }
    }
}

/// The author's check of its operations: [`Crdt::rehearse`].
pub(crate) enum Rehearsal {}

/// A receiver's check of the effects: [`Crdt::validate_all`].
pub(crate) enum Validation {}

impl Pass for Rehearsal {
    type Step<T: Crdt> = T::Op;
    type Error = UpdateError;

    #[inline]
    fn check<T: Crdt>(state: &T, op: &T::Op, context: Context<'_>) -> Result<(), UpdateError> {
        state.prepare(op.clone(), context).map(drop)
    }

    fn try_on<T: Crdt>(copy: &mut T, op: &T::Op, context: Context<'_>) -> Result<(), UpdateError> {
        let effect = copy.prepare(op.clone(), context)?;
        // The copy belongs to no replica.
        copy.effect(&effect, Delivery::new(context));
        Ok(())
    }

    fn check_all<'m, T: Crdt>(state: &T, ops: impl Steps<'m, T::Op>) -> Result<(), UpdateError> {
        state.rehearse(ops)
    }

    #[inline]
    fn quota_error(error: UpdateError) -> UpdateError {
        error
    }
}

impl Pass for Validation {
    type Step<T: Crdt> = T::Effect;
    type Error = Invalid;

    #[inline]
    fn check<T: Crdt>(state: &T, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        state.validate(effect, context)
    }

    fn try_on<T: Crdt>(copy: &mut T, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        copy.validate(effect, context)?;
        // The copy belongs to no replica.
        copy.effect(effect, Delivery::new(context));
        Ok(())
    }

    fn check_all<'m, T: Crdt>(state: &T, effects: impl Steps<'m, T::Effect>) -> Result<(), Invalid> {
        state.validate_all(effects)
    }

    #[inline]
    fn quota_error(_: UpdateError) -> Invalid {
        Invalid::OverQuota
    }
}
