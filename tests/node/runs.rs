//! Runs of keystrokes in the log, in a sync and in a save.

use causeproof::crdt::Invalid;
use causeproof::node::{Node, NodeError};
use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::types::changes::TextChange;
use causeproof::types::{Counter, MapOp, RemoveWinsMap, Text, TextOp, Watched};
use causeproof::wire::{DecodeError, Portable};

use crate::support::*;

/// As [`samples`] writes them. These bytes must open in every later release.
const FROZEN: &str = include_str!("frozen-runs.hex");

fn nodes<T: Portable, const N: usize>() -> [Node<T>; N] {
    founders_in(true)
}

/// Types one character at a time, and returns the frames.
fn type_in<T: Portable<Op = TextOp>>(node: &mut Node<T>, position: usize, text: &str) -> Vec<Vec<u8>> {
    let keys = text.chars().zip(position..).map(|(key, at)| TextOp::insert(at, &key.to_string()));
    keys.map(|op| node.update(op).unwrap()).collect()
}

fn erase<T: Portable<Op = TextOp>>(node: &mut Node<T>, positions: impl Iterator<Item = usize>) -> Vec<Vec<u8>> {
    positions.map(|at| node.update(TextOp::delete(at, 1)).unwrap()).collect()
}

fn receive_all<T: Portable>(node: &mut Node<T>, frames: &[Vec<u8>]) {
    for frame in frames {
        assert_eq!(node.receive(frame).unwrap().applied, 1);
    }
}

/// What `from` answers to the summary of `to`.
fn answer<T: Portable>(from: &mut Node<T>, to: &Node<T>) -> Vec<u8> {
    from.receive(&to.summary().unwrap()).unwrap().reply.unwrap()
}

fn format_of(envelope: &[u8]) -> u8 {
    envelope[1]
}

/// Replaces the first occurrence of `old` in an envelope.
fn with_replaced(envelope: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    resealed(envelope, |content| {
        let at = content.windows(old.len()).position(|bytes| bytes == old).unwrap();
        content.splice(at..at + old.len(), new.iter().copied());
    })
}

#[test]
fn a_run_takes_a_byte_for_each_key_and_is_applied_as_one_change() {
    let [mut ada, mut ben] = nodes::<Watched<Text>, 2>();
    let line = "The quick brown fox jumps over the lazy dog. ".repeat(2);
    type_in(&mut ada, 0, &line);
    erase(&mut ada, (80..90).rev());
    erase(&mut ada, [4; 6].into_iter());

    let frame = answer(&mut ada, &ben);
    assert_eq!(format_of(&frame), 3);
    assert!(frame.len() < 140 + line.len(), "{}", frame.len());
    assert_eq!(ben.receive(&frame).unwrap().applied, 106);
    let changes: Vec<_> = ben.take_changes().map(|changed| changed.change).collect();
    let expected = [
        TextChange::Inserted(0, "T".into()),
        TextChange::Inserted(1, line[1..].into()),
        TextChange::Deleted(80, 10),
        TextChange::Deleted(4, 6),
    ];
    assert_eq!(changes, expected);
    assert_eq!((ben.log_len(), ben.log_bytes()), (ada.log_len(), ada.log_bytes()));
}

compose! {
    struct Notes {
        title: Text as Title,
        pages: RemoveWinsMap<u8, Text> as Pages,
        views: Counter as Views,
    }
    enum NotesOp;
    enum NotesEffect;
}

#[test]
fn the_keystrokes_of_a_nested_text_travel_as_runs() {
    let [mut ada, mut ben] = nodes::<Notes, 2>();
    for at in 0..100 {
        ada.update(NotesOp::Title(TextOp::insert(at, "t"))).unwrap();
    }
    for at in 0..100 {
        ada.update(NotesOp::Pages(MapOp::Update(7, TextOp::insert(at, "p")))).unwrap();
    }
    let frame = answer(&mut ada, &ben);
    assert!(frame.len() < 300, "{}", frame.len());
    assert_eq!(ben.receive(&frame).unwrap().applied, 200);
    assert_eq!(ben.read(), ada.read());
}

