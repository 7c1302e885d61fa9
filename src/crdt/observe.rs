//! Data types that can say how their read has changed.

use core::fmt::Debug;

use super::{Crdt, Delivery};
use crate::clock::ReplicaId;

/// Takes each change of a [`diff`](Observe::diff), with its author if the state shows who that was.
pub type Report<'a, C> = &'a mut dyn FnMut(Option<ReplicaId>, C);

/// A data type that can describe a change to its read, so that it can be [`Watched`](crate::types::Watched).
///
/// Every shipped op-based type is one. So is a [`compose!`](crate::compose) struct that declares a third enum. Applied in
/// order to a plain copy of the earlier read, the changes must give the later read.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot report its changes",
    note = "a `compose!` struct needs a third enum, such as `pub enum BoardChange;`, and so does each struct inside it"
)]
pub trait Observe: Crdt {
    /// One change to the read.
    type Change: Clone + PartialEq + Debug + 'static;

    /// Reports what turns this state's read into that of another, which need not hold all the same messages.
    fn diff(&self, later: &Self, report: Report<'_, Self::Change>);

    /// Does just what [`effect`](Crdt::effect) does, and reports the changes. By default it copies the state to compare.
    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let before = self.clone();
        self.effect(effect, delivery);
        before.diff(self, &mut |_, change| report(change));
    }
}

/// Declares the enum of changes of a `compose!` struct, if it names one.
#[doc(hidden)]
#[macro_export]
macro_rules! __observe {
    ([] $($rest:tt)*) => {};
    ([$(#[$meta:meta])* $vis:vis enum $change:ident;] $name:ident $effect:ident $($field:ident $variant:ident)+) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        $vis enum $change {$(
            #[doc = ::core::concat!("A change to `", ::core::stringify!($field), "`.")]
            $variant(<$crate::__field!($name.$field) as $crate::crdt::Observe>::Change),
        )+}

        impl $crate::crdt::Observe for $name {
            type Change = $change;

            fn diff(&self, later: &Self, report: $crate::crdt::Report<'_, $change>) {
                $($crate::crdt::Observe::diff(&self.$field, &later.$field, &mut |author, change| {
                    report(author, $change::$variant(change))
                });)+
            }

            fn observe(
                &mut self,
                effect: &$effect,
                delivery: $crate::crdt::Delivery<'_>,
                report: &mut dyn ::core::ops::FnMut($change),
            ) {
                match effect {$(
                    $effect::$variant(effect) => {
                        $crate::crdt::Observe::observe(&mut self.$field, effect, delivery, &mut |change| {
                            report($change::$variant(change))
                        })
                    }
                )+}
            }
        }
    };
}
