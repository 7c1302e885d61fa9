//! Compressed envelopes.

use causeproof::clock::Open;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Latest, Replica};
use causeproof::types::{Text, TextOp};
use causeproof::wire::DecodeError;

use crate::forge::*;

/// Replica 1 has typed `abc` 400 times in one message. These bytes must open in every later release.
const FROZEN: &str = "110215697bf419f8fef9ac08811fe14bacca000102030405060708090a0b0c0d0e0fbf04000000000000\
    10010100dfb0090003824b0201b0096162630300ffffffff9860616263616263db620c3f";

/// Node 1 has done the same, and then typed 20 of `x` at the start. Node 2 has acknowledged nothing.
const NODE_SNAPSHOT: &str = "140215697bf419f8fef9ac08811fe14bacca000102030405060708090a0b0c0d0e0ff609000000000000edd4\
    bb0d02311004d0199f40ec85b6dc00110995d00109029a7048467a0115d0009f02882ea00e2a617ca448a49cb4d65bdbbb961c0e99c9de30\
    39f31579581d536fe5cbdaeef6ce39370a3c3da797e562bd4120990300aa8695d140c3909a8701aaeef314745cede7d7ce39f7275aa0ad09\
    c69bc2acccc03993e22d7675d358cdd0df1579d1eaade00d9649cc1d";
const NODE_SAVE: &str = "150215697bf419f8fef9ac08811fe14bacca000102030405060708090a0b0c0d0e0fd00e000000000000edd6\
    3d0a02311005e0f7b2ac38364242ee6063ed21bc818da897486967bb8527f002fe80add5169ec32b78012711c142b0dd85095ffe66206578\
    64245b417de0c3733bdf8556d28fb15a6f8c31a617b8bf0f8ed3c9620947323a00d4594644052dba50dde42a787a34ef9ed3ed247fdf36c6\
    988e20edd332c6f4c8a8c638c72e9e05489abb988635670c9acc7c9317ede9a5dc2f9ad6bce453faeae4a21e4bf113edf002e5160182";

fn typed(times: usize) -> Replica<Text> {
    let mut replica = Replica::new(DOCUMENT, Open::identity(1));
    drop(replica.update(TextOp::insert(0, &"abc".repeat(times))).unwrap());
    replica
}

fn open(bytes: &[u8]) -> Result<String, DecodeError> {
    Replica::<Text>::from_snapshot(bytes, DOCUMENT, Open::identity(2)).map(|replica| replica.state().to_string())
}

fn resume(bytes: &[u8]) -> Result<String, DecodeError> {
    match Node::<Text>::resume(bytes, DOCUMENT, Latest::vouch()) {
        Ok(node) => Ok(node.state().to_string()),
        Err(NodeError::Decode(error)) => Err(error),
        Err(other) => panic!("{other}"),
    }
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect()
}

type Opener = fn(&[u8]) -> Result<String, DecodeError>;

/// A frame of each method.
fn frozen() -> [(Vec<u8>, Opener); 2] {
    [(unhex(FROZEN), open), (unhex(NODE_SAVE), resume)]
}

#[test]
fn a_snapshot_is_compressed_only_on_request_and_if_it_is_long() {
    let (plain, compressed) = (typed(400).snapshot().unwrap(), typed(400).compressed_snapshot().unwrap());
    assert_eq!((&plain[..2], &compressed[..2], &plain[2..HEADER]), (&[1, 1][..], &[17, 2][..], &compressed[2..HEADER]));
    assert_eq!(compressed[HEADER..][..8], ((content(&plain).len() - HEADER) as u64).to_le_bytes());
    assert!(compressed.len() < plain.len() / 10);
    assert_eq!(open(&compressed), Ok("abc".repeat(400)));
    assert_eq!(typed(300).compressed_snapshot(), typed(300).snapshot());
}

#[test]
fn the_frozen_frames_open() {
    assert_eq!(open(&unhex(FROZEN)), Ok("abc".repeat(400)));
    let text = "x".repeat(20) + &"abc".repeat(400);
    let other = Node::<Text>::from_snapshot(&unhex(NODE_SNAPSHOT), DOCUMENT, Open::identity(2)).unwrap();
    assert_eq!((other.state().to_string(), other.log_len()), (text.clone(), 21));
    assert_eq!(resume(&unhex(NODE_SAVE)), Ok(text));
}

#[test]
fn any_other_length_than_the_true_one_is_refused() {
    for (frozen, open) in frozen() {
        let (len, block) = content(&frozen)[HEADER..].split_first_chunk().unwrap();
        let len = u64::from_le_bytes(*len);
        let claiming = |len: u64| open(&seal(&[&frozen[..HEADER], &len.to_le_bytes(), block].concat(), 0));
        let memory = allocation_counter::measure(|| {
            assert_eq!([0, len - 1, len + 1, 1 << 20].map(claiming), [const { Err(DecodeError::Malformed) }; 4]);
            // A node's save has no limit of its own, so the length of its block refuses this one.
            let cause = if frozen == unhex(FROZEN) { DecodeError::TooLarge } else { DecodeError::Malformed };
            assert_eq!([1 << 30, u64::MAX].map(claiming), [Err(cause), Err(DecodeError::TooLarge)]);
        });
        assert!(memory.bytes_max < 255 * frozen.len() as u64);
        assert_eq!(open(&seal(&[content(&frozen), &[0]].concat(), 0)), Err(DecodeError::Malformed));
    }
}

#[test]
fn damage_is_refused_and_a_forged_block_causes_no_panic() {
    for (frozen, open) in frozen() {
        for (at, flip) in (0..frozen.len() - 4).flat_map(|at| [1, 2, 4, 8, 16, 32, 64, 128, 255].map(|by| (at, by))) {
            let mut changed = frozen.clone();
            changed[at] ^= flip;
            assert!(open(&changed).is_err());
            assert!(open(&seal(content(&changed), 0)).is_err() || at >= HEADER + 8, "byte {at}");
        }
        assert!((0..frozen.len() - 4).all(|len| open(&seal(&frozen[..len], 0)).is_err()));
    }
}
