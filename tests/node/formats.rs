//! Format 2: its frozen bytes, and nodes of both formats together.

use causeproof::node::{Node, NodeError};
use causeproof::replica::{Latest, Message};
use causeproof::types::{Counter, MvRegister, RegisterOp, Text, TextOp};
use causeproof::wire::DecodeError;

use crate::support::*;

/// As [`samples`] writes them. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen-2.hex");

/// By name, the frames of node 0, and the first messages of node 2.
fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let [mut a, b, mut c] = founders_in::<Counter, 3>(true);
    let first = add(&mut a, 300);
    c.receive(&first).unwrap();
    let (skip, update) = (c.acknowledge().unwrap().unwrap(), add(&mut c, -2));
    [&skip, &update].into_iter().for_each(|frame| drop(a.receive(frame).unwrap()));
    let (join, retirement) = (a.welcome(id(3)).unwrap(), a.retire(id(2)).unwrap());
    let batch = a.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    a.trim_log(30);
    let piece = a.receive(&b.summary().unwrap()).unwrap().reply.unwrap();
    let names = ["first", "skip", "update", "join", "retirement", "summary", "batch", "piece", "snapshot", "save"];
    let (summary, snapshot, save) = (a.summary().unwrap(), a.snapshot().unwrap(), a.save().unwrap());
    names.into_iter().zip([first, skip, update, join, retirement, summary, batch, piece, snapshot, save]).collect()
}

fn frozen() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let byte = |hex: &str, at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let lines = FROZEN.lines().map(|line| line.split_once(' ').unwrap());
    lines.map(move |(name, hex)| (name, (0..hex.len()).step_by(2).map(|at| byte(hex, at)).collect()))
}

/// Opens a frame as its kind is opened. A message or a step of a sync goes to node 1, which is not raised.
fn open(name: &str, frame: &[u8]) -> Result<Node<Counter>, NodeError> {
    match name {
        "snapshot" => Node::from_snapshot(frame, DOCUMENT, identity(3)),
        "save" => Node::resume(frame, DOCUMENT, Latest::vouch()),
        _ => {
            let [_, mut node, _] = founders::<Counter, 3>();
            let (before, received) = (node.save(), node.receive(frame));
            let is_unchanged = node.save() == before && node.waiting().len() == 0;
            assert!(received.is_ok() || is_unchanged || only_remembers_a_fork(&node, &restarted(&before.unwrap())));
            received.map(|_| node)
        }
    }
}

#[test]
fn frames_are_written_as_frozen() {
    let hex = |frame: &[u8]| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let written: String = samples().iter().map(|(name, frame)| format!("{name} {}\n", hex(frame))).collect();
    assert!(written == FROZEN, "written:\n{written}");
}

#[test]
fn frozen_frames_open_whole() {
    let [_, mut by_messages, _] = founders::<Counter, 3>();
    frozen().take(5).for_each(|(_, frame)| assert_eq!(by_messages.receive(&frame).unwrap().applied, 1));
    let opened: Vec<_> = frozen().skip(6).map(|(name, frame)| open(name, &frame).unwrap()).collect();
    assert_eq!(opened.iter().map(Node::format).collect::<Vec<_>>(), [1, 1, 2, 2]);
    for node in opened.iter().chain([&by_messages]) {
        assert_eq!((node.read(), node.members().collect()), (298, vec![id(0), id(1), id(3)]));
    }
}

#[test]
fn every_flipped_bit_and_cut_is_refused() {
    for (name, frame) in frozen() {
        let flip = |bit: usize| [&frame[..bit / 8], &[frame[bit / 8] ^ 1 << (bit % 8)], &frame[bit / 8 + 1..]].concat();
        for damaged in (0..frame.len() * 8).map(flip).chain((0..frame.len()).map(|len| frame[..len].to_vec())) {
            assert!(matches!(open(name, &damaged), Err(NodeError::Decode(_))), "{name}: {damaged:02x?}");
        }
    }
}

#[test]
fn any_changed_byte_under_a_right_checksum_is_refused_or_leaves_a_working_node() {
    let all: Vec<_> = frozen().collect();
    for (name, frame) in &all {
        // A message's checksum is salted.
        let salt =
            resealed(frame, |_| {}).into_iter().zip(frame).map(|(plain, salted)| plain ^ salted).collect::<Vec<_>>();
        for (at, byte) in (0..frame.len() - 4).flat_map(|at| [0, 1, 2, 3, 4, 127, 255].map(|byte| (at, byte))) {
            let changed = resealed(frame, |content| content[at] = byte);
            let changed: Vec<_> = changed.iter().zip(&salt).map(|(plain, salt)| plain ^ salt).collect();
            let Ok(mut node) = open(name, &changed) else { continue };
            all[..8].iter().for_each(|(_, frame)| drop(node.receive(frame)));
            let _ = (node.acknowledge(), node.update(causeproof::types::CounterOp::Add(1)), node.handed_back());
            node.compact();
            let read = node.read();
            reload(&mut node);
            assert_eq!(node.read(), read, "{name}, byte {at}");
        }
    }
}

