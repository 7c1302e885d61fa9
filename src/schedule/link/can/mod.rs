//! The port for classic CAN and CAN FD.
//!
//! A [`CanPort`] cuts a driver's frames into *fragments* of one CAN frame each, and puts them together again. It reaches
//! the hardware through a [`Controller`]. With the feature `can`, `EmbeddedCan` makes one of any controller that has the
//! traits of `embedded-can`.

mod address;
mod controller;
#[cfg(feature = "can")]
mod embedded;
mod fragment;
mod port;
mod reassembly;

pub use address::{Address, AddressError, Identifiers};
pub use controller::{CanFrame, CanId, Controller};
#[cfg(feature = "can")]
pub use embedded::EmbeddedCan;
pub use port::CanPort;
