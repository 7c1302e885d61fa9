//! The Replicated Growable Array behind lists and text, written once for every storage.
//!
//! Elements are kept as [`Run`]s of consecutive ids. A [`Leaf`] holds some runs and their visible content, and does
//! the editing. A [`Layout`] finds the leaf: the fixed list is one leaf, and the growable one a tree of them.
//!
//! To insert, start after the anchor and pass every element with a greater id. Those are exactly the anchor's greater
//! children and their descendants, because a child's id is greater than its anchor's.

mod content;
mod edit;
mod fixed;
#[cfg(feature = "alloc")]
mod join;
mod leaf;
#[cfg(feature = "alloc")]
mod leaf_index;
mod outline;
mod places;
mod positions;
#[cfg(feature = "alloc")]
mod redo;
mod run;
mod sequence;
mod spans;
#[cfg(feature = "alloc")]
mod tree;

pub(super) use content::Content;
#[cfg(feature = "alloc")]
pub(super) use content::{Scalar, byte_offset};
pub(super) use edit::{Edit, Request, Several, Span};
pub(super) use leaf::{Layout, Leaf};
pub(super) use outline::ReadContent;
pub(super) use positions::Edited;
pub(super) use run::Run;
pub(super) use sequence::Rga;
#[cfg(feature = "alloc")]
pub(super) use tree::{Tree, Widths};

/// The greatest time of an element. A run's length then leaves room for three flags in a stored word.
const MAX_TIME: u64 = 1 << 60;
