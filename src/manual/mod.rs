#![doc = include_str!("rustdoc_links.md")]
#![doc = include_str!("README.md")]

// Each page ends with the targets that its links have in the repository. Markdown takes the first target that it finds
// for a label, so rustdoc takes those of `rustdoc_links.md`. `tests/links.rs` checks that the two agree. Doctests go without
// it, so that they are named by their page and line.

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("first_steps.md")]
pub mod _1_first_steps {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("choosing.md")]
pub mod _2_choosing {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("processes.md")]
pub mod _3_processes {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("nodes.md")]
pub mod _4_nodes {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("your_own_crdt.md")]
pub mod _5_your_own_crdt {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("bare_metal.md")]
pub mod _6_bare_metal {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("storage_and_nats.md")]
pub mod _7_storage_and_nats {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("values.md")]
pub mod _8_values {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("upgrades.md")]
pub mod _9_upgrades {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("errors.md")]
#[doc(alias("UTerm", "UInt"))]
pub mod errors {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("application_state.md")]
pub mod application_state {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("votes.md")]
pub mod votes {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("checkpoints.md")]
pub mod checkpoints {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("rules.md")]
pub mod rules {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("trees.md")]
pub mod trees {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("history.md")]
pub mod history {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("direct_link.md")]
pub mod direct_link {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("safety.md")]
pub mod safety {}

#[cfg_attr(not(doctest), doc = include_str!("rustdoc_links.md"))]
#[doc = include_str!("wire.md")]
#[allow(rustdoc::broken_intra_doc_links, reason = "the page writes a sequence of x as [x]")]
pub mod wire_format {}