/// Nodes that sync in runs, compact and restart hold what a witness does that gets each frame alone.
#[test]
fn runs_give_the_state_the_hashes_and_the_frames_that_single_messages_do() {
    let keys: Vec<_> = "aab éß漢𝄞".chars().collect();
    let mut frames_with_runs = 0;
    for seed in 0..24 {
        let mut dice = Dice(seed);
        let ids = [0, 1, wide(2), 3].map(id);
        let [ada, ben, cy, mut witness] = ids.map(|own| Node::<Text>::create(DOCUMENT, identity(own.get()), &ids));
        let mut nodes = [ada, ben, cy];
        let mut frames = Vec::new();
        for _ in 0..60 {
            let at = dice.below(3);
            let Ok([node, peer]) = nodes.get_disjoint_mut([at, (at + 1 + dice.below(2)) % 3]) else { unreachable!() };
            let len = node.state().len();
            let position = dice.below(len + 1);
            let count = if dice.percent(10) { 200 } else { dice.below(12) };
            let written = frames.len();
            match dice.below(10) {
                0..3 => {
                    let text: String = (0..count).map(|_| keys[dice.below(keys.len())]).collect();
                    frames.extend(type_in(node, position, &text));
                }
                3 => frames.extend(erase(node, (position.saturating_sub(count)..position).rev())),
                4 => frames.extend(erase(node, std::iter::repeat_n(position, count.min(len - position)))),
                5..8 => {
                    peer.limits_mut().batch_bytes = [150, 400, 60_000][dice.below(3)];
                    for (frame, receipt) in sync(node, peer) {
                        assert_eq!(receipt.refused, [], "seed {seed}");
                        frames_with_runs += usize::from(format_of(&frame) == 3);
                    }
                    frames.extend(node.acknowledge().unwrap());
                }
                8 => reload(node),
                _ => {
                    // A node that gets only a part of a run acknowledges, and so makes that part stable.
                    for frame in &frames[..dice.below(written + 1)] {
                        peer.receive(frame).unwrap();
                    }
                    frames.extend(peer.acknowledge().unwrap());
                    node.compact();
                }
            }
            let mut unheard = written;
            while let Some(frame) = frames.get(unheard) {
                witness.receive(frame).unwrap();
                unheard += 1;
                if dice.percent(3) {
                    frames.extend(witness.acknowledge().unwrap());
                    for node in &mut nodes {
                        node.receive(frames.last().unwrap()).unwrap();
                    }
                }
            }
        }
        for node in &mut nodes {
            // A sync compares the running hashes, and a frame that differed from the logged one would be a fork.
            assert!(sync(node, &mut witness).iter().all(|(_, receipt)| receipt.refused.is_empty()), "seed {seed}");
            assert_eq!(node.read(), witness.read(), "seed {seed}");
            for frame in &frames {
                assert_eq!(node.receive(frame).unwrap().duplicates, 1, "seed {seed}");
            }
        }
    }
    assert!(frames_with_runs > 200, "{frames_with_runs}");
}

#[test]
fn a_run_that_is_partly_stable_leaves_the_log_in_part() {
    let [mut ada, mut ben] = nodes::<Text, 2>();
    let frames = type_in(&mut ada, 0, "abcdefgh");
    receive_all(&mut ben, &frames[..3]);
    ada.receive(&ben.acknowledge().unwrap().unwrap()).unwrap();
    let before = ada.log_bytes();
    ada.compact();
    assert_eq!((ada.log_len(), before - ada.log_bytes()), (6, frames[..3].concat().len()));

    receive_all(&mut ben, &frames[3..5]);
    let receipt = ben.receive(&answer(&mut ada, &ben)).unwrap();
    assert_eq!((receipt.applied, receipt.duplicates, receipt.refused), (3, 0, vec![]));
    assert_eq!(ben.state(), "abcdefgh");
}

#[test]
fn the_tombstones_of_a_run_stay_until_its_last_deletion_is_stable() {
    let [mut ada, mut ben, mut cy] = nodes::<Text, 3>();
    receive_all(&mut ben, &type_in(&mut ada, 0, "abcdef"));
    let deletions = erase(&mut ada, (0..6).rev());
    receive_all(&mut ben, &deletions[..2]);
    let acknowledgement = ben.acknowledge().unwrap().unwrap();
    let insertion = type_in(&mut ben, 2, "!");

    cy.receive(&answer(&mut ada, &cy)).unwrap();
    cy.receive(&acknowledgement).unwrap();
    cy.acknowledge().unwrap();
    cy.compact();
    assert_eq!(cy.stable().get(ada.id()), 8);
    receive_all(&mut cy, &insertion);
    assert_eq!(cy.state(), "!");
}

