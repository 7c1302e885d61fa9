//! Bytes that every later release must read as they stand. Never change a value to make a test pass.

use causeproof::node::Node;
use causeproof::replica::{Latest, Replica};
use causeproof::types::CounterOp::Add;
use causeproof::upgrade::{MigrationOp, Stage};

use crate::*;

/// What the first release of the library wrote for [`v1::Shop`], after [`old_ops`] by member 0 of two.
const RELEASED: &str = include_str!("released.hex");

/// What [`marked_frames`] writes.
const MARKED: &str = include_str!("marked.hex");

pub(crate) fn frame(file: &str, name: &str) -> Vec<u8> {
    let hex = file.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// The state that each kind of frame gives.
fn states<T: Portable>(file: &str) -> [T; 6] {
    let (mut listener, mut peer) = (replica::<T>(1), founder::<T>(1, 2));
    hear(&mut listener, &frame(file, "message")).unwrap();
    assert_eq!(peer.receive(&frame(file, "batch")).unwrap().refused, []);
    [
        listener.state(),
        peer.state(),
        Replica::<T>::from_snapshot(&frame(file, "snapshot"), DOCUMENT, identity(1)).unwrap().state(),
        Replica::<T>::resume(&frame(file, "save"), DOCUMENT, Latest::vouch()).unwrap().state(),
        Node::<T>::from_snapshot(&frame(file, "node-snapshot"), DOCUMENT, identity(1)).unwrap().state(),
        resumed::<T>(&frame(file, "node-save")).unwrap().state(),
    ]
    .map(T::clone)
}

fn unmigrated(shop: v3::Shop) -> v2::Shop {
    let Stage::Old(shop) = shop.stage() else { panic!("{shop:?}") };
    shop.clone()
}

#[test]
fn all_that_the_first_release_wrote_opens_in_later_versions() {
    states::<v2::Shop>(RELEASED).iter().for_each(assert_holds_old_ops);
    states::<v3::Shop>(RELEASED).map(unmigrated).iter().for_each(assert_holds_old_ops);
}

fn marked_frames() -> Vec<(&'static str, Vec<u8>)> {
    let ops = [v2::ShopOp::Returns(Add(1)), v2::label(1, 4), v2::offer(199)];
    let (mut bare, mut node, mut raised) =
        (replica::<v2::Shop>(0), founder::<v2::Shop>(0, 2), founder::<v2::Shop>(0, 2));
    let message = bare.update_all(&ops).unwrap().to_bytes().unwrap();
    node.update_all(&ops).unwrap();
    raised.raise_format();
    let mut migrating = replica::<v3::Shop>(0);
    vec![
        ("message", message),
        ("snapshot", bare.snapshot().unwrap()),
        ("save", bare.save().unwrap()),
        ("node-snapshot", node.snapshot().unwrap()),
        ("node-save", node.save().unwrap()),
        ("batch", node.receive(&founder::<v1::Shop>(1, 2).ask()).unwrap().reply.unwrap()),
        ("raised", raised.update_all(&ops).unwrap()),
        ("old", write(&mut migrating, v3::old_sale(5))),
        ("begin", write(&mut migrating, MigrationOp::Begin)),
        ("frozen", migrating.snapshot().unwrap()),
        ("finish", write(&mut migrating, MigrationOp::AssumeAllHeardAndFinish)),
        ("new", write(&mut migrating, v3::new_sale(2))),
        ("migrated", migrating.snapshot().unwrap()),
    ]
}

#[track_caller]
pub(crate) fn assert_frozen(file: &str, frames: &[(&str, Vec<u8>)]) {
    let hex = |frame: &[u8]| String::from_iter(frame.iter().map(|byte| format!("{byte:02x}")));
    let written = String::from_iter(frames.iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))));
    assert!(written.lines().eq(file.lines()), "\n{written}");
}

#[test]
fn marked_frames_are_written_as_frozen() {
    assert_frozen(MARKED, &marked_frames());
}

#[test]
fn frozen_marked_frames_are_read() {
    let mut raised = founder::<v2::Shop>(1, 2);
    raised.receive(&frame(MARKED, "raised")).unwrap();
    let later = states::<v3::Shop>(MARKED).map(unmigrated);
    for shop in states::<v2::Shop>(MARKED).iter().chain(&later).chain([raised.state()]) {
        assert_eq!((shop.returns.value(), shop.shelves.get(&1).unwrap().labels.contains(&4)), (1, true));
        assert_eq!(shop.price.get().map(|price| **price), Some(v2::Price { is_offer: true, cents: 199 }));
    }
    let start = |name| Replica::<v3::Shop>::from_snapshot(&frame(MARKED, name), DOCUMENT, identity(1)).unwrap();
    let mut frozen = start("frozen");
    ["finish", "new"].into_iter().for_each(|name| hear(&mut frozen, &frame(MARKED, name)).unwrap());
    assert_eq!([v3::turnover(frozen.state()), v3::turnover(start("migrated").state())], [Some(7); 2]);
}

/// The first release refuses a message whose top two bits are not 1, and an envelope whose second byte is not 1.
#[test]
fn a_marked_frame_is_in_a_format_that_the_first_release_refuses() {
    assert_eq!(["message", "raised", "begin", "finish", "new"].map(|name| frame(MARKED, name)[0] >> 6), [2; 5]);
    assert_eq!(["snapshot", "save", "node-snapshot", "node-save"].map(|name| frame(MARKED, name)[1]), [2; 4]);
}

#[test]
fn a_marked_frame_with_any_bit_flipped_is_damaged_and_never_too_new() {
    let mut old = founder::<v1::Shop>(1, 2);
    for mut bytes in ["message", "raised", "batch"].map(|name| frame(MARKED, name)) {
        for bit in 0..bytes.len() * 8 {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let error = old.receive(&bytes).unwrap_err();
            assert!(!matches!(error, NodeError::Decode(DecodeError::NewerVersion { .. })), "bit {bit}");
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn a_mark_that_no_part_needs_is_refused() {
    let crc = |bytes: &[u8]| crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(bytes);
    let skip = replica::<v2::Shop>(0).skip().unwrap().to_bytes().unwrap();
    let (content, sum) = skip.split_last_chunk().unwrap();
    let marked = [&frame(MARKED, "message")[..6], content].concat();
    let marked = [&marked[..], &(crc(&marked) ^ crc(content) ^ u32::from_le_bytes(*sum)).to_le_bytes()].concat();
    let decode = |frame| Message::<v2::Shop>::decode(frame, DOCUMENT).map(drop);
    assert_eq!([decode(&skip), decode(&marked)], [Ok(()), Err(DecodeError::NotCanonical)]);
}
