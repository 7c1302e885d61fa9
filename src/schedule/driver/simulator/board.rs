//! What runs at one member.

use std::boxed::Box;
use std::string::{String, ToString};
use std::vec;
use std::vec::Vec;

use crate::clock::{DocumentId, ReplicaId};
use crate::replica::Latest;
use crate::schedule::{AnyMember, Driver, DriverError, Handlers, Life, Policy, RoundEnd, Schedule, Timing};
use crate::wire::{DecodeError, Portable};

/// The program of a member that is not a driver of the simulator's own: its receiving, and one pass of its loop.
///
/// The simulator reads its frames, and compares the digests of its whole rounds with the others'. `tests/mixed` runs an
/// earlier release in this way.
pub trait Board {
    /// Takes a frame, which may be damaged or of another run, at the member's own time.
    ///
    /// # Errors
    ///
    /// Only for a refusal that should fail the simulation.
    fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), String>;

    /// Takes a step at the member's own time. It should take frames from its driver only until they have `room` bytes.
    ///
    /// # Errors
    ///
    /// If the step fails, which fails the simulation.
    fn step(&mut self, now: u64, room: usize) -> Result<Output, String>;

    /// As [`Driver::wake_at`].
    fn wake_at(&self) -> u64;
}

/// How a member is to start.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Boot<'a> {
    /// The member.
    pub member: ReplicaId,
    /// The group's document.
    pub document: DocumentId,
    /// The group's times.
    pub timing: Timing,
    /// What the member is to do about failures.
    pub policy: Policy,
    /// The member's latest save. With none, it starts blank.
    pub save: Option<&'a [u8]>,
    /// A number for [`Life::assume_new`].
    pub life: u64,
    /// Whether the member is to vote, and so to [raise its format](Driver::raise_format).
    pub votes: bool,
}

/// What one step of a [`Board`] gave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// The save, if the step made one.
    pub save: Option<Vec<u8>>,
    /// Each frame, after its one receiver or `None`.
    pub frames: Vec<(Option<ReplicaId>, Vec<u8>)>,
    /// The number and the digest of the round that the step ended whole, if it did.
    pub whole: Option<(u64, u64)>,
    /// Whether the step ended a round in any way.
    pub has_ended: bool,
}

pub(super) type AnyDriver<T, S> = Driver<T, S, AnyMember<<S as Schedule>::Group>>;

/// Takes a step of a driver with the handlers that it holds.
type Stepper<T, S> = dyn FnMut(&mut AnyDriver<T, S>, u64, usize, &mut [u8]) -> Result<Output, DriverError>;

/// A driver and its handlers.
pub(super) struct Program<T: Portable, S: Schedule> {
    pub(super) driver: Result<AnyDriver<T, S>, DriverError>,
    /// Whether a bit flips anywhere in this run. Members may then refuse what another has sent.
    pub(super) expects_corruption: bool,
    stepper: Box<Stepper<T, S>>,
    buffer: Vec<u8>,
}

/// The longest save of a simulated member. Pages that are never written take no memory.
const BUFFER: usize = 1 << 20;

impl<T: Portable, S: Schedule> Program<T, S> {
    pub(super) fn start(boot: Boot<'_>, mut handlers: impl Handlers<T, S, AnyMember<S::Group>> + 'static) -> Self {
        let stepper = move |driver: &mut AnyDriver<T, S>, now, room, buffer: &mut [u8]| {
            let mut output = Output::default();
            let mut outbox = driver.step(now, &mut handlers, buffer)?.save_with(|save| {
                output.save = Some(save.to_vec());
                Ok::<_, DriverError>(())
            })?;
            let mut taken = 0;
            while taken < room
                && let Some((to, frame)) = outbox.next_frame()?
            {
                taken += frame.len();
                output.frames.push((to, frame.to_vec()));
            }
            output.has_ended = outbox.ended().is_some();
            if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
                output.whole = Some((whole.round(), whole.digest()));
            }
            Ok(output)
        };
        Self {
            driver: start_driver(boot),
            expects_corruption: false,
            stepper: Box::new(stepper),
            buffer: vec![0; BUFFER],
        }
    }
}

fn start_driver<T: Portable, S: Schedule>(boot: Boot<'_>) -> Result<AnyDriver<T, S>, DriverError> {
    let role = AnyMember::new(boot.member).ok_or(DriverError::NotAMember(boot.member))?;
    let mut driver = Driver::blank(boot.document, role, Life::assume_new(boot.life), boot.timing);
    if let Some(save) = boot.save {
        driver.load_save(save, Latest::vouch())?;
    }
    driver.set_policy(boot.policy);
    if boot.votes {
        driver.raise_format();
    }
    Ok(driver)
}

impl<T: Portable, S: Schedule> Board for Program<T, S> {
    fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), String> {
        let driver = self.driver.as_mut().map_err(|error| error.to_string())?;
        match driver.receive(now, frame, &mut self.buffer) {
            // Noise damages frames, an earlier run may still be heard, and a peer may have a later version.
            Ok(())
            | Err(
                DriverError::OtherRun | DriverError::Decode(DecodeError::Checksum | DecodeError::NewerVersion { .. }),
            ) => Ok(()),
            Err(DriverError::Unvouched | DriverError::Refused(_) | DriverError::Decode(DecodeError::Invalid(_)))
                if self.expects_corruption =>
            {
                Ok(())
            }
            Err(error) => Err(error.to_string()),
        }
    }

    fn step(&mut self, now: u64, room: usize) -> Result<Output, String> {
        let driver = self.driver.as_mut().map_err(|error| error.to_string())?;
        (self.stepper)(driver, now, room, &mut self.buffer).map_err(|error| error.to_string())
    }

    fn wake_at(&self) -> u64 {
        self.driver.as_ref().map_or(0, Driver::wake_at)
    }
}
