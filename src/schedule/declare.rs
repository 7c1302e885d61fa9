//! Declaring a schedule, and naming its histories.

use super::plan::Plan;
use crate::clock::{Declared, Member, Tag};
use crate::history::{After, Empty, History, MessageHistory};

/// Declares a schedule: the slots of one round, each with its author and the slots that it comes after.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::schedule::Before;
///
/// group!(pub Flight { Left, Centre, Right }, kept = 8, operations = 1);
///
/// schedule! {
///     /// The two outer channels propose a trim, and the centre mixes them.
///     pub Trim for Flight {
///         Left writes Up;
///         Right writes Down;
///         Centre writes Mix after Up, Down;
///     }
/// }
///
/// static_assertions::assert_type_eq_all!(Before<Mix>, history!(Flight { Left: 1, Right: 1 }));
/// # fn main() {}
/// ```
///
/// The schedule and each slot become a unit type. A slot's *past* is its author's earlier slots, the slots that it
/// names with `after`, and their pasts. A member with no slot only listens. One member can have up to 1,024 slots.
///
/// The names, the authors, the pasts and the ordered slots all go into the schedule's [`Tag`].
///
/// A clause `ordered { … }` may follow. It lists the slots that can carry the ordered operations of a
/// [`Guarded`](crate::types::Guarded), and no two of them may be concurrent:
///
/// ```compile_fail,E0080
/// # use causeproof::prelude::*;
/// # group!(Pair { Ada, Ben });
/// schedule!(Helm for Pair { Ada writes Take; Ben writes Seize; } ordered { Take, Seize });
/// // error[E0080]: evaluation panicked: the ordered slots `Take` and `Seize` are concurrent: write `Seize` with `after Take`
/// ```
///
/// A slot names only slots above it, so that no past is circular:
///
/// ```compile_fail,E0080
/// # use causeproof::prelude::*;
/// # group!(Pair { Ada, Ben });
/// schedule!(Circle for Pair { Ada writes Ask after Answer; Ben writes Answer after Ask; });
/// // error[E0080]: evaluation panicked: `Ada` writes `Ask` after `Answer`, so `Answer` must stand above it
/// ```
///
/// The group must keep enough messages for each member:
///
/// ```compile_fail,E0080
/// # use causeproof::prelude::*;
/// group!(Pair { Ada, Ben }, kept = 1, operations = 1);
/// schedule!(Chatter for Pair { Ada writes First; Ada writes Second; });
/// // error[E0080]: evaluation panicked: `kept` is too small for `Ada` to write `Second`
/// ```
#[macro_export]
macro_rules! schedule {
    ($(#[$meta:meta])* $vis:vis $schedule:ident for $group:ty {
        $($(#[$each:meta])* $author:ident writes $slot:ident $(after $($after:ident),+)?;)+
    } $(ordered { $($ordered:ident),+ $(,)? })?) => {
        $crate::__distinct!("slots" of $schedule: $($slot)+);

        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $schedule;

        $(
            $(#[$each])*
            ///
            #[doc = ::core::concat!(
                "A slot of `", ::core::stringify!($author), "` in [`", ::core::stringify!($schedule), "`]."
            )]
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
            $vis struct $slot;
        )+

        const _: () = {
            // The attribute makes the compiler read this enum after `__distinct!`, whose error should come first.
            #[derive()]
            enum __Place { $($slot),+ }

            const __PLAN: &[$crate::__private::Plan] = &$crate::__private::with_order($crate::__private::plan([$($crate::__private::Line {
                name: ::core::stringify!($slot),
                author: $crate::__private::is_member::<$author, $group>(),
                after: &[$($($crate::__private::Line::index_of::<$after, $schedule>()),+)?],
            }),+]), &[$($($crate::__private::listed::<$ordered, $schedule>()),+)?]);

            $(
                const _: () = {
                    let listed = [$($crate::__private::listed::<$ordered, $schedule>()),+];
                    if let ::core::option::Option::Some(objection) = $crate::__private::Objection::to_order(__PLAN, &listed) {
                        ::core::panic!("{}", objection.words());
                    }
                };
                $(impl $crate::schedule::OrderedSlot for $ordered {})+
            )?

            impl $crate::schedule::Schedule for $schedule {
                type Group = $group;
                type End = $crate::__counts!($group, $crate::__private::total, __PLAN);
                const TAG: $crate::clock::Tag = $crate::__private::tag(::core::stringify!($schedule), __PLAN);
                const PLAN: &'static [$crate::__private::Plan] = __PLAN;
            }

            impl<__P, __N> $crate::__private::Nth<__P, __N> for $schedule
            where
                $($slot: $crate::__private::IsNth<__P, __N>,)+
            {
                type Slot = $(<$slot as $crate::__private::IsNth<__P, __N>>::Or<)+ () $(, $slot>)+;
            }

            impl<__T: $crate::crdt::Crdt, __R, __H> $crate::__private::Dispatch<__T, __R, __H> for $schedule
            where
                $(__R: $crate::__private::Serves<__T, $slot, __H>,)+
            {
                fn dispatch(handlers: &mut __H, slot: usize, turn: $crate::schedule::Turn<'_, __T, Self>) {
                    $(if slot == __Place::$slot as usize {
                        return <__R as $crate::__private::Serves<__T, $slot, __H>>::serve(handlers, turn);
                    })+
                }
            }

            $(
                impl $crate::schedule::Slot for $slot {
                    type Schedule = $schedule;
                    type Author = $author;
                    type Past = $crate::__counts!($group, $crate::__private::Plan::count_before, &__PLAN[__Place::$slot as usize]);
                    const INDEX: usize = __Place::$slot as usize;
                }

                $($(::core::assert!(
                    $crate::__private::Line::index_of::<$after, $schedule>() < __Place::$slot as usize,
                    ::core::concat!(
                        "`", ::core::stringify!($author), "` writes `", ::core::stringify!($slot), "` after `",
                        ::core::stringify!($after), "`, so `", ::core::stringify!($after), "` must stand above it"
                    )
                );)+)?

                ::core::assert!(
                    $crate::__private::keeps_enough::<$group>(__PLAN, __Place::$slot as usize),
                    ::core::concat!(
                        "`kept` is too small for `", ::core::stringify!($author), "` to write `",
                        ::core::stringify!($slot), "` while its earlier messages are unacknowledged: raise it in `",
                        ::core::stringify!($group), "`"
                    )
                );
            )+
        };
    };
}

/// Names the history in which each member has the count `$count($of, member)`. The function must not be in the user's
/// crate: in an optimised build with an `async` closure, evaluating it in a type is a cycle for the compiler.
#[doc(hidden)]
#[macro_export]
macro_rules! __counts {
    ($group:ty, $count:path, $of:expr) => {
        $crate::__counts!($group, $count, $of; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($group:ty, $count:path, $of:expr; $($member:literal)+) => {
        $crate::__private::Counts<$group, $({ $count($of, $member) }),+>
    };
}

/// Names the history of a member that holds these slots and their pasts, for the signature of a helper function.
///
/// [`Follower`](crate::schedule::Follower) shows such functions.
///
/// ```
/// use causeproof::prelude::*;
///
/// group!(Pair { Ada, Ben });
/// schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
///
/// // `Ask` is in the past of `Answer`.
/// static_assertions::assert_type_eq_all!(holding![Answer], history!(Pair { Ada: 1, Ben: 1 }));
/// ```
#[macro_export]
macro_rules! holding {
    ($slot:ty $(,)?) => { $crate::schedule::Through<$slot> };
    ($slot:ty, $($rest:ty),+ $(,)?) => {
        <$crate::schedule::Through<$slot> as $crate::__private::Union<$crate::holding!($($rest),+)>>::Output
    };
}

/// A schedule declared with [`schedule!`](crate::schedule!).
///
/// Only that macro should implement it: a later release may add items. No other impl can make a false token.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a schedule", note = "declare one with `schedule!`")]
pub trait Schedule: 'static {
    /// The group that follows this schedule.
    type Group: Declared;
    /// The history that holds every slot.
    type End: History;
    /// The fingerprint of the declaration.
    const TAG: Tag;
    #[doc(hidden)]
    const PLAN: &'static [Plan];
}

/// One line of a [`schedule!`](crate::schedule!): a message that one member writes in each round.
///
/// Only that macro should implement it: a later release may add items. No other impl can make a false token.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::schedule::Slot;
///
/// group!(Pair { Ada, Ben });
/// schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
///
/// assert_eq!(Answer::INDEX, 1);
/// assert_eq!(<Answer as Slot>::Author::ID, Ben::ID);
/// ```
#[diagnostic::on_unimplemented(message = "`{Self}` is not a slot of a schedule")]
pub trait Slot: 'static {
    /// The schedule that this slot belongs to.
    type Schedule: Schedule;
    /// The member that writes this slot.
    type Author: Member;
    /// The messages of the round that the author has applied when it writes this slot.
    type Past: History;
    /// The slot's place among the schedule's lines, counted from 0.
    const INDEX: usize;
}

/// The history with which each member starts a round of the schedule `S`.
pub type Start<S> = Empty<<S as Schedule>::Group>;

/// The history with which each member ends a round of the schedule `S`.
pub type End<S> = <S as Schedule>::End;

/// The history at which the slot `X` is written.
pub type Before<X> = <X as Slot>::Past;

/// The history that holds the slot `X` and its past.
pub type Through<X> = After<Before<X>, <X as Slot>::Author>;

/// The history of the message in the slot `X`, for the [predicates](mod@crate::history).
pub type SlotHistory<X> = MessageHistory<<X as Slot>::Author, Before<X>>;

/// What frames carry of a schedule's tag. It is never 0, which stands for no schedule.
pub(super) const fn fingerprint<S: Schedule>() -> u32 {
    S::TAG.get() as u32 | 1
}

#[cfg(test)]
mod tests {
    use super::*;

    crate::group!(Solo { Ada });
    crate::schedule!(One for Solo { Ada writes A; });
    crate::schedule!(Two for Solo { Ada writes B; });
    crate::schedule!(Four for Solo { Ada writes D; });
    crate::schedule!(Five for Solo { Ada writes E; });
    crate::schedule!(Six for Solo { Ada writes F; });

    #[test]
    fn a_tie_is_odd_whatever_the_tag_and_so_never_zero() {
        let tags = [One::TAG, Two::TAG, Four::TAG, Five::TAG, Six::TAG].map(|tag| tag.get() % 2);
        assert!(tags.contains(&0) && tags.contains(&1));
        assert_eq!(
            [
                fingerprint::<One>(),
                fingerprint::<Two>(),
                fingerprint::<Four>(),
                fingerprint::<Five>(),
                fingerprint::<Six>()
            ]
            .map(|fingerprint| fingerprint % 2),
            [1; 5]
        );
    }
}
