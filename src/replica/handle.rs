//! The typed tier: a replica whose history is its type.

use core::fmt;
use core::marker::PhantomData;

use super::kernel::Failure;
use super::{Alone, Message, Mode, Replica, Request, Together, TypedMessage, id_of};
use crate::clock::{Group, Member, MessageId};
use crate::crdt::{Crdt, Invalid, UpdateError};
use crate::history::{
    After, Authored, Brand, ConcurrencyProof, Concurrent, History, Holds, MessageHistory, PeerOf, SameMessages,
};

/// The replica of the member `R`, borrowed for the round `'r`, which has applied the messages `H` in that round.
///
/// Each step consumes the handle and returns one with the next history, so no earlier history can be used again.
/// Dropping a handle leaves a valid replica. [First steps](crate::manual::_1_first_steps) shows handles at work.
/// A handle is `Send` if its replica is.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Counter>().round(|(ada, ben)| {
///     let (ada, delivered) = ada.update(CounterOp::Add(10))?;
///     let ben = ben.apply(&delivered, prove());
///     assert_eq!(ben.read(), 10);
///
///     let (ben, sold) = ben.update(CounterOp::Add(-3))?;
///     let ada = ada.apply(&sold, prove());
///     converged(&ada, &ben);
///     assert_eq!(ada.read(), 7);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A handle that a step has consumed cannot take another step:
///
/// ```compile_fail,E0382
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Pair { Ada, Ben });
/// # Pair::replicas::<Counter>().round(|(ada, ben)| {
/// let (_, delivered) = ada.update(CounterOp::Add(10))?;
/// ben.apply(&delivered, prove());
/// ben.apply(&delivered, prove());
/// // error[E0382]: use of moved value: `ben`
/// # Ok(())
/// # })?;
/// ```
pub struct Handle<'r, T: Crdt, R: Member, H, W: Mode = Together> {
    /// Its clock is the one at the start of the round, plus `H`, unless it is poisoned.
    replica: &'r mut Replica<T, R::Group>,
    recorder: W::Recorder<'r, T, R::Group>,
    brand: Brand<'r, (R, H)>,
}

/// A step that was refused, with the handle as it was before. `?` turns it into an [`Error`](crate::Error).
///
/// ```
/// use causeproof::crdt::UpdateError;
/// use causeproof::prelude::*;
/// use causeproof::types::{List, ListOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<List<char>>().round(|(ada, _)| {
///     let refused = ada.update(ListOp::Insert(9, 'a')).unwrap_err();
///     assert_eq!(refused.error, UpdateError::OutOfBounds { position: 9, len: 0 });
///
///     // Ada's handle has come back, so she can try another operation.
///     let (ada, _) = refused.handle.update(ListOp::Insert(0, 'a'))?;
///     assert_eq!(ada.state().get(0), Some(&'a'));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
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

/// What any step gives, if it takes the history `H` to `Next` by the message `M`.
pub(crate) type Stepped<'r, T, R, H, W, Next, M, E> =
    Result<(Handle<'r, T, R, Next, W>, TypedMessage<'r, T, M>), Refused<Handle<'r, T, R, H, W>, E>>;

/// Compiles only if two members hold the same messages. It does nothing at run time.
///
/// Their states are then equivalent, provided that the data type keeps the contract of [`Crdt`], and that neither
/// member is [poisoned](Replica::is_poisoned) or has [refused](Handle::apply) a message. A round in which one has
/// refused ends in an error, so act on what a round reads only once it has returned `Ok`.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Counter>().round(|(ada, ben)| {
///     let (ada, delivered) = ada.update(CounterOp::Add(10))?;
///     let ben = ben.apply(&delivered, prove());
///     converged(&ada, &ben);
///     assert_eq!(ada.read(), ben.read());
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// If Ben has not applied the message, the same call is refused:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Pair { Ada, Ben });
/// # Pair::replicas::<Counter>().round(|(ada, ben)| {
/// let (ada, _delivered) = ada.update(CounterOp::Add(10))?;
/// converged(&ada, &ben);
/// // error[E0277]: `Ben` lacks a message from `Ada` that `Ada` has applied
/// # Ok(())
/// # })?;
/// ```
pub const fn converged<'r, T: Crdt, A: Member, G: SameMessages<A, B, H>, B: Member, H>(
    _: &Handle<'r, T, A, G>,
    _: &Handle<'r, T, B, H>,
) {
}

