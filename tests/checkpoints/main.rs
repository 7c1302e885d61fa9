//! Checkpoints, the cold start, and snapshots in pieces, on real drivers.

#![cfg(feature = "std")]

mod bytes;
mod changes;
mod data_types;
mod frozen;
mod memory;
mod network;
mod pieces;
mod random;
mod restarts;
mod rig;
mod rules;
mod saves;
mod trip;
