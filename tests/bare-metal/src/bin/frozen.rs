//! The frozen bytes.

#![no_std]
#![no_main]

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    bare_metal::frozen::check().is_none().into()
}