#[test]
fn a_fork_inside_a_run_is_found() {
    let forked = || {
        let [mut ada, mut ben] = nodes::<Text, 2>();
        let [mut twin, _] = nodes::<Text, 2>();
        type_in(&mut ada, 0, "abcdefgh");
        let others = type_in(&mut twin, 0, "abcXe");
        let stale = answer(&mut ada, &ben);
        receive_all(&mut ben, &others);
        (ada, ben, others, stale)
    };
    let fork = |number| NodeError::Fork(message(0, number));

    // Ben's hash is of a message in the middle of Ada's run.
    let (mut ada, ben, ..) = forked();
    assert_eq!(ada.receive(&ben.summary().unwrap()), Err(fork(5)));

    // The run overlaps the other version.
    let (_, mut ben, _, stale) = forked();
    assert_eq!(ben.receive(&stale).unwrap().refused[0], fork(4));

    // The other version of one message meets the run in the log.
    let (mut ada, _, others, _) = forked();
    let [_, mut ben] = nodes::<Text, 2>();
    ben.receive(&answer(&mut ada, &ben)).unwrap();
    assert_eq!(ben.receive(&others[2]).unwrap().duplicates, 1);
    assert_eq!(ben.receive(&others[3]), Err(fork(4)));

    // The run was changed after it was logged, so its hash is not the one that its sender has.
    let (mut ada, ..) = forked();
    let [_, mut ben] = nodes::<Text, 2>();
    let changed = with_replaced(&answer(&mut ada, &ben), b"cdef", b"cXef");
    assert_eq!(ben.receive(&changed).unwrap().refused, [fork(8)]);
}

#[test]
fn a_run_of_a_retiring_member_is_taken_only_as_far_as_it_is_vouched_for() {
    let [mut ada, mut ben, mut cy] = nodes::<Text, 3>();
    let frames = type_in(&mut ada, 0, "abcdefgh");
    receive_all(&mut ben, &frames[..4]);
    ben.acknowledge().unwrap();
    receive_all(&mut ben, &frames[4..]);
    cy.retire(ada.id()).unwrap();

    let receipt = cy.receive(&answer(&mut ben, &cy)).unwrap();
    assert_eq!((cy.state().to_string(), receipt.waiting), ("abcd".into(), 4));
}

#[test]
fn a_run_frees_the_messages_that_waited_for_it() {
    let [mut ada, mut ben] = nodes::<Text, 2>();
    let frames = type_in(&mut ada, 0, "abcdefgh");
    let batch = answer(&mut ada, &ben);
    ben.receive(&frames[4]).unwrap();
    ben.receive(&type_in(&mut ada, 0, ">")[0]).unwrap();
    assert_eq!(ben.receive(&batch).unwrap().applied, 9);
    assert_eq!((ben.state().to_string(), ben.waiting().len()), (">abcdefgh".into(), 0));
}

#[test]
fn a_bad_run_is_refused_with_its_cause() {
    let [mut ada, ben] = nodes::<Text, 2>();
    type_in(&mut ada, 0, "abcd");
    let frame = answer(&mut ada, &ben);
    // The run's kind, its first id and its length in bytes; then its series, whose counter is the time.
    let run = [&[1, 0, 2, 9][..], &[1, 3, 1, 0, 0, 2], b"bcd"].concat();
    let outcome = |at: usize, byte: u8| {
        let mut changed = run.clone();
        changed[at] = byte;
        let [_, mut ben] = nodes::<Text, 2>();
        let first_refusal = ben.receive(&with_replaced(&frame, &run, &changed)).map(|receipt| receipt.refused[0]);
        (first_refusal, ben.state().to_string())
    };
    let malformed = Err(DecodeError::Malformed.into());
    assert_eq!(outcome(5, 4), (malformed, "".into()), "more strings than ends");
    assert_eq!(outcome(2, 1), (Err(DecodeError::Invalid(Invalid::Stamp).into()), "".into()), "a first message");
    assert_eq!(outcome(8, 9), (Ok(DecodeError::Malformed.into()), "a".into()), "no such edit");
    assert_eq!(
        outcome(9, 3),
        (Ok(NodeError::Invalid(message(0, 2), Invalid::Time)), "a".into()),
        "a time out of reach"
    );
    // Counting down, only the first edit is valid.
    assert_eq!(outcome(4, 2), (Ok(NodeError::Invalid(message(0, 3), Invalid::Time)), "ab".into()));

    let [_, mut ben] = nodes::<Text, 2>();
    let in_format_2 = resealed(&frame, |content| content[1] = 2);
    assert_eq!(ben.receive(&in_format_2), Err(DecodeError::Malformed.into()));
}

