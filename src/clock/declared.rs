//! Groups whose members are types.

use core::fmt::Debug;
use core::hash::Hash;

use frunk::indices::{Here, There};
use frunk::{HCons, HNil};
use typenum::U0;

use super::{Counts, Limits, ReplicaId, Tag};

/// Declares a group of 1 to 16 members, each a type of its own.
///
/// ```
/// use causeproof::prelude::*;
///
/// group!(Flight { Left, Centre, Right });
///
/// assert_eq!(Centre::ID.get(), 1);
/// assert_eq!(Flight::NAMES, ["Left", "Centre", "Right"]);
/// ```
///
/// A visibility applies to the group and its members. Stating two limits, each at least 1, gives buffers that never
/// allocate: how many of its own messages a member keeps until they are known to be delivered, and how many operations
/// a message holds.
///
/// ```
/// causeproof::group! {
///     /// The two channels of a brake controller.
///     pub Brakes { Primary, Backup }, kept = 8, operations = 2
/// }
/// ```
///
/// With the feature `alloc`, a group that states no limits has none but
/// [`MAX_OPERATIONS`](crate::clock::MAX_OPERATIONS). Without that feature it has `kept = 16` and `operations = 4`. So
/// state the limits if only some members are built with an allocator.
///
/// The names of the group and its members, their order and a stated limit on operations all go into the group's
/// [`Tag`]: change one, and earlier frames are refused as another group's.
///
/// One limit alone is refused:
///
/// ```compile_fail
/// causeproof::group!(Brakes { Primary, Backup }, kept = 8);
/// // error: a group states both of its limits or neither
/// ```
#[macro_export]
macro_rules! group {
    ($(#[$meta:meta])* $vis:vis $group:ident { $($(#[$each:meta])* $member:ident),+ $(,)? }) => {
        $crate::__group!(@declare [$(#[$meta])*] $vis $group [$([$(#[$each])*] $member)+]
            $crate::__private::DefaultBuffers, 0);
    };
    ($(#[$meta:meta])* $vis:vis $group:ident { $($(#[$each:meta])* $member:ident),+ $(,)? },
        kept = $kept:expr, operations = $operations:expr $(,)?
    ) => {
        $crate::__group!(@declare [$(#[$meta])*] $vis $group [$([$(#[$each])*] $member)+]
            $crate::__private::Bounded<{ $kept }, { $operations }>, $operations);
    };
    ($(#[$meta:meta])* $vis:vis $group:ident { $($(#[$each:meta])* $member:ident),+ $(,)? } $($limits:tt)+) => {
        ::core::compile_error!(
            "a group states both of its limits or neither: after the members, write `, kept = 16, operations = 4`, in \
             that order and with your own numbers"
        );
        // The group is still declared, so that its uses give no errors of their own.
        $crate::group!($(#[$meta])* $vis $group { $($(#[$each])* $member),+ });
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __group {
    (@declare [$($meta:tt)*] $vis:vis $group:ident [$([$($each:tt)*] $member:ident)+] $buffers:ty, $limit:expr) => {
        $crate::__distinct!("members" of $group: $($member)+);

        $($meta)*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $group;

        impl $crate::clock::Declared for $group {
            type Members = ($($member,)+);
            type Buffers = $buffers;
            const NAMES: &'static [&'static str] = &[$(::core::stringify!($member)),+];
            const TAG: $crate::clock::Tag = $crate::clock::Tag::named(::core::stringify!($group))
                $(.with_name(::core::stringify!($member)))+
                .with_number($limit as u64);
        }

        $crate::__group!(@members $vis $group, $crate::frunk::indices::Here; $([$($each)*] $member)+);
    };
    (@members $vis:vis $group:ident, $position:ty;) => {};
    (@members $vis:vis $group:ident, $position:ty; [$($each:tt)*] $member:ident $($rest:tt)*) => {
        $($each)*
        ///
        #[doc = ::core::concat!("A member of [`", ::core::stringify!($group), "`].")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $member;

        impl $crate::clock::Member for $member {
            type Group = $group;
            type Position = $position;
        }

        $crate::__group!(@members $vis $group, $crate::frunk::indices::There<$position>; $($rest)*);
    };
}

/// Gives a worded error for a name that is listed twice, before the compiler's own errors about the two types.
///
/// Each name is first defined as a macro that does nothing. At each mention the macro is called, and is then defined
/// again as the error.
#[doc(hidden)]
#[macro_export]
macro_rules! __distinct {
    ($kind:literal of $owner:ident: $($name:ident)+) => {
        #[allow(unused_macros)]
        const _: () = {
            $(macro_rules! $name { () => {}; })+
            $(
                $name! {}
                macro_rules! $name {
                    () => {
                        ::core::compile_error! { ::core::concat!(
                            "two ", $kind, " of `", ::core::stringify!($owner), "` are named `",
                            ::core::stringify!($name), "`: give each its own name"
                        ) }
                    };
                }
            )+
        };
    };
}

/// A group declared with [`group!`](crate::group).
///
/// Only that macro should implement it: a later release may add items. No other impl can make a false token.
///
/// ```
/// use causeproof::prelude::*;
///
/// fn size<G: Declared>() -> usize {
///     G::NAMES.len()
/// }
///
/// group!(Trio { Ada, Ben, Cy });
/// assert_eq!(size::<Trio>(), 3);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a declared group: use one from `group!`, as in `Replica<Counter, YourGroup>`",
    label = "this needs members that the compiler knows",
    note = "a replica that names no group is `Open`, and has no typed rounds or schedules: it applies messages with `admit`"
)]
pub trait Declared: Copy + Debug + Eq + Hash + Send + Sync + 'static {
    /// The members, as a tuple.
    type Members: Roster<Self>;
    #[doc(hidden)]
    type Buffers: Limits;
    /// The members' names, in order.
    const NAMES: &'static [&'static str];
    /// The fingerprint of the declaration.
    const TAG: Tag;
}

/// A member of a group declared with [`group!`](crate::group).
///
/// Only that macro should implement it: a later release may add items. No other impl can make a false token.
///
/// ```
/// use causeproof::prelude::*;
///
/// fn name<M: Member>(_: M) -> &'static str {
///     M::Group::NAMES[M::ID.get() as usize]
/// }
///
/// group!(Pair { Ada, Ben });
/// assert_eq!(name(Ben), "Ben");
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a member of a group: use one of the names between the braces of `group!`",
    label = "this needs a member"
)]
pub trait Member: 'static {
    /// The group that this member belongs to.
    type Group: Declared;
    /// The member's place in its group. The library identifies a member by its place alone.
    type Position: Position;
    /// The id of the member's replica.
    const ID: ReplicaId = ReplicaId::at(<Self::Position as Position>::INDEX);
}

/// A place in a group, as a `frunk` index: `Here`, `There<Here>` and so on. Sealed.
pub trait Position: Place {
    /// The place, counted from 0.
    const INDEX: usize;
}

/// A tuple of 1 to 16 members of `G`, each at its own [`Position`].
#[diagnostic::on_unimplemented(message = "a group has from 1 to 16 members, each at its own position")]
pub trait Roster<G>: Shape + Lists<G> {}

// These two traits seal `Position` and `Roster`.
pub trait Place {}
pub trait Lists<G> {}

/// The arrays and type lists with one entry for each member.
pub trait Shape {
    const LEN: usize;
    type Array<X>: AsRef<[X]> + AsMut<[X]> + IntoIterator<Item = X>;
    type Counts: Counts;
    type Rows: Copy + Eq + Hash + Send + Sync;
    /// The members, as a `frunk` list.
    type List;
    /// A `frunk` list with a `typenum` zero for each member.
    type Zeros;

    const NO_ROWS: Self::Rows;
    fn array<X>(make: impl FnMut(usize) -> X) -> Self::Array<X>;
    fn rows(rows: &Self::Rows) -> &[u64];
    fn rows_mut(rows: &mut Self::Rows) -> &mut [u64];
}

impl Place for Here {}
impl<P: Position> Place for There<P> {}

impl Position for Here {
    const INDEX: usize = 0;
}

impl<P: Position> Position for There<P> {
    const INDEX: usize = P::INDEX + 1;
}

/// Calls `$each!(length; Member variable Position, …)` for every size of group.
macro_rules! for_each_roster {
    ($each:ident) => {
        $crate::clock::for_each_roster!(@ $each [] [frunk::indices::Here]
            1 M0 m0 2 M1 m1 3 M2 m2 4 M3 m3 5 M4 m4 6 M5 m5 7 M6 m6 8 M7 m7
            9 M8 m8 10 M9 m9 11 M10 m10 12 M11 m11 13 M12 m12 14 M13 m13 15 M14 m14 16 M15 m15);
    };
    (@ $each:ident [$($done:tt)*] [$at:ty]) => {};
    (@ $each:ident [$($done:tt)*] [$at:ty] $len:literal $member:ident $variable:ident $($rest:tt)*) => {
        $each!($len; $($done)* $member $variable $at);
        $crate::clock::for_each_roster!(
            @ $each [$($done)* $member $variable $at,] [frunk::indices::There<$at>] $($rest)*);
    };
}
pub(crate) use for_each_roster;

macro_rules! list {
    () => { HNil };
    ($head:ty $(, $tail:ty)*) => { HCons<$head, list!($($tail),*)> };
}

macro_rules! zero {
    ($member:ident) => {
        U0
    };
}

macro_rules! roster {
    ($len:literal; $($member:ident $variable:ident $at:ty),+) => {
        impl<G, $($member: Member<Group = G, Position = $at>),+> Roster<G> for ($($member,)+) {}
        impl<G, $($member: Member<Group = G, Position = $at>),+> Lists<G> for ($($member,)+) {}

        impl<$($member),+> Shape for ($($member,)+) {
            const LEN: usize = $len;
            type Array<X> = [X; $len];
            type Counts = [u64; $len];
            type Rows = [[u64; $len]; $len];
            type List = list!($($member),+);
            type Zeros = list!($(zero!($member)),+);

            const NO_ROWS: Self::Rows = [[0; $len]; $len];
            #[inline]
            fn array<X>(make: impl FnMut(usize) -> X) -> [X; $len] {
                core::array::from_fn(make)
            }
            #[inline]
            fn rows(rows: &Self::Rows) -> &[u64] {
                rows.as_flattened()
            }
            #[inline]
            fn rows_mut(rows: &mut Self::Rows) -> &mut [u64] {
                rows.as_flattened_mut()
            }
        }
    };
}

for_each_roster!(roster);
