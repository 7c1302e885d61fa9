//! The wires to the other boards, and the console.
//!
//! The first UART's output goes to both other boards, and each of theirs comes to a UART of its own. So a wire has only one
//! sender, and needs no arbitration. Interrupts move the bytes, so the rounds never wait for a wire.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU8, AtomicU32, AtomicUsize};

use causeproof::wire::cobs;
use cortex_m::peripheral::NVIC;

use super::{CYCLES_PER_MILLISECOND, Interrupt, Register};

const BAUD: u32 = 460_800;
const UARTS: [Register; 2] = [Register(0x4000_4000), Register(0x4000_5000)];
const CONSOLE: Register = Register(0x4000_6000);

// The words of a UART, after that of its data.
const STATE: usize = 1;
const CONTROL: usize = 2;
const CLEAR_INTERRUPTS: usize = 3;
const DIVIDER: usize = 4;

// The bits of its state.
const IS_SENDING: u32 = 1 << 0;
const HAS_BYTE: u32 = 1 << 1;
const HAS_OVERRUN: u32 = 1 << 3;

/// Each holds what a wire brings in 11 ms.
static INPUTS: [Ring<512>; 2] = [const { Ring::new() }; 2];
static OUTPUT: Ring<OUTPUT_BYTES> = Ring::new();
const OUTPUT_BYTES: usize = 2048;

/// How many times a byte has arrived before the last was taken.
pub(super) static OVERRUNS: AtomicU32 = AtomicU32::new(0);

/// Carries frames of up to `FRAME` bytes.
pub struct Wires<const FRAME: usize>([cobs::Decoder<FRAME>; 2]);

/// Bytes between an interrupt and the rounds. One of them moves `written` and the other `read`.
struct Ring<const N: usize> {
    bytes: [AtomicU8; N],
    written: AtomicUsize,
    read: AtomicUsize,
}

impl<const FRAME: usize> Wires<FRAME> {
    pub const fn new() -> Self {
        const { assert!(cobs::max_encoded(FRAME) < OUTPUT_BYTES, "the output must hold the longest frame") };
        Self([const { cobs::Decoder::new() }; 2])
    }

    /// Gives each frame that has arrived to `deliver`. It takes a bounded number of bytes, however a peer babbles.
    pub fn receive(&mut self, mut deliver: impl FnMut(&[u8])) {
        for (decoder, input) in self.0.iter_mut().zip(&INPUTS) {
            for _ in 0..input.bytes.len() {
                let Some(byte) = input.pop() else { break };
                if let Some(Ok(frame)) = decoder.push(byte) {
                    deliver(frame);
                }
            }
        }
        // A byte may be waiting in a UART for this room.
        NVIC::pend(Interrupt::Received0);
    }

    /// Sends a frame to both other boards. If the output is full the frame is cut short, and they ask for it again.
    pub fn send(&mut self, frame: &[u8]) {
        for byte in cobs::encode(frame) {
            OUTPUT.push(byte);
        }
        // An idle UART raises no interrupt by itself.
        NVIC::pend(Interrupt::Sent0);
    }
}

pub(super) fn start() {
    // The first sends and receives, and the second receives, both with interrupts. The console only sends.
    for (uart, control) in [(UARTS[0], 0b1111), (UARTS[1], 0b1010), (CONSOLE, 0b0001)] {
        uart.next(DIVIDER).write(CYCLES_PER_MILLISECOND * 1_000 / BAUD);
        uart.next(CONTROL).write(control);
    }
    for interrupt in [Interrupt::Received0, Interrupt::Sent0, Interrupt::Received1] {
        // SAFETY: their handler shares only atomics.
        unsafe { NVIC::unmask(interrupt) }
    }
}

/// Writes a line of numbers on the console, in hexadecimal.
pub(super) fn print(numbers: &[u32]) {
    let send = |byte: u8| {
        while CONSOLE.next(STATE).read() & IS_SENDING != 0 {}
        CONSOLE.write(byte.into());
    };
    for number in numbers {
        for digit in (0..8).rev() {
            send(b"0123456789abcdef"[(number >> (4 * digit) & 15) as usize]);
        }
        send(b' ');
    }
    send(b'\n');
}

/// The handler of the wires' interrupts.
pub(super) extern "C" fn serve() {
    for (uart, input) in UARTS.iter().zip(&INPUTS) {
        uart.next(CLEAR_INTERRUPTS).write(0b11);
        let state = uart.next(STATE).read();
        // The frame that has lost a byte fails its checksum, and the driver asks for it again.
        if state & HAS_OVERRUN != 0 {
            uart.next(STATE).write(HAS_OVERRUN);
            OVERRUNS.fetch_add(1, Relaxed);
        }
        if state & HAS_BYTE != 0 && !input.is_full() {
            input.push(uart.read() as u8);
        }
    }
    if UARTS[0].next(STATE).read() & IS_SENDING == 0
        && let Some(byte) = OUTPUT.pop()
    {
        UARTS[0].write(byte.into());
    }
}

impl<const N: usize> Ring<N> {
    const fn new() -> Self {
        Self { bytes: [const { AtomicU8::new(0) }; N], written: AtomicUsize::new(0), read: AtomicUsize::new(0) }
    }

    fn is_full(&self) -> bool {
        (self.written.load(Relaxed) + 1) % N == self.read.load(Acquire)
    }

    /// Drops the byte if there is no room.
    fn push(&self, byte: u8) {
        let at = self.written.load(Relaxed);
        if !self.is_full() {
            self.bytes[at % N].store(byte, Relaxed);
            self.written.store((at + 1) % N, Release);
        }
    }

    fn pop(&self) -> Option<u8> {
        let at = self.read.load(Relaxed);
        if at == self.written.load(Acquire) {
            return None;
        }
        let byte = self.bytes[at % N].load(Relaxed);
        self.read.store((at + 1) % N, Release);
        Some(byte)
    }
}
