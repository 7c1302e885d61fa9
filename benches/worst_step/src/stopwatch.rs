//! Counts instructions with SysTick. Under QEMU's `-icount`, each instruction advances the clock by the same time.

use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::compiler_fence;

use cortex_m::Peripherals;
use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

use crate::board::print;

/// `run` gives QEMU a shift of 7. An instruction then takes several of SysTick's counts, so rounding gives an exact result.
const NANOSECONDS_PER_INSTRUCTION: u32 = 1 << 7;
const NANOSECONDS_PER_COUNT: u32 = 40;
const MAX_COUNT: u32 = (1 << 24) - 1;

/// The most instructions that starting and stopping may add to a result. They are not subtracted.
const MAX_OVERHEAD: u32 = 20;

/// Only one may run at a time.
pub struct Stopwatch {
    started_at: u32,
}

core::arch::global_asm!(
    ".section .text.spin",
    ".global spin",
    ".thumb_func",
    "spin:",
    "2:  subs r0, #1",
    "    bne 2b",
    "    bx lr",
);

unsafe extern "C" {
    /// Runs two instructions for each turn.
    safe fn spin(turns: u32);
}

/// Starts SysTick, and panics unless the stopwatch gives the known length of each of several loops.
pub fn calibrate() {
    let mut timer = timer();
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(MAX_COUNT);
    timer.enable_counter();
    for turns in [1, 1_000, 1_000_000] {
        let stopwatch = Stopwatch::start();
        spin(turns);
        let counted = stopwatch.stop();
        let known = 2 * turns;
        print(format_args!("A loop of {known} instructions counts as {counted}."));
        assert!((known..=known + MAX_OVERHEAD).contains(&counted), "the calibration is off");
    }
    print(format_args!(""));
}

// Neither method is inlined, so the overhead is the same in every measurement.
impl Stopwatch {
    #[inline(never)]
    pub fn start() -> Self {
        compiler_fence(SeqCst);
        // This also clears the flag that `has_wrapped` reads. The timer then reloads at its next count.
        timer().clear_current();
        let mut started_at = 0;
        while started_at == 0 {
            started_at = SYST::get_current();
        }
        Self { started_at }
    }

    /// Returns the number of instructions since the start.
    #[inline(never)]
    pub fn stop(self) -> u32 {
        let stopped_at = SYST::get_current();
        compiler_fence(SeqCst);
        assert!(!timer().has_wrapped(), "the call is too long for SysTick");
        let nanoseconds = (self.started_at - stopped_at) * NANOSECONDS_PER_COUNT;
        (nanoseconds + NANOSECONDS_PER_INSTRUCTION / 2) / NANOSECONDS_PER_INSTRUCTION
    }
}

fn timer() -> SYST {
    // SAFETY: only this module uses the timer's registers, and no interrupt is enabled.
    unsafe { Peripherals::steal() }.SYST
}
