//! Data types that can say how their read has changed.

use core::fmt::Debug;

use super::{Context, Crdt, Delivery};
use crate::clock::ReplicaId;

/// Takes each change of a [`diff`](Observe::diff), with its author if the state shows who that was.
pub type Report<'a, C> = &'a mut dyn FnMut(Option<ReplicaId>, C);

/// A data type that can describe a change to its read, so that it can be [`Watched`](crate::types::Watched).
///
/// Every shipped op-based type is one. So is a [`compose!`](crate::compose) struct that declares a third enum. Applied in
/// order to a plain copy of the earlier read, the changes must give the later read.
///
/// ```
/// use causeproof::clock::{DocumentId, Tag};
/// use causeproof::crdt::{Context, Delivery, Observe, Report, UpdateError};
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::Watched;
///
/// # #[derive(Clone)]
/// # struct Peak(i32);
/// # impl Crdt for Peak {
/// #     type Op = i32;
/// #     type Effect = i32;
/// #     type View<'a> = i32;
/// #     const TAG: Tag = Tag::named("peak");
/// #     fn initial() -> Self { Peak(0) }
/// #     fn prepare(&self, op: i32, _: Context<'_>) -> Result<i32, UpdateError> { Ok(op) }
/// #     fn effect(&mut self, effect: &i32, _: Delivery<'_>) { self.0 = self.0.max(*effect); }
/// #     fn eval(&self) -> i32 { self.0 }
/// # }
/// // `Peak` is the data type from the example of `Crdt`: the highest temperature that has been reported.
/// impl Observe for Peak {
///     type Change = i32;
///
///     fn diff(&self, later: &Self, report: Report<'_, i32>) {
///         if later.0 != self.0 {
///             report(None, later.0);
///         }
///     }
/// }
///
/// let mut oven = Replica::<Watched<Peak>>::new(DocumentId::named("oven"), Identity::random());
/// for degrees in [180, 150, 220] {
///     let _message = oven.update(degrees)?;
/// }
/// assert!(oven.take_changes().map(|changed| changed.change).eq([180, 220]));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A struct that declares no third enum cannot be watched:
///
/// ```compile_fail,E0277
/// # use causeproof::{prelude::*, types::{Counter, Watched}};
/// compose! {
///     struct Post { likes: Counter as Likes }
///     enum PostOp;
///     enum PostEffect;
/// }
/// let _: Option<Watched<Post>> = None;
/// // error[E0277]: `Post` cannot report its changes
/// ```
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

    /// Says what an effect is about to delete, for [`Detailed`](crate::types::changes::Detailed). By default it says
    /// nothing.
    ///
    /// For each deletion that [`observe`](Self::observe) will report, in order, call `report` with that deletion and
    /// with each of the changes that would put back what it deletes. A container passes this on to its part.
    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        let _ = (effect, context, report);
    }

    /// Whether `removal` removes the key or the item that `other` is about, so that it drops `other` if the two are
    /// concurrent. It holds for a removal and itself. By default it is false. A container passes this on to its part.
    ///
    /// `state` has both effects. It is `None` for a part that is gone, and when the two effects are one.
    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        let _ = (state, removal, other);
        false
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

            fn foresee_deletions(
                &self,
                effect: &$effect,
                context: $crate::crdt::Context<'_>,
                report: &mut dyn ::core::ops::FnMut($change, $change),
            ) {
                match effect {$(
                    $effect::$variant(effect) => {
                        $crate::crdt::Observe::foresee_deletions(&self.$field, effect, context, &mut |deletion, content| {
                            report($change::$variant(deletion), $change::$variant(content))
                        })
                    }
                )+}
            }

            fn removes(state: ::core::option::Option<&Self>, removal: &$effect, other: &$effect) -> bool {
                match (removal, other) {
                    $(($effect::$variant(removal), $effect::$variant(other)) => {
                        $crate::crdt::Observe::removes(state.map(|state| &state.$field), removal, other)
                    })+
                    #[allow(unreachable_patterns)]
                    _ => false,
                }
            }
        }
    };
}
