//! The reader and the writer against postcard, and against each other.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::DecodeError;
use super::frame::{Bounds, to_content};
use super::reader::Reader;
use crate::crdt::ValueError;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Unit;
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Newtype(i16);
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Pair(Unit, Newtype);
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Named {
    pair: Pair,
}
#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Variant {
    Unit,
    Newtype(u16),
    Tuple(bool, ()),
    Struct { named: Named },
}

/// Also checks that the reader and the writer count the same depth.
fn assert_as_postcard<X: Debug + PartialEq + Serialize + DeserializeOwned>(value: X) {
    let bytes = postcard::to_extend(&value, Vec::new()).unwrap();
    for depth in 0..6 {
        match to_content(&value, Bounds { depth, ..Bounds::MESSAGE }) {
            Ok(written) => assert_eq!((&written, Reader::whole(&bytes, depth).as_ref()), (&bytes, Ok(&value))),
            Err(error) => {
                assert_eq!(
                    (error, Reader::whole::<X>(&bytes, depth)),
                    (ValueError::TooDeep, Err(DecodeError::TooDeep))
                );
                assert!(depth < 4);
            }
        }
    }
}

#[test]
fn no_container_takes_over_four_levels_of_its_state_for_one_of_its_effect() {
    use crate::clock::{DocumentId, ReplicaId};
    use crate::replica::{Identity, Replica};
    use crate::types::{
        Item, ItemList, ItemOp, Map, MapOp, MvRegister, NodeId, NodeRef, RegisterOp, RemoveWinsMap, Tree, TreeOp,
    };

    fn levels(value: &impl Serialize) -> usize {
        (0..).find(|depth| to_content(value, Bounds { depth: *depth, ..Bounds::VALUE }).is_ok()).unwrap()
    }

    /// The levels of the state after these operations, and those of the last effect.
    fn after<T: super::Portable>(ops: &[T::Op]) -> (usize, usize) {
        let mut replica = Replica::<T>::new(DocumentId::DEFAULT, Identity::of(ReplicaId::new(0)));
        let message = replica.update_all(ops).unwrap();
        (levels(replica.state()), levels(message.effects().last().unwrap()))
    }

    // The part is deeper than any container's own metadata.
    type Part = MvRegister<Option<Option<Option<Option<u8>>>>>;
    let write = RegisterOp::Write(Some(Some(Some(Some(1)))));
    let (part_state, part_effect) = after::<Part>(&[write]);
    for (state, effect) in [
        after::<ItemList<Part>>(&[ItemOp::Insert(0), ItemOp::Update(Item::At(0), write)]),
        after::<Tree<Part>>(&[
            TreeOp::Insert { parent: NodeId::ROOT.into(), position: 0 },
            TreeOp::Update(NodeRef::New(0), write),
        ]),
        after::<Map<u8, Part>>(&[MapOp::Update(1, write)]),
        after::<RemoveWinsMap<u8, Part>>(&[MapOp::Update(1, write)]),
    ] {
        assert!(state - part_state <= 4 * (effect - part_effect), "{state} for {effect}");
    }
}

#[test]
fn integers_of_every_width_and_length_have_the_bytes_that_postcard_gives() {
    for n in (0..128).map(|bit| 1_u128 << bit).flat_map(|n| [n, n - 1, !n, n.wrapping_neg()]) {
        assert_as_postcard((n as u8, n as u16, n as u32, n as u64, n));
        assert_as_postcard((n as i8, n as i16, n as i32, n as i64, n as i128));
    }
}

#[test]
fn every_other_shape_has_the_bytes_that_postcard_gives() {
    let named = Named { pair: Pair(Unit, Newtype(-300)) };
    assert_as_postcard([Variant::Unit, Variant::Newtype(300), Variant::Tuple(true, ()), Variant::Struct { named }]);
    assert_as_postcard((1.5_f32, -2.5_f64, 'a', '𝄞', String::from("é"), alloc::ffi::CString::from(c"bytes")));
    assert_as_postcard((None::<u8>, Some(Some(false)), vec![7_u8; 200], BTreeMap::from([(1, 'a'), (300, 'b')])));
    let formatted = to_content(&format_args!("{}é", core::hint::black_box(7)), Bounds::MESSAGE);
    assert_eq!(formatted.unwrap(), b"\x037\xc3\xa9");
}

#[test]
fn bytes_are_read_exactly_if_postcard_reads_them_and_writes_them_back() {
    fn compare<X: Debug + PartialEq + Serialize + DeserializeOwned>(bytes: &[u8]) {
        let canonical = |value: &X| postcard::to_extend(value, Vec::new()).unwrap() == bytes;
        assert_eq!(Reader::whole::<X>(bytes, 8).ok(), postcard::from_bytes(bytes).ok().filter(canonical), "{bytes:x?}");
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        // Mostly one long number, since its last byte is where the widths differ.
        let mut bytes: Vec<u8> = (0..random.usize(..21)).map(|_| random.choice([0x80, 0x81, 0xff]).unwrap()).collect();
        bytes.extend((0..random.usize(1..4)).map(|_| random.choice([0, 1, 2, 3, 4, 15, 16, 97, 127]).unwrap()));
        compare::<u16>(&bytes);
        compare::<i16>(&bytes);
        compare::<u32>(&bytes);
        compare::<i32>(&bytes);
        compare::<u64>(&bytes);
        compare::<u128>(&bytes);
        compare::<i128>(&bytes);
        compare::<char>(&bytes);
        compare::<Variant>(&bytes);
        compare::<Vec<Option<bool>>>(&bytes);
    }
}

#[test]
fn content_with_more_items_than_bytes_is_padded_to_just_the_length_that_allows_them() {
    let units = vec![(); (1 << 20) + 10];
    let mut bytes = to_content(&units, Bounds::MESSAGE).unwrap();
    assert_eq!(bytes, [0x8a, 0x80, 0x40, 0, 0, 0, 0, 0, 0, 0]);
    let read = |bytes: &[u8]| Reader::whole::<Vec<()>>(bytes, 1).map(|units| units.len());
    assert_eq!([read(&bytes), read(&bytes[..9])], [Ok(units.len()), Err(DecodeError::TooManyItems)]);
    assert_eq!(read(&[&bytes[..], &[0]].concat()), Err(DecodeError::TrailingBytes));
    bytes[9] = 1;
    assert_eq!(read(&bytes), Err(DecodeError::TrailingBytes));
}
