//! A part of a later version, and how it tells the reader and the writer which.

use core::marker::PhantomData;
use core::{fmt, str};

use serde::de::Visitor;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::crdt::MAX_VERSION;

/// A part that a frame has from version `V` on. An earlier one can hold only `None`, which takes no byte there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Since<const V: u8, X>(pub(crate) Option<X>);

/// Bytes that are there or not, with nothing to say which.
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

/// Serde has no place for a version, so it is the length of a name that no type has.
const fn name(version: u8, is_needed: bool) -> &'static str {
    const LEN: usize = MAX_VERSION as usize + 1;
    let (all, len): (&[u8], _) = (if is_needed { &[1; LEN] } else { &[0; LEN] }, version as usize);
    match str::from_utf8(all.split_at(if len < LEN { len } else { LEN }).0) {
        Ok(name) => name,
        Err(_) => "",
    }
}

/// The version of a [`Since`] with this name, and whether it holds anything.
#[inline]
pub(super) fn since(name: &str) -> Option<(u8, bool)> {
    name.as_bytes().first().filter(|first| **first <= 1).map(|first| (name.len() as u8, *first == 1))
}

impl<const V: u8, X: Serialize> Serialize for Since<V, X> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            _ if serializer.is_human_readable() => self.0.serialize(serializer),
            Some(_) => serializer.serialize_newtype_struct(const { name(V, true) }, &self.0),
            None => serializer.serialize_newtype_struct(const { name(V, false) }, &self.0),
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

        match deserializer.is_human_readable() {
            true => Option::deserialize(deserializer).map(Self),
            false => deserializer.deserialize_newtype_struct(const { name(V, false) }, Part(PhantomData)).map(Self),
        }
    }
}
