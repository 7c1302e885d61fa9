#![doc = include_str!("rustdoc_links.md")]
#![doc = include_str!("README.md")]

// Each page ends with the targets that its links have in the repository. Markdown takes the first target that it finds
// for a label, so rustdoc takes those of `rustdoc_links.md`. `tests/links.rs` checks that the two agree.

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("first_steps.md")]
pub mod _1_first_steps {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("choosing.md")]
pub mod _2_choosing {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("processes.md")]
pub mod _3_processes {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("nodes.md")]
pub mod _4_nodes {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("your_own_crdt.md")]
pub mod _5_your_own_crdt {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("bare_metal.md")]
pub mod _6_bare_metal {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("storage_and_nats.md")]
pub mod _7_storage_and_nats {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("values.md")]
pub mod _8_values {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("upgrades.md")]
pub mod _9_upgrades {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("errors.md")]
#[doc(alias("UTerm", "UInt"))]
pub mod _10_errors {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("application_state.md")]
pub mod _11_application_state {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("safety.md")]
pub mod _12_safety {}

#[doc = include_str!("rustdoc_links.md")]
#[doc = include_str!("wire.md")]
#[allow(rustdoc::broken_intra_doc_links, reason = "the page writes a sequence of x as [x]")]
pub mod _13_wire {}
