//! The state-based types: their laws, their fixed forms, their frames, and what a merge refuses.
#![cfg(feature = "std")]

mod catalogue;
mod deltas;
mod execution;
mod fixed;
mod frames;
mod laws;
mod memory;
mod reads;
mod refusals;
