//! COBS, against the `cobs` crate.

#![no_main]

use causeproof::wire::DecodeError;
use causeproof::wire::cobs::{Decoder, encode, max_encoded};

/// Longer than one block.
const ROOM: usize = 300;

libfuzzer_sys::fuzz_target!(|input: &[u8]| exercise(input));

/// Reads the input as a line, and then sends it as a frame on that same line.
fn exercise(input: &[u8]) {
    let mut decoder = Decoder::<ROOM>::new();
    let mut decode = |line: &[u8]| -> Vec<_> {
        line.iter().filter_map(|byte| Some(decoder.push(*byte)?.map(<[u8]>::to_vec))).collect()
    };
    let fitting = |frame: Vec<u8>| if frame.len() <= ROOM { Ok(frame) } else { Err(DecodeError::TooLarge) };

    let parts = input.split(|byte| *byte == 0).filter(|part| !part.is_empty());
    let theirs: Vec<_> =
        parts.map(|part| cobs::decode_vec(part).map_or(Err(DecodeError::Truncated), fitting)).collect();
    assert_eq!(decode(&[input, &[0]].concat()), theirs);

    let line = Vec::from_iter(encode(input));
    assert!(line.len() <= max_encoded(input.len()));
    assert_eq!(decode(&line), [fitting(input.to_vec())]);
}