#[test]
fn a_node_sends_format_1_until_it_is_raised_whatever_it_hears() {
    let [mut raised, mut plain] = founders::<Counter, 2>();
    plain.receive(&add(&mut raised, 1)).unwrap();
    raised.raise_format();
    let frame = add(&mut raised, 10);
    assert_eq!(Message::<Counter>::decode(&frame, DOCUMENT), Err(DecodeError::Version(2)));
    plain.receive(&frame).unwrap();
    reload(&mut plain);
    let frame = add(&mut plain, 100);
    assert!(Message::<Counter>::decode(&frame, DOCUMENT).is_ok());
    assert_eq!((plain.format(), plain.summary().unwrap()[1], raised.summary().unwrap()[1]), (1, 1, 2));
    sync(&mut plain, &mut raised);
    assert_eq!((raised.read(), join(&mut raised, 2).0.format(), join(&mut plain, 3).0.format()), (111, 2, 1));
}

#[test]
fn a_fork_among_members_that_summaries_leave_out_is_reported() {
    let side = |amount| {
        let [mut a, mut b, mut visitor] = founders_in::<Counter, 3>(true);
        a.receive(&add(&mut visitor, amount)).unwrap();
        a.retire(id(2)).unwrap();
        for _ in 0..2 {
            add(&mut a, 1);
            settle(&mut [&mut a, &mut b]);
        }
        [&mut a, &mut b].into_iter().for_each(Node::compact);
        [a, b]
    };
    let ([mut a, _], [_, mut b]) = (side(1), side(2));
    let whole = b.receive(&a.summary().unwrap()).unwrap().reply.unwrap();
    assert_eq!(a.receive(&whole), Err(NodeError::Fork(message(2, 1))));
}

#[test]
fn a_fork_among_those_left_out_is_reported_while_another_member_is_retiring() {
    let side = |amount| {
        let [mut a, mut b, mut visitor, mut other] = founders_in::<Counter, 4>(true);
        a.receive(&add(&mut visitor, amount)).unwrap();
        a.retire(id(2)).unwrap();
        for _ in 0..2 {
            add(&mut a, 1);
            settle(&mut [&mut a, &mut b, &mut other]);
        }
        [&mut a, &mut b].into_iter().for_each(Node::compact);
        b.retire(id(3)).unwrap();
        [a, b]
    };
    let ([mut a, _], [_, mut b]) = (side(1), side(2));
    let whole = b.receive(&a.summary().unwrap()).unwrap().reply.unwrap();
    assert_eq!(a.receive(&whole), Err(NodeError::Fork(message(2, 1))));
}

#[test]
fn a_write_replaces_all_in_its_authors_past_though_it_lists_only_what_is_new() {
    let [mut a, mut b, mut c] = founders_in::<MvRegister<u8>, 3>(true);
    b.receive(&a.update(RegisterOp::Write(1)).unwrap()).unwrap();
    let (skip, concurrent) = (b.acknowledge().unwrap().unwrap(), c.update(RegisterOp::Write(2)).unwrap());
    b.receive(&concurrent).unwrap();
    for frame in [skip, concurrent, b.update(RegisterOp::Write(3)).unwrap()] {
        assert_eq!(a.receive(&frame).unwrap().applied, 1);
    }
    assert_eq!(a.state().iter().collect::<Vec<_>>(), [&3]);
}

#[test]
fn a_refused_message_makes_nothing_stable() {
    let ([mut a, mut b], [_, mut twin]) = (founders_in::<Text, 2>(true), founders_in::<Text, 2>(true));
    a.receive(&b.update(TextOp::insert(0, "b")).unwrap()).unwrap();
    twin.update(TextOp::insert(0, "long")).unwrap();
    twin.receive(&a.update(TextOp::insert(1, "a")).unwrap()).unwrap();
    assert!(matches!(a.receive(&twin.update(TextOp::delete(3, 1)).unwrap()), Err(NodeError::Invalid(..))));
    assert_eq!(a.stable().iter().collect::<Vec<_>>(), [(id(1), 1)]);
}

#[test]
fn a_node_that_is_not_raised_saves_in_format_1_again_once_its_log_has_no_other_frame() {
    let [mut raised, mut plain] = founders::<Counter, 2>();
    raised.raise_format();
    plain.receive(&add(&mut raised, 1)).unwrap();
    let before = plain.save().unwrap()[1];
    plain.trim_log(0);
    assert_eq!((before, plain.save().unwrap()[1]), (2, 1));
}
