//! The containers, the bounded counter and the semidirect products against a reference, and the changes, cursors and
//! plain reads of every type.
//!
//! Two structs in `subjects` hold all the types, so that a replica, a node and a driver are each compiled for few.
//! `CONTAINER_SEEDS` sets the number of histories of each field.

#![cfg(feature = "std")]

mod budgets;
mod details;
mod driver;
mod floats;
mod histories;
mod meanings;
mod mirror;
mod peers;
mod plain;
mod positions;
mod reference;
mod refills;
mod subjects;
mod world;
