//! Frames that hold a part of a later version of their data type.
//!
//! A frame is written in the least version that can hold its content. Version 1 has the bytes that it always had, and
//! any later one has a *mark*: its number, and a fingerprint of what the type has gained up to it.

use core::marker::PhantomData;
use core::{fmt, str};

use serde::de::Visitor;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::DecodeError;
use super::writer::{Fill, Writer};
use crate::clock::Tag;
use crate::crdt::{Crdt, Lattice, MAX_VERSION};

/// The version of bytes that never leave the program: every part is there.
pub(crate) const ANY: u8 = u8::MAX;

/// Added to the first byte of an envelope or a driver's frame that has a mark.
pub(crate) const MARKED_KIND: u8 = 32;

/// The length of a mark.
pub(crate) const MARK: usize = 5;

pub(crate) type Mark = (u8, [u8; 4]);

/// What each version of a type has added, from version 2 on.
#[derive(Clone, Copy)]
pub(crate) struct Lineage(&'static [u32]);

/// A part that a frame has from version `V` on. An earlier one can hold only `None`, which takes no byte there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Since<const V: u8, X>(pub(crate) Option<X>);

impl Lineage {
    #[inline]
    pub(crate) fn of<T: Crdt>() -> Self {
        Self(if const { T::VERSIONS.latest() > 1 } { const { &T::VERSIONS }.marks() } else { &[] })
    }

    #[inline]
    pub(crate) fn of_lattice<L: Lattice>() -> Self {
        Self(if const { L::VERSIONS.latest() > 1 } { const { &L::VERSIONS }.marks() } else { &[] })
    }

    /// The least version that can hold some content. A fault in that shows when it is written.
    #[inline]
    pub(crate) fn needed(self, content: &(impl Serialize + ?Sized)) -> u8 {
        if self.0.is_empty() {
            return 1;
        }
        let mut writer =
            Writer::new(Fill { buffer: &mut [], len: 0 }, super::MAX_STATE_DEPTH, usize::MAX).in_version(ANY);
        let _ = writer.write(content);
        writer.needed.min(self.latest())
    }

    #[inline]
    pub(crate) fn mark(self, version: u8) -> Option<Mark> {
        let marks = self.0.get(..usize::from(version).checked_sub(1).filter(|count| *count > 0)?)?;
        let hash = marks.iter().fold(Tag::from_bits(0), |hash, mark| hash.with_number((*mark).into()));
        Some((version, (hash.get() as u32).to_be_bytes()))
    }

    /// Takes the mark from the start of some content, and returns its version.
    #[inline]
    pub(crate) fn take_mark(self, content: &mut &[u8]) -> Result<u8, DecodeError> {
        let (&[found, a, b, c, d], rest) = content.split_first_chunk().ok_or(DecodeError::Truncated)?;
        *content = rest;
        if found > self.latest() {
            Err(DecodeError::NewerVersion { found, known: self.latest() })
        } else if self.mark(found) == Some((found, [a, b, c, d])) {
            Ok(found)
        } else {
            Err(DecodeError::OtherVersion(found))
        }
    }

    #[inline]
    fn latest(self) -> u8 {
        (self.0.len() as u8).wrapping_add(1)
    }
}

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
