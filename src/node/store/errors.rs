//! Why a store refuses a file or a call.

use std::string::{String, ToString};
use std::sync::Arc;
use std::{fmt, io};

use crate::Error;
use crate::clock::{Gap, MessageId};
use crate::node::NodeError;
use crate::wire::DecodeError;

/// Why a [`Store`](super::Store) refused a file or a call.
///
/// After a refusal by the [node](Self::Node) or in a [round](Self::Round), or any error in reading a history, the store
/// goes on. A failure to store a change stops it: it closes its file, and gives that error for every later call. Open
/// the file again to go on. It holds all that was acknowledged, and of the commit that failed either everything or
/// nothing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum StoreError {
    /// The node refused the call or the frame.
    Node(NodeError),
    /// A round did not start or was cut short, or a message that was to complete one got no token.
    Round(Error),

    /// There is no file to open.
    NotFound,
    /// There is a file already where one was to be created.
    Exists,
    /// The file is open in another store, of this process or another.
    Locked,
    /// The file is not a store, or its first bytes are damaged.
    NotAStore,
    /// The file has this format, of the store or of redb, which only a later release can read.
    NewerFormat(u32),
    /// The file is sound, but holds another data type, another version of it, or another group or document.
    Mismatch(DecodeError),
    /// The file is damaged, as described. Start again from a peer's snapshot, under a new id.
    Damaged(String),
    /// The disk, or the user's share of it, is full.
    Full,
    /// Reading or writing failed.
    Io(Arc<io::Error>),

    /// The store has not been asked to [keep a history](super::Store::keep_history).
    NoHistory,
    /// A past state was asked for with these messages, which the store had not applied.
    NotApplied(Gap),
    /// A past state was asked for with these messages, which are in a [gap](super::EntryKind::Gap) of the history.
    NotKept(Gap),
    /// A past state was asked for with a message, but without some that its author had applied.
    NotClosed {
        /// The message that is in the clock.
        message: MessageId,
        /// The part of its past that is not.
        missing: Gap,
    },
    /// The data type now refuses a message of the history that it once applied, so its code has changed.
    NotReplayed(NodeError),
}

impl StoreError {
    pub(super) fn damaged(cause: impl fmt::Display) -> Self {
        Self::Damaged(cause.to_string())
    }
}

impl From<NodeError> for StoreError {
    fn from(error: NodeError) -> Self {
        Self::Node(error)
    }
}

impl From<Error> for StoreError {
    fn from(error: Error) -> Self {
        match error {
            Error::Node(error) => Self::Node(error),
            error => Self::Round(error),
        }
    }
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full,
            _ => Self::Io(Arc::new(error)),
        }
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(error) => error.fmt(f),
            Self::Round(error) => error.fmt(f),
            Self::NotFound => f.write_str("the file does not exist"),
            Self::Exists => f.write_str("the file exists already"),
            Self::Locked => f.write_str("the file is open in another store"),
            Self::NotAStore => f.write_str("the file is not a store, or its first bytes are damaged"),
            Self::NewerFormat(format) => write!(f, "the file has format {format}, which needs a later release"),
            Self::Mismatch(DecodeError::OtherType(tag)) => {
                write!(f, "the file holds another data type, or another version, with the tag {tag}")
            }
            Self::Mismatch(DecodeError::OtherGroup(tag)) => {
                write!(f, "the file is of another group, with the tag {tag}")
            }
            Self::Mismatch(DecodeError::OtherDocument(document)) => {
                write!(f, "the file holds another document, {document}")
            }
            Self::Mismatch(DecodeError::NewerVersion { found, known }) => {
                write!(f, "the file needs version {found} of the data type, and this program has {known}: upgrade it")
            }
            Self::Mismatch(_) => f.write_str("the file is sound, but was written by another version of the data type"),
            Self::Damaged(cause) => write!(f, "the file is damaged ({cause}): start again from a peer, under a new id"),
            Self::Full => f.write_str("the disk is full: make room, and open the file again"),
            Self::Io(error) => write!(f, "the file could not be read or written: {error}"),
            Self::NoHistory => f.write_str("the store keeps no history: call `keep_history` first"),
            Self::NotApplied(gap) => write!(f, "the store has not applied {gap}"),
            Self::NotKept(gap) => write!(f, "the history has a gap, and does not hold {gap}"),
            Self::NotClosed { message, missing } => {
                write!(f, "no replica can have had this clock: it has {message} without {missing}")
            }
            Self::NotReplayed(error) => write!(f, "the data type refuses a message that it once applied: {error}"),
        }
    }
}

impl core::error::Error for StoreError {}