// When an argument is missing, the compiler quotes the first line of the signature. So a comment on that line says what
// to pass, and rustfmt is told to leave it there.
impl<'r, T: Crdt, R: Member, H: History, W: Mode> Handle<'r, T, R, H, W> {
    /// Applies an operation here, and returns the message for the other members. The replica keeps a copy until it is
    /// known to be delivered.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// Pair::replicas::<Counter>().round(|(ada, ben)| {
    ///     let (ada, delivered) = ada.update(CounterOp::Add(10))?;
    ///     assert_eq!((ada.read(), ben.read()), (10, 0));
    ///     assert_eq!(ben.apply(&delivered, prove()).read(), 10);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, [`KeptFull`](UpdateError::KeptFull) if there is no room to
    /// keep the message, or [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. The error holds the
    /// unchanged handle.
    #[inline]
    pub fn update(self, op: T::Op) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        self.write_one(op)
    }

    /// Applies any number of operations as one message, each to the result of the one before.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{List, ListOp}};
    /// # group!(Pair { Ada, Ben });
    /// Pair::replicas::<List<char>>().round(|(ada, ben)| {
    ///     // The second position exists only once the first operation has been applied.
    ///     let (_, both) = ada.update_all([ListOp::Insert(0, 'h'), ListOp::Insert(1, 'i')])?;
    ///     assert!(ben.apply(&both, prove()).state().iter().eq(&['h', 'i']));
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses any operation, [`TooManyOperations`](UpdateError::TooManyOperations) if one
    /// message cannot hold so many operations, [`KeptFull`](UpdateError::KeptFull) if there is no room to keep the
    /// message, or [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. No operation has then been applied.
    #[inline]
    pub fn update_all(self, ops: impl AsRef<[T::Op]>) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        self.write_all(ops.as_ref())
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
    /// [`KeptFull`](UpdateError::KeptFull) if there is no room to keep the message, or
    /// [`Poisoned`](UpdateError::Poisoned) if the replica is poisoned. The error holds the unchanged handle.
    #[inline]
    pub fn skip(self) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        self.write_skip()
    }

    /// Applies another member's message, spending a token from [`prove`](crate::history::prove).
    ///
    /// The token shows that the message is new and that its past is applied. The message is also validated, as
    /// [`Replica::admit`] does it. It can be invalid only if the data type breaks its contract, or a migration is
    /// finished on a false assumption. It is then not applied, the replica counts as poisoned for the rest of the
    /// round, and the round ends with [`RoundError::Refused`](super::RoundError::Refused).
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// Pair::replicas::<Counter>().round(|(ada, ben)| {
    ///     let (ada, delivered) = ada.update(CounterOp::Add(10))?;
    ///     let (_, sold) = ada.update(CounterOp::Add(-3))?;
    ///     let ben = ben.apply(&delivered, prove()).apply(&sold, prove());
    ///     assert_eq!(ben.read(), 7);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// A message cannot overtake one that its author wrote before it:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Pair { Ada, Ben });
    /// # Pair::replicas::<Counter>().round(|(ada, ben)| {
    /// let (ada, _delivered) = ada.update(CounterOp::Add(10))?;
    /// let (_, sold) = ada.update(CounterOp::Add(-3))?;
    /// ben.apply(&sold, prove());
    /// // error[E0277]: `Ben` has not yet applied an earlier message from `Ada`
    /// # Ok(())
    /// # })?;
    /// ```
    #[inline]
    #[rustfmt::skip]
    pub fn apply<A: PeerOf<R>, P: History>( // the last argument is `prove()`
        self,
        message: &TypedMessage<'r, T, MessageHistory<A, P>>,
        _proof: ConcurrencyProof<'r, R, H, MessageHistory<A, P>>,
    ) -> Handle<'r, T, R, After<H, A>, W>
    where
        H: Holds<A::Position>,
    {
        self.replica.apply_typed(message);
        self.advance()
    }

    /// Applies two concurrent messages: Property 4 as a call. Both tokens are for the present history, and the pair
    /// in the other order gives the same type and an equivalent state.
    ///
    /// ```
    /// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
    /// # group!(Trio { Ada, Ben, Cy });
    /// Trio::replicas::<Counter>().round(|(ada, ben, cy)| {
    ///     let (_, up) = ada.update(CounterOp::Add(5))?;
    ///     let (_, down) = ben.update(CounterOp::Add(-2))?;
    ///     let witness = concurrent(&up, &down);
    ///     assert_eq!(cy.apply_pair(&up, &down, witness, prove(), prove()).read(), 3);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    #[inline]
    #[rustfmt::skip]
    pub fn apply_pair<A: PeerOf<R>, P: History, B: PeerOf<R>, Q: History>( // each token is `prove()`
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
        self.replica.apply_typed(first);
        // The witness says that the second is not the first, so its token still holds.
        self.replica.apply_typed(second);
        self.advance()
    }

    /// The value of the state.
    pub fn read(&self) -> T::View<'_> {
        self.replica.read()
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &T {
        self.replica.state()
    }

    /// The replica, to read or to save.
    pub fn replica(&self) -> &Replica<T, R::Group> {
        self.replica
    }
}

