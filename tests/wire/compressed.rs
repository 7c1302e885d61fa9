//! Compressed envelopes.

use causeproof::clock::Open;
use causeproof::replica::Replica;
use causeproof::types::{Text, TextOp};
use causeproof::wire::DecodeError;

use crate::forge::*;

/// Replica 1 has typed `abc` 400 times in one message. These bytes must open in every later release.
const FROZEN: &str = "110215697bf419f8fef9ac08811fe14bacca000102030405060708090a0b0c0d0e0fbf04000000000000\
    10010100dfb0090003824b0201b0096162630300ffffffff9860616263616263db620c3f";

fn typed(times: usize) -> Replica<Text> {
    let mut replica = Replica::new(DOCUMENT, Open::identity(1));
    drop(replica.update(TextOp::insert(0, &"abc".repeat(times))).unwrap());
    replica
}

fn open(bytes: &[u8]) -> Result<String, DecodeError> {
    Replica::<Text>::from_snapshot(bytes, DOCUMENT, Open::identity(2)).map(|replica| replica.state().to_string())
}

fn frozen() -> Vec<u8> {
    (0..FROZEN.len()).step_by(2).map(|at| u8::from_str_radix(&FROZEN[at..at + 2], 16).unwrap()).collect()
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
fn the_frozen_snapshot_opens() {
    assert_eq!(open(&frozen()), Ok("abc".repeat(400)));
}

#[test]
fn any_other_length_than_the_true_one_is_refused() {
    let frozen = frozen();
    let len = u64::from_le_bytes(frozen[HEADER..][..8].try_into().unwrap());
    let claiming =
        |len: u64| open(&seal(&[&frozen[..HEADER], &len.to_le_bytes(), &content(&frozen)[HEADER + 8..]].concat(), 0));
    let memory = allocation_counter::measure(|| {
        assert_eq!([0, len - 1, len + 1, 1 << 29].map(claiming), [const { Err(DecodeError::Malformed) }; 4]);
        assert_eq!([1 << 30, u64::MAX].map(claiming), [const { Err(DecodeError::TooLarge) }; 2]);
    });
    assert!(memory.bytes_max < 255 * frozen.len() as u64);
}

#[test]
fn damage_is_refused_and_a_forged_block_causes_no_panic() {
    let frozen = frozen();
    for (at, byte) in (0..frozen.len() - 4).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
        let mut changed = frozen.clone();
        changed[at] = byte;
        assert_eq!(open(&changed).is_ok(), changed == frozen);
        let forged = open(&seal(content(&changed), 0));
        assert!(forged.is_err() || changed == frozen || at >= HEADER + 8, "byte {at}");
    }
    assert!((0..frozen.len() - 4).all(|len| open(&seal(&frozen[..len], 0)).is_err()));
}
