//! The standard types as values.

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, collections::BTreeMap, collections::BTreeSet, string::String, vec::Vec};
#[cfg(feature = "std")]
use core::hash::{BuildHasher, Hash};
#[cfg(feature = "std")]
use std::collections::{HashMap, HashSet};

use super::digest::feed_each;
#[cfg(feature = "std")]
use super::digest::hash_of;
use super::size::{SMALL, max, sequence, sum};
use super::{Digest, Origin, Value, ValueCheck, ValueError, Versions};
use crate::clock::Tag;

/// Each type is given as `type = "the name in its tag" in its most bytes`, after the function that feeds it to a digest.
macro_rules! built_in {
    ($feed:ident: $($type:ty = $name:literal in $bytes:expr),+ $(,)?) => {$(
        #[diagnostic::do_not_recommend]
        impl Value for $type {
            const TAG: Tag = Tag::named($name);
            const MAX_BYTES: usize = $bytes;
            const ORIGIN: Origin<Self> = Origin::BUILT_IN;

            fn feed_digest(value: &Self, digest: &mut impl Digest) {
                $feed(value, digest);
            }
        }
    )+};
}

built_in! {
    feed_scalar:
    () = "unit" in 0, bool = "bool" in 1, char = "char" in 5, f32 = "f32" in 4, f64 = "f64" in 8,
    u8 = "u8" in 1, u16 = "u16" in 3, u32 = "u32" in 5, u64 = "u64" in 10, u128 = "u128" in 19,
    i8 = "i8" in 1, i16 = "i16" in 3, i32 = "i32" in 5, i64 = "i64" in 10, i128 = "i128" in 19,
    core::time::Duration = "duration" in 15, crate::clock::ReplicaId = "replica" in 10, crate::clock::DocumentId = "document" in 16,
}

#[cfg(feature = "alloc")]
built_in!(feed_text: String = "string" in usize::MAX, Box<str> = "string" in usize::MAX);

#[diagnostic::do_not_recommend]
impl<T: Value> Value for Option<T> {
    const TAG: Tag = Tag::named("option").with(T::TAG);
    const MAX_BYTES: usize = sum(&[SMALL, T::MAX_BYTES]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value, digest);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Value, E: Value> Value for Result<T, E> {
    const TAG: Tag = Tag::named("result").with(T::TAG).with(E::TAG);
    const MAX_BYTES: usize = sum(&[SMALL, max(T::MAX_BYTES, E::MAX_BYTES)]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS).with(E::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN).holding(E::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        match value {
            Ok(value) => T::check_encoding(value, check),
            Err(error) => E::check_encoding(error, check),
        }
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value.as_ref().ok(), digest);
        feed_each(value.as_ref().err(), digest);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Value, const N: usize> Value for [T; N] {
    const TAG: Tag = Tag::named("array").with(T::TAG).with_number(N as u64);
    const MAX_BYTES: usize = T::MAX_BYTES.saturating_mul(N);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value, digest);
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Value for heapless::String<N> {
    const TAG: Tag = Tag::named("string").with_number(N as u64);
    const MAX_BYTES: usize = sequence(N, &[u8::MAX_BYTES]);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_text(value, digest);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Value, const N: usize> Value for heapless::Vec<T, N> {
    const TAG: Tag = Tag::named("sequence").with(T::TAG).with_number(N as u64);
    const MAX_BYTES: usize = sequence(N, &[T::MAX_BYTES]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value, digest);
    }
}

#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<T: Value> Value for Vec<T> {
    const TAG: Tag = Tag::named("sequence").with(T::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value, digest);
    }
}

#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<T: Value> Value for Box<T> {
    const TAG: Tag = T::TAG;
    const MAX_BYTES: usize = T::MAX_BYTES;
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        T::check_encoding(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        T::feed_digest(value, digest);
    }
}

#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<T: Value> Value for BTreeSet<T> {
    const TAG: Tag = Tag::named("set").with(T::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value, digest);
    }
}

#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<K: Value, V: Value> Value for BTreeMap<K, V> {
    const TAG: Tag = Tag::named("map").with(K::TAG).with(V::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(K::VERSIONS).with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(K::ORIGIN).holding(V::ORIGIN);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value.keys(), check)?;
        check_each(value.values(), check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        feed_each(value.keys(), digest);
        feed_each(value.values(), digest);
    }
}

// A hash table has no one encoding, so the next two are not built in.

#[cfg(feature = "std")]
#[diagnostic::do_not_recommend]
impl<T: Value + Eq + Hash, S: BuildHasher + Clone + 'static> Value for HashSet<T, S> {
    const TAG: Tag = Tag::named("hash set").with(T::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value, check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        let sum = value.iter().map(|element| hash_of(digest, element)).fold(0, u64::wrapping_add);
        digest.feed(&sum);
    }
}

#[cfg(feature = "std")]
#[diagnostic::do_not_recommend]
impl<K: Value + Eq + Hash, V: Value, S: BuildHasher + Clone + 'static> Value for HashMap<K, V, S> {
    const TAG: Tag = Tag::named("hash map").with(K::TAG).with(V::TAG);
    const VERSIONS: Versions = Versions::FIRST.with(K::VERSIONS).with(V::VERSIONS);

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check_each(value.keys(), check)?;
        check_each(value.values(), check)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        let entry = |(key, value)| Tag::from_bits(hash_of(digest, key)).with_number(hash_of(digest, value)).get();
        let sum = value.iter().map(entry).fold(0, u64::wrapping_add);
        digest.feed(&sum);
    }
}

/// Each tuple is given as its type parameters, each with its index.
macro_rules! tuples {
    ($(($($part:ident $index:tt),+))+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($part: Value),+> Value for ($($part,)+) {
            const TAG: Tag = Tag::named("tuple")$(.with($part::TAG))+;
            const MAX_BYTES: usize = sum(&[$($part::MAX_BYTES),+]);
            const VERSIONS: Versions = Versions::FIRST$(.with($part::VERSIONS))+;
            const ORIGIN: Origin<Self> = Origin::BUILT_IN$(.holding($part::ORIGIN))+;

            fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
                $($part::check_encoding(&value.$index, check)?;)+
                Ok(())
            }

            fn feed_digest(value: &Self, digest: &mut impl Digest) {
                $($part::feed_digest(&value.$index, digest);)+
            }
        }
    )+};
}

tuples!((A 0)(A 0, B 1)(A 0, B 1, C 2)(A 0, B 1, C 2, D 3)(A 0, B 1, C 2, D 3, E 4)(A 0, B 1, C 2, D 3, E 4, F 5));

fn check_each<'a, T: Value>(
    values: impl IntoIterator<Item = &'a T>,
    check: &mut impl ValueCheck,
) -> Result<(), ValueError> {
    if T::ORIGIN.is_built_in() {
        return Ok(());
    }
    values.into_iter().try_for_each(|value| T::check_encoding(value, check))
}

fn feed_scalar(value: &impl serde::Serialize, digest: &mut impl Digest) {
    digest.feed(value);
}

fn feed_text(text: &str, digest: &mut impl Digest) {
    feed_each(text.as_bytes(), digest);
}
