//! Whether a step keeps to its schedule, and the compiler's words if it does not.
//!
//! Each check goes on to the next only if it passes, so one mistake gives one error. Where a count is wrong, the slot
//! at fault is looked up and required to have a trait that no type implements. That trait's message names the slot.

use core::fmt;
use core::marker::PhantomData;

use frunk::{HCons, HNil};
use typenum::{Cmp, Equal, False, Greater, IsLessOrEqual, Less, Max, Maximum, True, Unsigned};

use super::lookup::{Nth, Place};
use super::{Schedule, Slot, SlotHistory, Through};
use crate::clock::{Declared, Member, Shape};
use crate::history::counts::IsSame;
use crate::history::predicates::AdmitsRule;
use crate::history::{CountOf, Holds};

/// What a token is for in [`Follower::receive`](super::Follower::receive): the slot `X`, in a round of the schedule `S`.
///
/// A history [`Admits`](crate::history::Admits) this type only if it admits the slot's [message](SlotHistory).
pub struct InSlot<S, X>(PhantomData<fn() -> (S, X)>);

/// The member `R` with this history can write the slot `X` of the schedule `S`: `R` is the slot's author, and this
/// history is exactly the slot's past. Sealed.
///
/// [`Follower::write`](super::Follower::write) shows a program that this bound refuses.
pub trait Writable<S, R, X>: WritableRule<S, R, X> {}

/// The member `R` with this history holds every slot of the schedule `S`. Sealed.
///
/// [`Replica::follow`](crate::replica::Replica::follow) shows a program that this bound refuses.
pub trait Ends<S, R>: EndsRule<S, R> {}

pub trait WritableRule<S, R, X> {}
pub trait EndsRule<S, R> {}

impl<H: WritableRule<S, R, X>, S, R, X> Writable<S, R, X> for H {}
impl<H: EndsRule<S, R>, S, R> Ends<S, R> for H {}

/// Computes the history after a step in the slot `X`. A step that compiles adds one message of the slot's author. A
/// repeated step leaves the history as it is, so that the later steps give no errors of their own.
pub trait Takes<X> {
    type Next;
}

impl<H: Holds<Place<X>>, X: Slot<Past: Holds<Place<X>, Next: Holds<Place<X>>>>> Takes<X> for H
where
    CountOf<H, X::Author>: Max<CountOf<Through<X>, X::Author>, Output: Unsigned>,
{
    type Next = H::Set<Maximum<CountOf<H, X::Author>, CountOf<Through<X>, X::Author>>>;
}

/// The members that follow the schedule `S`, as a `frunk` list.
type Members<S> = <<<S as Schedule>::Group as Declared>::Members as Shape>::List;

/// The step in which the member `R`, with the history `H`, receives the slot `X`.
#[derive(Debug)]
pub struct Receiving<R, X, H>(PhantomData<(R, X, H)>);
/// The step in which the member `R`, with the history `H`, writes the slot `X`.
#[derive(Debug)]
pub struct Writing<R, X, H>(PhantomData<(R, X, H)>);
/// The step in which the member `R` ends the round.
#[derive(Debug)]
pub struct Ending<R>(PhantomData<R>);

impl<H, S, R, X: Slot> AdmitsRule<R, InSlot<S, X>> for H where X::Schedule: OneSchedule<S, R, X> + MayReceive<R, X, H> {}

impl<H, S, R, X: Slot> WritableRule<S, R, X> for H where X::Schedule: OneSchedule<S, R, X> + MayWrite<R, X, H> {}

impl<H, S: Schedule, R> EndsRule<S, R> for H where Members<S>: Compares<Ending<R>, S, S::End, H> {}

#[diagnostic::on_unimplemented(
    message = "`{Slot}` is not a slot of `{Followed}`, which `{Member}` is following",
    label = "this is a slot of `{Self}`"
)]
pub trait OneSchedule<Followed, Member, Slot> {}

#[diagnostic::do_not_recommend]
impl<S, R, X> OneSchedule<S, R, X> for S {}

pub trait MayReceive<R, X, H> {}
pub trait MayWrite<R, X, H> {}

impl<S, R: Member, X: Slot, H> MayReceive<R, X, H> for S where Place<X>: IsSame<R::Position, Output: Anothers<R, X, H>> {}

impl<S, R: Member, X: Slot, H> MayWrite<R, X, H> for S where
    Place<X>: IsSame<R::Position, Output: Own<R, X, X::Author, H>>
{
}

#[diagnostic::on_unimplemented(
    message = "`{Member}` cannot receive `{Slot}`: that is its own slot",
    label = "`write` applies a slot at its author"
)]
pub trait Anothers<Member, Slot, H> {}

impl<R, X: Slot<Past: Holds<Place<X>>>, H: Holds<Place<X>>> Anothers<R, X, H> for False where
    CountOf<H, X::Author>: IsLessOrEqual<CountOf<X::Past, X::Author>, Output: NotYetReceived<R, X, H>>
{
}

