//! Messages whose history is their type.

use core::fmt;
use core::marker::PhantomData;
use core::ops::Deref;

use super::Message;
use crate::clock::Member;
use crate::crdt::Crdt;
use crate::history::{Authored, Brand, Concurrent, ConcurrentWith};

/// The message of the round `'r` whose history is `M`.
///
/// It dereferences to its untyped [`Message`], which is what is sent. It cannot be deserialised or leave its round.
#[must_use = "the other members need this message"]
pub struct TypedMessage<'r, T: Crdt, M: Authored> {
    message: Message<T, <M::Author as Member>::Group>,
    brand: Brand<'r, M>,
}

/// Makes the witness that two messages are concurrent, or fails to compile and says which saw the other.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Flight { Left, Centre, Right });
///
/// Flight::replicas::<Counter>().round(|(left, centre, right)| {
///     let (_, up) = left.update(CounterOp::Add(5))?;
///     let (_, down) = right.update(CounterOp::Add(-2))?;
///     let centre = centre.apply_pair(&up, &down, concurrent(&up, &down), prove(), prove());
///     assert_eq!(centre.read(), 3);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[inline]
pub const fn concurrent<'r, T: Crdt, A: Authored + ConcurrentWith<B>, B: Authored>(
    _: &TypedMessage<'r, T, A>,
    _: &TypedMessage<'r, T, B>,
) -> Concurrent<'r, A, B> {
    Concurrent::new()
}

impl<T: Crdt, M: Authored> TypedMessage<'_, T, M> {
    /// The untyped message, which can outlive the round.
    #[inline]
    pub fn into_untyped(self) -> Message<T, <M::Author as Member>::Group> {
        self.message
    }

    /// The caller knows that the message has the history `M` in this round.
    #[inline]
    pub(super) fn new(message: Message<T, <M::Author as Member>::Group>) -> Self {
        Self { message, brand: PhantomData }
    }
}

impl<T: Crdt, M: Authored> Deref for TypedMessage<'_, T, M> {
    type Target = Message<T, <M::Author as Member>::Group>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.message
    }
}

impl<T: Crdt, M: Authored> Clone for TypedMessage<'_, T, M> {
    fn clone(&self) -> Self {
        Self::new(self.message.clone())
    }
}

impl<T: Crdt, M: Authored> fmt::Debug for TypedMessage<'_, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}
