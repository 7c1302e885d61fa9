//! Envelopes: frames that name their data type, group and document in full. Messages are not in envelopes.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::frame::{self, Bounds};
use super::reader::Reader;
use super::since::Maybe;
use super::version::{MARKED_KIND, SCHEMA_VERSION_LEN, SchemaHistory, SchemaVersion};
use super::{DecodeError, EncodeError, MAX_FRAME, MAX_STATE_DEPTH};
use crate::clock::{DocumentId, Group, Tag};
use crate::crdt::Crdt;

/// The length of an envelope before its payload.
pub(crate) const HEADER: usize = 34;

/// The least first byte of a message's frame. The first byte of an envelope is always less.
const LEAST_MESSAGE_BYTE: u8 = 64;

/// Added to the first byte of an envelope whose payload is compressed. Its format is then at least 2.
pub(super) const COMPRESSED: u8 = 16;

/// The kind of an envelope, which is its first byte apart from flags.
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
    /// The numbers before this one are those of a driver's frames.
    Checkpoint = 14,
    #[cfg(feature = "alloc")]
    Delta = 15,
}

/// The version of the wire format that an envelope is in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Format {
    One = 1,
    Two = 2,
    /// Only for a checkpoint, a delta, a sync with runs, and a node's save with runs or forks.
    Three = 3,
}

/// What an envelope says about its payload.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    pub(crate) kind: Kind,
    pub(crate) format: Format,
    pub(crate) data_type: Tag,
    pub(crate) group: Tag,
    pub(crate) document: DocumentId,
    pub(crate) schema_history: SchemaHistory,
}

/// The kind with its flags, the format version, the data type's tag, the group's tag and the document.
type Header = (u8, u8, [u8; 8], [u8; 8], DocumentId);

impl Label {
    #[inline]
    pub(crate) fn of<T: Crdt, G: Group>(kind: Kind, document: DocumentId) -> Self {
        Self::of_group::<T>(kind, G::GROUP_TAG, document)
    }

    #[inline]
    pub(crate) fn of_group<T: Crdt>(kind: Kind, group: Tag, document: DocumentId) -> Self {
        Self { kind, format: Format::One, data_type: T::TAG, group, document, schema_history: SchemaHistory::of::<T>() }
    }

    /// The group that an envelope names. Nothing is checked.
    pub(crate) fn group_of(bytes: &[u8]) -> Tag {
        Tag::from_bits(split_header(bytes).map_or(0, |((_, _, _, group, _), _)| u64::from_be_bytes(group)))
    }

