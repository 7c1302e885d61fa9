//! Finding a slot by its author and its number, so that an error can name it.

use core::ops::BitAnd;

use typenum::{And, Eq, False, IsEqual, True};

use super::Slot;
use crate::clock::Member;
use crate::history::counts::IsSame;
use crate::history::{CountOf, Holds};

/// A schedule in which the member at the position `P` has a slot after `N` others.
pub trait Nth<P, N> {
    /// That slot.
    type Slot;
}

/// Says whether a slot is the one after `N` others of the member at the position `P`.
pub trait IsNth<P, N> {
    /// This slot if so, and otherwise `Else`. The macro needs the last parameter to repeat its closing bracket.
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

pub(super) type Place<X> = <<X as Slot>::Author as Member>::Position;

pub trait Choose {
    type Either<Yes, No>;
}

impl Choose for True {
    type Either<Yes, No> = Yes;
}

impl Choose for False {
    type Either<Yes, No> = No;
}
