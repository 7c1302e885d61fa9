//! Values that are not written as they were read, or not read as they were written.

use std::collections::BTreeSet;
use std::fmt;

use causeproof::crdt::ValueError;
use causeproof::replica::{Message, Replica};
use causeproof::types::{LwwRegister, RegisterOp};
use causeproof::value;
use causeproof::wire::check_value;
use serde::{Deserialize, Serialize};

use crate::{DOCUMENT, identity};

/// Two programs' forms of one value. The second sorts what the first has sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Listed(Vec<u8>);
value!(Listed = "numbers");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sorted(BTreeSet<u8>);
value!(Sorted = "numbers");

fn frame_of(numbers: [u8; 2]) -> Vec<u8> {
    let mut ada = Replica::<LwwRegister<Listed>>::new(DOCUMENT, identity(0));
    ada.update(RegisterOp::Write(Listed(numbers.into()))).unwrap().to_bytes().unwrap()
}

fn decode(frame: &[u8]) -> Message<LwwRegister<Sorted>> {
    Message::decode(frame, DOCUMENT).unwrap()
}

#[test]
fn a_message_is_passed_on_in_the_bytes_that_it_came_in() {
    for frame in [[1, 2], [2, 1]].map(frame_of) {
        assert_eq!(decode(&frame).to_bytes().unwrap(), frame);
    }
}

#[test]
fn a_message_holds_its_frame_only_if_it_would_be_written_otherwise_and_frees_it() {
    let frames = [[1, 2], [2, 1]].map(frame_of);
    let [sorted, unsorted] = frames.map(|frame| allocation_counter::measure(|| drop(decode(&frame))));
    assert!(sorted.count_total < unsorted.count_total);
    assert_eq!([sorted.bytes_current, unsorted.bytes_current], [0, 0]);
}

#[test]
fn a_skipped_field_is_found_beside_a_nan() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Sample {
        reading: f32,
        #[serde(skip)]
        sensor: u8,
    }
    assert_eq!(check_value(&Sample { reading: f32::NAN, sensor: 0 }), Ok(()));
    assert_eq!(check_value(&Sample { reading: f32::NAN, sensor: 1 }), Err(ValueError::Changed));
}

#[test]
fn a_nan_that_is_lost_is_found_even_if_it_is_not_printed() {
    #[derive(PartialEq, Serialize, Deserialize)]
    struct Secret {
        #[serde(skip)]
        reading: f32,
    }
    impl fmt::Debug for Secret {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a secret")
        }
    }
    assert_eq!(check_value(&Secret { reading: f32::NAN }), Err(ValueError::Changed));
}
