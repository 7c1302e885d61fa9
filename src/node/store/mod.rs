//! A node kept in one file, which survives a crash or a power cut. It needs the feature `store`.
//!
//! A [`Store`] returns a message only once it is on disk, with all that it depends on. So a restart loses no update
//! that was acknowledged, and never reuses a message id. [The manual](crate::manual::_7_storage_and_nats) has the
//! guarantees and the limits.
//!
//! ```
//! use causeproof::clock::DocumentId;
//! use causeproof::node::Node;
//! use causeproof::node::store::Store;
//! use causeproof::replica::Identity;
//! use causeproof::types::{Text, TextOp};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("notes.redb");
//! let notes = DocumentId::named("notes");
//! let mut store = Store::create(&path, Node::<Text>::create(notes, Identity::random(), &[]))?;
//! let _frame = store.update(TextOp::insert(0, "Buy milk"))?; // on disk, so it may be sent
//! drop(store);
//!
//! let store = Store::<Text>::open(&path, notes)?;
//! assert_eq!(store.node().state(), "Buy milk");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod disk;
mod durable;
mod engine;
mod errors;
pub(crate) mod file;
mod history;
mod inspection;
mod journal;
mod newest;
mod overlay;
pub(crate) mod restore;
mod rounds;
#[cfg(test)]
mod tests;

pub(crate) use disk::Disk;
pub use durable::Store;
pub use errors::StoreError;
pub(super) use history::Arrivals;
pub use history::{Entry, EntryKind, History};
pub use inspection::Inspection;
