//! The inductive histories of Ibrus's thesis, rule for rule, and their conversion to counts.

use core::fmt;
use core::marker::PhantomData;
use core::ops::Not;

use typenum::{False, True};

use super::counts::{IsSame, Same};
use super::predicates::Follows;
use super::verdicts::{OneGroup, TwoAuthors};
use super::{After, Empty, History, Holds};
use crate::clock::Member;

/// The empty history of the replica `R` (`hemp`).
pub struct Initial<R>(Names<R>);

/// The state history `S` after it has applied the message history `M` (`heff`).
pub struct Applied<M, S>(Names<(M, S)>);

/// A message history: the replica `R` prepared the operation labelled `O` when its history was `S`.
///
/// The label is any type; the rules never look at it.
pub struct Prepared<R, O, S>(Names<(R, O, S)>);

/// A well-formed state history of one replica. Sealed.
///
/// The history may repeat or skip the messages of other replicas. A replica's own message, though, is applied to the
/// very history in which it was prepared (`heq`).
pub trait StateHistory: Sealed {
    /// The replica that has this history.
    type Replica: Member;
}

/// A well-formed message history: its state history is its author's. Sealed.
pub trait MessageHistory: Sealed {
    /// The replica that prepared the message.
    type Author: Member;
    /// The history that the author had.
    type Past: StateHistory;
}

/// The thesis's `∉`: this message's *author* appears nowhere in the state history `S`. Sealed.
///
/// - `∉-hEmp`: it holds of `Initial<R>` if the author is not `R`.
/// - `∉-hEff`: it holds of `Applied<M, S>` if the author is not that of `M`, and it holds of the past of `M` and of
///   `S`.
///
/// This relation implies the working [`NotIn`](crate::history::NotIn), and is far stronger: once two replicas have
/// heard from each other, it never again holds between them.
pub trait NotIn<S>: NotInRule<S> {}

/// The thesis's concurrency: each message is [`NotIn`] the other's past. Sealed.
pub trait ConcurrentWith<M>: ConcurrentRule<M> {}

/// This message and `M` have different authors. Concurrent messages always do. Sealed.
pub trait HaveDifferentAuthors<M>: DifferentAuthorsRule<M> {}

/// A history with no repeat and no gap, anywhere in it, which therefore has a working form. Sealed.
pub trait Causal: Sealed {
    /// The same history as counts: a [`History`], or a [`MessageHistory`](crate::history::MessageHistory).
    type Working;
}

/// The working form of a state or message history. It does not compile if the history has a repeat or a gap.
pub type Working<H> = <H as Causal>::Working;

/// A marker that names the types `X`, and holds no value of them.
type Names<X> = PhantomData<fn() -> X>;

// These traits seal the public ones above. Each `Rule` trait carries the impls of its public trait.
pub trait Sealed {}
pub trait NotInRule<S> {}
pub trait ConcurrentRule<M> {}
pub trait DifferentAuthorsRule<M> {}

impl<R> Sealed for Initial<R> {}
impl<M, S> Sealed for Applied<M, S> {}
impl<R, O, S> Sealed for Prepared<R, O, S> {}
impl<M: NotInRule<S>, S> NotIn<S> for M {}
impl<A: ConcurrentRule<B>, B> ConcurrentWith<B> for A {}
impl<A: DifferentAuthorsRule<B>, B> HaveDifferentAuthors<B> for A {}

/// Computes whether two members differ. It does not compile for members of different groups.
pub trait Differs<Other> {
    type Output;
}

impl<A: Member, B: Member> Differs<B> for A
where
    A::Group: OneGroup<B::Group, A, B>,
    A::Position: IsSame<B::Position, Output: Not>,
{
    type Output = <Same<A, B> as Not>::Output;
}

impl<R: Member> StateHistory for Initial<R> {
    type Replica = R;
}

