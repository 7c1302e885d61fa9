//! A simulated NOR flash, with power cuts, wear, and the time that each operation takes.
//!
//! It panics if its user breaks a rule of `embedded-storage`: an access that is not aligned, or a write to a word that
//! has not been erased completely since its last write.

use std::cell::RefCell;
use std::future::poll_fn;
use std::ops::Range;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use embedded_storage::nor_flash::{self as blocking, ErrorType, NorFlashErrorKind};
use embedded_storage_async::nor_flash as asynchronous;

// These times are typical of a serial NOR chip with sectors of 4 kB, on a bus of 40 MHz.
pub(crate) const ERASE_TIME: Duration = Duration::from_millis(45);
const WRITE_START: Duration = Duration::from_micros(30);
const WRITE_BYTE: Duration = Duration::from_nanos(2500);
const READ_START: Duration = Duration::from_nanos(1000);
const READ_BYTE: Duration = Duration::from_nanos(200);

const ERASED: u8 = 0xFF;

/// A flash with these sizes of read, write and erase. A clone is another handle to the same chip.
#[derive(Clone, Debug)]
pub(crate) struct Nor<const READ: usize = 1, const WRITE: usize = 4, const ERASE: usize = 4096>(Rc<RefCell<Chip>>);

/// How a worn sector fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// An erase returns an error, and changes nothing.
    RefusesErase,
    /// An erase returns no error, but leaves one bit programmed.
    ErasesBadly,
    /// A write takes effect, and returns an error.
    RefusesWrite,
    /// A write returns no error, but leaves its first byte erased.
    WritesBadly,
    /// A read returns an error.
    RefusesRead,
}

/// What the flash has done since it was last asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Work {
    pub(crate) time: Duration,
    pub(crate) writes: u32,
    pub(crate) erases: u32,
}

