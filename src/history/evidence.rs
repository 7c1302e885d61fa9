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
///     // A second `ben.apply(&five, prove())` gives:
///     // `Ben` has already applied this message from `Ada`
///     assert_eq!(ben.read(), 5);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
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
