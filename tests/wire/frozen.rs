//! Bytes that every later release must write and read as they stand here. Never change a value to make a test pass.

use causeproof::clock::{DocumentId, Open, ReplicaId};
use causeproof::crdt::Value;
use causeproof::node::Node;
use causeproof::prelude::*;
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::forge::*;
use crate::samples::{Compact, Nested, Record, RecordOp, Roomy, Sample};

fn bytes(hex: &str) -> Vec<u8> {
    let digits: String = hex.split_whitespace().collect();
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

#[track_caller]
fn assert_bytes(actual: &[u8], hex: &str) {
    assert!(actual == bytes(hex), "{actual:02x?} is not {hex}");
}

/// The tag that the specification derives from a name and the tags or numbers after it.
pub(crate) fn tag(text: &str, parts: &[u64]) -> u64 {
    parts.iter().copied().fold(name(0, text), mix)
}

/// Each step is an author (Ada or Ben), an operation and its effect. The other applies each message at once, and
/// `state` is how a snapshot holds the result.
#[track_caller]
pub(crate) fn assert_frozen<T: Portable>(expected_tag: u64, steps: &[(usize, T::Op, &str)], state: &str) {
    assert_eq!(T::TAG.get(), expected_tag);
    let mut replicas = [0, 1].map(|id| Replica::<T, Trio>::new(DOCUMENT, Trio::identity(id)));
    let (mut clock, mut heard) = ([0_u8; 3], [[0_u8; 3]; 3]);
    for (author, op, effect) in steps {
        let frame = seal(&[&[0x50 + *author as u8], &clock[..], &bytes(effect)].concat(), salt::<T, Trio>());
        assert_eq!(replicas[*author].update(op.clone()).unwrap().to_bytes().unwrap(), frame, "{effect}");
        replicas[1 - author].admit(&Message::decode(&frame, DOCUMENT).unwrap()).unwrap().apply();
        clock[*author] += 1;
        heard[*author] = clock;
    }
    assert_bytes(&encode(replicas[0].state()), state);
    let snapshot = envelope::<T, Trio>(SNAPSHOT, &[encode(&(clock, heard)), bytes(state)].concat());
    assert_eq!(replicas[1].snapshot().unwrap(), snapshot);
    let cy = Replica::<T, Trio>::from_snapshot(&snapshot, DOCUMENT, Trio::identity(2)).unwrap();
    assert!(cy.state().equivalent(replicas[0].state()));
}

#[test]
fn the_tags_of_names_groups_and_values_are_frozen() {
    assert_eq!(
        [Counter::TAG.get(), Trio::tag(), Open::tag()],
        [0x600c_2cb7_c75a_8ae8, 0x115b_cdc9_0637_9184, 0xac08_811f_e14b_acca]
    );
    let high = name(0, "stock");
    assert_eq!(DocumentId::named("stock").get(), u128::from(high) << 64 | u128::from(name(high, "stock")));

    macro_rules! named {
        ($($type:ty)+) => {$(assert_eq!(<$type>::TAG.get(), tag(stringify!($type), &[]));)+};
    }
    named!(bool char f32 f64 u8 u16 u32 u64 u128 i8 i16 i32 i64 i128);
    let (byte, flag) = (u8::TAG.get(), bool::TAG.get());
    for (actual, expected) in [
        (<()>::TAG, tag("unit", &[])),
        (std::time::Duration::TAG, tag("duration", &[])),
        (ReplicaId::TAG, tag("replica", &[])),
        (DocumentId::TAG, tag("document", &[])),
        (String::TAG, tag("string", &[])),
        (Box::<str>::TAG, tag("string", &[])),
        (Box::<u8>::TAG, byte),
        (Option::<u8>::TAG, tag("option", &[byte])),
        (Result::<u8, bool>::TAG, tag("result", &[byte, flag])),
        (<(u8, bool)>::TAG, tag("tuple", &[byte, flag])),
        (<[u8; 4]>::TAG, tag("array", &[byte, 4])),
        (Vec::<u8>::TAG, tag("sequence", &[byte])),
        (heapless::Vec::<u8, 4>::TAG, tag("sequence", &[byte, 4])),
        (heapless::String::<4>::TAG, tag("string", &[4])),
        (std::collections::BTreeSet::<u8>::TAG, tag("set", &[byte])),
        (std::collections::BTreeMap::<u8, bool>::TAG, tag("map", &[byte, flag])),
    ] {
        assert_eq!(actual.get(), expected);
    }
}

#[test]
fn the_messages_of_a_declared_group_are_frozen() {
    let mut ben = Replica::<Counter, Trio>::new(DOCUMENT, Trio::identity(1));
    for (amounts, hex) in [
        (&[5][..], "51 000000 0a 9e0fb444"),
        (&[], "41 000100 ad1360c7"),
        (&[-1, 300], "61 000200 02 01 d804 a3dc6798"),
    ] {
        let message = ben.update_all(Vec::from_iter(amounts.iter().copied().map(CounterOp::Add))).unwrap();
        assert_bytes(&message.to_bytes().unwrap(), hex);
        assert_eq!(Message::decode(&bytes(hex), DOCUMENT), Ok(message));
    }
}

#[test]
fn the_messages_of_an_open_group_are_frozen() {
    let mut node = Node::<Counter>::found(DOCUMENT, Open::identity(300), &[]);
    for (frame, hex) in [
        (node.update(CounterOp::Add(5)), "5f 00 ac02 0a 414316fd"),
        (node.welcome(ReplicaId::new(7)), "70 01 ac02 01 00 07 a94a30fc"),
        (node.retire(ReplicaId::new(7)), "70 01 ac02 02 01 07 ad12bc05"),
    ] {
        assert_bytes(&frame.unwrap(), hex);
        assert_bytes(&Message::<Counter>::decode(&bytes(hex), DOCUMENT).unwrap().to_bytes().unwrap(), hex);
    }
}

#[test]
fn only_the_first_15_replicas_of_a_stamp_have_a_short_name() {
    let stamp = encode(&Vec::from_iter((0..17_u8).map(|id| [id, 1])));
    for (first, rest, author) in [(0x4e, &[][..], 14), (0x4f, &[15], 15), (0x4f, &[16], 16)] {
        let frame = seal(&[&[first], &stamp[..], rest].concat(), salt::<Counter, Open>());
        assert_eq!(Message::<Counter>::decode(&frame, DOCUMENT).unwrap().author().get(), author);
    }
}

#[test]
fn snapshots_and_saves_are_frozen() {
    let label = "01 600c2cb7c75a8ae8 115bcdc906379184 000102030405060708090a0b0c0d0e0f";
    let snapshot = format!("01 {label}  000100  000000 000100 000000  0a  09428fc5");
    let kept = "01  e895eabafc968b8660 84a3deb190b9f3ad11 000102030405060708090a0b0c0d0e0f 01 000000 01 0a";
    let save = format!("02 {label}  000100  000000 000100 000000  0a  01 000000 000100 {kept}  d2c35259");

    let mut ben = Replica::<Counter, Trio>::new(DOCUMENT, Trio::identity(1));
    ben.round(Ben, |ben| Ok(ben.update(CounterOp::Add(5))?.0)).unwrap();
    assert_bytes(&ben.snapshot().unwrap(), &snapshot);
    assert_bytes(&ben.save().unwrap(), &save);
    assert_eq!(Replica::<Counter, _>::from_snapshot(&bytes(&snapshot), DOCUMENT, Trio::identity(0)).unwrap().read(), 5);
    let resumed = Replica::<Counter, Trio>::resume(&bytes(&save), DOCUMENT, Latest::vouch()).unwrap();
    assert!(resumed.id() == ben.id() && resumed.kept().eq(ben.kept()));

    let mut open = Replica::<Counter>::new(DOCUMENT, Open::identity(9));
    let _ = open.update(CounterOp::Add(5)).unwrap();
    assert_eq!(open.snapshot().unwrap(), envelope::<Counter, Open>(SNAPSHOT, &bytes("01 09 01  0a")));
    assert_eq!(open.save().unwrap(), envelope::<Counter, Open>(SAVE, &bytes("01 09 01  0a  09 00 00 00")));
}

type Four = Fixed<Trio, 4>;

/// The tags of `u8`, of growable storage, of `Four`, and of storage for one entry of each of three members.
pub(crate) fn parts() -> [u64; 4] {
    [tag("u8", &[]), tag("growable", &[]), tag("fixed", &[3, 4]), tag("fixed", &[3, 1])]
}

#[test]
fn counters_are_frozen() {
    assert_frozen::<Counter>(tag("counter", &[]), &[(0, CounterOp::Add(-300), "d704")], "d704");
    assert_frozen::<GrowOnlyCounter>(tag("grow-only counter", &[]), &[(0, GrowOnlyOp::Add(300), "ac02")], "ac02");
    let [_, growable, _, one_each] = parts();
    let steps = [(1, CounterOp::Add(5), "0a 00 00"), (1, CounterOp::Add(-1), "01 01 0a")];
    assert_frozen::<NestedCounter>(tag("nested counter", &[growable]), &steps, "01  01 00 00 02 08");
    assert_frozen::<NestedCounter<Four>>(tag("nested counter", &[one_each]), &steps, "01  01 00 00 02 08");
}

#[test]
fn registers_are_frozen() {
    let [byte, growable, _, one_each] = parts();
    let timed = [(0, RegisterOp::Write(8), "01 08"), (1, RegisterOp::Write(9), "02 09")];
    assert_frozen::<LwwRegister<u8>>(tag("lww register", &[byte]), &timed, "01  02 01 09");
    assert_frozen::<NestedRegister<u8>>(tag("nested register", &[byte, growable]), &timed, "01  01 01 02 09");
    assert_frozen::<NestedRegister<u8, Four>>(tag("nested register", &[byte, one_each]), &timed, "01  01 01 02 09");
    let plain = [(0, RegisterOp::Write(8), "08"), (0, RegisterOp::Write(9), "09")];
    assert_frozen::<MvRegister<u8>>(tag("mv register", &[byte, growable]), &plain, "01  00 02 09");
    assert_frozen::<MvRegister<u8, Four>>(tag("mv register", &[byte, one_each]), &plain, "01  00 02 09");
}

#[test]
fn sets_and_lww_maps_are_frozen() {
    let [byte, growable, four, _] = parts();
    let steps = [(0, SetOp::Add(9), "00 09"), (1, SetOp::Remove(7), "01 07"), (1, SetOp::Add(8), "00 08")];
    assert_frozen::<OrSet<u8>>(tag("or set", &[byte, growable]), &steps, "02  08 01 02  09 00 01");
    assert_frozen::<OrSet<u8, Four>>(tag("or set", &[byte, four]), &steps, "02  08 01 02  09 00 01");

    let steps = [(0, LwwMapOp::Put(8, true), "01 08 01 01"), (1, LwwMapOp::Remove(7), "02 07 00")];
    let (flag, state) = (tag("bool", &[]), "02  02  07 02 01 01 00  08 01 00 01 01 01");
    assert_frozen::<LwwMap<u8, bool>>(tag("lww map", &[byte, flag, growable]), &steps, state);
    assert_frozen::<LwwMap<u8, bool, Four>>(tag("lww map", &[byte, flag, four]), &steps, state);
}

#[test]
fn maps_and_structs_are_frozen() {
    let [byte, growable, ..] = parts();
    let hits = mix(name(tag("struct", &[]), "hits"), tag("nested counter", &[growable]));
    let record = mix(name(hits, "state"), tag("nested register", &[byte, growable]));
    let at = |op| MapOp::Update(7, MapOp::Update(8, op));
    assert_frozen::<Map<u8, Map<u8, Record>>>(
        tag("map", &[byte, tag("map", &[byte, record, growable]), growable]),
        &[
            (0, at(RecordOp::Hits(CounterOp::Add(5))), "00 07  00 08  00  0a 00 00"),
            (1, MapOp::Remove(7), "01 07  01 08  01 00 01 0a"),
            (1, MapOp::Remove(7), "02"),
            (0, at(RecordOp::State(RegisterOp::Write(9))), "00 07  00 08  01  01 09"),
        ],
        "01 07  01 08  00  01 00 02 01 09",
    );
}

#[test]
fn text_is_frozen() {
    let steps = [
        (0, TextOp::insert(0, "abcé"), "02 01 00 00 05 616263c3a9"),
        (1, TextOp::insert(1, "x"), "01 05 01 00 78"),
        (1, TextOp::insert(2, "é"), "00 06 e901"),
        (0, TextOp::delete(2, 2), "05 02  06 01 01  02 00 01"),
        (0, TextOp::delete(0, 1), "03 01 00"),
        (1, TextOp::insert(3, "yz"), "02 07 04 00 02 797a"),
        (1, TextOp::delete(3, 2), "04 07 01 02"),
        (1, TextOp::insert(0, ""), "06"),
    ];
    let runs = "11  09 02  0a 06 01  0d 00 02 00  0b 09 00  10 00  13 04 01";
    let state = format!("02 00 04 01 08  02 00 03 01 04  {runs}  04 7863c3a9");
    assert_frozen::<Text>(tag("text", &[]), &steps, &state);
}

/// The start of a list is no element of replica 0, though it has the id that one would have at time 0.
#[test]
fn the_first_character_of_a_text_names_its_anchor() {
    let steps = [(0, TextOp::insert(0, "a"), "01 01 00 00 61")];
    assert_frozen::<Text>(tag("text", &[]), &steps, "01 00 01  00  02 08 02  01 61");
}

#[test]
fn lists_are_frozen() {
    let [byte, growable, four, _] = parts();
    macro_rules! steps {
        () => {
            &[
                (0, ListOp::InsertAll(0, [200, 201].into()), "02 01 00 00 02 c8c9"),
                (0, ListOp::Insert(2, 202), "00 03 ca"),
                (1, ListOp::Insert(0, 203), "01 04 00 00 cb"),
                (1, ListOp::Delete(1, 2), "04 01 00 02"),
            ]
        };
    }
    let state = "02 00 03 01 04  01 01 02  0a 0a 08 01  17 07 00 02 01  08 00  02 cbca";
    assert_frozen::<List<u8>>(tag("list", &[byte, growable]), steps!(), state);
    let state = "02 00 03 01 04  00  0b 0a 08 01  17 07 00 02 01 02  08 00  02 cbca";
    assert_frozen::<List<u8, Four>>(tag("list", &[byte, four]), steps!(), state);
}

#[test]
fn the_trace_of_a_dropped_tombstone_is_frozen() {
    let mut ada = Replica::<Text, Trio>::new(DOCUMENT, Trio::identity(0));
    let _ = ada.update_all([TextOp::insert(0, "ab"), TextOp::delete(0, 1)]).unwrap();
    for acknowledgement in [[0x41, 1, 0, 0], [0x42, 1, 0, 0]] {
        ada = crate::forged_messages::offer(&ada, &acknowledgement).unwrap();
    }
    ada.compact();
    assert_bytes(&encode(ada.state()), "01 00 02  00  03 0c 04 01  01 62");
}

/// Boards of two releases vote side by side, so each type must go on giving the same digest.
#[test]
fn the_digests_of_votes_are_frozen() {
    fn digests_of_history<T: Sample, G: Known>() -> u64 {
        let mut hash = causeproof::clock::Tag::named("digests");
        for save in crate::samples::History::of::<T, G>().saves {
            let replica = Replica::<T, G>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
            hash = hash.with_number(causeproof::wire::digest_of(replica.state()));
        }
        hash.get()
    }
    let digests = [
        digests_of_history::<Roomy, Trio>(),
        digests_of_history::<Compact, Tight>(),
        digests_of_history::<Nested, Tight>(),
    ];
    assert_eq!(digests, [12_500_484_112_666_981_675, 3_422_662_379_589_367_495, 5_517_259_222_629_847_674]);
}