impl<M: MessageHistory, S: StateHistory> StateHistory for Applied<M, S>
where
    M::Author: Differs<S::Replica, Output: OwnAppliedAtOnce<S::Replica, M::Past, S>>,
{
    type Replica = S::Replica;
}

impl<R, O, S: StateHistory> MessageHistory for Prepared<R, O, S>
where
    R: Member + Differs<S::Replica, Output: OwnHistory<R, S::Replica>>,
{
    type Author = R;
    type Past = S;
}

impl<M: MessageHistory, R: Member> NotInRule<Initial<R>> for M where
    M::Author: Differs<R, Output: NotTheOwner<M::Author>>
{
}

impl<M, Other: MessageHistory, S> NotInRule<Applied<Other, S>> for M
where
    Applied<Other, S>: StateHistory,
    M: MessageHistory + NotInRule<Other::Past> + NotInRule<S>,
    M::Author: Differs<Other::Author, Output: NotHeardFrom<M::Author>>,
{
}

impl<A, B> ConcurrentRule<B> for A
where
    A: MessageHistory + NotInRule<B::Past>,
    B: MessageHistory + NotInRule<A::Past>,
{
}

impl<A: MessageHistory, B: MessageHistory> DifferentAuthorsRule<B> for A where
    A::Author: Differs<B::Author, Output: TwoAuthors<A::Author>>
{
}

impl<R: Member> Causal for Initial<R> {
    type Working = Empty<R::Group>;
}

impl<R: Member, O, S: Causal<Working: History>> Causal for Prepared<R, O, S>
where
    Self: MessageHistory,
{
    type Working = super::MessageHistory<R, S::Working>;
}

impl<A: Member, O, P: Causal, S: StateHistory + Causal> Causal for Applied<Prepared<A, O, P>, S>
where
    Self: StateHistory,
    S::Working: Holds<A::Position> + Follows<S::Replica, A, P::Working, False>,
{
    type Working = After<S::Working, A>;
}

#[diagnostic::on_unimplemented(
    message = "`{Replica}` applies its own message to another history than the one it prepared it in",
    label = "this breaks `heq`",
    note = "a replica applies its own message at once, and once"
)]
pub trait OwnAppliedAtOnce<Replica, Past, Present> {}

#[diagnostic::do_not_recommend]
impl<Replica, Past, Present> OwnAppliedAtOnce<Replica, Past, Present> for True {}
#[diagnostic::do_not_recommend]
impl<Replica, Same> OwnAppliedAtOnce<Replica, Same, Same> for False {}

#[diagnostic::on_unimplemented(
    message = "`{Author}` prepares a message in a history that belongs to `{Owner}`",
    label = "a message history holds its author's own state history"
)]
pub trait OwnHistory<Author, Owner> {}

#[diagnostic::do_not_recommend]
impl<Author, Owner> OwnHistory<Author, Owner> for False {}

#[diagnostic::on_unimplemented(
    message = "`{Author}` wrote this message, and the history goes back to the initial state of `{Author}`",
    label = "this breaks `∉-hEmp`",
    note = "the thesis's `∉` holds only if the author appears nowhere in the history"
)]
pub trait NotTheOwner<Author> {}

#[diagnostic::do_not_recommend]
impl<Author> NotTheOwner<Author> for True {}

#[diagnostic::on_unimplemented(
    message = "`{Author}` wrote this message, and the history already holds a message from `{Author}`",
    label = "this breaks `∉-hEff`",
    note = "the thesis's `∉` holds only if the author appears nowhere in the history"
)]
pub trait NotHeardFrom<Author> {}

#[diagnostic::do_not_recommend]
impl<Author> NotHeardFrom<Author> for True {}

macro_rules! debug_as_name {
    ($($name:ident<$($parameter:ident),+>),+) => {$(
        impl<$($parameter),+> fmt::Debug for $name<$($parameter),+> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(stringify!($name))
            }
        }
    )+};
}

debug_as_name!(Initial<R>, Applied<M, S>, Prepared<R, O, S>);
