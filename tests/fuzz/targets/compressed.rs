//! Compressed snapshots and saves, edited as they are sent or before they are compressed. The log holds runs of typing.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::sync::LazyLock;

use causeproof::clock::{Open, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::{Latest, Replica};
use causeproof::types::{Text, TextOp};
use miniz_oxide::{deflate, inflate};

use crate::exercise::Input;
use crate::forge::{DOCUMENT, HEADER, Known, content, seal};

/// The bytes that give the length of the payload.
const LENGTH: usize = 8;

struct Honest {
    state: Vec<u8>,
    snapshot: Vec<u8>,
    save: Vec<u8>,
    /// The summary of a member that has nothing.
    summary: Vec<u8>,
}

static HONEST: LazyLock<Honest> = LazyLock::new(|| {
    let founders = [0, 1, 2].map(ReplicaId::new);
    let [mut ada, mut ben, cy] = [0, 1, 2].map(|id| {
        let mut node = Node::<Text>::found(DOCUMENT, Open::identity(id), &founders);
        node.raise_format();
        node
    });
    ben.receive(&ada.update(TextOp::insert(0, &"abc".repeat(350))).unwrap()).unwrap();
    for at in 0..40 {
        let (author, reader) = if at / 10 % 2 == 0 { (&mut ada, &mut ben) } else { (&mut ben, &mut ada) };
        let op = if at % 10 < 7 { TextOp::insert(at, ["x", "é"][at / 20]) } else { TextOp::delete(40 - at, 1) };
        reader.receive(&author.update(op).unwrap()).unwrap();
    }
    let (state, snapshot) = (ada.replica().compressed_snapshot().unwrap(), ada.snapshot().unwrap());
    let honest = Honest { state, snapshot, save: ada.save().unwrap(), summary: cy.summary().unwrap() };
    assert!([&honest.state, &honest.snapshot, &honest.save].iter().all(|frame| frame[0] & 16 != 0));
    honest
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(&mut Input(input)));

fn drive(input: &mut Input<'_>) {
    let resume = |save: &[u8]| Node::<Text>::resume(save, DOCUMENT, Latest::vouch());
    let opened = match input.below(4) {
        0 => {
            let state = edit_block(&HONEST.state, input);
            if let Ok(replica) = Replica::<Text>::from_snapshot(&state, DOCUMENT, Open::identity(2)) {
                Replica::<Text>::resume(&replica.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
            }
            return;
        }
        1 => resume(&edit_block(&HONEST.save, input)),
        2 => resume(&edit_payload(&HONEST.save, input)),
        _ => Node::from_snapshot(&edit_payload(&HONEST.snapshot, input), DOCUMENT, Open::identity(2)),
    };
    let Ok(mut node) = opened else { return };
    drop(node.receive(&HONEST.summary));
    let save = node.save().unwrap();
    assert_eq!(resume(&save).expect("a node's own save opens").save().unwrap(), save);
}

fn edit_block(frame: &[u8], input: &mut Input<'_>) -> Vec<u8> {
    seal(&input.edit(content(frame), HEADER), 0)
}

fn edit_payload(frame: &[u8], input: &mut Input<'_>) -> Vec<u8> {
    let payload = input.edit(&inflate::decompress_to_vec(&content(frame)[HEADER + LENGTH..]).unwrap(), 0);
    let block = deflate::compress_to_vec(&payload, 0);
    seal(&[&frame[..HEADER], &(payload.len() as u64).to_le_bytes(), &block].concat(), 0)
}
