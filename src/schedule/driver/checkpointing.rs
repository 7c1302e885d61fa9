//! A driver's methods for checkpoints. They are here so that `mod.rs` stays a tour of the rest.

use super::checkpoints::max_checkpoint;
use super::machine::Provenance;
use super::{CheckpointId, Driver, DriverError};
use crate::crdt::{Crdt, UpdateError};
use crate::replica::Latest;
use crate::schedule::Schedule;
use crate::upgrade::Draft;
use crate::wire::Portable;

/// Checkpoints, for a member that cannot save in each round. [The manual](crate::manual::checkpoints) has a whole program.
impl<T: Portable, S: Schedule, R, D, const TRANSFER: usize> Driver<T, S, R, D, TRANSFER> {
    /// Gives a new driver the last checkpoint that its member stored, under any schedule.
    ///
    /// If the others are running, the member joins them. Once a majority is cold with such checkpoints, they found a new
    /// run from the newest. The stack that this takes does not grow with a fixed state.
    ///
    /// # Errors
    ///
    /// [`Decode`](DriverError::Decode) if the bytes are damaged, or are of another data type, group or document, which
    /// the error names. [`InUse`](DriverError::InUse) if the driver has been used or loaded. The driver is then unchanged.
    pub fn load_checkpoint(&mut self, checkpoint: &[u8], _latest: Latest) -> Result<(), DriverError> {
        self.machine.load_checkpoint(checkpoint, Provenance::Latest)
    }

    /// As [`load_checkpoint`](Self::load_checkpoint), for one that may not be the last that this member stored, or that is
    /// of another group with the same data type. Members of the two groups correspond by their places.
    ///
    /// A cold start takes it if it is the newest, but this member does not count towards that start's majority. So after
    /// a change of group, the first start needs every member.
    ///
    /// # Errors
    ///
    /// [`Decode`](DriverError::Decode) if the bytes are damaged, are of another data type or document, or the state holds
    /// an entry of a member that the group has lost. [`InUse`](DriverError::InUse) if the driver has been used or loaded.
    pub fn load_other_checkpoint(&mut self, checkpoint: &[u8]) -> Result<(), DriverError> {
        self.machine.load_checkpoint(checkpoint, Provenance::Other)
    }

    /// As [`load_other_checkpoint`](Self::load_other_checkpoint), for a checkpoint of the data type `Old`, from whose state
    /// `migrate` builds the new one. Use it when the group is part of the type, as in [`Fixed`](crate::types::Fixed).
    /// Both states are on the stack meanwhile.
    ///
    /// # Errors
    ///
    /// [`Decode`](DriverError::Decode) if the bytes are not a valid checkpoint of `Old` and this document,
    /// [`Update`](DriverError::Update) if `migrate` fails, and [`InUse`](DriverError::InUse) if the driver has been used or
    /// loaded. The driver is then unchanged.
    pub fn migrate_checkpoint<Old: Portable>(
        &mut self,
        checkpoint: &[u8],
        migrate: impl FnOnce(&Old, &mut Draft<T>) -> Result<(), UpdateError>,
    ) -> Result<(), DriverError> {
        self.machine.migrate_checkpoint(checkpoint, migrate)
    }
}

impl<T: Crdt, S: Schedule, R, D, const TRANSFER: usize> Driver<T, S, R, D, TRANSFER> {
    /// The most bytes in a checkpoint. It does not compile for a type that has [no bound](crate::crdt::MaxBytes).
    pub const MAX_CHECKPOINT_BYTES: usize = max_checkpoint::<T, S::Group>();

    /// Has [`Outbox::checkpoint`](super::Outbox::checkpoint) give a checkpoint of the next agreed round. Call it at every
    /// member now and then, at shutdown, and after a write that failed.
    pub fn request_checkpoint(&mut self) {
        self.machine.request_checkpoint();
    }

    /// Tells the driver that these bytes, which it gave last, would now survive a power cut.
    ///
    /// # Errors
    ///
    /// [`Decode`](DriverError::Decode) if the bytes are not a checkpoint of this data type, group and document.
    /// [`NotGiven`](DriverError::NotGiven) if they are not the last that this driver gave.
    pub fn note_stored(&mut self, checkpoint: &[u8]) -> Result<(), DriverError> {
        self.machine.note_stored(checkpoint)
    }

    /// The newest checkpoint of this run that is known to be safe: a majority has stored it or a later one. No cold start
    /// goes back before it.
    pub fn durable_checkpoint(&self) -> Option<CheckpointId> {
        self.machine.durable_checkpoint()
    }

    /// The checkpoint that this run began from, which is what its cold start went back to. It is `None` while this member
    /// has no seat in a run, and in a run that began with the initial state.
    pub fn started_from(&self) -> Option<CheckpointId> {
        self.machine.origin()
    }

    /// Whether this member should be started again from its checkpoint, and so give up what it has done since.
    ///
    /// That is so when it has heard a majority for 2 [silences](super::Timing::silence) with no round agreed, and too many
    /// members have restarted for the run to go on: say one is dead, and the second has been reset. It is so after 8
    /// silences if too few members run and the rest fail to join, and after 64 for any other cause. Let a write that is
    /// under way end first, and then load that checkpoint.
    pub fn needs_cold_start(&self) -> bool {
        self.machine.needs_cold_start()
    }
}
