//! One of three redundant controllers, on a driver and a serial bus.

#![no_std]
#![no_main]

mod board;
mod copy;
#[path = "../../triplex/flight.rs"]
mod flight;

use causeproof::clock::{ReplicaId, Tag};
use causeproof::schedule::{AnyMember, Driver, Life, Policy, RoundEnd, Timing, Whole};
use causeproof::wire::cobs;
use flight::{Controller, DOCUMENT, Panel, Trim};

/// No frame is longer.
const BUFFER: usize = Driver::<Panel, Trim, ()>::MAX_BYTES;

/// In milliseconds. An emulated UART on a busy machine carries about 1 kB a second; a real bus allows far shorter times.
const TIMING: Timing = {
    let mut timing = Timing::new(50, 2_000);
    timing.silence = 8_000;
    timing
};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = board::Board::start();
    let Some(member) = AnyMember::new(ReplicaId::new(board.place().into())) else { board.halt() };
    let life = Life::assume_new(board.boots().into());
    let mut driver = Driver::<Panel, Trim, _>::blank(DOCUMENT, member, life, TIMING).volatile();
    driver.set_policy(Policy::Rejoin);
    let (mut controller, mut decoder) = (Controller { weight: 1, updates: 0 }, cobs::Decoder::<BUFFER>::new());
    let mut buffer = [0; BUFFER];
    loop {
        while board.now() < driver.wake_at() {
            let Some(byte) = board.receive_or_sleep() else { continue };
            if let Some(Ok(frame)) = decoder.push(byte) {
                let _damaged = driver.receive(board.now(), frame, &mut buffer);
                break;
            }
        }
        let Ok(mut outbox) = driver.step(board.now(), &mut controller, &mut buffer) else { board.halt() };
        // On a bus, every frame goes to all.
        while let Ok(Some((_, frame))) = outbox.next_frame() {
            cobs::encode(frame).for_each(|byte| board.send(byte));
        }
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            board.print(&[whole.round(), fingerprint(&whole), board.ram_used().into()]);
        }
    }
}

/// A hash of all that the round has ended with.
fn fingerprint(whole: &Whole<'_, Panel, Trim>) -> u64 {
    let (mode, (alarms, (settings, (wear, ())))) = whole.read();
    let settings = settings.map(|(key, value)| u64::from(*key) << 16 | u64::from(value.cast_unsigned()));
    let bytes = mode.into_iter().chain(alarms).map(|byte| u64::from(*byte));
    bytes.chain(settings).fold(Tag::named("read").with_number(wear as u64), Tag::with_number).get()
}

#[panic_handler]
fn refuse_to_link(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        /// Defined nowhere, so the firmware links only if the optimiser has removed every path to this handler.
        safe fn a_panic_is_reachable() -> !;
    }
    a_panic_is_reachable()
}
