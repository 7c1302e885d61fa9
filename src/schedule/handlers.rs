//! A driver's handlers, and how the driver finds the handler of a slot.

use typenum::{False, True};

use super::{AnyMember, Schedule, Slot, Turn};
use crate::clock::Member;
use crate::crdt::Crdt;
use crate::history::counts::IsSame;

/// The handler of the slot `X`, for the data type `T`. A [`Driver`](super::Driver) calls it once in each round.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no handler for the slot `{X}`",
    label = "the driver needs one for each slot that its member writes",
    note = "add `impl Writes<{X}, {T}> for {Self}`"
)]
pub trait Writes<X: Slot, T: Crdt> {
    /// Decides what the slot holds. If the handler makes no [`update`](Turn::update), the slot holds an empty message.
    fn write(&mut self, turn: Turn<'_, T, X::Schedule>);
}

/// A type that has a [handler](Writes) for each slot of the schedule `S` that the role `R` writes. Sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` lacks a handler for a slot that `{R}` writes in `{S}`",
    label = "implement `Writes` for each of that member's slots"
)]
pub trait Handlers<T: Crdt, S: Schedule, R>: Calls<T, S, R> {}

impl<H: Calls<T, S, R>, T: Crdt, S: Schedule, R> Handlers<T, S, R> for H {}

/// The private part of [`Handlers`]. A user who reaches `call` gains nothing, because only a driver makes a [`Turn`].
pub trait Calls<T: Crdt, S: Schedule, R> {
    fn call(&mut self, slot: usize, turn: Turn<'_, T, S>);
}

impl<H, T: Crdt, S: Dispatch<T, R, H>, R> Calls<T, S, R> for H {
    fn call(&mut self, slot: usize, turn: Turn<'_, T, S>) {
        S::dispatch(self, slot, turn);
    }
}

/// A schedule for which `H` has all the handlers that the role `R` needs.
pub trait Dispatch<T: Crdt, R, H>: Schedule + Sized {
    /// Calls the handler of the slot whose index is `slot`.
    fn dispatch(handlers: &mut H, slot: usize, turn: Turn<'_, T, Self>);
}

/// A role for which `H` has the handler of the slot `X`, or needs none.
pub trait Serves<T: Crdt, X: Slot, H> {
    /// Calls the handler of the slot `X`, if this role writes that slot.
    fn serve(handlers: &mut H, turn: Turn<'_, T, X::Schedule>);
}

/// Whether the member `M` is the author of the slot `X`.
type IsAuthor<M, X> = <<M as Member>::Position as IsSame<<<X as Slot>::Author as Member>::Position>>::Output;

impl<M: Member, T: Crdt, X: Slot, H> Serves<T, X, H> for M
where
    M::Position: IsSame<<X::Author as Member>::Position, Output: ServesIf<T, X, H>>,
{
    fn serve(handlers: &mut H, turn: Turn<'_, T, X::Schedule>) {
        IsAuthor::<M, X>::serve_if(handlers, turn);
    }
}

impl<G, T: Crdt, X: Slot, H: Writes<X, T>> Serves<T, X, H> for AnyMember<G> {
    fn serve(handlers: &mut H, turn: Turn<'_, T, X::Schedule>) {
        handlers.write(turn);
    }
}

/// A type-level `if`: `True` requires and calls the handler of the slot `X`, and `False` does nothing.
pub trait ServesIf<T: Crdt, X: Slot, H> {
    fn serve_if(handlers: &mut H, turn: Turn<'_, T, X::Schedule>);
}

impl<T: Crdt, X: Slot, H: Writes<X, T>> ServesIf<T, X, H> for True {
    fn serve_if(handlers: &mut H, turn: Turn<'_, T, X::Schedule>) {
        handlers.write(turn);
    }
}

impl<T: Crdt, X: Slot, H> ServesIf<T, X, H> for False {
    fn serve_if(_: &mut H, _: Turn<'_, T, X::Schedule>) {}
}
