//! Frames made from the words of `src/manual/wire.md`, with any content and a right checksum.

use causeproof::clock::{DocumentId, Group, Open, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::replica::Identity;
use serde::Serialize;

causeproof::group!(pub(crate) Trio { Ada, Ben, Cy });
causeproof::group!(pub(crate) Tight { Left, Centre, Right }, kept = 2, operations = 3);

pub(crate) const DOCUMENT: DocumentId = DocumentId::new(0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f);
pub(crate) const HEADER: usize = 34;
pub(crate) const SNAPSHOT: u8 = 1;
pub(crate) const SAVE: u8 = 2;

/// A group, with its tag as the specification derives it.
pub(crate) trait Known: Group {
    fn tag() -> u64;
    fn identity(id: u64) -> Identity<Self>;
}

impl Known for Open {
    fn tag() -> u64 {
        name(0, "open")
    }
    fn identity(id: u64) -> Identity {
        Identity::assume_unused(ReplicaId::new(id))
    }
}

impl Known for Trio {
    fn tag() -> u64 {
        mix(mix(["Trio", "Ada", "Ben", "Cy"].into_iter().fold(0, name), 0), 3)
    }
    fn identity(id: u64) -> Identity<Self> {
        Identity::first_start_of(ReplicaId::new(id)).unwrap()
    }
}

impl Known for Tight {
    fn tag() -> u64 {
        mix(mix(["Tight", "Left", "Centre", "Right"].into_iter().fold(0, name), 3), 3)
    }
    fn identity(id: u64) -> Identity<Self> {
        Identity::first_start_of(ReplicaId::new(id)).unwrap()
    }
}

pub(crate) fn mix(tag: u64, number: u64) -> u64 {
    let mut x = (tag.rotate_left(23) ^ number).wrapping_add(0x9e37_79b9_7f4a_7c15);
    x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

pub(crate) fn name(tag: u64, text: &str) -> u64 {
    text.bytes().map(u64::from).fold(mix(tag, text.len() as u64), mix)
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, Vec::new()).unwrap()
}

pub(crate) fn salt<T: Crdt, G: Known>() -> u32 {
    let tag = [G::tag(), (DOCUMENT.get() >> 64) as u64, DOCUMENT.get() as u64].into_iter().fold(T::TAG.get(), mix);
    (tag >> 32) as u32 ^ tag as u32
}

pub(crate) fn seal(content: &[u8], salt: u32) -> Vec<u8> {
    static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    [content, &(CRC.checksum(content) ^ salt).to_le_bytes()].concat()
}

/// A frame without its checksum.
pub(crate) fn content(frame: &[u8]) -> &[u8] {
    &frame[..frame.len() - 4]
}

pub(crate) fn envelope<T: Crdt, G: Known>(kind: u8, payload: &[u8]) -> Vec<u8> {
    let tags = [T::TAG.get().to_be_bytes(), G::tag().to_be_bytes()].concat();
    seal(&[&[kind, 1][..], &tags, &DOCUMENT.get().to_be_bytes(), payload].concat(), 0)
}