/// The steps of a handle and of a [`Follower`](crate::schedule::Follower). Each caller's bounds say what `Next` and `M` are.
impl<'r, T: Crdt, R: Member, H, W: Mode> Handle<'r, T, R, H, W> {
    /// The caller lends each replica to one handle in a round, at the round's start.
    #[inline]
    pub(super) fn new(replica: &'r mut Replica<T, R::Group>, recorder: W::Recorder<'r, T, R::Group>) -> Self {
        Self { replica, recorder, brand: PhantomData }
    }

    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub(crate) fn write_one<Next, M: Authored<Author: Member<Group = R::Group>>>(
        mut self,
        op: T::Op,
    ) -> Stepped<'r, T, R, H, W, Next, M, UpdateError> {
        let written = match W::journal(&mut self.recorder) {
            None => self.replica.write_kept(op, |replica, op| replica.update_as(id_of::<R>(), op)),
            Some(journal) => self.replica.write_kept(op, |replica, op| journal.write(replica, Request::One(op))),
        };
        self.finish_step(written, UpdateError::NotRecorded)
    }

    #[inline]
    pub(crate) fn write_all<Next, M: Authored<Author: Member<Group = R::Group>>>(
        mut self,
        ops: &[T::Op],
    ) -> Stepped<'r, T, R, H, W, Next, M, UpdateError> {
        let written = match W::journal(&mut self.recorder) {
            None => self.replica.write_kept(ops, Replica::update_all),
            Some(journal) => self.replica.write_kept(ops, |replica, ops| journal.write(replica, Request::of(ops))),
        };
        self.finish_step(written, UpdateError::NotRecorded)
    }

    /// Writes one message of the operations of a request.
    pub(crate) fn write<Next, M: Authored<Author: Member<Group = R::Group>>>(
        mut self,
        request: Request<'_, T>,
    ) -> Stepped<'r, T, R, H, W, Next, M, UpdateError> {
        let written = match W::journal(&mut self.recorder) {
            None => self.replica.write_kept(request, Replica::write),
            Some(journal) => self.replica.write_kept(request, |replica, request| journal.write(replica, request)),
        };
        self.finish_step(written, UpdateError::NotRecorded)
    }

    #[inline]
    pub(crate) fn write_skip<Next, M: Authored<Author: Member<Group = R::Group>>>(
        self,
    ) -> Stepped<'r, T, R, H, W, Next, M, UpdateError> {
        let written = self.replica.write_kept((), |replica, ()| replica.skip());
        self.finish_step(written, UpdateError::NotRecorded)
    }

    pub(crate) fn fmt_as(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(name).field(&self.replica).finish()
    }

    /// Records a message that has just been applied, or gives the handle back with the reason why none was.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    fn finish_step<Next, M: Authored<Author: Member<Group = R::Group>>, E>(
        mut self,
        applied: Result<Message<T, R::Group>, E>,
        not_recorded: E,
    ) -> Stepped<'r, T, R, H, W, Next, M, E> {
        let message = match applied {
            Ok(message) => message,
            Err(error) => return Err(Refused { handle: self, error }),
        };
        if !W::record(&mut self.recorder, &message, self.replica) {
            return Err(Refused { handle: self, error: not_recorded });
        }
        Ok((self.advance(), TypedMessage::new(message)))
    }

    #[inline]
    fn advance<Next>(self) -> Handle<'r, T, R, Next, W> {
        Handle { replica: self.replica, recorder: self.recorder, brand: PhantomData }
    }
}

impl<'r, T: Crdt, R: Member, H> Handle<'r, T, R, H, Alone> {
    /// A step in which `receive` applies another member's message. `fork_in` finds the fork that an error reports.
    #[inline]
    pub(crate) fn receive_with<Next, M: Authored<Author: Member<Group = R::Group>>, E>(
        mut self,
        receive: impl FnOnce(&mut Replica<T, R::Group>) -> Result<Message<T, R::Group>, E>,
        fork_in: impl FnOnce(&E) -> Option<MessageId>,
        not_recorded: E,
    ) -> Stepped<'r, T, R, H, Alone, Next, M, E> {
        let received = receive(self.replica);
        if let Some(journal) = &mut self.recorder
            && let Some(fork) = received.as_ref().err().and_then(fork_in)
        {
            journal.record_fork(fork);
        }
        self.finish_step(received, not_recorded)
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// Applies a message for which a handle holds a typed token.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_typed(&mut self, message: &Message<T, G>) {
        match self.admit_typed(message) {
            Ok(proof) => proof.apply(),
            Err(Failure::Poisoned) => {}
            Err(Failure::Invalid(cause)) => self.leave_round(cause),
            // The typed token rules out every other refusal.
            Err(_) => self.leave_round(Invalid::Stamp),
        }
    }
}

impl<T: Crdt, R: Member, H, W: Mode> fmt::Debug for Handle<'_, T, R, H, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as("Handle", f)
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
