//! Sizes, loading in place, and frames on a byte stream.

use causeproof::crdt::{Lattice, MaxBytes, Value};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Replica, SharedState, StateReplica};
use causeproof::types::{Counter, CounterOp, Fixed, lattice};
use causeproof::wire::DecodeError;
use causeproof::wire::cobs::{Decoder, encode, max_encoded};

use crate::{DOCUMENT, Outcome};

group!(Bus { Pump, Valve }, kept = 2, operations = 1);

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
struct Level(u8);
causeproof::value!(Level = "level", max_bytes = 1);

#[test]
fn sizes_are_constants() {
    type Count = lattice::GCounter<Fixed<Bus>>;
    const MINE: MaxBytes = MaxBytes::new(1, 2, 3).with_removal(4);
    assert_eq!([MINE.op, MINE.effect, MINE.state, MINE.removal, <Level as Value>::MAX_BYTES], [1, 2, 3, 4, 1]);
    assert_ne!(<Counter as Crdt>::MAX_BYTES, MaxBytes::UNBOUNDED);
    const OP_BASED: [usize; 3] =
        [Message::<Counter, Bus>::MAX_FRAME, Replica::<Counter, Bus>::MAX_SNAPSHOT, Replica::<Counter, Bus>::MAX_SAVE];
    const STATE_BASED: [usize; 3] =
        [<Count as Lattice>::MAX_BYTES, SharedState::<Count, Bus>::MAX_FRAME, StateReplica::<Count, Bus>::MAX_SAVE];
    assert!(OP_BASED.is_sorted() && STATE_BASED.is_sorted());
}

#[test]
fn a_replica_loads_in_place_from_a_byte_stream() -> Outcome {
    let [mut pump, mut again] = [(); 2].map(|()| Replica::<Counter, Bus>::new(DOCUMENT, Identity::first_start(Pump)));
    let mut valve = Replica::<Counter, Bus>::new(DOCUMENT, Identity::first_start(Valve));
    let _ = pump.update(CounterOp::Add(4))?;
    let loaded: Result<(), DecodeError> = again.load_save(&pump.save()?, Latest::vouch());
    loaded?;
    let (snapshot, mut decoder) = (pump.snapshot()?, const { Decoder::<{ max_encoded(99) }>::new() });
    let _: Decoder<1> = Decoder::default().clone();
    for byte in encode(&snapshot).clone() {
        let frame: Option<Result<&[u8], DecodeError>> = decoder.push(byte);
        frame.map_or(Ok(()), |frame| valve.load_snapshot(frame?))?;
    }
    assert_eq!((again.read(), valve.read()), (4, 4));
    Ok(())
}

#[cfg(feature = "defmt")]
static_assertions::assert_impl_all!(causeproof::Error: defmt::Format);
