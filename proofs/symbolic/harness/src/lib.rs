//! Entry points that call the library's public API and report what it answers. The prover judges the answers.

#![no_std]
#![cfg_attr(target_os = "none", no_main)]
#![deny(unsafe_code)]

use core::sync::atomic::{AtomicBool, Ordering};

/// Exports `name(replicas, input, output)`.
macro_rules! entry {
    ($name:ident($replicas:ty) = $body:expr) => {
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        extern "C" fn $name(replicas: &mut $replicas, input: &$crate::input::Input, output: &mut $crate::Output) {
            $body(replicas, &mut $crate::input::Fields::new(input), output)
        }
    };
}

mod commute;
mod decode;
mod guards;
mod input;
mod saves;
mod stability;
mod tokens;

causeproof::group!(Trio { Ada, Ben, Cy }, kept = 1, operations = 2);

type Replica<T> = causeproof::replica::Replica<T, Trio>;
type Message<T> = causeproof::replica::Message<T, Trio>;

/// What an entry point reports. It starts as zeros.
#[repr(C)]
struct Output {
    words: [u64; 8],
    bytes: [u8; 256],
}

impl Output {
    fn report<const N: usize>(&mut self, words: [u64; N]) {
        self.words[..N].copy_from_slice(&words);
    }
}

/// Shows a panic to a native caller, which never gets control back.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
static PANICKED: AtomicBool = AtomicBool::new(false);

/// Every panic comes here, and a path that does fails its claim.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn panicked() -> ! {
    PANICKED.store(true, Ordering::Relaxed);
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    panicked()
}

/// The prebuilt `core` refers to this, although nothing unwinds.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
