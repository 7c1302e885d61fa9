//! A node's frames, in either format. `cargo test` runs the same steps on seeded inputs, in format 1.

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

use std::sync::LazyLock;

use crate::exercise::{Input, Traffic, drive_node};
use crate::samples::Roomy;

static TRAFFIC: LazyLock<[Traffic; 2]> = LazyLock::new(|| [false, true].map(Traffic::record::<Roomy>));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let input = &mut Input(input);
    drive_node::<Roomy>(input.pick(&*TRAFFIC), input);
});