#[diagnostic::on_unimplemented(
    message = "`{Member}` cannot write `{Slot}`: that is the slot of `{Author}`",
    label = "`{Member}` receives this slot"
)]
pub trait Own<Member, Slot, Author, H> {}

impl<R, X: Slot<Past: Holds<Place<X>>>, A, H: Holds<Place<X>>> Own<R, X, A, H> for True where
    CountOf<H, X::Author>: IsLessOrEqual<CountOf<X::Past, X::Author>, Output: NotYetWritten<R, X, H>>
{
}

#[diagnostic::on_unimplemented(
    message = "`{Member}` has already received `{Slot}`",
    label = "applying it again would count it twice"
)]
pub trait NotYetReceived<Member, Slot, H> {}

impl<R, X: Slot, H> NotYetReceived<R, X, H> for True where
    Members<X::Schedule>: Compares<Receiving<R, X, H>, X::Schedule, X::Past, H>
{
}

#[diagnostic::on_unimplemented(
    message = "`{Member}` has already written `{Slot}`",
    label = "a slot is written once in each round"
)]
pub trait NotYetWritten<Member, Slot, H> {}

impl<R, X: Slot, H> NotYetWritten<R, X, H> for True where
    Members<X::Schedule>: Compares<Writing<R, X, H>, X::Schedule, X::Past, H>
{
}

/// Holds if, for each member of this list, `Step` allows the count in `Held`, given the count in `Wanted`.
pub trait Compares<Step, S, Wanted, Held> {}

// The token is made only if `AdmitsRule` itself holds. The checks before this one only choose the compiler's error.
impl<R, X: Slot, H: AdmitsRule<R, SlotHistory<X>>, S> Compares<Receiving<R, X, H>, S, HNil, HNil> for HNil {}
impl<R, X, H, S> Compares<Writing<R, X, H>, S, HNil, HNil> for HNil {}
impl<R, S> Compares<Ending<R>, S, HNil, HNil> for HNil {}

impl<Step, S, Q: Member, Qs, W, Ws, N: Cmp<W>, Ns> Compares<Step, S, HCons<W, Ws>, HCons<N, Ns>> for HCons<Q, Qs> where
    N::Output: Allows<Step, S, Q::Position, W, N, (Qs, Ws, Ns)>
{
}

/// Holds if `Step` allows the held count `N` at the position `P`, where `Self` is how `N` compares with the wanted
/// count `W`. `Rest` has the later members and their counts.
pub trait Allows<Step, S, P, W, N, Rest> {}

impl<Step, S, P, W, N, Qs: Compares<Step, S, Ws, Ns>, Ws, Ns> Allows<Step, S, P, W, N, (Qs, Ws, Ns)> for Equal {}

impl<R, X, H, S, P, W, N, Qs, Ws, Ns> Allows<Receiving<R, X, H>, S, P, W, N, (Qs, Ws, Ns)> for Greater where
    Qs: Compares<Receiving<R, X, H>, S, Ws, Ns>
{
}

impl<R, X, H, S: Nth<P, N, Slot: ReceivedAfter<R, X>>, P, W, N, Z> Allows<Receiving<R, X, H>, S, P, W, N, Z> for Less {}
impl<R, X, H, S: Nth<P, N, Slot: WrittenAfter<R, X>>, P, W, N, Z> Allows<Writing<R, X, H>, S, P, W, N, Z> for Less {}
impl<R, X, H, S: Nth<P, W, Slot: WrittenWithout<R, X>>, P, W, N, Z> Allows<Writing<R, X, H>, S, P, W, N, Z>
    for Greater
{
}
impl<R, S: Nth<P, N, Slot: Held<R>>, P, W, N, Z> Allows<Ending<R>, S, P, W, N, Z> for Less {}

#[diagnostic::on_unimplemented(
    message = "`{Member}` receives `{Slot}` too early: `{Self}` comes before it",
    label = "the author of `{Slot}` had seen `{Self}`"
)]
pub trait ReceivedAfter<Member, Slot> {}

#[diagnostic::on_unimplemented(
    message = "`{Member}` writes `{Slot}` too early: `{Self}` comes before it",
    label = "the schedule has `{Slot}` after `{Self}`"
)]
pub trait WrittenAfter<Member, Slot> {}

#[diagnostic::on_unimplemented(
    message = "`{Member}` writes `{Slot}` too late: it has already received `{Self}`",
    label = "the schedule does not have `{Slot}` after `{Self}`",
    note = "write `{Slot}` first, or declare it `after {Self}`"
)]
pub trait WrittenWithout<Member, Slot> {}

#[diagnostic::on_unimplemented(
    message = "`{Member}` ends the round without `{Self}`",
    label = "each member writes or receives every slot"
)]
pub trait Held<Member> {}

impl<S, X> fmt::Debug for InSlot<S, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("InSlot")
    }
}
