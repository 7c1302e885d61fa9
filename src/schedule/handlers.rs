//! A driver's handlers, and how the driver finds the handler of a slot.

use typenum::{False, True};

use super::lookup::Place;
use super::{AnyMember, Schedule, Slot, Turn};
use crate::clock::Member;
use crate::crdt::Crdt;
use crate::history::counts::IsSame;

/// The handler of the slot `X`, for the data type `T`. A [`Driver`](super::Driver) calls it once in each round.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::schedule::{Driver, Life, Timing, Turn, Writes};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Meter { Sensor }, kept = 2, operations = 1);
/// schedule!(Metering for Meter { Sensor writes Pulses; });
///
/// /// The application's own state, which its handlers may change.
/// struct Pump {
///     unreported: i64,
/// }
///
/// impl Writes<Pulses, Counter> for Pump {
///     fn write(&mut self, turn: Turn<'_, Counter, Metering>) {
///         if turn.update(CounterOp::Add(self.unreported)).is_ok() {
///             self.unreported = 0;
///         }
///     }
/// }
///
/// let (flow, timing) = (DocumentId::named("flow"), Timing::new(10, 2));
/// let mut driver = Driver::<Counter, Metering, _>::blank(flow, Sensor, Life::random(), timing).volatile();
/// let mut pump = Pump { unreported: 3 };
/// let mut buffer = [0; Driver::<Counter, Metering, Sensor>::MAX_BYTES];
/// for now in 0..200 {
///     // A group of one member has nobody to send its frames to.
///     let _outbox = driver.step(now, &mut pump, &mut buffer)?;
/// }
/// assert_eq!((driver.read(), pump.unreported), (3, 0));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A driver takes no step unless each slot of its member has a handler:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, schedule::{Driver, Volatile}, types::Counter};
/// # group!(Pair { Ada, Ben });
/// # schedule!(Talk for Pair { Ada writes Ask; });
/// struct Idle;
///
/// fn step(driver: &mut Driver<Counter, Talk, Ada, Volatile>) {
///     let _ = driver.step(0, &mut Idle, &mut [0; 512]);
///     // error[E0277]: `Idle` has no handler for the slot `Ask`: add `impl Writes<Ask, Counter> for Idle`
/// }
/// ```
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
///
/// [`Writes`] shows a program that this bound accepts, and one that it refuses.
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

impl<R: Fills<X, Output: ServesIf<T, X, H>>, T: Crdt, X: Slot, H> Serves<T, X, H> for R {
    fn serve(handlers: &mut H, turn: Turn<'_, T, X::Schedule>) {
        R::Output::serve_if(handlers, turn);
    }
}

/// Computes whether this role may have to write the slot `X`.
pub trait Fills<X> {
    type Output;
}

impl<M: Member<Position: IsSame<Place<X>>>, X: Slot> Fills<X> for M {
    type Output = <M::Position as IsSame<Place<X>>>::Output;
}

impl<G, X> Fills<X> for AnyMember<G> {
    type Output = True;
}

/// A type-level `if`: `True` requires and calls the handler of the slot `X`, and `False` does nothing.
#[diagnostic::on_unimplemented(
    message = "`{H}` has no handler for the slot `{X}`: add `impl Writes<{X}, {T}> for {H}`",
    label = "a driver needs a handler for each slot that its member writes",
    note = "an `AnyMember` may be any member, so it needs a handler for every slot"
)]
pub trait ServesIf<T: Crdt, X: Slot, H> {
    fn serve_if(handlers: &mut H, turn: Turn<'_, T, X::Schedule>);
}

#[diagnostic::do_not_recommend]
impl<T: Crdt, X: Slot, H: Writes<X, T>> ServesIf<T, X, H> for True {
    fn serve_if(handlers: &mut H, turn: Turn<'_, T, X::Schedule>) {
        handlers.write(turn);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Crdt, X: Slot, H> ServesIf<T, X, H> for False {
    fn serve_if(_: &mut H, _: Turn<'_, T, X::Schedule>) {}
}
