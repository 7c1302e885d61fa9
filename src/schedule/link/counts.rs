//! Why frames are refused, and how many have been.

use crate::schedule::DriverError;
use crate::wire::{DecodeError, EncodeError};

/// Why a frame was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Cause {
    /// A fragment or some bytes of the frame were lost, or came out of order.
    Incomplete,
    /// The frame is longer than the port can hold, or its snapshot is longer than the driver can.
    TooLong,
    /// Another sender has used one of this port's CAN identifiers.
    OwnAddress,
    /// The tag of the link's [`Check`](super::Check) is wrong.
    Tag,
    /// The driver's CRC-32C is wrong. The frame is damaged, or is of another document, data type or group.
    Checksum,
    /// The bytes are not a fragment or a frame that this release can read.
    Malformed,
    /// The frame is from a member with another schedule.
    OtherSchedule,
    /// The frame is from another founding of the group.
    OtherRun,
    /// The frame is well formed, but no sound member could have written it. A second version of a message or of a
    /// vote is counted here, and so is a snapshot that a majority has not agreed on.
    Invalid,
    /// The driver gave any other reason, such as a newer version of the data type.
    Other,
}

/// What one port has carried since its link was created. Each count stops at `u32::MAX`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Counts {
    accepted: u32,
    /// In the order of [`Cause::ALL`].
    refused: [u32; Cause::ALL.len()],
    dropped: u32,
    faults: u32,
}

impl Cause {
    /// Every cause. A later release may add more.
    pub const ALL: &[Self] = &[
        Self::Incomplete,
        Self::TooLong,
        Self::OwnAddress,
        Self::Tag,
        Self::Checksum,
        Self::Malformed,
        Self::OtherSchedule,
        Self::OtherRun,
        Self::Invalid,
        Self::Other,
    ];

    pub(super) fn of(error: DriverError) -> Self {
        match error {
            DriverError::Decode(DecodeError::Checksum) => Self::Checksum,
            DriverError::Decode(DecodeError::Invalid(_))
            | DriverError::Refused(_)
            | DriverError::TwoVersions(_)
            | DriverError::TwoVotes(_)
            | DriverError::Unvouched => Self::Invalid,
            DriverError::Encode(EncodeError::BufferTooSmall { .. }) => Self::TooLong,
            DriverError::Decode(DecodeError::NewerVersion { .. } | DecodeError::OtherVersion(_)) => Self::Other,
            DriverError::Decode(_) => Self::Malformed,
            DriverError::OtherSchedule => Self::OtherSchedule,
            DriverError::OtherRun => Self::OtherRun,
            _ => Self::Other,
        }
    }
}

impl Counts {
    /// The frames that the driver took, repeated ones included.
    pub fn accepted(&self) -> u32 {
        self.accepted
    }

    /// The frames that were refused for this cause.
    pub fn refused(&self, cause: Cause) -> u32 {
        self.refused.get(cause as usize).copied().unwrap_or(0)
    }

    /// The frames that were refused for any cause.
    pub fn all_refused(&self) -> u32 {
        self.refused.iter().fold(0, |sum, count| sum.saturating_add(*count))
    }

    /// The frames that were not sent because the port's queue was full.
    pub fn dropped(&self) -> u32 {
        self.dropped
    }

    /// The errors that the hardware reported.
    pub fn faults(&self) -> u32 {
        self.faults
    }

    pub(super) fn note_accepted(&mut self) {
        self.accepted = self.accepted.saturating_add(1);
    }

    pub(super) fn note_refused(&mut self, cause: Cause) {
        if let Some(count) = self.refused.get_mut(cause as usize) {
            *count = count.saturating_add(1);
        }
    }

    pub(super) fn note_dropped(&mut self, frames: usize) {
        self.dropped = self.dropped.saturating_add(u32::try_from(frames).unwrap_or(u32::MAX));
    }

    pub(super) fn note_fault(&mut self) {
        self.faults = self.faults.saturating_add(1);
    }
}
