//! The typed tier: a replica whose history is its type.

use core::fmt;
use core::marker::PhantomData;

use super::{Alone, Message, Mode, Refusal, Replica, Request, Together, TypedMessage, id_of};
use crate::clock::{Group, Member, MessageId};
use crate::crdt::{Crdt, Invalid, UpdateError};
use crate::history::{
    After, Authored, Brand, ConcurrencyProof, Concurrent, History, Holds, MessageHistory, PeerOf, SameMessages,
};

/// The replica of the member `R`, borrowed for the round `'r`, which has applied the messages `H` in that round.
///
/// Each step consumes the handle and returns one with the next history, so no earlier history can be used again.
/// Dropping a handle leaves a valid replica. [First steps](crate::manual::_1_first_steps) shows handles at work.
///
/// A handle is `Send` if its replica is.
pub struct Handle<'r, T: Crdt, R: Member, H, W: Mode = Together> {
    /// Its clock is the one at the start of the round, plus `H`, unless it is poisoned.
    replica: &'r mut Replica<T, R::Group>,
    recorder: W::Recorder<'r, T, R::Group>,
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

/// What any step gives, if it takes the history `H` to `Next` by the message `M`.
pub(crate) type Stepped<'r, T, R, H, W, Next, M, E> =
    Result<(Handle<'r, T, R, Next, W>, TypedMessage<'r, T, M>), Refused<Handle<'r, T, R, H, W>, E>>;

/// Compiles only if two members hold the same messages. It does nothing at run time.
///
/// Their states are then equivalent, provided that the data type keeps the contract of [`Crdt`], and that neither
/// member is [poisoned](Replica::is_poisoned) or has [refused](Handle::apply) a message. A round in which one has
/// refused ends in an error, so act on what a round reads only once it has returned `Ok`.
pub const fn converged<'r, T: Crdt, A: Member, G: SameMessages<A, B, H>, B: Member, H>(
    _: &Handle<'r, T, A, G>,
    _: &Handle<'r, T, B, H>,
) {
}

impl<'r, T: Crdt, R: Member, H: History, W: Mode> Handle<'r, T, R, H, W> {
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

    /// Applies an operation here, and returns the message for the other members. The replica keeps a copy until it is
    /// known to be delivered.
    ///
    /// # Errors
    ///
    /// If the data type refuses the operation, the replica is poisoned, or there is no room to keep the message. The
    /// handle comes back.
    #[inline]
    pub fn update(self, op: T::Op) -> Updated<'r, T, R, H, W>
    where
        H: Holds<R::Position>,
    {
        self.write_one(op)
    }

    /// Applies any number of operations as one message, each to the result of the one before.
    ///
    /// # Errors
    ///
    /// If [`update`](Self::update) would refuse one of the operations, or one message cannot hold so many. None has
    /// then been applied.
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
    /// If the replica is poisoned, or there is no room to keep the message. The handle comes back.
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
    #[inline]
    pub fn apply<A: PeerOf<R>, P: History>(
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
        self.replica.apply_typed(first);
        // The witness says that the second is not the first, so its token still holds.
        self.replica.apply_typed(second);
        self.advance()
    }
}

/// The steps of a handle and of a [`Follower`](crate::schedule::Follower). Each caller's bounds say what `Next` and `M` are.
impl<'r, T: Crdt, R: Member, H, W: Mode> Handle<'r, T, R, H, W> {
    /// The caller lends each replica to one handle in a round, at the round's start.
    #[inline]
    pub(super) fn new(replica: &'r mut Replica<T, R::Group>, recorder: W::Recorder<'r, T, R::Group>) -> Self {
        Self { replica, recorder, brand: PhantomData }
    }

    #[inline]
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
    #[inline]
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
        match self.admit(message) {
            Ok(proof) => proof.apply(),
            Err(Refusal::Poisoned) => {}
            Err(Refusal::Invalid(cause)) => self.leave_round(cause),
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
