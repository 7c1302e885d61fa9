//! A checkpoint's bytes: what is refused, how long they are, and that they stay readable.

use causeproof::clock::DocumentId;
use causeproof::crdt::Crdt;
use causeproof::replica::Latest;
use causeproof::schedule::{Driver, DriverError, Life, Settings, Volatile};
use causeproof::types::{Counter, CounterOp, Fixed, LwwMap, LwwMapOp};
use causeproof::wire::DecodeError;

use crate::rig::{Member, Rig, Stored, TIMING, blank};
use crate::trip::{ALL, Car, Cycle, Left, Three, Trip, Wide, mark};

/// A counter of 15, from round 7 of generation 0, whose member has promised generation 1.
const FROZEN: &str = "0e03600c2cb7c75a8ae8acea49f3cdf93b96d924776691a93e7af63fea4ce2851759010007030707071e40622e33";

#[test]
fn a_checkpoint_keeps_its_bytes_and_a_group_starts_from_them() {
    let frozen: Vec<u8> =
        (0..FROZEN.len()).step_by(2).map(|at| u8::from_str_radix(&FROZEN[at..at + 2], 16).unwrap()).collect();
    let mut rig = Rig::<Counter, Cycle>::running(|_, _, round| vec![CounterOp::Add((round <= 5).into())]);
    rig.store(ALL);
    rig.start(ALL);
    assert_eq!(rig.stored(0).bytes, frozen);

    let mut rig = Rig::<Counter, Cycle>::new(|_, _, _| vec![]);
    rig.boards[1].flash.checkpoint = Some(Stored { bytes: frozen, moment: (0, 0) });
    rig.start(ALL);
    assert_eq!(rig.driver(0).read(), 15);
}

#[test]
fn a_start_takes_no_longer_after_any_number_of_messages() {
    let mut rig = Rig::<Counter, Cycle>::running(|_, _, _| vec![]);
    // The header, and then the promise, the generation, the round, the clock and the state.
    let content = (0_u32, 0_u32, 1_u64 << 60, &[1_u64 << 60; 3][..], Counter::initial());
    let mut bytes = [&rig.stored(0).bytes[..34], postcard::to_slice(&content, &mut [0; 64]).unwrap()].concat();
    bytes.extend(crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&bytes).to_le_bytes());
    rig.boards[0].flash.checkpoint = Some(Stored { bytes, moment: (0, 0) });
    rig.start(ALL);
    assert_eq!(rig.origin(2), Some(1 << 60));
}

#[test]
fn every_truncation_extension_and_flipped_bit_is_refused() {
    let car: Car = Rig::running(mark);
    let bytes = car.stored(0).bytes;
    let mut damaged: Vec<Vec<u8>> = (0..bytes.len()).map(|len| bytes[..len].to_vec()).collect();
    damaged.push([&bytes[..], &[0xFF]].concat());
    for bit in 0..bytes.len() * 8 {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        damaged.push(flipped);
    }
    let mut driver: Member<Trip, Cycle> = blank(0, 1);
    for bytes in damaged {
        let refusals = [
            driver.load_checkpoint(&bytes, Latest::vouch()),
            driver.load_other_checkpoint(&bytes),
            driver.migrate_checkpoint(&bytes, |_: &Trip, _| Ok(())),
            driver.note_stored(&bytes),
        ];
        for refusal in refusals {
            use DecodeError::{Checksum, OtherKind, Truncated};
            assert!(matches!(refusal, Err(DriverError::Decode(Checksum | Truncated | OtherKind))), "{refusal:?}");
        }
    }
    assert!(driver.state().marks.is_empty());
    driver.load_checkpoint(&bytes, Latest::vouch()).unwrap();
}

#[test]
fn a_checkpoint_of_another_group_type_or_document_is_refused_by_that_name() {
    let mut car: Car = Rig::running(mark);
    let bytes = car.stored(0).bytes;

    let mut grown: Member<Trip, Wide> = blank(0, 1);
    let refusal = grown.load_checkpoint(&bytes, Latest::vouch());
    assert!(matches!(refusal, Err(DriverError::Decode(DecodeError::OtherGroup(_)))));
    assert!(grown.state().marks.is_empty());

    let mut counter: Member<Counter, Cycle> = blank(0, 1);
    let other_type = Err(DriverError::Decode(DecodeError::OtherType(Trip::TAG)));
    assert_eq!(counter.load_checkpoint(&bytes, Latest::vouch()), other_type);
    assert_eq!(counter.load_other_checkpoint(&bytes), other_type);

    let settings = Settings::new(DocumentId::named("van"), Left, Life::of_boot(b"van", 1), TIMING);
    let mut van = Driver::<Trip, Cycle, _, Volatile>::start(settings);
    let other_document = Err(DriverError::Decode(DecodeError::OtherDocument(crate::rig::DOCUMENT)));
    assert_eq!(van.load_checkpoint(&bytes, Latest::vouch()), other_document);
    assert_eq!(van.load_other_checkpoint(&bytes), other_document);

    assert_eq!(car.driver(0).load_checkpoint(&bytes, Latest::vouch()), Err(DriverError::InUse));
}

#[test]
fn the_bound_of_a_checkpoint_holds_for_a_full_state_and_is_close() {
    type Table = LwwMap<u8, u64, Fixed<Three, 4>>;
    let mut rig = Rig::<Table, Cycle>::running(|_, own, round| {
        vec![LwwMapOp::Put(own.get() as u8 * 4 + round as u8 % 4, u64::MAX)]
    });
    rig.store(ALL);
    assert_eq!(rig.driver(0).state().len(), 12);
    let (len, bound) = (rig.stored(0).bytes.len(), Member::<Table, Cycle>::MAX_CHECKPOINT_BYTES);
    assert!(len <= bound && bound <= Table::MAX_BYTES.state + 100, "{len} of {bound}");
}
