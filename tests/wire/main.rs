//! The format of `src/manual/wire.md`: its exact bytes, and all that it refuses.

#![cfg(feature = "std")]
#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

mod cobs;
mod compressed;
mod containers;
mod damage;
mod exercise;
mod forge;
mod forged_messages;
mod forged_snapshots;
mod frozen;
mod frozen_parts;
mod in_place;
mod json;
mod limits;
mod mutated;
mod readings;
mod samples;
mod sizes;
mod tree;
mod words;
