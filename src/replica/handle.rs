//! The typed tier: a replica whose history is its type.

use core::fmt;
use core::marker::PhantomData;

use super::mode::Journal;
use super::{Message, Mode, Replica, Together, TypedMessage, id_of};
use crate::clock::{Group, Member, Queue};
use crate::crdt::{Crdt, UpdateError, parts};
use crate::history::{
    After, Brand, ConcurrencyProof, Concurrent, History, Holds, MessageHistory, PeerOf, SameMessages,
};

/// The replica of the member `R`, borrowed for the round `'r`, which has applied the messages `H` in that round.
///
/// Each step consumes the handle and returns one with the next history, so no earlier history can be used again.
/// Dropping a handle leaves a valid replica. [First steps](crate::manual::_1_first_steps) shows handles at work.
///
/// A handle is `Send` if its replica is, except in the mode [`Alone`](super::Alone).
pub struct Handle<'r, T: Crdt, R: Member, H, W: Mode = Together> {
    /// Its clock is the one at the start of the round, plus `H`, unless it is poisoned.
    pub(crate) replica: &'r mut Replica<T, R::Group>,
    pub(crate) recorder: W::Recorder<'r, T, R::Group>,
    brand: Brand<'r, (R, H)>,
}

/// A step that was refused, with the handle as it was before. `?` turns it into an [`Error`](crate::Error).
#[non_exhaustive]
pub struct Refused<X, E = UpdateError> {
    /// The handle, whose history has not changed.
    pub handle: X,
    /// Why the step was refused.
    pub error: E,
}

/// What writing a message gives: the next handle and the message, or the same handle and the reason.
pub type Updated<'r, T, R, H, W = Together> = Result<
    (Handle<'r, T, R, After<H, R>, W>, TypedMessage<'r, T, MessageHistory<R, H>>),
    Refused<Handle<'r, T, R, H, W>>,
>;

/// Compiles only if two members hold the same messages. It does nothing at run time.
///
/// Their states are then equivalent, provided that the data type keeps the contract of [`Crdt`].
#[inline]
pub const fn converged<'r, T: Crdt, A: Member, G: SameMessages<A, B, H>, B: Member, H>(
    _: &Handle<'r, T, A, G>,
    _: &Handle<'r, T, B, H>,
) {
}

