//! The bytes in flash are frozen, and a range or a length that does not fit is refused by name.

use causeproof::schedule::flash::FlashError;

use crate::{MAX, Owned, SECTOR, Small, checkpoint, offset_of, start, start_in, used};

/// Each cell that is not erased, after one start and one checkpoint. Never edit these: boards hold such bytes.
const FROZEN: [(usize, &str); 5] = [
    (0, "4350636b77c5cf840100000001000000ffffffff0000000000000000e1992ffe"),
    (32, "63616c6962726174696f6effffffffffffffffffffffffffffffffffffffffff"),
    (64, "4350636b77c5cf840100000003000000200000000b00000001634d9ba6372845"),
    (256, "4350636b77c5cf840100000002000000ffffffff000000000000000012f8d7ed"),
    (288, "4350636b77c5cf840100000004000000200000000b00000001634d9bdefad490"),
];

fn frozen() -> Vec<u8> {
    let mut bytes = vec![0xFF; 4 * SECTOR];
    for (offset, hex) in FROZEN {
        for (index, byte) in bytes[offset..][..32].iter_mut().enumerate() {
            *byte = u8::from_str_radix(&hex[2 * index..][..2], 16).unwrap();
        }
    }
    bytes
}

#[test]
fn the_frozen_bytes_are_written_and_read() {
    let flash = Small::new(4 * SECTOR, 0);
    start(&flash, MAX).unwrap().checkpoints.store(b"calibration").unwrap();
    assert_eq!(flash.bytes(), frozen());

    let flash = Small::new(4 * SECTOR, 0);
    flash.alter(|bytes| bytes.copy_from_slice(&frozen()));
    let board = start(&flash, MAX).unwrap();
    assert_eq!((board.count, board.found), (2, Owned::Newest(b"calibration".to_vec())));
}

#[test]
fn the_count_of_boots_does_not_wrap() {
    let mut note = frozen()[..32].to_vec();
    note[8..12].fill(0xFF);
    let seal = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&note[..28]);
    note[28..].copy_from_slice(&seal.to_le_bytes());
    let flash = Small::new(4 * SECTOR, 0);
    flash.alter(|bytes| bytes[..32].copy_from_slice(&note));
    assert_eq!(start(&flash, MAX).err(), Some(FlashError::Exhausted));
}

#[test]
fn a_note_inside_a_checkpoint_is_not_taken_for_a_note() {
    let other = used(4, 9);
    let late_note = other.bytes()[offset_of(&other, &checkpoint(9, MAX)) + 64..][..32].to_vec();
    let flash = Small::new(4 * SECTOR, 0);
    start(&flash, MAX).unwrap().checkpoints.store(&late_note).unwrap();
    assert_eq!(start(&flash, MAX).unwrap().found, Owned::Newest(late_note));
}

#[test]
fn new_firmware_may_change_the_length_of_the_buffer() {
    let flash = used(20, 0);
    let mut random = fastrand::Rng::with_seed(0);
    let mut expected = Owned::Nothing;
    for seed in 0..200 {
        let mut board = start(&flash, random.usize(150..900)).unwrap();
        assert_eq!(board.found, expected);
        for _ in 0..random.usize(..4) {
            let bytes = checkpoint(seed, random.usize(..150));
            board.checkpoints.store(&bytes).unwrap();
            expected = Owned::Newest(bytes);
        }
    }
}

#[test]
fn what_does_not_fit_is_refused_and_changes_nothing() {
    let flash = used(6, 1);
    let mut board = start(&flash, MAX).unwrap();
    let before = flash.bytes();
    assert_eq!(board.checkpoints.store(&[0; MAX + 1]), Err(FlashError::TooLong));
    for (from, to, max, error) in [
        (0, 1536, MAX - 1, FlashError::TooLong),
        (4, 1536, MAX, FlashError::BadRange),
        (0, 1500, MAX, FlashError::BadRange),
        (0, 1792, MAX, FlashError::BadRange),
        (1536, 0, MAX, FlashError::BadRange),
        (0, 768, MAX, FlashError::RangeTooSmall),
        (0, 1536, 161, FlashError::RangeTooSmall),
        (0, 1280, MAX, FlashError::OtherLayout),
        (256, 1536, MAX, FlashError::OtherLayout),
    ] {
        assert_eq!(start_in::<_, 64>(&flash, from..to, max).err(), Some(error), "{from}..{to}");
    }
    assert_eq!(flash.bytes(), before);
}
