//! The values that containers hold.

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, collections::BTreeMap, collections::BTreeSet, string::String, vec::Vec};
use core::fmt::Debug;
#[cfg(feature = "std")]
use core::hash::{BuildHasher, Hash};
#[cfg(feature = "std")]
use std::collections::{HashMap, HashSet};

use super::size::{max, sequence, sum};
use super::{ValueCheck, ValueError, Versions};
use crate::clock::Tag;

/// Makes a type a [`Value`](crate::crdt::Value), under a name that goes into its tag.
///
/// ```
/// #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// enum Mode {
///     Manual,
///     Automatic,
/// }
///
/// causeproof::value!(Mode = "mode v1");
/// ```
///
/// The type can be renamed freely, but its encoding must stay. To change that, declare another type under another name,
/// and use [`Upgraded`](crate::upgrade::Upgraded). It needs serde's traits only if it is to be sent or saved.
///
/// To [size buffers](crate::crdt::MaxBytes) before the program runs, also give the most bytes that one value takes:
/// `value!(Mode = "mode v1", max_bytes = 1)`.
///
/// # A type of another crate
///
/// Rust lets only the owner of a type implement a trait of this crate for it. So this form declares a wrapper:
///
/// ```
/// use std::net::Ipv4Addr;
///
/// causeproof::value!(pub struct Address(pub Ipv4Addr) = "address v1");
///
/// assert!(Address(Ipv4Addr::LOCALHOST).is_loopback());
/// ```
///
/// The wrapper has the bytes of the inner type, and converts from it and dereferences to it. It has `Clone`, `Debug`,
/// `PartialEq` and serde's traits, which the inner type needs too. It also has whichever of `Copy`, `Eq`, `PartialOrd`,
/// `Ord`, `Hash` and `Display` the inner type has, so it can be a key.
#[macro_export]
macro_rules! value {
    ($(#[$meta:meta])* $vis:vis struct $wrapper:ident($inner_vis:vis $inner:ty) = $name:expr $(, max_bytes = $bytes:expr)? $(,)?) => {
        $crate::__with_serde! {
            $(#[$meta])*
            #[derive(Clone, Debug, PartialEq)]
            [#[serde(transparent)]]
            $vis struct $wrapper($inner_vis $inner);
        }

        $crate::value!($wrapper = $name $(, max_bytes = $bytes)?);
        $crate::__forward!($wrapper, $inner);
    };
    ($type:ty = $name:expr, max_bytes = $bytes:expr $(,)?) => {
        impl $crate::crdt::Value for $type {
            const TAG: $crate::clock::Tag = $crate::clock::Tag::named($name);
            const MAX_BYTES: usize = $bytes;

            fn check_encoding(
                value: &Self,
                check: &mut impl $crate::crdt::ValueCheck,
            ) -> ::core::result::Result<(), $crate::crdt::ValueError> {
                #[allow(unused_imports)]
                use $crate::__private::WithoutSerde as _;
                $crate::__private::MaybeSerde(value).check(check)
            }
        }
    };
    ($($type:ty = $name:expr),+ $(,)?) => {
        $($crate::value!($type = $name, max_bytes = usize::MAX);)+
    };
}

/// A plain value that a register, set, map or list can hold. [`value!`](crate::value) implements it, and
/// [the manual](crate::manual::_8_values) says which of serde's attributes a value may use.
///
/// Its `Clone`, `PartialEq` and, where used, `Ord` and serde impls must be deterministic and the same at every
/// replica. So `usize`, whose range differs between machines, has no impl.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a value yet: add `value!({Self} = \"a name\");`, or if it is another crate's, wrap it with \
               `value!(struct Wrapper({Self}) = \"a name\");`",
    label = "a container holds only types with a tag",
    note = "the name goes into every frame's checksum, so keep it as long as the encoding stays the same"
)]
pub trait Value: Clone + PartialEq + Debug + 'static {
    /// Tells this type's encoding from any other's.
    const TAG: Tag;

    /// The most bytes that a value takes in a frame. By default `usize::MAX`, which stands for no bound.
    const MAX_BYTES: usize = usize::MAX;

    /// Its [versions](crate::upgrade). A type that holds others must pass theirs on.
    const VERSIONS: Versions = Versions::FIRST;

    /// Whether only this crate's choice of serde impls is involved, which lose nothing and give one encoding.
    #[doc(hidden)]
    const BUILT_IN: bool = false;

    /// Passes a value to `check` before a bare replica's message is encoded with it. By default it does nothing.
    ///
    /// [`value!`](crate::value) implements it. In an impl by hand, for a generic type, write `check.check(value)`.
    ///
    /// # Errors
    ///
    /// Those of the check.
    #[inline]
    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        let _ = (value, check);
        Ok(())
    }
}

macro_rules! built_in {
    ($($type:ty = $name:literal in $bytes:expr),+ $(,)?) => {$(
        #[diagnostic::do_not_recommend]
        impl Value for $type {
            const TAG: Tag = Tag::named($name);
            const MAX_BYTES: usize = $bytes;
            const BUILT_IN: bool = true;
        }
    )+};
}

