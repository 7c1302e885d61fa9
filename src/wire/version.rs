//! Frames that hold a part of a later version of their data type.
//!
//! A frame is written in the least schema version that can hold its content. A frame of version 1 does not state its
//! version. A frame of any later version has a *version mark*: the version's number, and a fingerprint of what the data
//! type has gained up to that version.

use serde::Serialize;

use super::DecodeError;
use super::writer::{Fill, Writer};
use crate::clock::Tag;
use crate::crdt::{Crdt, Lattice};

/// The version for bytes that never leave the program. It includes the parts of every version.
pub(crate) const ANY: u8 = u8::MAX;

/// The flag in the first byte of an envelope, or of a driver's frame, that has a version mark.
pub(crate) const MARKED_KIND: u8 = 32;

/// The length of a version mark.
pub(crate) const SCHEMA_VERSION_LEN: usize = 5;

/// A schema version, and the fingerprint of the schema's history up to that version.
pub(crate) type SchemaVersion = (u8, [u8; 4]);

/// A fingerprint of what each version of a data type has added, from version 2 on.
#[derive(Clone, Copy)]
pub(crate) struct SchemaHistory(&'static [u32]);

impl SchemaHistory {
    #[inline]
    pub(crate) fn of<T: Crdt>() -> Self {
        Self(if const { T::VERSIONS.are_many() } { const { &T::VERSIONS }.marks() } else { &[] })
    }

    #[inline]
    pub(crate) fn of_lattice<L: Lattice>() -> Self {
        Self(if const { L::VERSIONS.are_many() } { const { &L::VERSIONS }.marks() } else { &[] })
    }

    /// Returns the least version that can hold `content`. An error in the content is ignored here, and shows when the
    /// content is written.
    #[inline]
    pub(crate) fn needed(self, content: &(impl Serialize + ?Sized)) -> u8 {
        if self.0.is_empty() {
            return 1;
        }
        let no_output = Fill { buffer: &mut [], len: 0 };
        let mut writer = Writer::new(no_output, super::MAX_STATE_DEPTH, usize::MAX).in_version(ANY);
        let _ = writer.write(content);
        writer.needed.min(self.latest())
    }

    /// Returns the mark of `version`. Version 1 has no mark, nor has a version that this data type does not know.
    #[inline]
    pub(crate) fn schema_version(self, version: u8) -> Option<SchemaVersion> {
        if version < 2 {
            return None;
        }
        let additions = self.0.get(..usize::from(version).wrapping_sub(1))?;
        let hash = additions.iter().fold(Tag::from_bits(0), |hash, addition| hash.with_number((*addition).into()));
        Some((version, (hash.get() as u32).to_be_bytes()))
    }

    /// Takes the version mark from the start of `content`, checks it, and returns its version.
    #[inline]
    pub(crate) fn take_schema_version(self, content: &mut &[u8]) -> Result<u8, DecodeError> {
        let (mark, rest) = content.split_first_chunk::<SCHEMA_VERSION_LEN>().ok_or(DecodeError::Truncated)?;
        let [found, fingerprint @ ..] = *mark;
        *content = rest;
        if found > self.latest() {
            Err(DecodeError::NewerVersion { found, known: self.latest() })
        } else if self.schema_version(found) == Some((found, fingerprint)) {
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
