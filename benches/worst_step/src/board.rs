//! Stands for the firmware's board: the inputs and the output that `control.rs` uses, and a console.

use core::fmt::{self, Write};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicUsize};

use cortex_m::peripheral::SCB;

/// This reading is out of range, so it goes to the log, and it has the longest encoding.
const FAULTY_READING: u32 = u32::MAX;
const SOUND_READING: u32 = 1_000;

const UART_DATA: *mut u32 = 0x4000_4000 as *mut u32;
const UART_CONTROL: *mut u32 = 0x4000_4008 as *mut u32;

/// How many slots all members have filled.
static SLOTS: AtomicU32 = AtomicU32::new(0);
static EVENTS: AtomicUsize = AtomicUsize::new(0);

struct Console;

pub fn start() {
    // SAFETY: the board has this register. The bit lets the UART send.
    unsafe { UART_CONTROL.write_volatile(1) }
}

/// The handler calls this once for each slot. The periods here and in `pressure` are prime, so each member makes each
/// kind of update.
pub fn take_new_gain() -> Option<u32> {
    SLOTS.fetch_add(1, Relaxed).is_multiple_of(11).then_some(u32::MAX)
}

pub fn pressure() -> u32 {
    if SLOTS.load(Relaxed).is_multiple_of(7) { SOUND_READING } else { FAULTY_READING }
}

pub fn output(_round: u64, _pressure: Option<u32>, _gain: Option<u32>, faults: usize) {
    EVENTS.store(faults, Relaxed);
}

/// How many events the log held at the latest output.
pub fn events() -> usize {
    EVENTS.load(Relaxed)
}

pub fn print(line: fmt::Arguments<'_>) {
    // The console never fails.
    let _ = writeln!(Console, "{line}");
}

/// QEMU is told to exit at a reset.
pub fn exit() -> ! {
    SCB::sys_reset()
}

impl Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            // SAFETY: the board has this register.
            unsafe { UART_DATA.write_volatile(byte.into()) }
        }
        Ok(())
    }
}

/// No interrupt is enabled, but the linker script asks for a table.
#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [usize; 1] = [0];

#[panic_handler]
fn report(panic: &core::panic::PanicInfo<'_>) -> ! {
    print(format_args!("{panic}"));
    exit()
}