/// `[parameters] type of [parts], its most bytes if it has any = tag, whether it has one encoding, |value, check| the check
/// of each part;`
macro_rules! containers {
    ($(
        [$($parameters:tt)*] $type:ty, of [$($part:ident),*] $(, ($bytes:expr))? = $tag:expr, $is_ordered:literal,
        |$value:pat_param, $check:ident| $parts:expr;
    )+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($parameters)*> Value for $type {
            const TAG: Tag = $tag;
            $(const MAX_BYTES: usize = $bytes;)?
            const VERSIONS: Versions = Versions::FIRST$(.with($part::VERSIONS))*;
            const BUILT_IN: bool = $is_ordered $(&& $part::BUILT_IN)*;

            #[inline]
            fn check_encoding($value: &Self, $check: &mut impl ValueCheck) -> Result<(), ValueError> {
                $parts
            }
        }
    )+};
}

built_in! {
    () = "unit" in 0, bool = "bool" in 1, char = "char" in 5, f32 = "f32" in 4, f64 = "f64" in 8,
    u8 = "u8" in 1, u16 = "u16" in 3, u32 = "u32" in 5, u64 = "u64" in 10, u128 = "u128" in 19,
    i8 = "i8" in 1, i16 = "i16" in 3, i32 = "i32" in 5, i64 = "i64" in 10, i128 = "i128" in 19,
    core::time::Duration = "duration" in 15, crate::clock::ReplicaId = "replica" in 10, crate::clock::DocumentId = "document" in 16,
}

#[cfg(feature = "alloc")]
built_in!(String = "string" in usize::MAX, Box<str> = "string" in usize::MAX);

containers! {
    [T: Value] Option<T>, of [T], (sum(&[1, T::MAX_BYTES]))
        = Tag::named("option").with(T::TAG), true, |value, check| check_each(value, check);
    [T: Value, E: Value] Result<T, E>, of [T, E], (sum(&[1, max(T::MAX_BYTES, E::MAX_BYTES)]))
        = Tag::named("result").with(T::TAG).with(E::TAG), true,
        |value, check| check_each(value, check).and_then(|()| check_each(value.as_ref().err(), check));
    [T: Value, const N: usize] [T; N], of [T], (T::MAX_BYTES.saturating_mul(N))
        = Tag::named("array").with(T::TAG).with_number(N as u64), true, |value, check| check_each(value, check);
    [const N: usize] heapless::String<N>, of [], (sequence(N, &[1]))
        = Tag::named("string").with_number(N as u64), true, |_, _check| Ok(());
    [T: Value, const N: usize] heapless::Vec<T, N>, of [T], (sequence(N, &[T::MAX_BYTES]))
        = Tag::named("sequence").with(T::TAG).with_number(N as u64), true, |value, check| check_each(value, check);
}

#[cfg(feature = "alloc")]
containers! {
    [T: Value] Vec<T>, of [T] = Tag::named("sequence").with(T::TAG), true, |value, check| check_each(value, check);
    [T: Value] Box<T>, of [T], (T::MAX_BYTES) = T::TAG, true, |value, check| T::check_encoding(value, check);
    [T: Value] BTreeSet<T>, of [T] = Tag::named("set").with(T::TAG), true, |value, check| check_each(value, check);
    [K: Value, V: Value] BTreeMap<K, V>, of [K, V] = Tag::named("map").with(K::TAG).with(V::TAG), true,
        |value, check| check_each(value.keys(), check).and_then(|()| check_each(value.values(), check));
}

#[cfg(feature = "std")]
containers! {
    [T: Value + Eq + Hash, S: BuildHasher + Clone + 'static] HashSet<T, S>, of [T]
        = Tag::named("hash set").with(T::TAG), false, |value, check| check_each(value, check);
    [K: Value + Eq + Hash, V: Value, S: BuildHasher + Clone + 'static] HashMap<K, V, S>, of [K, V]
        = Tag::named("hash map").with(K::TAG).with(V::TAG), false,
        |value, check| check_each(value.keys(), check).and_then(|()| check_each(value.values(), check));
}

macro_rules! tuples {
    ($(($($part:ident $place:tt),+))+) => {
        containers! {$(
            [$($part: Value),+] ($($part,)+), of [$($part),+], (sum(&[$($part::MAX_BYTES),+]))
                = Tag::named("tuple")$(.with($part::TAG))+, true,
                |value, check| Ok(())$(.and_then(|()| $part::check_encoding(&value.$place, check)))+;
        )+}
    };
}

tuples!((A 0)(A 0, B 1)(A 0, B 1, C 2)(A 0, B 1, C 2, D 3)(A 0, B 1, C 2, D 3, E 4)(A 0, B 1, C 2, D 3, E 4, F 5));

#[inline]
pub(crate) fn check_each<'a, T: Value>(
    values: impl IntoIterator<Item = &'a T>,
    check: &mut impl ValueCheck,
) -> Result<(), ValueError> {
    if T::BUILT_IN { Ok(()) } else { values.into_iter().try_for_each(|value| T::check_encoding(value, check)) }
}
