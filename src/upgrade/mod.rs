//! Changing a data type that already has files and peers.
//!
//! An application numbers its versions from 1. Each change is a wrapper that names the version which made it, and that
//! stays in the program for good.
//!
//! | To | Write |
//! |---|---|
//! | Add a field to a struct | [`Added<Counter, 2>`](Added), or in a `product!` [`AddedLattice`] |
//! | Change a value | [`Upgraded<Old, New, 2>`](Upgraded) |
//! | Remove or rename a field, or change its type | [`Migrated<Old, New, 2, Revocable>`](Migrated) |
//!
//! The new program opens all that the old one stored, and hears all that it sends. Each frame is written in the least
//! version that can hold it, so old members go on hearing new ones until something new is used. They refuse that as
//! [`NewerVersion`](crate::wire::DecodeError::NewerVersion), go on writing, and catch up after their own upgrade.
//!
//! [The manual](crate::manual::_9_upgrades) goes through a rolling upgrade.

mod added;
mod added_lattice;
mod draft;
mod either;
mod in_place;
mod kinds;
mod migrate_from;
mod migrated;
mod pen;
mod steps;
mod upgraded;

pub use added::{Added, AddedEffect, AddedRemoval};
pub use added_lattice::AddedLattice;
pub use draft::Draft;
pub use kinds::{Irrevocable, MigrationKind, Revocable};
pub use migrate_from::MigrateFrom;
pub use migrated::Migrated;
pub use steps::{MigrationChange, MigrationEffect, MigrationOp, RevocableOp, Stage};
pub use upgraded::Upgraded;