    pub(crate) fn in_format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Writes an envelope with this label at the start of `buffer`, and returns that part.
    #[inline]
    pub(crate) fn seal_into<'b>(self, payload: &impl Serialize, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let (header, bounds) = self.header(payload);
        frame::write_into(&(header, payload), bounds, 0, buffer)
    }

    /// Writes an envelope with this label into a new `Vec`.
    #[cfg(feature = "alloc")]
    pub(crate) fn seal(self, payload: &impl Serialize) -> Result<Vec<u8>, EncodeError> {
        let (header, bounds) = self.header(payload);
        Ok(frame::to_frame(&(header, payload), bounds, 0)?)
    }

    /// Checks that an envelope has this label, and decodes its payload.
    #[inline]
    pub(crate) fn open<'de, P: Deserialize<'de>>(self, bytes: &'de [u8]) -> Result<P, DecodeError> {
        self.check(bytes)?.all()
    }

    /// Checks that an envelope has this label, and returns a reader of its payload.
    pub(crate) fn check(self, bytes: &[u8]) -> Result<Reader<'_>, DecodeError> {
        let (payload, is_marked) = self.payload(bytes, 0)?;
        self.reader(payload, is_marked)
    }

    /// Returns a reader of `payload`, in the schema version that its mark names, or in version 1 if it has no mark.
    #[inline]
    pub(super) fn reader(self, mut payload: &[u8], is_marked: bool) -> Result<Reader<'_>, DecodeError> {
        let version = if is_marked { self.schema_history.take_schema_version(&mut payload)? } else { 1 };
        Ok(Reader::new(payload, MAX_STATE_DEPTH).in_least_version(version))
    }

    /// Checks the checksum and the header. Returns the bytes after the header, and whether they start with a version
    /// mark. The kind must have `flag` set.
    ///
    /// Every format version ends in the same checksum, so damage can be told from a newer format.
    #[inline]
    pub(super) fn payload(self, bytes: &[u8], flag: u8) -> Result<(&[u8], bool), DecodeError> {
        let first = bytes.first().copied().unwrap_or(0);
        if first >= LEAST_MESSAGE_BYTE {
            return Err(DecodeError::OtherKind);
        }
        if bytes.len() < HEADER + frame::CHECKSUM {
            return Err(DecodeError::Truncated);
        }
        let kind_without_flags = first & !(MARKED_KIND | flag);
        let content = frame::content(bytes, bounds(kind_without_flags), 0)?;
        let (header, payload) = split_header(content).ok_or(DecodeError::Truncated)?;
        let (kind, version, data_type, group, document) = header;
        let data_type = Tag::from_bits(u64::from_be_bytes(data_type));
        let group = Tag::from_bits(u64::from_be_bytes(group));
        let is_marked = kind & MARKED_KIND != 0;
        if kind & !(MARKED_KIND | COMPRESSED) != self.kind as u8 {
            Err(DecodeError::OtherKind)
        } else if version != self.format_if(is_marked) as u8 {
            Err(if version == Format::One as u8 { DecodeError::OtherKind } else { DecodeError::Version(version) })
        } else if kind & COMPRESSED != flag {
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

    /// Returns the header and any version mark that go before `payload`, and the limits on the whole envelope.
    #[inline]
    fn header(self, payload: &impl Serialize) -> ((Header, Maybe<SchemaVersion>), Bounds) {
        let data_type = self.data_type.get().to_be_bytes();
        let group = self.group.get().to_be_bytes();
        let needed = self.schema_history.needed(payload);
        let kind = if needed > 1 { self.kind as u8 | MARKED_KIND } else { self.kind as u8 };
        let version = self.format_if(needed > 1) as u8;
        let header =
            ((kind, version, data_type, group, self.document), Maybe(self.schema_history.schema_version(needed)));
        (header, bounds(self.kind as u8).with_schema_version(needed, SCHEMA_VERSION_LEN))
    }

    /// Returns the format to use with or without a version mark. Format 1 has no place for a mark.
    fn format_if(self, is_marked: bool) -> Format {
        if is_marked { self.format.max(Format::Two) } else { self.format }
    }
}

/// Returns the header that `bytes` start with, and the bytes after it.
fn split_header(bytes: &[u8]) -> Option<(Header, &[u8])> {
    let ([kind, version], rest) = bytes.split_first_chunk()?;
    let (data_type, rest) = rest.split_first_chunk()?;
    let (group, rest) = rest.split_first_chunk()?;
    let (document, rest) = rest.split_first_chunk()?;
    Some(((*kind, *version, *data_type, *group, DocumentId::new(u128::from_be_bytes(*document))), rest))
}

#[cfg(feature = "alloc")]
impl Format {
    /// The format that an envelope names, if that is no later than `latest`. Opening the envelope refuses any other.
    pub(crate) fn of(bytes: &[u8], latest: Self) -> Self {
        match bytes.get(1) {
            Some(2) => Self::Two.min(latest),
            Some(3) => Self::Three.min(latest),
            _ => Self::One,
        }
    }
}

/// Whether a frame is an envelope, and not a message.
#[cfg(feature = "alloc")]
pub(crate) fn is_envelope(frame: &[u8]) -> bool {
    frame.first().is_some_and(|first| *first < LEAST_MESSAGE_BYTE)
}

/// Returns the limits on an envelope of this kind.
///
/// The messages of other replicas make a state grow, and cannot be refused for that. So the kinds that must be able to
/// hold any state have no limit on their length.
#[inline]
pub(super) fn bounds(kind: u8) -> Bounds {
    let is_unlimited = kind == Kind::Save as u8 || kind == Kind::Checkpoint as u8;
    #[cfg(feature = "alloc")]
    let is_unlimited = is_unlimited || kind == Kind::NodeSnapshot as u8 || kind == Kind::NodeSave as u8;
    Bounds {
        depth: MAX_STATE_DEPTH,
        len: if is_unlimited { usize::MAX } else { MAX_FRAME },
        header: HEADER,
        version: 1,
    }
}
