//! Messages whose history is their type.

use core::fmt;
use core::marker::PhantomData;
use core::ops::Deref;

use super::Message;
use crate::clock::Member;
use crate::crdt::Crdt;
use crate::history::{Authored, Brand, Concurrent, ConcurrentWith};

/// A message of the round `'r`, whose history `M` is part of its type.
///
/// It dereferences to its untyped [`Message`], which is what is sent. It cannot be deserialised or leave its round.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::Message;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// let frame = Pair::replicas::<Counter>().round(|(ada, _)| {
///     let (_, delivered) = ada.update(CounterOp::Add(10))?;
///     assert_eq!(delivered.author(), Ada::ID);
///     Ok(delivered.to_bytes()?)
/// })?;
/// assert_eq!(Message::<Counter, Pair>::decode(&frame, DocumentId::DEFAULT)?.id().number(), 1);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// The typed message itself cannot be kept for a later round, where its history would be false:
///
/// ```compile_fail,E0521
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Pair { Ada, Ben });
/// let mut kept = None;
/// Pair::replicas::<Counter>().round(|(ada, _)| {
///     kept = Some(ada.update(CounterOp::Add(10))?.1);
///     // error[E0521]: borrowed data escapes outside of closure
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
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
///
/// A message is not concurrent with one that its author had seen:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Pair { Ada, Ben });
/// # Pair::replicas::<Counter>().round(|(ada, ben)| {
/// let (_, question) = ada.update(CounterOp::Add(5))?;
/// let (_, answer) = ben.apply(&question, prove()).update(CounterOp::Add(-5))?;
/// concurrent(&question, &answer);
/// // error[E0277]: `Ben` had already seen the message from `Ada` when it wrote its own
/// # Ok(())
/// # })?;
/// ```
#[inline]
pub const fn concurrent<'r, T: Crdt, A: Authored + ConcurrentWith<B>, B: Authored>(
    _: &TypedMessage<'r, T, A>,
    _: &TypedMessage<'r, T, B>,
) -> Concurrent<'r, A, B> {
    Concurrent::new()
}

impl<T: Crdt, M: Authored> TypedMessage<'_, T, M> {
    /// Returns the untyped message, which can outlive the round and be given to [`admit`](super::Replica::admit).
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// let mut replicas = Pair::replicas::<Counter>();
    /// let message = replicas.round(|(ada, _)| Ok(ada.update(CounterOp::Add(10))?.1.into_untyped()))?;
    ///
    /// let [_, mut ben] = replicas.into_members();
    /// ben.admit(&message)?.apply();
    /// assert_eq!(ben.read(), 10);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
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
