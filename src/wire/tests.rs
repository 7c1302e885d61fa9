//! The reader and the writer against postcard, and against each other; the limits and forms of frames.

use alloc::collections::BTreeMap;
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;
use core::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::de::value::{self, UnitDeserializer};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Serialize, Serializer};

use super::changes::{Changes, Decoded, is_any_skip, list_of};
use super::columns::Packed;
use super::digest::ordered_digest;
use super::envelope::{COMPRESSED, Format, HEADER, Kind, Label, bounds};
use super::frame::{Bounds, CHECKSUM, checksum, starts_with, to_content};
use super::message::marked;
use super::read_back::blame_value;
use super::reader::Reader;
use super::series::Series;
use super::since::Since;
use super::version::MARKED_KIND;
use super::writer::Writer;
use super::{DecodeError, FREE_ITEMS, MAX_FRAME};
use crate::clock::{DocumentId, MAX_MESSAGES, MessageId, Open, ReplicaId};
use crate::crdt::{Crdt, Invalid, ValueError};
use crate::replica::{Identity, Kept, MatrixClock, Message, Replica};
use crate::types::{Counter, CounterOp};
use crate::upgrade::Added;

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

/// Is written as so many items that take no bytes, without the time to visit them.
pub(super) struct Units(pub(super) usize);

impl Serialize for Units {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_seq(Some(self.0))?.end()
    }
}

#[test]
fn neither_the_header_nor_its_version_mark_counts_towards_the_padding() {
    let len = |version| {
        let bounds = Bounds { header: 2, ..Bounds::MESSAGE }.with_schema_version(version, 3);
        to_content(&([0_u8; 5], Units(FREE_ITEMS as usize + 20)), bounds).unwrap().len()
    };
    // The content has 8 bytes. Zeros follow until 20 bytes stand after the header.
    assert_eq!([1, 2, 3].map(len), [22, 25, 25]);
}

#[test]
fn the_header_of_a_marked_message_is_all_that_stands_before_its_content() {
    let added = author::<Added<Counter, 2>>().update(CounterOp::Add(1)).unwrap();
    let (mark, bounds) = marked::<Added<Counter, 2>, _>(added.effects(), ());
    assert_eq!(to_content(&mark, bounds).unwrap().len(), bounds.header);
}

#[test]
fn content_has_no_more_items_than_the_longest_frame_allows() {
    let write = |items| Writer::new(&mut Vec::new(), 1, 10).write(&Units(FREE_ITEMS as usize + items));
    assert_eq!([10, 11, 12].map(write), [Ok(()), Err(ValueError::TooLarge), Err(ValueError::TooLarge)]);
}

