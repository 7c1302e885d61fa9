//! One controller's firmware: a loop for the rounds, and a task of lower priority for the flash.

use std::error::Error;
use std::time::Duration;

use causeproof::clock::ReplicaId;
use causeproof::replica::Latest;
use causeproof::schedule::flash::{Checkpoints, Found, Progress};
use causeproof::schedule::link::can::{Address, CanPort, Identifiers};
use causeproof::schedule::link::{Crc32c, Link};
use causeproof::schedule::{AnyMember, Driver, Life, Settings, Volatile};

use crate::bus::{Bus, Node};
use crate::control::{DOCUMENT, Output, Release, Sensor, TIMING, Together, Triplex, Vehicle};
use crate::nor::Nor;

pub(crate) const FLASH_BYTES: usize = 64 * 1024;

/// Each checkpoint is padded to this length in the flash, so that the wear and the times are those of a larger state.
pub(crate) const RECORD: usize = 1024;

type Sizes = Driver<Vehicle, Together, ()>;
const FRAME: usize = Sizes::MAX_FRAME_BYTES;
const _: () = assert!(Sizes::MAX_CHECKPOINT_BYTES <= u8::MAX as usize, "a record gives the length in one byte");

pub(crate) type Member<S> = Driver<Vehicle, S, AnyMember<Triplex>, Volatile, { Sizes::TRANSFER_BYTES }>;

/// What a board is without power.
pub(crate) struct Hardware {
    pub(crate) serial: u64,
    pub(crate) flash: Nor,
}

/// A board that has booted. Its times are since it got power.
pub(crate) struct Board<S: Release> {
    pub(crate) driver: Member<S>,
    link: Link<CanPort<Node, 2, FRAME, { 8 * FRAME }>, Crc32c>,
    sensor: Sensor,
    buffer: Vec<u8>,
    store: Checkpoints<Nor, 64>,
    flash: Nor,
    /// The checkpoint's length, the checkpoint, and the padding.
    record: [u8; RECORD],
    is_writing: bool,
    flash_busy_until: Duration,
}

/// What one pass of the loop came to.
#[derive(Default)]
pub(crate) struct Pass {
    pub(crate) agreed: Option<(u64, Output)>,
    pub(crate) has_begun_to_write: bool,
}

impl Hardware {
    pub(crate) fn new(serial: u64) -> Self {
        Self { serial, flash: Nor::new(FLASH_BYTES, serial) }
    }
}

impl<S: Release> Board<S> {
    /// Opens the flash, and starts the driver from what it holds. Also gives how long that takes.
    pub(crate) fn boot(hardware: &Hardware, place: usize, bus: &Bus) -> Result<(Self, Duration), Box<dyn Error>> {
        let flash = hardware.flash.clone();
        let mut record = [0; RECORD];
        flash.take_work();
        let (store, boot) = Checkpoints::open(flash.clone(), 0..FLASH_BYTES as u32, &mut record)?;

        let role = AnyMember::new(ReplicaId::new(place as u64)).ok_or("there is no such member")?;
        let life = Life::of_boot(&hardware.serial.to_le_bytes(), boot.count);
        let mut driver = Member::start(Settings::new(DOCUMENT, role, life, TIMING));
        match boot.found {
            Found::Newest(record) => driver.load_checkpoint(unpadded(record), Latest::vouch())?,
            Found::Older(record) => driver.load_other_checkpoint(unpadded(record))?,
            Found::Nothing | Found::Lost => {}
        }

        let noise = fastrand::Rng::with_seed(hardware.serial << 32 | u64::from(boot.count));
        let address = Address::new(Identifiers::Standard([0x100, 0x110, 0x700]), place as u8)?;
        let link = Link::new([CanPort::classic(bus.connect(place), address)], Crc32c, TIMING.silence);
        let sensor = Sensor { noise, is_engaged: false };
        let (buffer, time) = (vec![0; Sizes::MAX_BYTES], flash.take_work().time);
        Ok((
            Self { driver, link, sensor, buffer, store, flash, record, is_writing: false, flash_busy_until: time },
            time,
        ))
    }

    /// One pass of the loop for the rounds. It never touches the flash.
    pub(crate) fn serve(&mut self, now: u64) -> Result<Pass, Box<dyn Error>> {
        self.link.receive(now, |frame| self.driver.receive(now, frame, &mut self.buffer))?;
        let mut outbox = self.driver.step(now, S::handlers(&mut self.sensor), &mut self.buffer)?;
        self.link.send(&mut outbox)?;
        let mut pass = Pass::default();
        if let Some(agreed) = outbox.agreed() {
            pass.agreed = Some((agreed.round(), Output::of(&agreed)));
            self.sensor.is_engaged = true;
        }
        if !self.is_writing
            && let Some(checkpoint) = outbox.checkpoint(&mut self.record[1..])?
        {
            self.record[0] = checkpoint.len() as u8;
            self.is_writing = true;
            pass.has_begun_to_write = true;
        }
        Ok(pass)
    }

    /// Runs the flash's task up to the time `now`, and returns whether it has stored a checkpoint.
    pub(crate) fn serve_flash(&mut self, now: u64) -> Result<bool, Box<dyn Error>> {
        let now = Duration::from_millis(now);
        while self.flash_busy_until <= now {
            if !self.is_writing && self.store.is_prepared() {
                self.flash_busy_until = now;
                break;
            }
            let progress = self.store.step(self.is_writing.then_some(&self.record[..]))?;
            self.flash_busy_until += self.flash.take_work().time;
            if progress == Progress::Stored {
                self.is_writing = false;
                self.driver.note_stored(unpadded(&self.record))?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn is_flash_busy(&self, now: u64) -> bool {
        self.flash_busy_until > Duration::from_millis(now)
    }

    /// The CAN controller's transmit interrupt.
    pub(crate) fn on_sent(&mut self) {
        self.link.flush();
    }
}

fn unpadded(record: &[u8]) -> &[u8] {
    &record[1..=record[0].into()]
}
