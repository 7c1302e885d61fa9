//! A part that a later version of a data type added, and how it tells the reader and the writer its version.

use core::marker::PhantomData;
use core::{fmt, str};

use serde::de::Visitor;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::crdt::MAX_VERSION;

/// A part that a frame has from version `V` on. In a frame of an earlier version it can only be `None`, and takes no
/// bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Since<const V: u8, X>(pub(crate) Option<X>);

/// An optional value that is written with no flag: `Some` is just the value's bytes, and `None` is no bytes.
pub(crate) struct Maybe<X>(pub(crate) Option<X>);

impl<X: Serialize> Serialize for Maybe<X> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Some(bytes) => bytes.serialize(serializer),
            None => serializer.serialize_unit(),
        }
    }
}

/// The bytes of a [`name`] for a part that holds nothing, and for a part that holds a value. No type has such a name.
pub(crate) const EMPTY: u8 = 0;
const FILLED: u8 = 1;

/// Returns the name under which a [`Since`] is serialised: `version` copies of [`EMPTY`] or of [`FILLED`].
///
/// Serde has no place for a version, so the length of the name carries it.
pub(crate) const fn name(version: u8, byte: u8) -> &'static str {
    const MAX_LEN: usize = MAX_VERSION as usize + 1;
    let longest: &[u8] = if byte == FILLED { &[FILLED; MAX_LEN] } else { &[EMPTY; MAX_LEN] };
    let len = if (version as usize) < MAX_LEN { version as usize } else { MAX_LEN };
    match str::from_utf8(longest.split_at(len).0) {
        Ok(name) => name,
        Err(_) => "",
    }
}

/// Returns the version of the [`Since`] with this name, and whether it holds a value. Returns `None` for the name of
/// any other type.
#[inline]
pub(super) fn since(name: &str) -> Option<(u8, bool)> {
    match *name.as_bytes().first()? {
        byte @ (EMPTY | FILLED) => Some((name.len() as u8, byte == FILLED)),
        _ => None,
    }
}

impl<const V: u8, X: Serialize> Serialize for Since<V, X> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            return self.0.serialize(serializer);
        }
        match self.0 {
            Some(_) => serializer.serialize_newtype_struct(const { name(V, FILLED) }, &self.0),
            None => serializer.serialize_newtype_struct(const { name(V, EMPTY) }, &self.0),
        }
    }
}

impl<'de, const V: u8, X: Deserialize<'de>> Deserialize<'de> for Since<V, X> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Part<X>(PhantomData<X>);

        impl<'de, X: Deserialize<'de>> Visitor<'de> for Part<X> {
            type Value = Option<X>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a part of a later version")
            }

            fn visit_unit<E>(self) -> Result<Option<X>, E> {
                Ok(None)
            }

            fn visit_newtype_struct<D: Deserializer<'de>>(self, deserializer: D) -> Result<Option<X>, D::Error> {
                Option::deserialize(deserializer)
            }
        }

        if deserializer.is_human_readable() {
            return Option::deserialize(deserializer).map(Self);
        }
        deserializer.deserialize_newtype_struct(const { name(V, EMPTY) }, Part(PhantomData)).map(Self)
    }
}
