//! The node and the inbox, as a user meets them.

#![cfg(feature = "std")]

mod acknowledgements;
mod compaction;
mod cost;
mod deltas;
mod explore;
mod fixed_inbox;
mod fleet;
mod forks;
mod formats;
mod frames;
mod inbox;
mod invariants;
mod membership;
mod packing;
mod pieces;
mod progress;
mod redo;
mod remembered_forks;
mod runs;
mod shared_lists;
mod shut_out;
mod simulation;
mod snapshots;
mod summaries;
mod support;
mod sync;
mod words;

// The reference for the simulation is that of the data types' own tests.
#[allow(dead_code)]
#[path = "../laws/model.rs"]
mod model;
#[allow(dead_code)]
#[path = "../laws/naive_list.rs"]
mod naive_list;
#[path = "../laws/random.rs"]
mod random;
#[allow(dead_code)]
#[path = "../laws/subjects.rs"]
mod subjects;
