//! What a step gives: first the save, and only then the frames.

use core::fmt;
use core::marker::PhantomData;

use super::machine::Machine;
use super::{DriverError, RoundEnd};
use crate::clock::ReplicaId;
use crate::crdt::Crdt;
use crate::schedule::Schedule;
use crate::wire::Portable;

/// A step that may not have been saved. Its frames cannot be had until it is.
///
/// If it is dropped, or the save fails, nothing is sent and the next step saves it all.
#[must_use = "nothing is sent until the step is saved"]
pub struct Unsaved<'a, T: Crdt, S: Schedule>(pub(super) Outbox<'a, T, S>);

/// A step whose frames may be sent.
#[must_use = "the other members need these frames"]
pub struct Outbox<'a, T: Crdt, S: Schedule> {
    pub(super) machine: &'a mut Machine<T, S::Group>,
    pub(super) buffer: &'a mut [u8],
    pub(super) has_ended: bool,
    pub(super) schedule: PhantomData<fn() -> S>,
}

impl<'a, T: Portable, S: Schedule> Unsaved<'a, T, S> {
    /// Has `write` store the driver's save, unless no frame depends on anything new.
    ///
    /// `write` must return `Ok` only once the bytes would survive a power cut, and a cut must leave either them or the
    /// save before. On flash, write to two pages in turn: [`resume`](super::Driver::resume) refuses a torn one.
    ///
    /// # Errors
    ///
    /// The error of `write`, or if the save does not fit in the step's buffer.
    pub fn save_with<E: From<DriverError>>(
        mut self,
        write: impl FnOnce(&[u8]) -> Result<(), E>,
    ) -> Result<Outbox<'a, T, S>, E> {
        if let Some(save) = self.save()? {
            write(save)?;
            self.0.machine.note_saved();
        }
        Ok(self.0)
    }

    /// As [`save_with`](Self::save_with), for storage that is `async`. It may be cancelled.
    ///
    /// # Errors
    ///
    /// The error of `write`, or if the save does not fit in the step's buffer.
    pub async fn save_with_async<E: From<DriverError>>(
        mut self,
        write: impl AsyncFnOnce(&[u8]) -> Result<(), E>,
    ) -> Result<Outbox<'a, T, S>, E> {
        if let Some(save) = self.save()? {
            write(save).await?;
            self.0.machine.note_saved();
        }
        Ok(self.0)
    }

    fn save(&mut self) -> Result<Option<&[u8]>, DriverError> {
        let Outbox { machine, buffer, .. } = &mut self.0;
        let len = machine.save_if_needed(buffer)?;
        Ok(len.and_then(|len| buffer.get(..len)))
    }
}

impl<T: Portable, S: Schedule> Outbox<'_, T, S> {
    /// The next frame to send, and the one member that needs it, or `None` for all the others. It does no harm to send
    /// every frame to all, as on a bus. Frames that are not taken now are given by the next step, so take
    /// only as many as the link has room for. Slots come before repairs.
    ///
    /// # Errors
    ///
    /// If a frame does not fit in the step's buffer. That frame is left out, and is made again when a peer asks for it.
    #[expect(clippy::type_complexity, reason = "a pair is the simplest to take apart in a `while let`")]
    pub fn next_frame(&mut self) -> Result<Option<(Option<ReplicaId>, &[u8])>, DriverError> {
        let Some((to, len)) = self.machine.next_frame(self.buffer)? else { return Ok(None) };
        Ok(self.buffer.get(..len).map(|frame| (to, frame)))
    }

    /// How the round ended, if this step ended one. A step ends at most one.
    pub fn ended(&self) -> Option<RoundEnd<'_, T, S>> {
        self.has_ended.then(|| RoundEnd::of(self.machine))
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for Unsaved<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unsaved").finish_non_exhaustive()
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for Outbox<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outbox").field("has_ended", &self.has_ended).finish_non_exhaustive()
    }
}
