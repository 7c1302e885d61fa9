//! What lies between a driver and its bus: CAN, byte streams, redundant buses, and the defences of each frame.
//!
#![doc = include_str!("../../manual/links.md")]

pub mod can;
mod check;
mod counts;
mod limit;
mod monitor;
mod port;
mod priority;
mod queue;
#[cfg(feature = "serial")]
mod serial;
mod supervisor;

pub use check::{Check, Crc32Autosar, Crc32c};
pub use counts::{Cause, Counts};
pub use limit::Limit;
pub use monitor::{Health, Monitor};
pub use port::{Input, Outgoing, Port, PortError};
pub use priority::Priority;
#[cfg(feature = "serial")]
pub use serial::SerialPort;
pub use supervisor::{Link, LinkError};

/// The most senders on one bus, members and observers together. They are numbered from 0.
pub const MAX_SENDERS: usize = 32;
