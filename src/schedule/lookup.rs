//! Finding a slot by its author and its number, so that an error can name it.

use core::ops::BitAnd;

use typenum::{And, Eq, False, IsEqual, True};

use super::Slot;
use crate::clock::Member;
use crate::history::counts::IsSame;
use crate::history::{CountOf, Holds};

/// A schedule in which the member at the position `P` has a slot number `N`, counted from 0 among its own slots.
pub trait Nth<P, N> {
    /// The member's slot number `N`.
    type Slot;
}

/// Computes whether this slot is number `N` among the slots of the member at the position `P`.
pub trait IsNth<P, N> {
    /// This slot if it is that one, and otherwise `Else`. `schedule!` needs `Unused` to repeat the closing bracket.
    type Or<Else, Unused>;
}

impl<X: Slot<Past: Holds<Place<X>>>, P, N> IsNth<P, N> for X
where
    Place<X>: IsSame<P, Output: BitAnd<Eq<CountOf<X::Past, X::Author>, N>, Output: Choose>>,
    CountOf<X::Past, X::Author>: IsEqual<N>,
{
    type Or<Else, Unused> =
        <And<<Place<X> as IsSame<P>>::Output, Eq<CountOf<X::Past, X::Author>, N>> as Choose>::Either<X, Else>;
}

/// The position of the author of the slot `X`.
pub(super) type Place<X> = <<X as Slot>::Author as Member>::Position;

/// A type-level `if`: `Either` is `Yes` for `True`, and `No` for `False`.
pub trait Choose {
    type Either<Yes, No>;
}

impl Choose for True {
    type Either<Yes, No> = Yes;
}

impl Choose for False {
    type Either<Yes, No> = No;
}
