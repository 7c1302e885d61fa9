//! The thesis's two binding relations, which tie real states and messages to inductive histories.

use core::fmt;
use core::marker::PhantomData;

use super::{Handle, Refused, TypedMessage};
use crate::clock::Member;
use crate::crdt::Crdt;
use crate::history::inductive::{Applied, Causal, ConcurrentWith, Initial, Prepared, Working};
use crate::history::{
    self, After, Authored, Brand, ConcurrencyProof, Concurrent, Empty, History, Holds, MessageHistory, PeerOf,
    Untouched,
};

/// The first binding relation: the handle `X` has the state history `S`.
///
/// Its two rules are its only constructors: [`initial`](Self::initial) and [`effect`](Self::effect).
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::thesis::BoundState;
/// use causeproof::types::{GrowOnlyCounter, GrowOnlyOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<GrowOnlyCounter>().round(|(ada, ben)| {
///     let (ada, two) = BoundState::initial(ada).prepare(GrowOnlyOp::Add(2))?;
///     let ben = BoundState::initial(ben).effect(&two, prove());
///     converged(ada.working(), ben.working());
///     assert_eq!(ben.working().read(), 2);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct BoundState<X, S>(X, PhantomData<fn(S) -> S>);

/// The second binding relation: the typed message `X` has the message history `M`.
///
/// Its one rule is its only constructor: [`prepare`](BoundState::prepare).
pub struct BoundMessage<X, M>(X, PhantomData<fn(M) -> M>);

/// The thesis's witness that, in the round `'r`, the message histories `A` and `B` are concurrent. It has no size.
pub struct Witness<'r, A, B>(Brand<'r, (A, B)>);

/// Makes the thesis's witness, or fails to compile and names the rule of `∉` that is broken.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::thesis::{self, BoundState};
/// use causeproof::types::{GrowOnlyCounter, GrowOnlyOp};
///
/// group!(Trio { Ada, Ben, Cy });
///
/// Trio::replicas::<GrowOnlyCounter>().round(|(ada, ben, cy)| {
///     let (_, two) = BoundState::initial(ada).prepare(GrowOnlyOp::Add(2))?;
///     let (_, three) = BoundState::initial(ben).prepare(GrowOnlyOp::Add(3))?;
///     let witness = thesis::concurrent(&two, &three).into_working();
///     assert_eq!(cy.apply_pair(two.working(), three.working(), witness, prove(), prove()).read(), 5);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// Here Ben has applied the first message before he prepares the second:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, thesis::BoundState, types::{GrowOnlyCounter, GrowOnlyOp}};
/// # group!(Pair { Ada, Ben });
/// # Pair::replicas::<GrowOnlyCounter>().round(|(ada, ben)| {
/// let (_, two) = BoundState::initial(ada).prepare(GrowOnlyOp::Add(2))?;
/// let (_, three) = BoundState::initial(ben).effect(&two, prove()).prepare(GrowOnlyOp::Add(3))?;
/// causeproof::thesis::concurrent(&two, &three);
/// // error[E0277]: `Ada` wrote this message, and the history already holds a message from `Ada`
/// # Ok(())
/// # })?;
/// ```
pub const fn concurrent<'r, T: Crdt, A, V: Authored, B, W: Authored>(
    _: &BoundMessage<TypedMessage<'r, T, V>, A>,
    _: &BoundMessage<TypedMessage<'r, T, W>, B>,
) -> Witness<'r, A, B>
where
    A: ConcurrentWith<B>,
{
    // The claim is the bound, which the compiler has checked.
    Witness(PhantomData)
}

