//! The predicates on histories.
//!
//! Each public trait is an alias of a private `Rule` trait, which nothing outside the crate can implement.

use core::ops::{BitOr, Not};

use frunk::{HCons, HNil};
use typenum::{False, IsEqual, IsLessOrEqual, LeEq, Or, True};

use super::counts::{IsSame, IsWithin, Same};
use super::verdicts::{
    Absent, CaughtUp, Distinct, FromAnother, HasDependency, InAuthorsOrder, Included, NotInSequence, NotYetApplied,
    OneGroup, Unseen,
};
use super::{CountOf, History, Holds, MessageHistory};
use crate::clock::{Declared, Member, Shape};

macro_rules! predicates {
    ($($(#[$doc:meta])* $public:ident<$($parameter:ident),*> = $private:ident;)*) => {$(
        $(#[$doc])*
        pub trait $public<$($parameter),*>: $private<$($parameter),*> {}

        impl<X: $private<$($parameter),*>, $($parameter),*> $public<$($parameter),*> for X {}

        pub trait $private<$($parameter),*> {}
    )*};
}

predicates! {
    /// `m ∉ H`: the state history `H` does not hold this message. Sealed.
    ///
    /// A message that its author wrote after `n` of its own is in `H` exactly when `H` counts more than `n` of them.
    ///
    /// ```
    /// # use causeproof::{history::NotIn, prelude::*};
    /// # group!(Pair { Ada, Ben });
    /// fn is_new<M: NotIn<H>, H>() {}
    ///
    /// // Ada's second message is not in a history that holds only her first.
    /// is_new::<message!(Ada saw { Ada: 1 }), history!(Pair { Ada: 1 })>();
    /// ```
    ///
    /// Her first message is in that history:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{history::NotIn, prelude::*};
    /// # group!(Pair { Ada, Ben });
    /// # fn is_new<M: NotIn<H>, H>() {}
    /// is_new::<message!(Ada saw {}), history!(Pair { Ada: 1 })>();
    /// // error[E0277]: this message from `Ada` is in the history
    /// ```
    NotIn<H> = NotInRule;

    /// `P ⊆ H`: the state history `H` holds every message of this one. Sealed.
    ///
    /// ```
    /// # use causeproof::{history::Within, prelude::*};
    /// # group!(Pair { Ada, Ben });
    /// fn is_within<P: Within<H>, H>() {}
    ///
    /// is_within::<history!(Pair { Ada: 1 }), history!(Pair { Ada: 2, Ben: 1 })>();
    /// ```
    ///
    /// The larger history is not within the smaller:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{history::Within, prelude::*};
    /// # group!(Pair { Ada, Ben });
    /// # fn is_within<P: Within<H>, H>() {}
    /// is_within::<history!(Pair { Ada: 2 }), history!(Pair { Ada: 1 })>();
    /// // error[E0277]: the first history holds a message that the second lacks
    /// ```
    Within<H> = WithinRule;

    /// A replica of the member `R` with this history can apply the message `M`: `M ∉ H` and `past(M) ⊆ H`. Sealed.
    ///
    /// Whatever else the replica holds is then concurrent with `M`.
    ///
    /// ```
    /// # use causeproof::{history::Admits, prelude::*};
    /// # group!(Trio { Ada, Ben, Cy });
    /// fn can_apply<R, H: Admits<R, M>, M>() {}
    ///
    /// // Cy holds the message of Ada that Ben had seen, so Cy can apply Ben's answer.
    /// can_apply::<Cy, history!(Trio { Ada: 1 }), message!(Ben saw { Ada: 1 })>();
    /// ```
    ///
    /// No member admits its own message:
    ///
    /// ```compile_fail,E0277
    /// # use causeproof::{history::Admits, prelude::*};
    /// # group!(Pair { Ada, Ben });
    /// # fn can_apply<R, H: Admits<R, M>, M>() {}
    /// can_apply::<Ada, history!(Pair { Ada: 1 }), message!(Ada saw {})>();
    /// // error[E0277]: `Ada` wrote this message itself, and applied it then
    /// ```
    Admits<R, M> = AdmitsRule;

    /// This message and `M` are distinct, and each is `∉` the other's past. Sealed.
    ///
    /// [`concurrent`](crate::replica::concurrent) shows a program that this bound accepts, and one that it refuses.
    ConcurrentWith<M> = ConcurrentRule;

    /// The member `A` with this history, and the member `B` with the history `H`, hold the same messages. Sealed.
    ///
    /// [`converged`](crate::replica::converged) shows a program that this bound accepts, and one that it refuses.
    SameMessages<A, B, H> = SameMessagesRule;
}

/// A member of the same group as `R`. Every such member implements this trait, and no other type can.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not in the same group as `{R}`",
    label = "a message stays within its group"
)]
pub trait PeerOf<R: Member>: Member<Group = R::Group> {}