#[derive(Clone, Debug)]
struct Chip {
    bytes: Vec<u8>,
    /// For each byte, whether a complete erase has come after its last write. A byte can look erased without that.
    is_erased: Vec<bool>,
    erases: Vec<u32>,
    faults: Vec<Option<Fault>>,
    power: Power,
    work: Work,
    random: fastrand::Rng,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Power {
    On,
    /// The power fails after this many more bytes have been written or erased.
    Failing(usize),
    Off,
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> Nor<READ, WRITE, ERASE> {
    /// An erased chip. The seed decides what each cut leaves behind.
    pub(crate) fn new(capacity: usize, seed: u64) -> Self {
        Self(Rc::new(RefCell::new(Chip {
            bytes: vec![ERASED; capacity],
            is_erased: vec![true; capacity],
            erases: vec![0; capacity / ERASE],
            faults: vec![None; capacity / ERASE],
            power: Power::On,
            work: Work::default(),
            random: fastrand::Rng::with_seed(seed),
        })))
    }

    /// Another chip in the same state, with its own seed.
    pub(crate) fn duplicate(&self, seed: u64) -> Self {
        Self(Rc::new(RefCell::new(Chip { random: fastrand::Rng::with_seed(seed), ..self.0.borrow().clone() })))
    }

    /// Cuts the power after this many more bytes have been written or erased. Every call then fails.
    pub(crate) fn cut_after(&self, bytes: usize) {
        self.0.borrow_mut().power = Power::Failing(bytes);
    }

    /// Restores the power, and cancels a cut that has not come yet.
    pub(crate) fn power_on(&self) {
        self.0.borrow_mut().power = Power::On;
    }

    pub(crate) fn has_power(&self) -> bool {
        self.0.borrow().power != Power::Off
    }

    pub(crate) fn take_work(&self) -> Work {
        std::mem::take(&mut self.0.borrow_mut().work)
    }

    /// How many erases of each sector have been started.
    pub(crate) fn erases(&self) -> Vec<u32> {
        self.0.borrow().erases.clone()
    }

    pub(crate) fn set_fault(&self, sector: usize, fault: Option<Fault>) {
        self.0.borrow_mut().faults[sector] = fault;
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.0.borrow().bytes.clone()
    }

    /// Changes bytes in any way, as damage or a programmer would.
    pub(crate) fn alter(&self, change: impl FnOnce(&mut [u8])) {
        change(&mut self.0.borrow_mut().bytes);
    }
}

impl Chip {
    fn check(&self, span: &Range<usize>, unit: usize) -> Result<(), NorFlashErrorKind> {
        assert!(span.start.is_multiple_of(unit) && span.end.is_multiple_of(unit), "{span:?} is not aligned to {unit}");
        assert!(span.start <= span.end && span.end <= self.bytes.len(), "{span:?} is out of bounds");
        if self.power == Power::Off { Err(NorFlashErrorKind::Other) } else { Ok(()) }
    }

    /// Spends power on `len` bytes. If it fails, returns how many of them were finished.
    fn cut_within(&mut self, len: usize) -> Option<usize> {
        let Power::Failing(left) = self.power else { return None };
        if left >= len {
            self.power = Power::Failing(left - len);
            return None;
        }
        self.power = Power::Off;
        Some(left)
    }

    fn erase_sector(&mut self, sector: usize, span: Range<usize>) -> Result<(), NorFlashErrorKind> {
        self.erases[sector] += 1;
        self.work.erases += 1;
        self.work.time += ERASE_TIME;
        self.is_erased[span.clone()].fill(false);
        if let Some(finished) = self.cut_within(span.len()) {
            let bytes = &mut self.bytes[span];
            match self.random.u8(..5) {
                0 => bytes.fill(ERASED),
                1 => bytes[..finished].fill(ERASED),
                2 => bytes[finished..].fill(ERASED),
                3 => self.random.fill(bytes),
                _ => {} // The sector still looks valid.
            }
            return Err(NorFlashErrorKind::Other);
        }
        if self.faults[sector] == Some(Fault::RefusesErase) {
            return Err(NorFlashErrorKind::Other);
        }
        self.bytes[span.clone()].fill(ERASED);
        self.is_erased[span.clone()].fill(true);
        if self.faults[sector] == Some(Fault::ErasesBadly) {
            let stuck = self.random.usize(span);
            self.bytes[stuck] = ERASED << 1;
            self.is_erased[stuck] = false;
        }
        Ok(())
    }

    /// Leaves the word in which a write was cut looking untouched, looking complete, or with some of its bits.
    fn tear(&mut self, start: usize, word: &[u8]) {
        let look = self.random.u8(..3);
        for (offset, byte) in (start..).zip(word) {
            let missing = [ERASED, 0, self.random.u8(..)][usize::from(look)];
            self.bytes[offset] &= byte | missing;
        }
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> ErrorType for Nor<READ, WRITE, ERASE> {
    type Error = NorFlashErrorKind;
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> blocking::ReadNorFlash for Nor<READ, WRITE, ERASE> {
    const READ_SIZE: usize = READ;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        let mut chip = self.0.borrow_mut();
        let span = offset as usize..offset as usize + bytes.len();
        chip.check(&span, READ)?;
        chip.work.time += READ_START + READ_BYTE * bytes.len() as u32;
        if chip.faults[span.start / ERASE] == Some(Fault::RefusesRead) {
            return Err(NorFlashErrorKind::Other);
        }
        bytes.copy_from_slice(&chip.bytes[span]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.0.borrow().bytes.len()
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> blocking::NorFlash for Nor<READ, WRITE, ERASE> {
    const WRITE_SIZE: usize = WRITE;
    const ERASE_SIZE: usize = ERASE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        let mut chip = self.0.borrow_mut();
        let span = from as usize..to as usize;
        chip.check(&span, ERASE)?;
        for start in span.step_by(ERASE) {
            chip.erase_sector(start / ERASE, start..start + ERASE)?;
        }
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        let mut chip = self.0.borrow_mut();
        let span = offset as usize..offset as usize + bytes.len();
        chip.check(&span, WRITE)?;
        assert!(!chip.is_erased[span.clone()].contains(&false), "{span:?} is written without a complete erase");
        chip.is_erased[span.clone()].fill(false);
        chip.work.writes += 1;
        chip.work.time += WRITE_START + WRITE_BYTE * bytes.len() as u32;
        if let Some(finished) = chip.cut_within(bytes.len()) {
            let whole = finished - finished % WRITE;
            chip.bytes[span][..whole].copy_from_slice(&bytes[..whole]);
            chip.tear(offset as usize + whole, &bytes[whole..whole + WRITE]);
            return Err(NorFlashErrorKind::Other);
        }
        chip.bytes[span.clone()].copy_from_slice(bytes);
        match chip.faults[span.start / ERASE] {
            Some(Fault::RefusesWrite) => return Err(NorFlashErrorKind::Other),
            Some(Fault::WritesBadly) => chip.bytes[span.start] = ERASED,
            _ => {}
        }
        Ok(())
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> asynchronous::ReadNorFlash for Nor<READ, WRITE, ERASE> {
    const READ_SIZE: usize = READ;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        blocking::ReadNorFlash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        blocking::ReadNorFlash::capacity(self)
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> asynchronous::NorFlash for Nor<READ, WRITE, ERASE> {
    const WRITE_SIZE: usize = WRITE;
    const ERASE_SIZE: usize = ERASE;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        wait_for_bus().await;
        blocking::NorFlash::erase(self, from, to)
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        wait_for_bus().await;
        blocking::NorFlash::write(self, offset, bytes)
    }
}

/// Is pending once, so that a future can be dropped before its erase or write takes effect.
async fn wait_for_bus() {
    let mut has_waited = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}
