//! The limits on size, nesting and count, and the sizes of messages.

use std::collections::{BTreeMap, HashSet};

use causeproof::clock::{MAX_OPERATIONS, MAX_REPLICAS, Open, ReplicaId};
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::*;
use causeproof::wire::{DecodeError, EncodeError, MAX_DEPTH, Portable};
use serde::{Deserialize, Serialize};

use crate::forge::*;
use crate::forged_messages::offer;
use crate::samples::{Compact, History, Roomy};

/// Ada's first message, with this effect.
fn decode<T: Portable>(effect: &[u8]) -> Result<Message<T, Trio>, DecodeError> {
    Message::decode(&seal(&[&[0x50, 0, 0, 0], effect].concat(), salt::<T, Trio>()), DOCUMENT)
}

/// Recursion through each of serde's shapes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Tree {
    Leaf,
    Newtype(Box<Tree>),
    Tuple(Box<Tree>, ()),
    Struct { child: Box<Tree> },
    Option(Option<Box<Tree>>),
    Sequence(Vec<Tree>),
    Map(BTreeMap<(), Tree>),
    Wrapped(Wrapper),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Wrapper(Box<Tree>);

/// Serde's own `HashSet` reserves the length that it is told.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Hashed(HashSet<u64>);

#[derive(Clone, Debug, PartialEq, Deserialize)]
struct Unwritable;

impl Serialize for Unwritable {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("no"))
    }
}

causeproof::value!(Tree = "tree", Hashed = "hashed", Unwritable = "unwritable");

#[test]
fn a_counter_message_in_a_group_of_three_takes_at_most_16_bytes() {
    let count = (1_u64 << 21) - 1;
    let payload = encode(&([count; 3], [[count; 3]; 3], 0_u8, 2_u8, [0_u8; 7]));
    for amount in [-8_191, 8_191] {
        let save = envelope::<Counter, Trio>(SAVE, &payload);
        let mut cy = Replica::<Counter, Trio>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
        assert_eq!(cy.update(CounterOp::Add(amount)).unwrap().to_bytes().unwrap().len(), 16);
    }
}

#[test]
fn deleting_a_long_passage_that_was_typed_in_order_names_one_span() {
    let mut ada = Replica::<Text, Trio>::new(DOCUMENT, Trio::identity(0));
    let _ = ada.update(TextOp::insert(0, &"x".repeat(5_000))).unwrap();
    let frame = ada.update(TextOp::delete(2, 4_000)).unwrap().to_bytes().unwrap();
    assert_eq!(content(&frame), encode(&([0x50_u8, 1, 0, 0], 4_u8, [3, 0, 4_000_u64])));
}

#[test]
fn values_nest_to_the_limit_and_the_snapshot_that_holds_them_opens() {
    let nested = |depth| decode::<MvRegister<Tree>>(&[vec![1; depth - 1], vec![0]].concat());
    assert_eq!(nested(MAX_DEPTH + 1), Err(DecodeError::TooDeep));
    let mut ben = Replica::new(DOCUMENT, Trio::identity(1));
    ben.admit(&nested(MAX_DEPTH).unwrap()).unwrap().apply();
    let cy = Replica::<MvRegister<Tree>, Trio>::from_snapshot(&ben.snapshot().unwrap(), DOCUMENT, Trio::identity(2));
    assert_eq!(cy.unwrap().read(), ben.read());
}

#[test]
fn endless_nesting_of_any_shape_is_refused_before_the_stack_ends() {
    for level in [&[1][..], &[2], &[3], &[4, 1], &[5, 1], &[6, 1], &[7]] {
        assert!(decode::<MvRegister<Tree>>(&[level.repeat(40), vec![0]].concat()).is_ok());
        let endless = level.repeat(100_000);
        assert_eq!(decode::<MvRegister<Tree>>(&endless), Err(DecodeError::TooDeep));
        let snapshot = envelope::<MvRegister<Tree>, Open>(SNAPSHOT, &[&[1, 0, 1, 1, 0, 1], &endless[..]].concat());
        let started = Replica::<MvRegister<Tree>>::from_snapshot(&snapshot, DOCUMENT, Open::identity(1));
        assert_eq!(started.err(), Some(DecodeError::TooDeep));
    }
}

#[test]
fn items_that_take_no_bytes_are_counted() {
    // The content is 7 bytes long, so 2²⁰ + 7 items are allowed.
    assert!(decode::<MvRegister<Vec<()>>>(&encode(&((1_u64 << 20) + 7))).is_ok());
    assert_eq!(decode::<MvRegister<Vec<()>>>(&encode(&((1_u64 << 20) + 8))), Err(DecodeError::TooManyItems));
    assert_eq!(decode::<MvRegister<BTreeMap<(), ()>>>(&encode(&u32::MAX)), Err(DecodeError::TooManyItems));
}

