//! The voters, and readings and ring logs in a driver. `tests/containers` compares both types with a reference.

#![cfg(feature = "std")]

mod driver;
mod voters;
