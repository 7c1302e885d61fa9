//! State histories: one count for each member.

use core::ops::{Add, BitAnd};

use frunk::indices::{Here, There};
use frunk::{HCons, HNil};
use typenum::{Add1, And, B1, Bit, False, IsEqual, IsLessOrEqual, LeEq, True, U0, Unsigned};

use super::verdicts::{IsGroup, StatedOnce};
use crate::clock::{Declared, Member, Shape};

/// Names a state history: a group, and how many messages of each member have been applied in this round.
///
/// Members left out have a count of 0. A count is at most 1,024. A member of another group, or a second count for one
/// member, does not compile.
///
/// ```
/// use causeproof::frunk::HList;
/// use causeproof::prelude::*;
/// use causeproof::typenum::{U0, U1, U2};
/// use static_assertions::assert_type_eq_all;
///
/// group!(Flight { Left, Centre, Right });
///
/// assert_type_eq_all!(history!(Flight { Left: 2, Right: 1 }), HList![U2, U0, U1]);
/// ```
///
/// A history counts only the members of its own group:
///
/// ```compile_fail,E0277
/// # use causeproof::prelude::*;
/// group!(Pair { Ada, Ben });
/// group!(Solo { Cy });
/// let _: Option<history!(Pair { Cy: 1 })> = None;
/// // error[E0277]: `Cy` is not a member of `Pair`
/// ```
#[macro_export]
macro_rules! history {
    ($group:ty { $($member:ty: $count:literal),* $(,)? }) => {
        $crate::__history!($group, $crate::history::Empty<$group>; $($member: $count,)*)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __history {
    ($group:ty, $history:ty;) => { $history };
    ($group:ty, $history:ty; $member:ty: $count:literal, $($rest:tt)*) => {
        $crate::__history!(
            $group, $crate::__private::With<$group, $history, $member, $crate::typenum::U<$count>>; $($rest)*
        )
    };
}

/// A state history: a `frunk` list of `typenum` counts. Sealed.
///
/// ```
/// use causeproof::history::{After, Empty, History};
/// use causeproof::prelude::*;
///
/// group!(Pair { Ada, Ben });
///
/// type Heard = After<After<Empty<Pair>, Ben>, Ben>;
/// assert_eq!([Heard::count(0), Heard::count(1)], [0, 2]);
/// ```
pub trait History: Counted {
    /// Returns the count of the member at `index`, or 0 if the group has no such member.
    fn count(index: usize) -> u64;
}

/// The history with which each member of `G` starts a round.
pub type Empty<G> = <<G as Declared>::Members as Shape>::Zeros;

/// How many messages of the member `M` the history `H` holds.
pub type CountOf<H, M> = <H as Holds<<M as Member>::Position>>::Count;

/// The history `H` after one more message of the member `M`.
pub type After<H, M> = <H as Holds<<M as Member>::Position>>::Next;

/// The history `H` of the group `G`, with the count of the member `M` changed from 0 to `N`.
/// [`history!`](crate::history!) expands to this.
pub type With<G, H, M, N> = <H as Stating<G, M, N>>::History;

/// A history with a count at the position `P`. Sealed.
#[diagnostic::on_unimplemented(message = "this history has no count for that member: it is of another group")]
pub trait Holds<P>: History + Indexed<P> {
    /// The count at the position `P`.
    type Count: Unsigned;
    /// The history with that count one greater.
    type Next: History;
    /// The history with that count replaced.
    #[doc(hidden)]
    type Set<N: Unsigned>: History;
}

/// Computes [`With`]. It does not compile if `M` is not in `G`, or already has a count.
pub trait Stating<G, M, N> {
    type History;
}

impl<H: Holds<M::Position>, G, M: Member, N: Unsigned> Stating<G, M, N> for H
where
    M::Group: IsGroup<G, M>,
    H::Count: IsEqual<U0, Output: StatedOnce<M>>,
{
    type History = H::Set<N>;
}

// These two traits seal `History` and `Holds`.
pub trait Counted: 'static {}
pub trait Indexed<P> {}

impl Counted for HNil {}
impl<N: Unsigned, Rest: History> Counted for HCons<N, Rest> {}
impl<N, Rest> Indexed<Here> for HCons<N, Rest> {}
impl<N, Rest: Indexed<P>, P> Indexed<There<P>> for HCons<N, Rest> {}

impl History for HNil {
    #[inline]
    fn count(_: usize) -> u64 {
        0
    }
}

impl<N: Unsigned, Rest: History> History for HCons<N, Rest> {
    #[inline]
    fn count(index: usize) -> u64 {
        match index.checked_sub(1) {
            None => N::U64,
            Some(index) => Rest::count(index),
        }
    }
}

impl<N: Unsigned + Add<B1, Output: Unsigned>, Rest: History> Holds<Here> for HCons<N, Rest> {
    type Count = N;
    type Next = HCons<Add1<N>, Rest>;
    type Set<New: Unsigned> = HCons<New, Rest>;
}

impl<N: Unsigned, Rest: Holds<P>, P> Holds<There<P>> for HCons<N, Rest> {
    type Count = Rest::Count;
    type Next = HCons<N, Rest::Next>;
    type Set<New: Unsigned> = HCons<N, Rest::Set<New>>;
}

/// Computes whether two positions are equal.
pub trait IsSame<Other> {
    type Output: Bit;
}

/// Whether `A` and `B` are the same member of a group.
pub(crate) type Same<A, B> = <<A as Member>::Position as IsSame<<B as Member>::Position>>::Output;

impl IsSame<Here> for Here {
    type Output = True;
}

impl<P> IsSame<There<P>> for Here {
    type Output = False;
}

impl<P> IsSame<Here> for There<P> {
    type Output = False;
}

impl<P: IsSame<Q>, Q> IsSame<There<Q>> for There<P> {
    type Output = P::Output;
}

/// Computes whether every count of this history is at most the same member's count in `Other`.
pub trait IsWithin<Other> {
    type Output: Bit;
}

impl IsWithin<HNil> for HNil {
    type Output = True;
}

impl<N, Rest, M, Others> IsWithin<HCons<M, Others>> for HCons<N, Rest>
where
    N: IsLessOrEqual<M>,
    Rest: IsWithin<Others>,
    LeEq<N, M>: BitAnd<Rest::Output, Output: Bit>,
{
    type Output = And<LeEq<N, M>, Rest::Output>;
}
