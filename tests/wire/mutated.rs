//! The fuzz targets, on seeded inputs.

use crate::exercise;
use crate::forge::mix;

fn input(seed: u64, len: u64) -> Vec<u8> {
    (0..len).map(|at| mix(seed, at) as u8).collect()
}

#[test]
fn a_replica_refuses_an_edited_frame_or_is_left_with_a_sound_state() {
    (0..1_200).for_each(|seed| exercise::replica(&input(seed, 48)));
}

#[test]
fn containers_refuse_an_edited_frame_or_are_left_with_a_sound_state() {
    let seeds = std::env::var("CONTAINER_SEEDS").map_or(800, |count| count.parse().unwrap());
    (0..seeds).for_each(|seed| exercise::containers(&input(seed, 48)));
}

#[test]
fn a_node_refuses_an_edited_frame_or_is_left_with_a_sound_state() {
    (0..250).for_each(|seed| exercise::node(&input(seed, 40)));
}