impl<'r, T: Crdt, R: Member, H: History, W: Mode> Handle<'r, T, R, H, W> {
    /// The value of the state.
    #[inline]
    pub fn read(&self) -> T::View<'_> {
        self.replica.read()
    }

    /// The state, with the reading methods of its type.
    #[inline]
    pub fn state(&self) -> &T {
        self.replica.state()
    }

    /// The replica, to read or to save.
    #[inline]
    pub fn replica(&self) -> &Replica<T, R::Group> {
        self.replica
    }

    /// Applies an operation here, and returns the message for the other members. The replica keeps a copy until it is
    /// known to be delivered.
    ///
    /// # Errors
    ///
    /// Those of [`Replica::update`], or if there is no room to keep the message. The handle comes back.
    #[inline]
    pub fn update(mut self, op: T::Op) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        let written = match W::journal(&mut self.recorder) {
            None => self.replica.write_kept(op, |replica, op| replica.update_as(id_of::<R>(), op)),
            Some(journal) => self.replica.write_through(journal, &[op]),
        };
        self.wrote(written)
    }

    /// Applies any number of operations as one message, each to the result of the one before.
    ///
    /// # Errors
    ///
    /// As [`update`](Self::update), or if one message cannot hold so many. None has then been applied.
    #[inline]
    pub fn update_all(mut self, ops: impl AsRef<[T::Op]>) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        let written = match W::journal(&mut self.recorder) {
            None => self.replica.write_kept(ops.as_ref(), Replica::update_all),
            Some(journal) => self.replica.write_through(journal, ops.as_ref()),
        };
        self.wrote(written)
    }

    /// Takes this member's slot with an empty message, so that both arms of a branch have one type.
    ///
    /// ```
    /// use causeproof::prelude::*;
    /// use causeproof::types::{List, ListOp};
    ///
    /// group!(Pair { Ada, Ben });
    ///
    /// Pair::replicas::<List<u8>>().round(|(ada, ben)| {
    ///     let past_the_end = ada.update(ListOp::Insert(9, 1));
    ///     let (ada, slot) = past_the_end.or_else(|refused| refused.handle.skip())?;
    ///     converged(&ada, &ben.apply(&slot, prove()));
    ///     assert!(ada.state().is_empty());
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Replica::skip`], or if there is no room to keep the message. The handle comes back.
    #[inline]
    pub fn skip(self) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        let written = self.replica.write_kept((), |replica, ()| replica.skip());
        self.wrote(written)
    }

    /// Applies another member's message, spending a token from [`prove`](crate::history::prove). This cannot fail.
    #[inline]
    pub fn apply<A: PeerOf<R>, P: History>(
        self,
        message: &TypedMessage<'r, T, MessageHistory<A, P>>,
        _proof: ConcurrencyProof<'r, R, H, MessageHistory<A, P>>,
    ) -> Handle<'r, T, R, After<H, A>, W>
    where
        H: Holds<A::Position>,
    {
        self.replica.deliver(message);
        self.advance()
    }

    /// Applies two concurrent messages: Property 4 as a call. Both tokens are for the present history, and the pair
    /// in the other order gives the same type and an equivalent state.
    #[inline]
    pub fn apply_pair<A: PeerOf<R>, P: History, B: PeerOf<R>, Q: History>(
        self,
        first: &TypedMessage<'r, T, MessageHistory<A, P>>,
        second: &TypedMessage<'r, T, MessageHistory<B, Q>>,
        _witness: Concurrent<'r, MessageHistory<A, P>, MessageHistory<B, Q>>,
        _first_proof: ConcurrencyProof<'r, R, H, MessageHistory<A, P>>,
        _second_proof: ConcurrencyProof<'r, R, H, MessageHistory<B, Q>>,
    ) -> Handle<'r, T, R, After<After<H, A>, B>, W>
    where
        H: Holds<A::Position, Next: Holds<B::Position>>,
    {
        self.replica.deliver(first);
        // The witness says that the second is not the first, so its token still holds.
        self.replica.deliver(second);
        self.advance()
    }

    /// The caller has brought the replica to the history `Next`.
    #[inline]
    pub(crate) fn advance<Next>(self) -> Handle<'r, T, R, Next, W> {
        Handle { replica: self.replica, recorder: self.recorder, brand: PhantomData }
    }

    #[inline]
    fn wrote(mut self, written: Result<Message<T, R::Group>, UpdateError>) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        match written {
            Ok(message) if W::record(&mut self.recorder, &message, self.replica) => {
                Ok((self.advance(), TypedMessage::new(message)))
            }
            Ok(_) => Err(Refused { handle: self, error: UpdateError::NotRecorded }),
            Err(error) => Err(Refused { handle: self, error }),
        }
    }
}

impl<'r, T: Crdt, R: Member, H, W: Mode> Handle<'r, T, R, H, W> {
    /// The caller lends each replica to one handle in a round, at the round's start.
    #[inline]
    pub(super) fn new(replica: &'r mut Replica<T, R::Group>, recorder: W::Recorder<'r, T, R::Group>) -> Self {
        Self { replica, recorder, brand: PhantomData }
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Writes a message in a round, and keeps a copy. It is apart from the handle so that it is compiled once, and not
    /// once for each history.
    #[inline]
    pub(crate) fn write_kept<X>(
        &mut self,
        input: X,
        write: impl FnOnce(&mut Self, X) -> Result<Message<T, G>, UpdateError>,
    ) -> Result<Message<T, G>, UpdateError> {
        self.make_room()?;
        let mut message = write(self, input)?;
        message.tie = self.tie;
        // The copy runs the user's code. If that panics, the message is applied here and lost to the others.
        self.poisoned |= !parts::is_built_in::<T>();
        self.kept.0.push(message.clone());
        self.poisoned &= parts::is_built_in::<T>();
        Ok(message)
    }

    pub(crate) fn write_through(
        &mut self,
        journal: &mut dyn Journal<T, G>,
        ops: &[T::Op],
    ) -> Result<Message<T, G>, UpdateError> {
        self.write_kept(ops, |replica, ops| journal.write(replica, ops))
    }
}

impl<T: Crdt, R: Member, H, W: Mode> fmt::Debug for Handle<'_, T, R, H, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Handle").field(&self.replica).finish()
    }
}

impl<X, E: fmt::Debug> fmt::Debug for Refused<X, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refused").field("error", &self.error).finish_non_exhaustive()
    }
}

impl<X, E: fmt::Display> fmt::Display for Refused<X, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}