#[test]
fn a_message_holds_a_limited_number_of_operations() {
    let mut ada = Replica::<MvRegister<()>, Trio>::new(DOCUMENT, Trio::identity(0));
    let too_many = vec![RegisterOp::Write(()); MAX_OPERATIONS + 1];
    assert_eq!(ada.update_all(too_many), Err(UpdateError::TooManyOperations { limit: MAX_OPERATIONS }));
    let decode = |count: usize| {
        let frame = seal(&encode(&(0x60_u8, [0_u8; 3], count)), salt::<MvRegister<()>, Trio>());
        Message::<MvRegister<()>, Trio>::decode(&frame, DOCUMENT).map(|message| message.effects().len())
    };
    assert_eq!([decode(MAX_OPERATIONS), decode(MAX_OPERATIONS + 1)], [Ok(MAX_OPERATIONS), Err(DecodeError::Malformed)]);
}

#[test]
fn a_document_has_a_limited_number_of_replicas() {
    let start = |replicas: usize| {
        let clock = Vec::from_iter((0..replicas).map(|id| (id, 1_u8)));
        let snapshot = envelope::<Counter, Open>(SNAPSHOT, &encode(&(clock, 0_u8)));
        Replica::<Counter>::from_snapshot(&snapshot, DOCUMENT, Open::identity(1 << 20))
    };
    assert_eq!(start(MAX_REPLICAS + 1).err(), Some(DecodeError::Malformed));
    let (mut full, stranger) = (start(MAX_REPLICAS).unwrap(), ReplicaId::new(1 << 21));
    assert_eq!(full.skip(), Err(UpdateError::Overflow));
    let refusal = offer(&full, &encode(&(0x4f_u8, 0_u8, stranger))).err();
    assert_eq!(refusal, Some(Invalid::UnknownReplica(stranger).into()));
}

#[test]
fn a_value_that_cannot_be_serialised_gives_an_error() {
    let mut ada = Replica::<MvRegister<Unwritable>, Trio>::new(DOCUMENT, Trio::identity(0));
    let message = ada.update(RegisterOp::Write(Unwritable)).unwrap();
    assert_eq!([message.to_bytes(), ada.snapshot()], [Err(EncodeError::Value), Err(EncodeError::Value)]);
    assert_eq!(message.encode_into(&mut [0; 64]), Err(EncodeError::Value));
}

/// Wherever a length stands in these frames, it is in turn replaced by a large one.
#[test]
fn a_length_never_decides_a_large_allocation() {
    let assert_frugal = |frame: &[u8], from: usize, salt: u32, open: &dyn Fn(&[u8])| {
        let content = content(frame);
        for (at, length) in (from..content.len()).flat_map(|at| [(at, 100_000), (at, u64::MAX >> 2)]) {
            let forged = seal(&[&content[..at], &encode(&length), &content[at + 1..]].concat(), salt);
            let peak = allocation_counter::measure(|| open(&forged)).bytes_max;
            assert!(peak < 20_000, "{peak} bytes were allocated for {forged:02x?}");
        }
    };
    let history = History::of::<Roomy, Open>();
    for frame in &history.messages {
        assert_frugal(frame, 1, salt::<Roomy, Open>(), &|frame| drop(Message::<Roomy>::decode(frame, DOCUMENT)));
    }
    let resume = |frame: &[u8]| drop(Replica::<Roomy>::resume(frame, DOCUMENT, Latest::vouch()));
    assert_frugal(history.saves.last().unwrap(), HEADER, 0, &resume);

    // Postcard passes on a length that is no greater than the bytes left, yet each item may take far more memory.
    let claim = [encode(&50_000_u32), vec![0xff; 50_000]].concat();
    let frame = seal(&[&[0x50, 0, 0, 0], &claim[..]].concat(), salt::<MvRegister<Hashed>, Trio>());
    let open =
        || assert_eq!(Message::<MvRegister<Hashed>, Trio>::decode(&frame, DOCUMENT), Err(DecodeError::Malformed));
    assert_eq!(allocation_counter::measure(open).bytes_max, 0);
}

#[test]
fn the_frame_that_a_decoded_message_keeps_is_freed_with_it() {
    // A hash set would write these numbers in another order, so the message keeps its frame.
    let effect = encode(&Vec::from_iter(0..64_u64));
    let allocations = allocation_counter::measure(|| {
        let message = decode::<MvRegister<Hashed>>(&effect).unwrap();
        assert!(content(&message.to_bytes().unwrap()).ends_with(&effect));
    });
    assert_eq!(allocations.bytes_current, 0);
}

#[test]
fn fixed_types_go_from_bytes_to_state_and_back_with_no_allocation() {
    let history = History::of::<Compact, Tight>();
    let allocations = allocation_counter::measure(|| {
        for ((save, frame), snapshot) in history.saves.iter().zip(&history.messages).zip(&history.snapshots) {
            let mut replica = Replica::<Compact, Tight>::resume(save, DOCUMENT, Latest::vouch()).unwrap();
            let message = Message::decode(frame, DOCUMENT).unwrap();
            replica.admit(&message).unwrap().apply();
            assert_eq!(message.encode_into(&mut [0; 64]).unwrap(), frame);
            assert_eq!(replica.snapshot_into(&mut [0; 256]).unwrap(), snapshot);
        }
    });
    assert_eq!(allocations.count_total, 0);
}
