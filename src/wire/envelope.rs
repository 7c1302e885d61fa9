//! Frames that name their data type, group and document in full: everything but messages.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::frame::{self, Bounds};
use super::reader::Reader;
use super::since::Maybe;
use super::version::{Lineage, MARK, MARKED_KIND, Mark};
use super::{DecodeError, EncodeError, MAX_FRAME, MAX_STATE_DEPTH};
use crate::clock::{DocumentId, Group, Tag};
use crate::crdt::Crdt;

/// The length of an envelope before its payload.
pub(crate) const HEADER: usize = 34;

/// The first byte of an envelope. Each is below 64, where the first bytes of messages start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Snapshot = 1,
    Save = 2,
    State = 3,
    #[cfg(feature = "alloc")]
    NodeSnapshot = 4,
    #[cfg(feature = "alloc")]
    NodeSave = 5,
    #[cfg(feature = "alloc")]
    Sync = 6,
}

/// What an envelope says about its payload.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub(crate) kind: Kind,
    pub(crate) version: u8,
    pub(crate) data_type: Tag,
    pub(crate) group: Tag,
    pub(crate) document: DocumentId,
    pub(crate) lineage: Lineage,
}

type Header = (u8, u8, [u8; 8], [u8; 8], DocumentId);

impl Label {
    #[inline]
    pub(crate) fn of<T: Crdt, G: Group>(kind: Kind, document: DocumentId) -> Self {
        Self { kind, version: 1, data_type: T::TAG, group: G::GROUP_TAG, document, lineage: Lineage::of::<T>() }
    }

    /// The label in version 2, or else in version 1.
    #[cfg(feature = "alloc")]
    pub(crate) fn raised_if(self, is_raised: bool) -> Self {
        Self { version: if is_raised { 2 } else { 1 }, ..self }
    }

    #[inline]
    pub(crate) fn seal_into<'b>(self, payload: &impl Serialize, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let (header, bounds) = self.header(payload);
        frame::write_into(&(header, payload), bounds, 0, buffer)
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn seal(self, payload: &impl Serialize) -> Result<Vec<u8>, EncodeError> {
        let (header, bounds) = self.header(payload);
        Ok(frame::to_frame(&(header, payload), bounds, 0)?)
    }

    /// The payload of an envelope with this label.
    #[inline]
    pub(crate) fn open<'de, P: Deserialize<'de>>(self, bytes: &'de [u8]) -> Result<P, DecodeError> {
        self.check(bytes)?.all()
    }

    pub(super) fn check(self, bytes: &[u8]) -> Result<Reader<'_>, DecodeError> {
        let (payload, is_marked) = self.payload(bytes, 0)?;
        self.reader(payload, is_marked)
    }

    #[inline]
    pub(super) fn reader(self, mut payload: &[u8], is_marked: bool) -> Result<Reader<'_>, DecodeError> {
        let version = if is_marked { self.lineage.take_mark(&mut payload)? } else { 1 };
        Ok(Reader::new(payload, MAX_STATE_DEPTH).in_least_version(version))
    }

    /// What follows the header, and whether it has a mark. `flag` is what must have been added to the kind.
    ///
    /// Every version ends in the same checksum, so damage is told from a newer format.
    #[inline]
    pub(super) fn payload(self, bytes: &[u8], flag: u8) -> Result<(&[u8], bool), DecodeError> {
        let first = bytes.first().copied().unwrap_or(0);
        if first >= 64 {
            return Err(DecodeError::OtherKind);
        }
        if bytes.len() < HEADER + frame::CHECKSUM {
            return Err(DecodeError::Truncated);
        }
        let (header, payload) = frame::content(bytes, bounds(first & !(MARKED_KIND | flag)), 0)?
            .split_at_checked(HEADER)
            .ok_or(DecodeError::Truncated)?;
        let (kind, version, data_type, group, document): Header = Reader::new(header, MAX_STATE_DEPTH).read()?;
        let [data_type, group] = [data_type, group].map(|bits| Tag::from_bits(u64::from_be_bytes(bits)));
        let is_marked = kind & MARKED_KIND != 0 && version == 2;
        if version != self.version && !is_marked {
            Err(DecodeError::Version(version))
        } else if kind != self.kind as u8 | flag | if is_marked { MARKED_KIND } else { 0 } {
            Err(DecodeError::OtherKind)
        } else if data_type != self.data_type {
            Err(DecodeError::OtherType(data_type))
        } else if group != self.group {
            Err(DecodeError::OtherGroup(group))
        } else if document != self.document {
            Err(DecodeError::OtherDocument(document))
        } else {
            Ok((payload, is_marked))
        }
    }

    #[inline]
    fn header(self, payload: &impl Serialize) -> ((Header, Maybe<Mark>), Bounds) {
        let [data_type, group] = [self.data_type, self.group].map(|tag| tag.get().to_be_bytes());
        let needed = self.lineage.needed(payload);
        let (kind, version) =
            if needed > 1 { (self.kind as u8 | MARKED_KIND, 2) } else { (self.kind as u8, self.version) };
        let header = ((kind, version, data_type, group, self.document), Maybe(self.lineage.mark(needed)));
        (header, bounds(self.kind as u8).marked(needed, MARK))
    }
}

/// Whether an envelope says that it is of version 2.
#[cfg(feature = "alloc")]
pub(crate) fn is_raised(bytes: &[u8]) -> bool {
    bytes.get(1) == Some(&2)
}

/// Others' messages make a state grow, and cannot be refused for that. So what must hold all of it has no limit.
#[inline]
pub(super) fn bounds(kind: u8) -> Bounds {
    let is_unlimited = kind == Kind::Save as u8;
    #[cfg(feature = "alloc")]
    let is_unlimited = is_unlimited || kind == Kind::NodeSnapshot as u8 || kind == Kind::NodeSave as u8;
    Bounds {
        depth: MAX_STATE_DEPTH,
        len: if is_unlimited { usize::MAX } else { MAX_FRAME },
        header: HEADER,
        version: 1,
    }
}
