//! Frames that hold a part of a later version of their data type.
//!
//! A frame is written in the least version that can hold its content. Version 1 has the bytes that it always had, and
//! any later one has a *mark*: its number, and a fingerprint of what the type has gained up to it.

use serde::Serialize;

use super::DecodeError;
use super::writer::{Fill, Writer};
use crate::clock::Tag;
use crate::crdt::{Crdt, Lattice};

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

impl Lineage {
    #[inline]
    pub(crate) fn of<T: Crdt>() -> Self {
        Self(if const { T::VERSIONS.are_many() } { const { &T::VERSIONS }.marks() } else { &[] })
    }

    #[inline]
    pub(crate) fn of_lattice<L: Lattice>() -> Self {
        Self(if const { L::VERSIONS.are_many() } { const { &L::VERSIONS }.marks() } else { &[] })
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
