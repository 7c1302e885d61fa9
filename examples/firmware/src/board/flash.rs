//! Stands for a NOR flash chip, which the board lacks. It is memory that QEMU keeps in a file, so it outlasts the power.
//!
//! As on such a chip, a write can only clear bits, and an erase sets a whole sector and keeps its caller for 45 ms.

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use super::{Register, SYSTICK_CONTROL};

const START: Register = Register(0x2100_0000);
const MILLISECONDS_TO_ERASE: u32 = 45;

pub struct Flash;

impl Flash {
    pub const BYTES: u32 = 64 * 1024;
}

/// The word at this offset, if the chip has one.
fn word(offset: u32) -> Result<Register, NorFlashErrorKind> {
    if offset < Flash::BYTES { Ok(START.next(offset as usize / 4)) } else { Err(NorFlashErrorKind::OutOfBounds) }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 4;

    fn read(&mut self, mut offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        for bytes in bytes.as_chunks_mut().0 {
            *bytes = word(offset)?.read().to_le_bytes();
            offset += 4;
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        Self::BYTES as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 4096;

    fn write(&mut self, mut offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        for bytes in bytes.as_chunks().0 {
            let word = word(offset)?;
            word.write(word.read() & u32::from_le_bytes(*bytes));
            offset += 4;
        }
        Ok(())
    }

    fn erase(&mut self, mut from: u32, to: u32) -> Result<(), Self::Error> {
        while from < to {
            word(from)?.write(u32::MAX);
            from += 4;
        }
        // This bit is set once for each tick of the timer, even at boot, when interrupts are off.
        for _ in 0..MILLISECONDS_TO_ERASE {
            while SYSTICK_CONTROL.read() & 1 << 16 == 0 {}
        }
        Ok(())
    }
}
