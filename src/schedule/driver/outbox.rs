//! What a step gives: first the save, and only then the frames.

use core::fmt;
use core::marker::PhantomData;

use super::machine::Machine;
use super::{Agreed, DriverError, RoundEnd};
use crate::clock::ReplicaId;
use crate::crdt::Crdt;
use crate::schedule::Schedule;
use crate::schedule::link::Priority;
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
    pub(super) transfer: &'a mut [u8],
    pub(super) has_ended: bool,
    pub(super) schedule: PhantomData<fn() -> S>,
}

impl<'a, T: Portable, S: Schedule> Unsaved<'a, T, S> {
    /// Has `write` store the driver's save, unless no frame depends on anything new.
    ///
    /// `write` must return `Ok` only once the bytes would survive a power cut, and a cut must leave either them or the
    /// save before. There is a save in every round, which would wear flash out: use
    /// [checkpoints](crate::manual::checkpoints) there.
    ///
    /// ```
    /// # use causeproof::clock::DocumentId;
    /// # use causeproof::prelude::*;
    /// # use causeproof::schedule::{Driver, Life, Settings, Timing, Turn, Writes};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Solo { Meter }, kept = 2, operations = 1);
    /// # schedule!(Tick for Solo { Meter writes Pulse; });
    /// # struct Pulses;
    /// # impl Writes<Pulse, Counter> for Pulses {
    /// #     fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
    /// #         turn.update(CounterOp::Add(1)).expect("the sum is small");
    /// #     }
    /// # }
    /// # fn settings() -> Settings<Meter> {
    /// #     Settings::new(DocumentId::named("flow"), Meter, Life::random(), Timing::new(100, 10))
    /// # }
    /// use causeproof::replica::Latest;
    /// use causeproof::schedule::DriverError;
    ///
    /// # fn main() -> Result<(), DriverError> {
    /// let (mut memory, mut buffer) = (Vec::new(), [0; 512]);
    /// let mut driver = Driver::<Counter, Tick, Meter>::start(settings());
    /// let mut outbox = driver.step(0, &mut Pulses, &mut buffer)?.save_with(|save| {
    ///     memory = save.to_vec();
    ///     Ok::<_, DriverError>(())
    /// })?;
    /// assert!(outbox.next_frame()?.is_some());
    ///
    /// // After a restart:
    /// let mut driver = Driver::<Counter, Tick, Meter>::start(settings());
    /// driver.load_save(&memory, Latest::vouch())?;
    /// assert_eq!(driver.read(), 1);
    /// # Ok(())
    /// # }
    /// ```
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
        Ok(self.next_frame_with_priority()?.map(|(to, _, frame)| (to, frame)))
    }

    /// As [`next_frame`](Self::next_frame), with the frame's priority, for a bus that arbitrates.
    ///
    /// # Errors
    ///
    /// If a frame does not fit in the step's buffer, or a snapshot in the driver's transfer buffer.
    #[expect(clippy::type_complexity, reason = "a tuple is the simplest to take apart in a `while let`")]
    pub fn next_frame_with_priority(&mut self) -> Result<Option<(Option<ReplicaId>, Priority, &[u8])>, DriverError> {
        let Some(written) = self.machine.next_frame(self.buffer, self.transfer)? else { return Ok(None) };
        Ok(self.buffer.get(..written.len).map(|frame| (written.to, written.priority, frame)))
    }

    /// The round on which a majority has agreed with this member, if this step found one. That is the step which
    /// [ended](Self::ended) the round, or a later one. There is none until the format is
    /// [raised](super::Driver::raise_format).
    pub fn agreed(&self) -> Option<Agreed<'_, T, S>> {
        // The machine stopped its step at the agreement, and the borrow holds the state still.
        self.machine.agreement().map(|agreement| Agreed::new(self.machine.ledger(), agreement))
    }

    /// Writes a checkpoint into `buffer`, if one is due. Call this after each step in which your storage is idle. Store the
    /// bytes in place of the last while the rounds go on, and then call [`note_stored`](super::Driver::note_stored).
    ///
    /// One is due at the first agreed round after [`request_checkpoint`](super::Driver::request_checkpoint), or after a start
    /// with none. One is also due in a cold start, which waits for it.
    ///
    /// ```
    /// # use causeproof::clock::DocumentId;
    /// # use causeproof::prelude::*;
    /// # use causeproof::schedule::{Driver, Life, Settings, Timing, Turn, Writes};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Solo { Meter }, kept = 2, operations = 1);
    /// # schedule!(Tick for Solo { Meter writes Pulse; });
    /// # struct Pulses;
    /// # impl Writes<Pulse, Counter> for Pulses {
    /// #     fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
    /// #         turn.update(CounterOp::Add(1)).expect("the sum is small");
    /// #     }
    /// # }
    /// # fn settings() -> Settings<Meter> {
    /// #     Settings::new(DocumentId::named("flow"), Meter, Life::random(), Timing::new(100, 10))
    /// # }
    /// use causeproof::schedule::Volatile;
    ///
    /// # fn main() -> Result<(), causeproof::Error> {
    /// type Member = Driver<Counter, Tick, Meter, Volatile>;
    ///
    /// let mut driver = Member::start(settings());
    /// let (mut buffer, mut page) = ([0; Member::MAX_BYTES], [0; Member::MAX_CHECKPOINT_BYTES]);
    /// if let Some(checkpoint) = driver.step(0, &mut Pulses, &mut buffer)?.checkpoint(&mut page)? {
    ///     // Write it to flash here.
    ///     driver.note_stored(checkpoint)?;
    /// }
    /// assert_eq!(driver.durable_checkpoint().map(|id| id.round()), Some(1));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Encode`](DriverError::Encode) if it does not fit:
    /// [`MAX_CHECKPOINT_BYTES`](super::Driver::MAX_CHECKPOINT_BYTES) will do. [`Unvouched`](DriverError::Unvouched) if the
    /// state has been corrupted since the vote, or since it was loaded. Store nothing then.
    pub fn checkpoint<'b>(&mut self, buffer: &'b mut [u8]) -> Result<Option<&'b [u8]>, DriverError> {
        let len = self.machine.checkpoint(buffer)?;
        Ok(len.and_then(|len| buffer.get(..len)))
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
