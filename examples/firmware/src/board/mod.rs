//! Arm's MPS2 board with the AN386 image, as QEMU has it: a timer, wires to the other boards, a console and a flash chip.

mod copy;
mod flash;
mod uart;

use core::cell::Cell;
use core::mem::MaybeUninit;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use causeproof::clock::{Declared, DocumentId, ReplicaId};
use causeproof::schedule::AnyMember;
pub use cortex_m::asm::wfi as sleep;
use cortex_m::interrupt::{self as interrupts, InterruptNumber, Mutex};
use cortex_m::peripheral::{NVIC, SCB};
use cortex_m_rt::{STACK_PAINT_VALUE, exception};
pub use flash::Flash;
pub use uart::Wires;

pub use self::Interrupt as interrupt;

/// The three boards of one plant share this. Give each plant its own if their frames can meet.
pub const DOCUMENT: DocumentId = DocumentId::named("pressure");

/// How many milliseconds a slot is waited for. An emulated UART on a busy machine is slow; a real one allows about 10.
pub const STEP: u64 = 100;

/// RTIC needs this.
pub const NVIC_PRIO_BITS: u8 = 3;

const CYCLES_PER_MILLISECOND: u32 = 25_000;
const MILLISECONDS_BETWEEN_CHECKPOINTS: u32 = 600_000;

const SYSTICK_CONTROL: Register = Register(0xe000_e010);
const SYSTICK_RELOAD: Register = Register(0xe000_e014);
const SYSTICK_CURRENT: Register = Register(0xe000_e018);

// These words follow the flash, and stand for the board's inputs. Whoever runs the emulator writes them.
const STRAPS: Register = Register(0x2101_0000);
const SERIAL_NUMBER: Register = Register(0x2101_0004);
const PRESSURE: Register = Register(0x2101_0008);
const NEW_GAIN: Register = Register(0x2101_000c);
const IGNITION_WENT_OFF: Register = Register(0x2101_0010);

static MILLISECONDS: Mutex<Cell<u64>> = Mutex::new(Cell::new(0));
static CHECKPOINT_IS_DUE: AtomicBool = AtomicBool::new(false);

/// The interrupts that are in use, by their numbers.
#[derive(Clone, Copy)]
pub enum Interrupt {
    Received0 = 0,
    Sent0 = 1,
    Received1 = 2,
    /// The second UART never sends, so its interrupt for that is free. The timer raises it each millisecond.
    Tick = 3,
}

/// What the firmware does about an error that it cannot go on from.
pub trait OrReset<T> {
    fn or_reset(self) -> T;
}

/// Static memory for a large value that is made at boot.
pub struct Room<T>(MaybeUninit<T>);

/// The address of a word that can be read and written at any time.
#[derive(Clone, Copy)]
struct Register(usize);

/// Starts the timer and the UARTs. Returns the flash.
pub fn start() -> Flash {
    SYSTICK_RELOAD.write(CYCLES_PER_MILLISECOND - 1);
    // The current value is unknown after a reset, so the first tick could otherwise take 2²⁴ cycles.
    SYSTICK_CURRENT.write(0);
    SYSTICK_CONTROL.write(0b111);
    uart::start();
    Flash
}

/// The member that this board's straps select.
pub fn member<G: Declared>() -> AnyMember<G> {
    AnyMember::new(ReplicaId::new(STRAPS.read().into())).unwrap_or_else(|| reset())
}

pub fn serial_number() -> [u8; 4] {
    SERIAL_NUMBER.read().to_le_bytes()
}

/// The milliseconds since the board started.
pub fn now() -> u64 {
    interrupts::free(|section| MILLISECONDS.borrow(section).get())
}

pub fn pressure() -> u32 {
    PRESSURE.read()
}

/// The gain that a technician has entered at this board since the last call.
pub fn take_new_gain() -> Option<u32> {
    NEW_GAIN.take()
}

/// Whether, since the last call, the ignition has gone off or another ten minutes have passed.
pub fn take_checkpoint_alarm() -> bool {
    IGNITION_WENT_OFF.take().is_some() || CHECKPOINT_IS_DUE.swap(false, Relaxed)
}

/// Stands for an actuator. It prints its arguments, with 0 for `None`, and then the board's health.
pub fn output(round: u64, pressure: Option<u32>, gain: Option<u32>, faults: usize) {
    let overruns = uart::OVERRUNS.load(Relaxed);
    uart::print(&[round as u32, pressure.unwrap_or(0), gain.unwrap_or(0), faults as u32, stack_left(), overruns]);
}

pub fn reset() -> ! {
    SCB::sys_reset()
}

/// The bytes between the statics and the deepest that the stack has been. The start-up code has painted them.
fn stack_left() -> u32 {
    let start = Register(cortex_m_rt::heap_start() as usize);
    4 * (0..).take_while(|word| start.next(*word).read() == STACK_PAINT_VALUE).count() as u32
}

impl<T, E> OrReset<T> for Result<T, E> {
    #[inline(always)]
    fn or_reset(self) -> T {
        self.unwrap_or_else(|_| reset())
    }
}

impl<T> Room<T> {
    pub const fn new() -> Self {
        Self(MaybeUninit::uninit())
    }

    /// The value passes through the stack. This is not inlined, so that its caller has that stack again afterwards.
    #[inline(never)]
    pub fn fill(&mut self, make: impl FnOnce() -> T) -> &mut T {
        self.0.write(make())
    }
}

impl Register {
    fn next(self, words: usize) -> Self {
        Self(self.0.wrapping_add(words.wrapping_mul(4)))
    }

    fn read(self) -> u32 {
        // SAFETY: this module makes a `Register` only of an aligned address that the board has, and Rust does not use.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    fn write(self, value: u32) {
        // SAFETY: as for `read`.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }

    /// Returns the word and clears it, unless it is 0.
    fn take(self) -> Option<u32> {
        let value = self.read();
        if value == 0 {
            return None;
        }
        self.write(0);
        Some(value)
    }
}

// SAFETY: each variant is the number of another of the board's interrupts.
unsafe impl InterruptNumber for Interrupt {
    fn number(self) -> u16 {
        self as u16
    }
}

/// This and the UARTs' handler have the highest priority, so a long round loses no time and no byte.
#[exception]
fn SysTick() {
    static mut SINCE_CHECKPOINT: u32 = 0;

    interrupts::free(|section| MILLISECONDS.borrow(section).update(|now| now + 1));
    *SINCE_CHECKPOINT = (*SINCE_CHECKPOINT + 1) % MILLISECONDS_BETWEEN_CHECKPOINTS;
    if *SINCE_CHECKPOINT == 0 {
        CHECKPOINT_IS_DUE.store(true, Relaxed);
    }
    NVIC::pend(Interrupt::Tick);
}

#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [unsafe extern "C" fn(); 4] = [uart::serve, uart::serve, uart::serve, Tick];

unsafe extern "C" {
    /// RTIC defines it.
    fn Tick();
    /// Defined nowhere, so the firmware links only if the optimiser has removed every path to the panic handler.
    safe fn a_panic_is_reachable() -> !;
}

#[panic_handler]
fn refuse_to_link(_: &core::panic::PanicInfo<'_>) -> ! {
    a_panic_is_reachable()
}
