//! Its body lives among the tests, so that `cargo test` runs it on seeded inputs.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

libfuzzer_sys::fuzz_target!(|input: &[u8]| exercise::node(input));
