//! Why a value has no frame, or a frame no value.

use core::fmt;

use super::MAX_FRAME;
use crate::clock::{DocumentId, ReplicaId, Tag};
use crate::crdt::{Invalid, ValueError};

/// Why a value could not be written as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum EncodeError {
    /// The buffer is shorter than the frame.
    BufferTooSmall {
        /// The length of the frame.
        needed: usize,
    },
    /// The frame would be longer than [`MAX_FRAME`].
    TooLarge,
    /// A value's `Serialize` impl failed.
    Value,
    /// The replica is poisoned, so its state must not be passed on.
    Poisoned,
    /// A value would not be decoded as it is.
    Unsendable(ValueError),
}

/// Why bytes were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
// A tag of a whole word lets a board copy an error in words, which saves 1.6 kB of code over all the errors that have one.
#[cfg_attr(target_os = "none", repr(u32))]
pub enum DecodeError {
    /// The bytes end before the frame does.
    Truncated,
    /// There are more bytes than [`MAX_FRAME`].
    TooLarge,
    /// The checksum is wrong: the bytes were changed, cut or extended. A message for another data type, group or
    /// document gives this too, since those are folded into its checksum.
    Checksum,
    /// The frame is in a format that this call does not read. Format 2 is for a node, or for `from_snapshot` with an
    /// allocator. A later format needs a later release.
    Version(u8),
    /// The frame is of another kind, such as a snapshot where a message was expected.
    OtherKind,
    /// The frame is for the data type with this tag.
    OtherType(Tag),
    /// The frame is for the group with this tag.
    OtherGroup(Tag),
    /// The frame is for this other document.
    OtherDocument(DocumentId),
    /// The checksum is right, but the content is no value of the expected type.
    Malformed,
    /// Bytes follow the content.
    TrailingBytes,
    /// A number is padded, or a part of the frame says more than it needs to.
    NotCanonical,
    /// Values nest more deeply than the limit.
    TooDeep,
    /// Sequences claim over 2²⁰ more items than the frame has bytes.
    TooManyItems,
    /// The content is well formed, but no honest replica could have written it.
    Invalid(Invalid),
    /// The snapshot holds messages of the id that was to start from it, so that id is not unused.
    IdInUse(ReplicaId),
    /// The fault lies with the type of a value, and not with the frame.
    Value(ValueError),
    /// The frame holds a part of a later [version](crate::upgrade) of the data type. It can be read after an upgrade.
    NewerVersion {
        /// The version that the frame needs.
        found: u8,
        /// The latest that this program has.
        known: u8,
    },
    /// The frame's author gave this version of the data type other changes than this program does.
    OtherVersion(u8),
}

impl From<ValueError> for EncodeError {
    fn from(cause: ValueError) -> Self {
        match cause {
            ValueError::Unwritable => Self::Value,
            ValueError::TooLarge => Self::TooLarge,
            cause => Self::Unsendable(cause),
        }
    }
}

impl From<Invalid> for DecodeError {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BufferTooSmall { needed } => write!(f, "the buffer is too small for a frame of {needed} bytes"),
            Self::TooLarge => write!(f, "the frame would be longer than {MAX_FRAME} bytes"),
            Self::Value => f.write_str("a value could not be serialised"),
            Self::Poisoned => f.write_str("the replica failed half-way through a message, so its state is not trusted"),
            Self::Unsendable(cause) => cause.fmt(f),
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated => f.write_str("the frame is cut short, or is of another version of the data type"),
            Self::TooLarge => write!(f, "the frame is longer than {MAX_FRAME} bytes"),
            Self::Checksum => f.write_str(
                "the checksum is wrong: the frame is damaged, or is a message of another version, data type, group or \
                 document",
            ),
            Self::Version(2) => f.write_str(
                "the frame has format version 2, which this call does not read: a node's frame is for `Node::receive`, \
                 and a compressed snapshot for `from_snapshot` with the feature `alloc`",
            ),
            Self::Version(version) => {
                write!(f, "the frame has format version {version}, which this release cannot read")
            }
            Self::OtherKind => f.write_str("the frame is of another kind"),
            Self::OtherType(tag) => {
                write!(f, "the frame is for another data type, or another version, with the tag {tag}")
            }
            Self::OtherGroup(tag) => write!(f, "the frame is for another group, with the tag {tag}"),
            Self::OtherDocument(document) => write!(f, "the frame is for another document, {document}"),
            Self::Malformed => {
                f.write_str("the frame's content is malformed, or is of another version of the data type")
            }
            Self::TrailingBytes => {
                f.write_str("bytes follow the frame's content: it may be of another version of the data type")
            }
            Self::NotCanonical => f.write_str("the frame's content is not in its canonical encoding"),
            Self::TooDeep => f.write_str("the frame's values nest too deeply"),
            Self::TooManyItems => f.write_str("the frame claims more items than its length allows"),
            Self::Invalid(cause) => write!(f, "the frame's content is invalid: {cause}"),
            Self::IdInUse(replica) => write!(f, "{replica} has already written to this document"),
            Self::Value(cause) => cause.fmt(f),
            Self::NewerVersion { found, known } => {
                write!(f, "the frame needs version {found} of the data type, and this program has {known}: upgrade it")
            }
            Self::OtherVersion(version) => {
                write!(f, "the frame is of another version {version} of the data type than this program's")
            }
        }
    }
}

impl core::error::Error for EncodeError {}
impl core::error::Error for DecodeError {}
