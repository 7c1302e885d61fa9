//! The order of erases and writes. The caller performs them.
//!
//! Making room is an erase and an opening note, repeated until two blocks are open. Storing is the checkpoint, its first
//! note and its second note. Each starts only when the one before has been read back, so a note never names a
//! checkpoint that was incomplete.

use core::ops::Range;

use super::job::{Job, Outcome, Request};
use super::note::{Note, Place};
use super::ring::{Open, Ring};
use super::{FlashError, Progress};
use crate::wire::frame::checksum;

pub(super) enum Next {
    Perform(Request),
    Report(Progress),
}

#[derive(Debug)]
pub(super) struct Writer {
    ring: Ring,
    /// The newest checkpoint that has a verified note.
    newest: Option<Place>,
    /// The note that is being written, or that will be once its checkpoint has been.
    note: Note,
    work: Option<(Stage, Job)>,
    failures: u32,
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Erase,
    OpeningNote,
    Checkpoint,
    FirstNote,
    SecondNote,
}

impl Stage {
    /// The open block that this stage writes to, if it is a stage of storing a checkpoint.
    fn block(self) -> Option<Open> {
        match self {
            Self::Erase | Self::OpeningNote => None,
            Self::Checkpoint | Self::FirstNote => Some(Open::Current),
            Self::SecondNote => Some(Open::Next),
        }
    }
}

impl Writer {
    pub(super) fn new(ring: Ring, boot: u32, newest: Option<Place>) -> Self {
        Self { ring, newest, note: Note { boot, serial: 0, checkpoint: newest }, work: None, failures: 0 }
    }

    pub(super) fn is_prepared(&self) -> bool {
        self.ring.has_room()
    }

    pub(super) fn failures(&self) -> u32 {
        self.failures
    }

    /// Says what to do towards storing `checkpoint` or, with none, towards making room for one.
    ///
    /// The last request must have been performed with `chunk`, or else [`fail`](Self::fail) or
    /// [`abandon`](Self::abandon) called. The work ends, because a failure costs a block and the ring limits those.
    pub(super) fn next(&mut self, checkpoint: Option<&[u8]>, chunk: &mut [u8]) -> Result<Next, FlashError> {
        let bytes = checkpoint.unwrap_or_default();
        if bytes.len() > self.ring.area().max_checkpoint() as usize {
            return Err(FlashError::TooLong);
        }
        if checkpoint.is_none() {
            self.abandon_checkpoint();
        }
        loop {
            let Some((stage, job)) = &mut self.work else {
                if !self.ring.has_room() {
                    self.start_erase()?;
                } else if checkpoint.is_some() {
                    self.start_checkpoint(bytes);
                } else {
                    return Ok(self.report(Progress::Idle));
                }
                continue;
            };
            let (stage, start) = (*stage, job.start());
            let note = self.note.encode(start, self.ring.area());
            let content = match stage {
                Stage::Erase => &[],
                Stage::Checkpoint => bytes,
                Stage::OpeningNote | Stage::FirstNote | Stage::SecondNote => note.as_slice(),
            };
            let outcome = job.advance(content, chunk);
            if let Outcome::Needs(request) = outcome {
                return Ok(Next::Perform(request));
            }
            self.work = None;
            if stage.block().is_some() && !self.note.checkpoint.is_some_and(|place| place.holds(bytes)) {
                self.abandon();
                return Err(FlashError::Changed);
            }
            if let Outcome::Failed = outcome {
                self.give_up_block(stage);
            } else if self.follow(stage, start)? == Progress::Stored {
                return Ok(self.report(Progress::Stored));
            }
        }
    }

    /// Records that the flash returned an error for the last request.
    pub(super) fn fail(&mut self) {
        if let Some((_, job)) = &mut self.work {
            job.fail();
        }
    }

    /// Drops the work in hand, whose last request may not have been performed. Its cells are not handed out again.
    pub(super) fn abandon(&mut self) {
        self.work = None;
        self.ring.reset_tries();
    }

    /// Drops a checkpoint that is partly written, but goes on with an erase.
    pub(super) fn abandon_checkpoint(&mut self) {
        if self.work.as_ref().is_some_and(|(stage, _)| stage.block().is_some()) {
            self.abandon();
        }
    }

    fn start_erase(&mut self) -> Result<(), FlashError> {
        let block = self.ring.turn()?;
        self.note.checkpoint = self.newest;
        self.work = Some((Stage::Erase, Job::erase(block, self.ring.area().sector_len())));
        Ok(())
    }

    fn start_checkpoint(&mut self, bytes: &[u8]) {
        let len = bytes.len() as u32;
        let cells = self.ring.take(Open::Current, self.ring.area().padded(len));
        self.note.checkpoint = Some(Place { offset: cells.start, len, checksum: checksum(bytes) });
        self.work = Some((Stage::Checkpoint, Job::write(cells)));
    }

    fn start_note(&mut self, stage: Stage, cell: Range<u32>) -> Result<(), FlashError> {
        self.note.serial = self.note.serial.checked_add(1).ok_or(FlashError::Exhausted)?;
        self.work = Some((stage, Job::write(cell)));
        Ok(())
    }

    /// Starts what follows a stage whose span, from `start`, has been verified.
    fn follow(&mut self, stage: Stage, start: u32) -> Result<Progress, FlashError> {
        let cell_len = self.ring.area().cell_len();
        match stage {
            Stage::Erase => self.start_note(Stage::OpeningNote, start..start + cell_len)?,
            Stage::OpeningNote => {
                self.ring.record_note(start);
                self.ring.open(start);
            }
            Stage::Checkpoint => {
                let cell = self.ring.take(Open::Current, cell_len);
                self.start_note(Stage::FirstNote, cell)?;
            }
            Stage::FirstNote => {
                self.ring.record_note(start);
                self.newest = self.note.checkpoint;
                self.ring.keep(self.newest);
                let cell = self.ring.take(Open::Next, cell_len);
                self.start_note(Stage::SecondNote, cell)?;
            }
            Stage::SecondNote => {
                self.ring.record_note(start);
                return Ok(Progress::Stored);
            }
        }
        Ok(Progress::Working)
    }

    /// A checkpoint that was being stored starts again in another block. This block is tried again in the next lap.
    fn give_up_block(&mut self, stage: Stage) {
        self.failures = self.failures.saturating_add(1);
        if let Some(block) = stage.block() {
            self.ring.close(block);
        }
    }

    fn report(&mut self, progress: Progress) -> Next {
        self.ring.reset_tries();
        Next::Report(progress)
    }
}
