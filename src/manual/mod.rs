//! The manual. Read it in order; every example in it is compiled.
//!
//! 1. [First steps](_1_first_steps)
//! 2. [Choosing a tier and a type](_2_choosing)
//! 3. [One member in each process](_3_processes)
//! 4. [Nodes on an open network](_4_nodes)
//! 5. [Writing and checking your own CRDT](_5_your_own_crdt)
//! 6. [Bare metal](_6_bare_metal)
//! 7. [Storage and NATS](_7_storage_and_nats)
//! 8. [Values of your own](_8_values)
//! 9. [Upgrading a running system](_9_upgrades)
//! 10. [Common errors](_10_errors)

#[doc = include_str!("first_steps.md")]
pub mod _1_first_steps {}

#[doc = include_str!("choosing.md")]
pub mod _2_choosing {}

#[doc = include_str!("processes.md")]
pub mod _3_processes {}

#[doc = include_str!("nodes.md")]
pub mod _4_nodes {}

#[doc = include_str!("your_own_crdt.md")]
pub mod _5_your_own_crdt {}

#[doc = include_str!("bare_metal.md")]
pub mod _6_bare_metal {}

#[doc = include_str!("storage_and_nats.md")]
pub mod _7_storage_and_nats {}

#[doc = include_str!("values.md")]
pub mod _8_values {}

#[doc = include_str!("upgrades.md")]
pub mod _9_upgrades {}

#[doc = include_str!("errors.md")]
#[doc(alias("UTerm", "UInt"))]
pub mod _10_errors {}
