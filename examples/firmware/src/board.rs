//! Arm's MPS2 board with the AN386 image, as QEMU has it: a UART for the bus, one for a console, and SysTick.

use core::arch::asm;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU8, AtomicU32};

use cortex_m_rt::{STACK_PAINT_VALUE, exception};

const CYCLES_PER_MILLISECOND: u32 = 25_000;
const BUS: Uart = Uart(0x4000_4000);
const CONSOLE: Uart = Uart(0x4000_5000);
const SYSTICK: Register = Register(0xe000_e010);
const ENABLE_INTERRUPTS: Register = Register(0xe000_e100);
const PEND_INTERRUPTS: Register = Register(0xe000_e200);
/// The interrupt of a byte from the bus.
const RECEIVED: u32 = 1;

/// Two words that stand for a board's straps and its count of boots. A random number generator would do for the second.
const SETUP: Register = Register(0x2100_0000);

static MILLISECONDS: AtomicU32 = AtomicU32::new(0);

/// Bytes from the bus. The interrupt moves `WRITTEN`, and the program `READ`. Both wrap at the queue's length.
static QUEUE: [AtomicU8; 256] = [const { AtomicU8::new(0) }; 256];
static WRITTEN: AtomicU8 = AtomicU8::new(0);
static READ: AtomicU8 = AtomicU8::new(0);

pub(crate) struct Board {
    now: u64,
}

/// The address of a word that can be read and written at any time.
#[derive(Clone, Copy)]
struct Register(usize);

#[derive(Clone, Copy)]
struct Uart(usize);

impl Board {
    pub(crate) fn start() -> Self {
        SYSTICK.next(1).write(CYCLES_PER_MILLISECOND - 1);
        SYSTICK.write(0b111);
        for (uart, control) in [(BUS, 0b1011), (CONSOLE, 0b0001)] {
            Register(uart.0).next(4).write(CYCLES_PER_MILLISECOND * 1_000 / 460_800);
            Register(uart.0).next(2).write(control);
        }
        ENABLE_INTERRUPTS.write(RECEIVED);
        Self { now: 0 }
    }

    /// Its place in the group.
    pub(crate) fn place(&self) -> u32 {
        SETUP.read()
    }

    pub(crate) fn boots(&self) -> u32 {
        SETUP.next(1).read()
    }

    /// The milliseconds since it started.
    pub(crate) fn now(&mut self) -> u64 {
        self.now = self.now.wrapping_add(MILLISECONDS.swap(0, Relaxed).into());
        self.now
    }

    /// The next byte from the bus. If there is none, it sleeps for up to a millisecond.
    pub(crate) fn receive_or_sleep(&mut self) -> Option<u8> {
        let (at, written) = (READ.load(Relaxed), WRITTEN.load(Acquire));
        if at == written {
            sleep();
            return None;
        }
        let byte = QUEUE[usize::from(at)].load(Relaxed);
        READ.store(at.wrapping_add(1), Release);
        // A byte may be waiting in the UART for this room.
        if BUS.has_byte() {
            PEND_INTERRUPTS.write(RECEIVED);
        }
        Some(byte)
    }

    pub(crate) fn send(&mut self, byte: u8) {
        BUS.send(byte);
    }

    /// Writes a line of numbers on the console, in hexadecimal.
    pub(crate) fn print(&self, numbers: &[u64]) {
        for number in numbers {
            (0..16).rev().for_each(|digit| CONSOLE.send(b"0123456789abcdef"[(number >> (4 * digit) & 15) as usize]));
            CONSOLE.send(b' ');
        }
        CONSOLE.send(b'\n');
    }

    /// The bytes of its statics, and of the deepest that its stack has been. The start-up code has painted the rest.
    pub(crate) fn ram_used(&self) -> u32 {
        let start = Register(cortex_m_rt::heap_start() as usize);
        let unused = (0..).take_while(|word| start.next(*word).read() == STACK_PAINT_VALUE).count();
        (16 * 1024_u32).saturating_sub(4 * unused as u32)
    }

    /// Falls silent, so that the others exclude this board. A product would have its watchdog reset it.
    pub(crate) fn halt(&self) -> ! {
        loop {
            sleep();
        }
    }
}

impl Register {
    fn next(self, words: usize) -> Self {
        Self(self.0.wrapping_add(words.wrapping_mul(4)))
    }

    fn read(self) -> u32 {
        // SAFETY: this file makes a `Register` only of an aligned address that the board has, and Rust does not use.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    fn write(self, value: u32) {
        // SAFETY: as for `read`.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }
}

impl Uart {
    fn has_byte(self) -> bool {
        Register(self.0).next(1).read() & 0b10 != 0
    }

    fn send(self, byte: u8) {
        while Register(self.0).next(1).read() & 0b01 != 0 {}
        Register(self.0).write(byte.into());
    }
}

fn sleep() {
    // SAFETY: it only waits for an interrupt.
    unsafe { asm!("wfi") }
}

#[exception]
fn SysTick() {
    MILLISECONDS.fetch_add(1, Relaxed);
}

/// The bus's interrupt is the board's first, and the only one that is enabled.
#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [extern "C" fn(); 1] = [received];

extern "C" fn received() {
    Register(BUS.0).next(3).write(0b10);
    let at = WRITTEN.load(Relaxed);
    if BUS.has_byte() && at.wrapping_add(1) != READ.load(Acquire) {
        QUEUE[usize::from(at)].store(Register(BUS.0).read() as u8, Relaxed);
        WRITTEN.store(at.wrapping_add(1), Release);
    }
}
