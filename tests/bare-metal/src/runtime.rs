//! The least that a program needs to run: on the host, on QEMU's MPS2 board, or as a big-endian Linux process under QEMU.
//! For any other target it only links. There is no `#[global_allocator]`.

// On the host, the C library gives the start-up code and `memcpy`, as a board's support package would.
#[cfg_attr(not(target_os = "none"), link(name = "c"))]
unsafe extern "C" {
    /// Defined nowhere, so a program links only if the optimiser has removed every path to the handler below.
    safe fn a_panic_is_reachable() -> !;
    #[cfg(target_os = "none")]
    safe fn main() -> i32;
}

#[panic_handler]
fn refuse_to_link(_: &core::panic::PanicInfo<'_>) -> ! {
    a_panic_is_reachable()
}

#[cfg(target_os = "none")]
#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    // SAFETY: this turns the floating-point unit on.
    #[cfg(target_arch = "arm")]
    unsafe {
        (0xe000_ed88 as *mut u32).write_volatile(0xf << 20);
    }
    let status = core::hint::black_box(main());
    #[cfg(target_arch = "arm")]
    semihost(0x20, [0x2_0026, status].as_ptr().cast());
    // SAFETY: this is Linux's call to exit.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        core::arch::asm!("svc 0", in("x8") 93, in("x0") status);
    }
    loop {
        core::hint::black_box(status);
    }
}

/// Writes on the emulator's console.
#[cfg(target_arch = "arm")]
pub fn print(text: impl Iterator<Item = u8>) {
    text.for_each(|byte| semihost(3, &raw const byte));
}

#[cfg(target_arch = "arm")]
fn semihost(call: u32, argument: *const u8) {
    // SAFETY: the emulator only reads the argument.
    unsafe { core::arch::asm!("bkpt 0xab", inout("r0") call => _, in("r1") argument) }
}