#[test]
fn a_peer_that_does_not_ask_for_runs_is_answered_with_frames() {
    let [mut ada, mut ben] = nodes::<Text, 2>();
    let frames = type_in(&mut ada, 0, "abcdefgh");
    let summary = with_replaced(&ben.summary().unwrap(), b"\x01runs    \0", &[0]);
    let reply = ada.receive(&summary).unwrap().reply.unwrap();
    assert_eq!(format_of(&reply), 2);
    assert!(frames.iter().all(|frame| reply.windows(frame.len()).any(|bytes| bytes == frame)));
    assert_eq!(ben.receive(&reply).unwrap().applied, 8);
}

#[test]
fn a_sync_frame_with_runs_keeps_to_its_limit() {
    for limit in (120..420).step_by(7) {
        let [mut ada, mut ben] = nodes::<Text, 2>();
        for count in [3, 40, 127, 2, 300] {
            type_in(&mut ada, 0, &"é-漢".chars().cycle().take(count).collect::<String>());
        }
        ada.limits_mut().batch_bytes = limit;
        assert!(sync(&mut ben, &mut ada).iter().skip(1).step_by(2).all(|(frame, _)| frame.len() <= limit));
        assert_eq!(ben.read(), ada.read());
    }
}

#[test]
fn the_runs_of_one_frame_hold_a_limited_number_of_messages() {
    let [mut ada, mut ben] = nodes::<Text, 2>();
    for _ in 0..140_000 {
        ada.update(TextOp::insert(0, "")).unwrap();
    }
    ada.limits_mut().batch_bytes = 40_000;
    let frame = answer(&mut ada, &ben);
    let applied = ben.receive(&frame).unwrap().applied;
    assert!((1 << 17..135_000).contains(&applied), "{applied}");

    // The first entry, a frame of 13 bytes, becomes one more run.
    let first_run = [1, 0, 2, 5, 4, 127, 0, 0, 6];
    let at = frame.windows(first_run.len()).position(|bytes| bytes == first_run).unwrap();
    let over = resealed(&frame, |content| drop(content.splice(at - 15..at, first_run)));
    assert_eq!(ben.receive(&over), Err(DecodeError::TooManyItems.into()));
}

/// A sync frame with runs, and a save whose log is packed as runs.
fn samples() -> [Vec<u8>; 2] {
    let [mut ada, mut ben] = nodes::<Text, 2>();
    ada.receive(&type_in(&mut ben, 0, ".")[0]).unwrap();
    type_in(&mut ada, 0, &"tick tock ".repeat(14));
    type_in(&mut ada, 5, "é漢");
    erase(&mut ada, (136..142).rev());
    erase(&mut ada, [0; 5].into_iter());
    [answer(&mut ada, &ben), ada.save().unwrap()]
}

#[test]
fn runs_are_written_as_frozen_and_open_whole() {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let [batch, save] = samples();
    assert_eq!(format!("{}\n{}\n", hex(&batch), hex(&save)), FROZEN);
    assert_eq!([format_of(&batch), format_of(&save)], [3, 3]);

    let expected = format!("é漢tock {}tick.", "tick tock ".repeat(12));
    let [_, mut ben] = nodes::<Text, 2>();
    type_in(&mut ben, 0, ".");
    ben.receive(&batch).unwrap();
    let mut ada = Node::<Text>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!([ada.state().to_string(), ben.state().to_string()], [expected.clone(), expected]);
    assert_eq!(ada.save().unwrap(), save);

    // The operations came back too, so Ada can hand them back once Ben has retired her without them.
    let [_, mut ben] = nodes::<Text, 2>();
    type_in(&mut ben, 0, ".");
    ben.retire(ada.id()).unwrap();
    sync(&mut ada, &mut ben);
    let handed_back = ada.handed_back().unwrap();
    assert_eq!((handed_back.len(), &handed_back[139]), (153, &vec![TextOp::insert(139, " ")]));
}
