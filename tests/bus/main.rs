//! Real drivers on simulated buses, through `schedule::link`.

mod can;
mod can_bus;
mod datagrams;
mod distance;
#[cfg(feature = "can")]
mod embedded_can;
mod group;
#[cfg(feature = "serial")]
mod serial;
mod supervision;
mod threats;