#[test]
fn only_the_envelopes_that_must_hold_any_state_have_no_limit() {
    for kind in [Kind::Save, Kind::Checkpoint, Kind::NodeSnapshot, Kind::NodeSave] {
        assert_eq!(bounds(kind as u8).len, usize::MAX);
    }
    for kind in [Kind::Snapshot, Kind::State, Kind::Sync, Kind::Delta] {
        assert_eq!(bounds(kind as u8).len, MAX_FRAME);
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_save_has_no_limit_even_if_it_is_marked_and_compressed() {
    let mut bytes = vec![0; MAX_FRAME + 1];
    bytes[0] = Kind::NodeSave as u8 | MARKED_KIND | COMPRESSED;
    let label = Label::of::<Counter, Open>(Kind::NodeSave, DocumentId::DEFAULT);
    // The checksum is checked after the length.
    assert_eq!(label.payload(&bytes, COMPRESSED).err(), Some(DecodeError::Checksum));
}

#[test]
fn a_compressed_payload_is_too_large_just_if_its_plain_envelope_would_be() {
    let label = Label::of::<Counter, Open>(Kind::Snapshot, DocumentId::DEFAULT).in_format(Format::Two);
    let claiming = |len: usize| {
        let mut bytes = label.seal(&(len as u64).to_le_bytes()).unwrap();
        bytes.truncate(bytes.len() - CHECKSUM);
        bytes[0] |= COMPRESSED;
        bytes.extend(checksum(&bytes).to_le_bytes());
        label.expand(&bytes, &mut Vec::new()).err()
    };
    let longest = MAX_FRAME - HEADER - CHECKSUM;
    // The block is empty, so a length within the limit is false.
    assert_eq!([longest, longest + 1].map(claiming), [Some(DecodeError::Malformed), Some(DecodeError::TooLarge)]);
}

#[test]
fn a_frame_starts_with_content_only_if_every_byte_agrees() {
    let starts = |frame: &[u8]| starts_with(frame, &(7_u8, "ab"), Bounds::MESSAGE);
    assert!(starts(b"\x07\x02ab") && starts(b"\x07\x02ab and more"));
    for other in [&b"\x08\x02ab"[..], b"\x07\x03ab", b"\x07\x02ac", b"\x07\x02a", b""] {
        assert!(!starts(other), "{other:?}");
    }
}

#[test]
fn a_value_that_is_read_back_past_a_limit_is_blamed_for_that_limit() {
    let blamed = [DecodeError::TooDeep, DecodeError::TooManyItems, DecodeError::Malformed].map(blame_value);
    assert_eq!(blamed, [ValueError::TooDeep, ValueError::TooManyItems, ValueError::Unreadable]);
}

#[test]
fn kept_messages_or_a_matrix_clock_of_the_wrong_shape_say_what_was_expected() {
    fn words<X: DeserializeOwned>() -> String {
        X::deserialize(UnitDeserializer::<value::Error>::new()).err().unwrap().to_string()
    }
    assert_eq!(words::<Kept<Counter, Open>>(), "invalid type: unit value, expected a sequence of messages");
    assert_eq!(words::<MatrixClock<Open>>(), "invalid type: unit value, expected a clock for each member");
}

#[test]
fn a_part_counts_in_the_digest_from_its_own_version_on() {
    for version in [2, 3] {
        let [one, two] = [1_u8, 2].map(|part| ordered_digest(&Since::<2, _>(Some(part)), version).unwrap());
        assert_ne!(one, two);
    }
}

const ADA: ReplicaId = ReplicaId::new(0);

fn author<T: Crdt>() -> Replica<T> {
    Replica::new(DocumentId::DEFAULT, Identity::assume_unused(ADA))
}

/// The body of `message` in a frame of format 2, with any number and any counts.
fn listing(message: &Message<Counter>, number: u64, changed: &[(ReplicaId, u64)]) -> Vec<u8> {
    let changes = Changes { id: MessageId::new(ADA, number), changed, digest: [0; 4], body: &message.body };
    Changes::<Counter, Open>::to_frame(&changes, DocumentId::DEFAULT).unwrap()
}

#[test]
fn only_a_skip_may_list_its_authors_own_count_and_that_must_be_below_its_number() {
    let skip = author().skip().unwrap();
    let added = author().update(CounterOp::Add(1)).unwrap();
    let refusal = |frame: Vec<u8>| Decoded::<Counter, Open>::of(&frame, DocumentId::DEFAULT).err();
    assert_eq!(refusal(listing(&skip, 3, &[(ADA, 2)])), None);
    assert_eq!(refusal(listing(&skip, 3, &[(ADA, 3)])), Some(Invalid::Stamp.into()));
    assert_eq!(refusal(listing(&added, 3, &[(ADA, 2)])), Some(DecodeError::NotCanonical));
    assert_eq!(refusal(listing(&added, MAX_MESSAGES, &[])), None);
    assert_eq!(refusal(listing(&added, MAX_MESSAGES + 1, &[])), Some(Invalid::Stamp.into()));
}

#[test]
fn a_skip_is_told_from_an_update_in_either_format_and_its_list_is_read() {
    let skip = author().skip().unwrap();
    let added = author().update(CounterOp::Add(1)).unwrap();
    let counts = [(ReplicaId::new(1), 4), (ReplicaId::new(2), 5)];
    for (message, is_skip) in [(&skip, true), (&added, false)] {
        assert_eq!(is_any_skip(&message.to_bytes().unwrap()), is_skip);
        assert_eq!(is_any_skip(&listing(message, 1, &counts)), is_skip);
    }
    assert!(list_of::<Open>(&listing(&skip, 1, &counts)).unwrap().iter().eq(counts));
}

#[test]
fn a_series_with_the_longest_counter_takes_all_of_its_bound() {
    let counter = to_content(&u64::MAX, Bounds::MESSAGE).unwrap();
    let bytes = [&[2, 5, 3, 4][..], &[1; 3], &[2; 4], &counter, &[1, 2, 3, 4, 5]].concat();
    assert_eq!(Series::checked(&bytes).unwrap().max_written_len(), bytes.len());
}

#[test]
fn each_part_of_a_split_series_is_written_with_only_its_own_ends() {
    let (first, rest) = Series::checked(&[1, 3, 0, 0, 9, 5, 6, 7]).unwrap().split_at(2);
    let mut bytes = Vec::new();
    first.write(&mut bytes);
    rest.write(&mut bytes);
    assert_eq!(bytes, [1, 2, 0, 0, 9, 5, 6, 1, 1, 0, 0, 11, 7]);
}

#[test]
fn a_series_is_continued_only_by_the_next_count() {
    let series = Series::checked(&[1, 2, 0, 0, 9, 5, 6]).unwrap();
    assert!(series.is_continued_by(&[11, 7]));
    assert!(!series.is_continued_by(&[12, 7]));
}

#[test]
fn an_end_of_several_bytes_counts_in_full_towards_the_length_of_a_string() {
    let is_taken = |before: u8| {
        let bytes = [&[4, 1, before, 0][..], &vec![0; before.into()], &[0x85, 1]].concat();
        Series::checked(&bytes).is_some()
    };
    assert_eq!([62, 63].map(is_taken), [true, false]);
}

#[test]
fn a_table_needs_a_row_and_each_row_a_first_part() {
    // The runs of rows, as a table and a count; then one table, which has this shape and is not packed by column.
    let unpack = |runs: &[(usize, u8)], shape: (usize, usize), rows: &[u8]| {
        let bytes = to_content(&(runs, vec![(shape, false, rows)]), Bounds::MESSAGE).unwrap();
        Reader::whole::<Packed>(&bytes, 8).unwrap().unpack(|_, _| Ok(()))
    };
    assert_eq!(unpack(&[(0, 1)], (1, 0), &[7]), Ok(()));
    assert_eq!(unpack(&[(0, 1)], (0, 1), &[7]), Err(DecodeError::Malformed));
    assert_eq!(unpack(&[], (1, 0), &[]), Err(DecodeError::Malformed));
}
