//! What a data type implements, and how data types compose.
//!
//! An op-based type implements [`Crdt`], and [`Removable`] if it can sit under a key of a
//! [`Map`](crate::types::Map). [`compose!`](crate::compose) makes one such type from a struct of them.
//!
//! A state-based type implements [`Lattice`], and [`product!`](crate::product) makes one from a struct of them.
//!
//! [`Observe`] lets a type report its changes, and [`Plain`] lets it print its read.

mod compose;
mod context;
mod errors;
mod lattice;
mod observe;
mod op_based;
pub(crate) mod parts;
mod plain;
pub(crate) mod plumbing;
mod product;
mod removable;
pub(crate) mod size;
pub(crate) mod source;
mod value;
pub(crate) mod value_check;
pub(crate) mod versions;

pub use context::{Context, Delivery};
pub use errors::{Invalid, UpdateError, ValueError};
pub use lattice::{Author, Lattice};
pub use observe::{Observe, Report};
pub use op_based::Crdt;
pub use plain::Plain;
pub use removable::Removable;
pub use size::MaxBytes;
pub use value::Value;
pub use value_check::ValueCheck;
pub use versions::{MAX_VERSION, Versions};

pub(crate) use context::time_limit;
pub(crate) use lattice::differ;
pub(crate) use op_based::{are_many, rehearse_on_copy, validate_on_copy};
pub(crate) use value::check_each;