impl<'r, T: Crdt, R: Member, H> BoundState<Handle<'r, T, R, H>, Initial<R>> {
    /// The state at the start of a round has the empty history. This compiles only if `H` is [`Empty`].
    ///
    /// A handle that has taken a step is not initial:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{prelude::*, thesis::BoundState, types::{GrowOnlyCounter, GrowOnlyOp}};
    /// # group!(Pair { Ada, Ben });
    /// # Pair::replicas::<GrowOnlyCounter>().round(|(ada, _)| {
    /// let (ada, _) = ada.update(GrowOnlyOp::Add(2))?;
    /// BoundState::initial(ada);
    /// // error[E0277]: `Ada` has already applied a message in this round, so its history is not empty
    /// # Ok(())
    /// # })?;
    /// ```
    pub fn initial(handle: Handle<'r, T, R, H>) -> Self
    where
        H: Untouched<R, Empty<R::Group>>,
    {
        Self(handle, PhantomData)
    }
}

impl<'r, T: Crdt, R: Member, H: History, S> BoundState<Handle<'r, T, R, H>, S> {
    /// A message prepared in a state with the history `S` has the history `Prepared<R, T::Op, S>`.
    ///
    /// Its author applies it in the same step, as `heq` demands. Two messages prepared in one history would be a fork.
    ///
    /// # Errors
    ///
    /// The data type's error if it refuses the operation, [`KeptFull`](crate::crdt::UpdateError::KeptFull) if there is
    /// no room to keep the message, or [`Poisoned`](crate::crdt::UpdateError::Poisoned) if the replica is poisoned. The
    /// error holds the unchanged bound state.
    #[expect(clippy::type_complexity, reason = "the type is the rule")]
    pub fn prepare(
        self,
        op: T::Op,
    ) -> Result<
        (
            BoundState<Handle<'r, T, R, After<H, R>>, Applied<Prepared<R, T::Op, S>, S>>,
            BoundMessage<TypedMessage<'r, T, MessageHistory<R, H>>, Prepared<R, T::Op, S>>,
        ),
        Refused<Self>,
    >
    where
        H: Holds<R::Position>,
    {
        match self.0.update(op) {
            Ok((handle, message)) => Ok((BoundState(handle, PhantomData), BoundMessage(message, PhantomData))),
            Err(Refused { handle, error }) => Err(Refused { handle: Self(handle, PhantomData), error }),
        }
    }

    /// A state with the history `S` has, after a message with the history `M`, the history `Applied<M, S>`.
    ///
    /// The thesis asks for no token here. A real replica does, so no bound state has a repeat or a gap.
    #[expect(clippy::type_complexity, reason = "the type is the rule")]
    pub fn effect<A: PeerOf<R>, P: History, M>(
        self,
        message: &BoundMessage<TypedMessage<'r, T, MessageHistory<A, P>>, M>,
        proof: ConcurrencyProof<'r, R, H, MessageHistory<A, P>>,
    ) -> BoundState<Handle<'r, T, R, After<H, A>>, Applied<M, S>>
    where
        H: Holds<A::Position>,
    {
        BoundState(self.0.apply(&message.0, proof), PhantomData)
    }
}

macro_rules! bound {
    ($name:ident, $what:literal) => {
        impl<X, H> $name<X, H> {
            #[doc = concat!("The ", $what, ", whose history is the working form of this one.")]
            pub fn working(&self) -> &X {
                &self.0
            }

            #[doc = concat!("The ", $what, ", to go on in the working encoding.")]
            pub fn into_working(self) -> X {
                self.0
            }
        }

        impl<X: fmt::Debug, H> fmt::Debug for $name<X, H> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}

bound!(BoundState, "handle");
bound!(BoundMessage, "typed message");

impl<'r, A: Causal, B: Causal> Witness<'r, A, B> {
    /// The working witness. The thesis's `∉` implies the working one, so the bound always holds.
    pub const fn into_working(self) -> Concurrent<'r, Working<A>, Working<B>>
    where
        Working<A>: history::ConcurrentWith<Working<B>>,
    {
        Concurrent::new()
    }
}

impl<A, B> Clone for Witness<'_, A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Witness<'_, A, B> {}

impl<A, B> fmt::Debug for Witness<'_, A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Witness")
    }
}
