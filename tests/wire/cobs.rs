//! Frames on a byte stream, beside the `cobs` crate.

use causeproof::wire::DecodeError;
use causeproof::wire::cobs::{Decoder, encode, max_encoded};

fn decode<const N: usize>(line: &[u8]) -> Vec<Result<Vec<u8>, DecodeError>> {
    let mut decoder = Decoder::<N>::new();
    line.iter().filter_map(|byte| Some(decoder.push(*byte)?.map(<[u8]>::to_vec))).collect()
}

#[test]
fn each_side_reads_what_the_other_writes() {
    let mut random = fastrand::Rng::with_seed(1);
    for (len, zero_in) in (1..800).flat_map(|len| [(len, 1), (len, 4), (len, 300), (len, usize::MAX)]) {
        let frame = Vec::from_iter((0..len).map(|_| if random.usize(..zero_in) == 0 { 0 } else { random.u8(1..) }));
        let line = Vec::from_iter(encode(&frame));
        assert!(line.len() <= max_encoded(len));
        let [0, inner @ .., 0] = &line[..] else { panic!("{line:?} is not between zeros") };
        assert!(!inner.contains(&0));
        assert_eq!(cobs::decode_vec(inner).unwrap(), frame);
        let theirs = [cobs::encode_vec(&frame), vec![0]].concat();
        assert_eq!(decode::<800>(&[line, theirs].concat()), [Ok(frame.clone()), Ok(frame)]);
    }
}

#[test]
fn a_bad_frame_is_named_and_costs_no_other() {
    let good = Vec::from_iter(encode(&[1, 0, 2]));
    for (bad, error) in
        [(Vec::from_iter(encode(&[9; 4])), DecodeError::TooLarge), (vec![0, 4, 1], DecodeError::Truncated)]
    {
        assert_eq!(decode::<3>(&[bad, good.clone()].concat()), [Err(error), Ok(vec![1, 0, 2])]);
    }
    assert_eq!(decode::<0>(&Vec::from_iter(encode(&[]))), [Ok(vec![])]);
}
