//! A node's frames: frozen, damaged and misdirected.

use causeproof::clock::DocumentId;
use causeproof::node::{Node, NodeError, Standing};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::types::{Counter, CounterOp, GrowOnlyCounter, LwwRegister, RegisterOp};
use causeproof::wire::DecodeError;
use serde::{Deserialize, Serialize};

use crate::support::*;

/// Format 1, as [`samples`] writes it. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen.hex");

/// A save of node 1 before any traffic, and then by name the frames of node 0, which has a history of every kind.
fn samples() -> (Vec<u8>, [(&'static str, Vec<u8>); 7]) {
    let [mut a, b, mut c] = founders::<Counter, 3>();
    add(&mut a, 300);
    a.receive(&add(&mut c, -2)).unwrap();
    let (join, retirement) = (a.welcome(id(3)).unwrap(), a.retire(id(2)).unwrap());
    let batch = a.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    a.trim_log(30);
    let catch_up = a.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    let frames = [
        ("join", join),
        ("retirement", retirement),
        ("summary", a.summary().unwrap()),
        ("batch", batch),
        ("catch-up", catch_up),
        ("snapshot", a.snapshot().unwrap()),
        ("save", a.save().unwrap()),
    ];
    (b.save().unwrap(), frames)
}

fn frozen(name: &str) -> Vec<u8> {
    let hex = FROZEN.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')).unwrap();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// Opens a frame as its kind is opened. On an error the node must be unchanged.
fn open(before: &[u8], name: &str, frame: &[u8]) -> Result<Node<Counter>, NodeError> {
    match name {
        "snapshot" => Node::from_snapshot(frame, DOCUMENT, identity(3)),
        "save" => Node::resume(frame, DOCUMENT, Latest::vouch()),
        _ => {
            let mut node = restarted(before);
            let received = node.receive(frame);
            let is_unchanged = node.save().unwrap() == before && node.waiting().len() == 0;
            assert!(received.is_ok() || is_unchanged || only_remembers_a_fork(&node, &restarted(before)));
            received.map(|_| node)
        }
    }
}

#[test]
fn frames_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = samples().1.iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN, "written:\n{written}");
}

#[test]
fn frozen_frames_open_whole() {
    let before = samples().0;
    for name in ["batch", "catch-up", "snapshot", "save"] {
        let node = open(&before, name, &frozen(name)).unwrap();
        assert_eq!((node.read(), node.members().collect()), (298, vec![id(0), id(1), id(3)]), "{name}");
    }
    let mut node = open(&before, "batch", &frozen("batch")).unwrap();
    assert_eq!(node.receive(&frozen("join")).unwrap().duplicates, 1);
    assert_eq!(node.receive(&frozen("retirement")).unwrap().duplicates, 1);
    assert!(node.receive(&frozen("summary")).unwrap().reply.is_some());

    // The saved node still has its operations: it gets them back if it is shut out.
    let mut saved = open(&before, "save", &frozen("save")).unwrap();
    let [_, mut b, _] = founders::<Counter, 3>();
    b.retire(id(0)).unwrap();
    b.retire(id(2)).unwrap();
    saved.receive(&b.summary().unwrap()).unwrap();
    assert_eq!((saved.standing(), saved.handed_back()), (Standing::Retired, Some(vec![vec![CounterOp::Add(300)]])));
}

#[test]
fn every_flipped_bit_cut_and_extension_is_refused() {
    let (before, frames) = samples();
    for (name, frame) in frames {
        let flipped = (0..frame.len() * 8).map(|bit| {
            let mut damaged = frame.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            damaged
        });
        let cut = (0..frame.len()).map(|len| frame[..len].to_vec());
        for damaged in flipped.chain(cut).chain([[&frame[..], &[0]].concat()]) {
            assert!(matches!(open(&before, name, &damaged), Err(NodeError::Decode(_))), "{name}: {damaged:02x?}");
        }
    }
}

#[test]
fn any_changed_byte_under_a_right_checksum_is_refused_or_leaves_a_working_node() {
    let (before, frames) = samples();
    for (name, frame) in &frames[2..] {
        for (at, byte) in (0..frame.len() - 4).flat_map(|at| [0, 1, 2, 3, 4, 127, 255].map(|byte| (at, byte))) {
            let Ok(mut node) = open(&before, name, &resealed(frame, |content| content[at] = byte)) else { continue };
            let _ =
                (node.update(CounterOp::Add(1)), node.acknowledge(), node.receive(&frames[3].1), node.handed_back());
            node.compact();
            node.receive(&node.summary().unwrap()).unwrap();
            assert_eq!(restarted::<Counter, causeproof::clock::Open>(&node.save().unwrap()).read(), node.read());
        }
    }
}

#[test]
fn a_sync_frame_names_what_it_does_not_match() {
    group!(Pair { Ada, Ben });
    let [mut node] = founders::<Counter, 1>();
    let mut refusal = |frame: Result<Vec<u8>, NodeError>| match node.receive(&frame.unwrap()) {
        Err(NodeError::Decode(error)) => error,
        other => panic!("{other:?}"),
    };
    let elsewhere = Node::<Counter>::found(DocumentId::new(8), identity(0), &[]);
    assert_eq!(refusal(elsewhere.summary()), DecodeError::OtherDocument(DocumentId::new(8)));
    assert_eq!(refusal(founders::<GrowOnlyCounter, 1>()[0].summary()), DecodeError::OtherType(GrowOnlyCounter::TAG));
    let declared = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ben));
    assert!(matches!(refusal(declared.summary()), DecodeError::OtherGroup(_)));
    assert_eq!(refusal(founders::<Counter, 1>()[0].snapshot()), DecodeError::OtherKind);
    assert_eq!(refusal(Ok(resealed(&frozen("summary"), |content| content[1] = 4))), DecodeError::Version(4));
    assert_eq!(refusal(Ok(resealed(&frozen("summary"), |content| content.push(0)))), DecodeError::TrailingBytes);
}

#[test]
fn an_operation_that_peers_would_refuse_is_refused_before_it_is_applied() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Nest(Option<Box<Nest>>);
    causeproof::value!(Nest = "nest");

    let [mut a, mut b] = founders::<LwwRegister<Nest>, 2>();
    let mut value = Nest(None);
    let refusal = loop {
        match a.update(RegisterOp::Write(value.clone())) {
            Ok(frame) => assert_eq!(b.receive(&frame).unwrap().applied, 1),
            Err(error) => break error,
        }
        value = Nest(Some(Box::new(value)));
    };
    assert_eq!(refusal, NodeError::Unsendable(DecodeError::TooDeep));
    assert!(a.replica().clock().get(id(0)) > 40 && a.read() == b.read());
    assert_eq!(restarted::<LwwRegister<Nest>, causeproof::clock::Open>(&a.save().unwrap()).read(), a.read());
}

#[test]
fn a_digest_is_the_sum_that_the_manual_gives() {
    let then = |tag: u64, number: u64| {
        let x = (tag.rotate_left(23) ^ number).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    };
    let [mut a, mut b, mut c] = founders_in::<Counter, 3>(true);
    for frame in [add(&mut b, 1), add(&mut b, 1), add(&mut c, 1)] {
        a.receive(&frame).unwrap();
    }
    let sum = then(then(0, 1), 2).wrapping_add(then(then(0, 2), 1));
    assert_eq!(add(&mut a, 1)[3..7], (sum as u32).to_be_bytes());
}