#[diagnostic::do_not_recommend]
impl<A: Member<Group = R::Group>, R: Member> PeerOf<R> for A {}

/// The members of the group of `M`, as a `frunk` list.
type Members<M> = <<<M as Member>::Group as Declared>::Members as Shape>::List;

impl<A: Member, P: Holds<A::Position>, H: Holds<A::Position>> NotInRule<H> for MessageHistory<A, P> where
    CountOf<H, A>: IsLessOrEqual<CountOf<P, A>, Output: Absent<A>>
{
}

impl<P: History + IsWithin<H, Output: Included>, H: History> WithinRule<H> for P {}

// A member's own message is always a repeat. The parameter `Own` of `Follows` excuses the repeat, so that the compiler
// reports this mistake once, through `FromAnother`.
impl<H, R: Member, A: Member, P> AdmitsRule<R, MessageHistory<A, P>> for H
where
    R::Group: OneGroup<A::Group, R, A>,
    A::Position: IsSame<R::Position, Output: FromAnother<R>>,
    H: Follows<R, A, P, Same<A, R>>,
{
}

/// Holds if `m ∉ H` and `past(m) ⊆ H`, where `m` is the message of `A` with the past `P`. If `Own` is `True`, then
/// `m ∉ H` is not required.
pub trait Follows<R, A, P, Own> {}

impl<H, R, A: Member, P, Own> Follows<R, A, P, Own> for H
where
    H: Holds<A::Position>,
    P: Holds<A::Position>,
    CountOf<H, A>: IsLessOrEqual<CountOf<P, A>, Output: BitOr<Own, Output: NotYetApplied<R, A>>>,
    CountOf<P, A>: IsLessOrEqual<CountOf<H, A>, Output: InAuthorsOrder<R, A>>,
    Members<A>: OthersWithin<R, A, P, H>,
{
}

/// Holds if `P ⊆ H` at each member of this list, apart from `A`.
pub trait OthersWithin<R, A, P, H> {}

impl<R, A> OthersWithin<R, A, HNil, HNil> for HNil {}

impl<Q: Member, Qs, R, A: Member, P, Ps, H, Hs> OthersWithin<R, A, HCons<P, Ps>, HCons<H, Hs>> for HCons<Q, Qs>
where
    P: IsLessOrEqual<H>,
    Q::Position: IsSame<A::Position>,
    LeEq<P, H>: BitOr<Same<Q, A>>,
    Or<LeEq<P, H>, Same<Q, A>>: HasDependency<R, A, Q>,
    Qs: OthersWithin<R, A, Ps, Hs>,
{
}

impl<A: Member, P, B: Member, Q> ConcurrentRule<MessageHistory<B, Q>> for MessageHistory<A, P>
where
    A::Group: OneGroup<B::Group, A, B>,
    A::Position: IsSame<B::Position, Output: Unordered<A, P, B, Q>>,
{
}

/// Holds if the message of `A` with the past `P` is concurrent with the message of `B` with the past `Q`. `Self` says
/// whether `A` and `B` are the same member.
pub trait Unordered<A, P, B, Q> {}

impl<A: Member, P, B: Member, Q> Unordered<A, P, B, Q> for False
where
    P: Holds<A::Position> + Holds<B::Position>,
    Q: Holds<A::Position> + Holds<B::Position>,
    CountOf<Q, A>: IsLessOrEqual<CountOf<P, A>, Output: Unseen<A, B>>,
    CountOf<P, B>: IsLessOrEqual<CountOf<Q, B>, Output: Unseen<B, A>>,
{
}

// Two messages of one author are never concurrent. This impl only chooses the compiler's error: equal counts mean one
// message given twice, and unequal counts mean two messages in sequence.
impl<A: Member, P: Holds<A::Position>, B, Q: Holds<A::Position>> Unordered<A, P, B, Q> for True where
    CountOf<P, A>: IsEqual<CountOf<Q, A>, Output: NotInSequence<A> + Not<Output: Distinct<A>>>
{
}

impl<G: History, A: Member, B: Member, H: History> SameMessagesRule<A, B, H> for G
where
    A::Group: OneGroup<B::Group, A, B>,
    Members<A>: EachEqual<A, B, G, H>,
{
}

/// Holds if the history `G` of `A` and the history `H` of `B` have equal counts for each member of this list.
pub trait EachEqual<A, B, G, H> {}

impl<A, B> EachEqual<A, B, HNil, HNil> for HNil {}

impl<Q, Qs, A, B, G, Gs, H, Hs> EachEqual<A, B, HCons<G, Gs>, HCons<H, Hs>> for HCons<Q, Qs>
where
    G: IsLessOrEqual<H, Output: CaughtUp<B, A, Q>>,
    H: IsLessOrEqual<G, Output: CaughtUp<A, B, Q>>,
    Qs: EachEqual<A, B, Gs, Hs>,
{
}
