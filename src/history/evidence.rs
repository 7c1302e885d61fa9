//! The token and the witness of the typed tier.
//!
//! # Why a value of no size is enough
//!
//! A round's lifetime `'r` is invariant and comes from a higher-ranked closure, so it is shared with no other round.
//! Within a round each member has one handle, which every step consumes. So a member passes through each history once,
//! and a message history names one message. The parameters of a token therefore name one replica at one moment, and one
//! message, and the bound of [`prove`] is a true statement about them.

use core::fmt;
use core::marker::PhantomData;

use super::{Admits, ConcurrentWith};

/// A marker that is invariant in `'r` and in `X`, and holds no value of either.
pub(crate) type Brand<'r, X> = PhantomData<fn(&'r (), X) -> (&'r (), X)>;

/// The concurrency proof token: in the round `'r`, the member `R` with the history `H` can apply the message `M`.
///
/// It states that `M ∉ H` and `past(M) ⊆ H`. It has no size, comes only from [`prove`], and is spent by the one
/// call that it permits.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Counter>().round(|(ada, ben)| {
///     let (_, delivered) = ada.update(CounterOp::Add(10))?;
///
///     // The compiler infers the member, the history and the message from the call that spends the token.
///     let token = prove();
///     assert_eq!(size_of_val(&token), 0);
///     assert_eq!(ben.apply(&delivered, token).read(), 10);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A token is for one member, so Cy cannot spend the token that is made for Ben:
///
/// ```compile_fail,E0308
/// # use causeproof::{history::ConcurrencyProof, prelude::*, types::{Counter, CounterOp}};
/// # group!(Trio { Ada, Ben, Cy });
/// # Trio::replicas::<Counter>().round(|(ada, _, cy)| {
/// let (_, delivered) = ada.update(CounterOp::Add(10))?;
/// let for_ben: ConcurrencyProof<'_, Ben, _, _> = prove();
/// cy.apply(&delivered, for_ben);
/// // error[E0308]: mismatched types
/// # Ok(())
/// # })?;
/// ```
#[must_use = "a token does nothing until it is spent on its message"]
pub struct ConcurrencyProof<'r, R, H, M>(Brand<'r, (R, H, M)>);

/// Makes the token that the call around it needs, or fails to compile and says why there is none.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Counter>().round(|(ada, ben)| {
///     let (_, five) = ada.update(CounterOp::Add(5))?;
///     let ben = ben.apply(&five, prove());
///     assert_eq!(ben.read(), 5);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// There is no token for a message that has been applied:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Pair { Ada, Ben });
/// # Pair::replicas::<Counter>().round(|(ada, ben)| {
/// let (_, five) = ada.update(CounterOp::Add(5))?;
/// let ben = ben.apply(&five, prove());
/// ben.apply(&five, prove());
/// // error[E0277]: `Ben` has already applied this message from `Ada`
/// # Ok(())
/// # })?;
/// ```
///
/// Nor is there a token for a message whose past has not been applied:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, types::{Counter, CounterOp}};
/// # group!(Trio { Ada, Ben, Cy });
/// # Trio::replicas::<Counter>().round(|(ada, ben, cy)| {
/// let (_, question) = ada.update(CounterOp::Add(5))?;
/// let (_, answer) = ben.apply(&question, prove()).update(CounterOp::Add(-5))?;
/// cy.apply(&answer, prove());
/// // error[E0277]: `Cy` lacks a message from `Ada` that `Ben` had seen when it wrote this one
/// # Ok(())
/// # })?;
/// ```
#[inline]
pub const fn prove<'r, R, H: Admits<R, M>, M>() -> ConcurrencyProof<'r, R, H, M> {
    // The claim is the bound, which the compiler has checked.
    ConcurrencyProof(PhantomData)
}

/// The witness that, in the round `'r`, the messages `A` and `B` are concurrent: neither author had seen the other's.
///
/// It has no size, and comes from [`concurrent`](crate::replica::concurrent). It lets a replica
/// [apply the pair](crate::replica::Handle::apply_pair) in either order. Unlike a token it stays true, so it is `Copy`.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{LwwRegister, RegisterOp};
///
/// group!(Crowd { Ada, Ben, Cy, Dee });
///
/// Crowd::replicas::<LwwRegister<char>>().round(|(ada, ben, cy, dee)| {
///     let (_, a) = ada.update(RegisterOp::Write('a'))?;
///     let (_, b) = ben.update(RegisterOp::Write('b'))?;
///     let witness = concurrent(&a, &b);
///
///     // Cy and Dee apply the two writes in opposite orders, and agree.
///     let cy = cy.apply_pair(&a, &b, witness, prove(), prove());
///     let dee = dee.apply_pair(&b, &a, witness.flip(), prove(), prove());
///     converged(&cy, &dee);
///     assert_eq!(cy.read(), dee.read());
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
pub struct Concurrent<'r, A, B>(Brand<'r, (A, B)>);

impl<'r, A, B> Concurrent<'r, A, B> {
    /// Returns the same witness with the messages exchanged.
    #[inline]
    #[must_use]
    pub const fn flip(self) -> Concurrent<'r, B, A> {
        // Concurrency is symmetric by its definition.
        Concurrent(PhantomData)
    }

    #[inline]
    pub(crate) const fn new() -> Self
    where
        A: ConcurrentWith<B>,
    {
        // The claim is the bound, which the compiler has checked.
        Self(PhantomData)
    }
}

impl<A, B> Clone for Concurrent<'_, A, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A, B> Copy for Concurrent<'_, A, B> {}

impl<A, B> fmt::Debug for Concurrent<'_, A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Concurrent")
    }
}

impl<R, H, M> fmt::Debug for ConcurrencyProof<'_, R, H, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ConcurrencyProof")
    }
}
