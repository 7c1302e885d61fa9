//! The laws of the op-based data types, on seeded random histories and against a reference model.
//!
//! `world` runs a history and states the laws. It sees replicas only through `peer`, so it is compiled once for all
//! the types in `subjects`.

#![cfg(feature = "std")]

mod capacity;
mod compaction;
mod histories;
mod large;
mod meanings;
mod model;
mod naive_list;
mod naive_tree;
mod peer;
mod random;
mod readers;
mod recursive;
mod script;
mod subjects;
mod tree;
mod tree_in_nodes;
mod world;
