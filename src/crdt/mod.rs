//! What a data type implements, and how data types compose.
//!
//! An op-based type implements [`Crdt`], and [`Removable`] if it can sit under a key of a
//! [`Map`](crate::types::Map). [`compose!`](crate::compose) makes one such type from a struct of them.
//!
//! A type that holds others lists them in [`Crdt::visit_parts`].
//!
//! A state-based type implements [`Lattice`], and [`product!`](crate::product) makes one from a struct of them.
//!
//! [`Observe`] lets a type report its changes, and [`Plain`] lets it print its read.
//!
//! In the course, `cargo run --example course` in the repository, you write a data type, see the model checker refute
//! it, and repair it.

pub(crate) mod batch;
mod compose;
mod context;
mod declare;
mod derive_serde;
pub(crate) mod digest;
mod errors;
pub(crate) mod fields;
pub(crate) mod in_place;
pub(crate) mod itself;
mod lattice;
#[cfg(feature = "alloc")]
pub(crate) mod new_ids;
pub(crate) mod nulls;
mod observe;
mod op_based;
pub(crate) mod origin;
pub(crate) mod parts;
mod plain;
mod product;
#[cfg(feature = "alloc")]
mod redo;
mod removable;
pub(crate) mod size;
pub(crate) mod source;
mod standard_values;
mod value;
pub(crate) mod value_check;
mod value_wrapper;
pub(crate) mod versions;
pub(crate) mod visit;

#[cfg(feature = "alloc")]
pub(crate) use context::Recalled;
pub use context::{Context, Delivery};
pub use digest::Digest;
pub use errors::{Invalid, UpdateError, ValueError};
pub use lattice::{Author, DeltaLattice, Lattice};
pub use observe::{Observe, Report};
pub use op_based::Crdt;
pub use plain::Plain;
#[cfg(feature = "alloc")]
pub use redo::{Redo, Remade};
pub use removable::Removable;
pub use size::MaxBytes;
pub use value::Value;
pub use value_check::ValueCheck;
pub use versions::{MAX_VERSION, Versions};
pub use visit::{PartVisitor, StateOrEffect};

pub(crate) use context::{Peers, time_limit};
pub(crate) use lattice::differ;
pub(crate) use origin::Origin;
